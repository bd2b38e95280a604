//! From the cast IR to the low-level IR. This is the last place that knows types.

mod array;
mod audit;
mod cast;
mod closures;
mod constant;
mod data;
mod function;
mod layout;
mod operator;
mod plan;
mod primitive;
mod returns;
mod test;

use crate::Options;
use crate::build::Known;
use crate::low::{Facts, Form, Node, Places};
use crate::module::{AuditSupport, Module, Support};
use crate::optimise::twin;
use rustc_hash::FxHashMap;
use std::rc::Rc;
use worra_casts::ir::{self, ClosureId, Operation};

use worra_runtime::image::{Slot, Tables};
use worra_types::{Type, Types};

/// What the translation of all functions shares.
struct Context<'a> {
    program: &'a ir::Program,
    options: &'a Options,
    types: &'a mut Types,
    tables: Tables,
    places: Places,
    returns: returns::Returns,
    globals: Vec<Global>,
    /// The header of each kind of closure that the program makes.
    closures: FxHashMap<ClosureId, u64>,
    /// What `Known` gains while it is in use.
    static_fields: FxHashMap<i32, Vec<Node>>,
    record_sizes: FxHashMap<u32, usize>,
    exports: Vec<(i32, u32, ir::FunctionId)>,
    representations: FxHashMap<Type, (Form, Facts)>,
    plans: FxHashMap<(Type, Type), Option<Rc<plan::Plan>>>,
}

#[derive(Clone)]
enum Global {
    Variable,
    /// Written once, by the top level.
    Fixed,
    Constant(Node),
}

pub fn translate(program: &ir::Program, types: &mut Types, mut tables: Tables, options: &Options) -> Module {
    let mut known = Known::default();
    let (closures, curried) = closures::number(program, &mut tables, &mut known);
    let mut globals = vec![(0, true); program.globals.len()];
    for (index, function) in program.functions.iter().enumerate() {
        for instruction in closures::instructions(function) {
            if let Operation::WriteGlobal(id) = instruction.operation {
                let (writes, is_top_level) = &mut globals[id.index()];
                (*writes, *is_top_level) = (*writes + 1, *is_top_level && index == 0);
            }
        }
    }
    known.array_makers = ["filled_array", "filled_float_array"].map(|name| tables.slot(Slot::Routine(name.into())));
    known.audit = options.audit.then(|| AuditSupport::new(&mut tables, types));
    let global = |usage| if usage == (1, true) && !options.incremental { Global::Fixed } else { Global::Variable };
    let mut context = Context {
        program,
        options,
        types,
        tables,
        places: Places::default(),
        returns: returns::Returns::default(),
        globals: globals.into_iter().map(global).collect(),
        closures,
        static_fields: FxHashMap::default(),
        record_sizes: FxHashMap::default(),
        exports: Vec::new(),
        representations: FxHashMap::default(),
        plans: FxHashMap::default(),
    };
    context.returns = returns::Returns::new(&mut context, &known);
    // The top level comes first, so the others know which globals are constants.
    let mut functions: Vec<_> =
        (0..program.functions.len()).map(|index| function::translate(&mut context, &known, index)).collect();
    let signature = |(function, id)| Some((ir::FunctionId(id), context.flat_signature(function)?));
    let mut flat_signatures: FxHashMap<_, _> =
        program.functions.iter().zip(0..).skip(1).filter_map(signature).collect();
    known.entries.values().for_each(|entry| _ = flat_signatures.remove(entry));
    let Context { mut tables, places, static_fields, record_sizes, exports, .. } = context;
    known.fields = static_fields;
    known.sizes.extend(record_sizes);
    let twins = curried.into_iter().map(|entry| {
        functions.push(twin(entry, &program.functions[entry.index()].name, &known));
        (entry, ir::FunctionId(functions.len() as u32 - 1))
    });
    let twins = twins.collect();
    Module { functions, known, places, support: Support::new(&mut tables), tables, exports, twins, flat_signatures }
}
