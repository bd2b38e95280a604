//! What `Precision::Contexts` adds: a version of a factory for each call, so that what they make is not mixed.
//!
//! A *factory* is a function that may return a closure or a container that it has made. The *context* of its version
//! names the call, and tells apart the objects made there wherever they are passed.

use super::keys::hash;
use super::objects::{Kind, Object, ObjectId};
use super::{Analysis, VersionId};
use crate::ir::{FunctionId, Operation};

/// How far back a recursion is looked for.
const LONGEST_CHAIN: usize = 64;

impl Analysis<'_> {
    /// For each function, whether it is a factory.
    pub(super) fn find_factories(&mut self) -> Vec<bool> {
        use Operation::*;
        let mut makers = Vec::new();
        let mut callers = vec![Vec::new(); self.program.functions.len()];
        for (index, function) in self.program.functions.iter().enumerate() {
            for instruction in function.blocks.iter().flat_map(|block| &block.instructions) {
                match instruction.operation {
                    Array(..) | FilledArray(..) | NewMap(..) | NewBox | Closure(_) => makers.push(index),
                    Call(callee) => callers[callee.index()].push(index),
                    _ => {}
                }
            }
        }
        let mut is_factory = vec![false; callers.len()];
        while let Some(index) = makers.pop() {
            if !is_factory[index] && !self.is_plain_data(self.program.functions[index].result) {
                is_factory[index] = true;
                makers.append(&mut callers[index]);
            }
        }
        is_factory
    }

    pub(super) fn has_context(&self, object: ObjectId) -> bool {
        let Object { kind, maker, .. } = &self.objects[object.0];
        !matches!(kind, Kind::Tuple | Kind::Cons | Kind::Record(_)) && self.versions[maker.0].context != 0
    }

    /// The context for the current call, on behalf of `creator`. A recursion stays in the context where it began.
    pub(super) fn context_for(&self, function: FunctionId, creator: VersionId) -> u64 {
        if self.factories.get(function.index()) != Some(&true) {
            return 0;
        }
        // A factory has a further version whenever its arguments' facts grow, but keeps its context.
        let fresh = match self.versions[creator.0].context {
            0 => hash((creator, self.site)),
            outer => hash((outer, self.site)),
        };
        let chain = std::iter::successors(Some(creator), |version| self.versions[version.0].creator);
        let mut chain = chain.take(LONGEST_CHAIN).map(|version| &self.versions[version.0]);
        chain.find(|version| version.function == function).map_or(fresh, |found| found.context)
    }
}
