//! The code of a *watcher*: the closure that stands for a function which has been cast to a union of function types.
//!
//! No test can say which member the function is in, so the runtime judges each of its results. The runtime makes the
//! watchers, but it has no way to call a function, so a program that may need them hands it one to copy.

use super::Lowering;
use super::builder::Builder;
use crate::ir::{Closure, ClosureId, Exit, Instruction, Operation, SiteId, Value};
use rustc_hash::FxHashSet;
use worra_frontend::tree::Literal;
use worra_types::{Atom, Type};

/// The function comes first. The other captures are the runtime's.
const CAPTURES: usize = 2;

impl Lowering<'_> {
    pub(super) fn provide_watcher(&mut self) {
        if !self.may_meet_a_choice() {
            return;
        }
        let entry = self.reserve_function();
        self.builder = Builder::new("a cast to a union of functions".into());
        let [watcher, argument, site] =
            [Type::FUNCTION, Type::ANY, Type::INT].map(|of| self.add_parameter(of, Vec::new()));
        let function = self.builder.emit(Operation::Capture(0), &[watcher], Type::FUNCTION);
        let result = self.builder.emit(Operation::Apply { guarded: true }, &[function, argument, site], Type::ANY);
        let judge = Operation::Primitive("judge_result".into());
        let result = self.builder.emit(judge, &[watcher, argument, result], Type::ANY);
        self.builder.end(Exit::Return(result));
        self.finish_function(entry, Type::ANY);

        let output = &mut self.session.output;
        let closure = ClosureId(output.closures.len() as u32);
        output.closures.push(Closure { entry: Some(entry), domain: Type::ANY, own_type: Type::FUNCTION });
        let top_level = &mut output.functions[0];
        let mut prologue = Vec::new();
        let mut add = |operation, operands: &[Value], of| {
            let result = top_level.new_value(of);
            prologue.push(Instruction::new(result, operation, operands, SiteId::TRUSTED));
            result
        };
        // Through `opaque`, so that no analysis knows what the copies hold or who calls them.
        let opaque = || Operation::Primitive("opaque".into());
        let unit = add(Operation::Constant(crate::ir::Constant::Literal(Literal::Atom(Atom::UNIT))), &[], Type::UNIT);
        let anything = add(opaque(), &[unit], Type::ANY);
        let model = add(Operation::Closure(closure), &[anything; CAPTURES], Type::FUNCTION);
        let model = add(opaque(), &[model], Type::ANY);
        add(Operation::Primitive("keep_watcher".into()), &[model], Type::UNIT);
        top_level.blocks[0].instructions.splice(..0, prologue);
    }

    /// Whether some cast may have to choose. A write casts to the element type of a container that was made here.
    fn may_meet_a_choice(&mut self) -> bool {
        let mut targets = FxHashSet::default();
        let blocks = self.session.output.functions.iter().flat_map(|function| &function.blocks);
        for instruction in blocks.flat_map(|block| &block.instructions) {
            match instruction.operation {
                Operation::Check(target) | Operation::Guard(target) => _ = targets.insert(target),
                Operation::Array(bounds, _) | Operation::FilledArray(bounds, _) => _ = targets.insert(bounds.upper),
                Operation::NewMap(keys, values) => targets.extend([keys.upper, values.upper]),
                _ => {}
            }
        }
        targets.into_iter().any(|target| self.types.is_ambiguous_target(target))
    }
}
