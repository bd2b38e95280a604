//! A whole program in the low-level IR.

use crate::build::Known;
use crate::low::{Facts, Form, Function, FunctionId, Kinds, Node, Op, Pass, Places};
use rustc_hash::FxHashMap;
use worra_runtime::image::{Constant, Slot, Symbol, Tables};
use worra_types::Types;

pub struct Module {
    /// Indexed as in the cast IR, so the first runs the top level.
    pub functions: Vec<Function>,
    pub known: Known,
    pub places: Places,
    pub tables: Tables,
    pub support: Support,
    /// The static closures: the slot of each, the symbol of its entry, and the entry.
    pub exports: Vec<(i32, Symbol, FunctionId)>,
    /// The entries that have twins, with those.
    pub twins: FxHashMap<FunctionId, FunctionId>,
    /// For the functions that are only called directly and have any.
    pub flat_signatures: FxHashMap<FunctionId, FlatSignature>,
}

/// The parameters and the result whose types would let them travel field by field.
pub struct FlatSignature {
    pub parameters: Vec<Option<Flat>>,
    pub result: Option<Flat>,
}

/// A small tuple or record.
pub struct Flat {
    pub header: u64,
    pub fields: Vec<(Form, Facts)>,
}

/// The slots of the routines that nodes call without naming them. All preserve registers.
#[derive(Clone, Copy)]
pub struct Support {
    pub make_room: i32,
    pub allocate_object: i32,
    pub box_float: i32,
    pub string_literal: i32,
    pub merge_checks: i32,
    pub run_checks: i32,
    pub fail_overflow: i32,
    pub fail_stack: i32,
}

/// What the checks of an audit call.
pub struct AuditSupport {
    /// The slots of `fail_audit` and `remembering_test`. Both preserve registers.
    pub fail: i32,
    pub test: i32,
    /// The name of each `Pass`, as a constant.
    pub names: Vec<Node>,
}

impl Flat {
    pub const MAX_FIELDS: usize = 4;
}

impl Support {
    pub fn new(tables: &mut Tables) -> Support {
        let mut slot = |name: &str| tables.slot(Slot::ColdRoutine(name.into()));
        Support {
            make_room: slot("make_room"),
            allocate_object: slot("allocate_object"),
            box_float: slot("box_float"),
            string_literal: slot("string_literal"),
            merge_checks: slot("merge_checks"),
            run_checks: slot("run_checks"),
            fail_overflow: slot("fail_overflow"),
            fail_stack: slot("fail_stack"),
        }
    }
}

impl AuditSupport {
    pub fn new(tables: &mut Tables, types: &mut Types) -> AuditSupport {
        let name = |pass: &Pass| {
            let slot = tables.slot(Slot::Constant(Constant::String(types.string_id(pass.name()))));
            Node::new(Op::Static(slot), &[], Form::Word, Facts::of(Kinds::STRING))
        };
        AuditSupport {
            names: Pass::ALL.iter().map(name).collect(),
            fail: tables.slot(Slot::ColdRoutine("fail_audit".into())),
            test: tables.slot(Slot::ColdRoutine("remembering_test".into())),
        }
    }
}

impl Module {
    /// The functions that still need code, the top level first.
    pub fn reachable(&self) -> Vec<FunctionId> {
        let exports: FxHashMap<i32, FunctionId> = self.exports.iter().map(|export| (export.0, export.2)).collect();
        let mut is_found = vec![false; self.functions.len()];
        let mut found = vec![FunctionId(0)];
        let mut next = 0;
        while let Some(id) = found.get(next) {
            next += 1;
            let function = &self.functions[id.index()];
            let exits = function.blocks.values().flat_map(|block| &block.exit.operands);
            let operands = function.instructions().flat_map(|node| &node.operands).chain(exits);
            for node in function.instructions().chain(operands.map(|operand| &function[*operand])) {
                let (target, is_entry) = match node.op {
                    Op::Call(Some(target), _) => (target, false),
                    Op::Code(target) => (target, true),
                    Op::Static(slot) if exports.contains_key(&slot) => (exports[&slot], true),
                    _ => continue,
                };
                let targets = [target].into_iter().chain(self.twins.get(&target).copied().filter(|_| is_entry));
                found.extend(targets.filter(|target| !std::mem::replace(&mut is_found[target.index()], true)));
            }
        }
        found
    }
}
