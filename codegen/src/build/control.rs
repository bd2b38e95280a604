//! The builder's control flow. Code jumps to labels; a label becomes a block only if two ways meet there.

use super::Builder;
use crate::low::{Block, BlockId, Exit, ExitKind, Expect, Facts, Form, Op, Region, Value, Values};
use cranelift_entity::entity_impl;
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(u32);
entity_impl!(Label);

#[derive(Default)]
pub(super) struct LabelData {
    /// The blocks that wait to jump here. Their exits already hold the arguments.
    waiting: SmallVec<[BlockId; 2]>,
    header: Option<BlockId>,
}

/// A block's place in the dominator tree, and the state of memory at its end.
#[derive(Clone, Copy)]
pub(super) struct Scope {
    depth: u32,
    parent: BlockId,
    /// An ancestor, spaced as in a skew-binary list so that climbing takes logarithmic time.
    skip: BlockId,
    pub versions: [u32; Region::COUNT],
}

impl Scope {
    pub const ENTRY: Scope =
        Scope { depth: 0, parent: BlockId::ENTRY, skip: BlockId::ENTRY, versions: [0; Region::COUNT] };
}

impl Builder<'_> {
    pub fn label(&mut self) -> Label {
        self.labels.push(LabelData::default())
    }

    pub fn jump(&mut self, label: Label, arguments: &[Value]) {
        let Some(block) = self.current else { return };
        let mut exit = Exit::jump(self.labels[label].header.unwrap_or(block), arguments);
        exit.operands.iter_mut().for_each(|argument| *argument = self.resolve(*argument));
        self.function[block].exit = exit;
        self.labels[label].waiting.push(block);
        self.current = None;
    }

    /// Goes on at a label, after all jumps to it. Gives its arguments, or `None` if nothing jumps there.
    pub fn bind(&mut self, label: Label) -> Option<Values> {
        debug_assert!(self.current.is_none());
        let waiting = std::mem::take(&mut self.labels[label].waiting);
        let first = *waiting.first()?;
        if waiting.len() == 1 {
            self.current = Some(first);
            return Some(std::mem::take(&mut self.function[first].exit).operands);
        }
        let dominator = waiting.iter().rev().fold(waiting[waiting.len() - 1], |a, b| self.common_dominator(a, *b));
        let block = self.add_block(dominator);
        let versions = self.scopes[first].versions;
        let differs =
            |region: &usize| waiting.iter().any(|from| self.scopes[*from].versions[*region] != versions[*region]);
        let changed = (0..Region::COUNT).filter(differs).fold(0, |set, region| set | 1 << region);
        self.scopes[block].versions = versions;
        self.change_memory(block, changed);

        let mut values = self.function[first].exit.operands.clone();
        let mut kept = SmallVec::<[usize; 8]>::new();
        for (index, value) in values.iter_mut().enumerate() {
            if waiting.iter().any(|from| self.function[*from].exit.operands[index] != *value) {
                let facts = waiting.iter().map(|from| self.facts_of_argument(*from, index)).reduce(Facts::union)?;
                *value = self.function.add_parameter(block, self.function[*value].form, facts);
                kept.push(index);
            }
        }
        for from in waiting {
            let arguments: Values = kept.iter().map(|index| self.function[from].exit.operands[*index]).collect();
            self.function[from].exit = Exit::jump(block, &arguments);
        }
        self.current = Some(block);
        Some(values)
    }

    /// As `bind`, for a label to which later code jumps too. The loop gets a single way in.
    pub fn bind_loop(&mut self, label: Label, parameters: &[(Form, Facts)]) -> Option<Values> {
        let arguments = self.bind(label)?;
        let header = self.add_block(self.current?);
        self.labels[label].header = Some(header);
        self.jump(label, &arguments);
        self.change_memory(header, Region::Fixed.bit() - 1);
        self.current = Some(header);
        Some(parameters.iter().map(|(form, facts)| self.function.add_parameter(header, *form, *facts)).collect())
    }

    /// As `bind` or `bind_loop`, where the facts are known to hold of the arguments.
    pub fn bind_block(&mut self, label: Label, is_header: bool, parameters: &[(Form, Facts)]) -> Option<Values> {
        if is_header {
            return self.bind_loop(label, parameters);
        }
        let first_new = self.function.nodes.next_key();
        let values = self.bind(label)?;
        for (&value, (_, facts)) in values.iter().zip(parameters).filter(|(value, _)| **value >= first_new) {
            self.function[value].facts = self.function[value].facts.intersection(*facts);
        }
        Some(values)
    }

    pub fn branch(&mut self, condition: Value, expect: Expect, yes: Label, no: Label) {
        let Some(block) = self.current else { return };
        if let Some(truth) = self.decide(condition) {
            return self.jump(if truth { yes } else { no }, &[]);
        }
        if self.function[condition].op == Op::Not {
            return self.branch(self.function[condition].operands[0], expect.negated(), no, yes);
        }
        let targets = [(yes, true), (no, false)].map(|(label, truth)| {
            let edge = self.add_block(block);
            self.current = Some(edge);
            self.learn(condition, truth);
            self.jump(label, &[]);
            edge
        });
        self.function[block].exit = Exit::branch(condition, expect, targets[0], targets[1]);
    }

    /// The cases are sorted and distinct.
    pub fn switch(&mut self, value: Value, cases: &[(i64, Label)], otherwise: Label) {
        let Some(block) = self.current else { return };
        if let Some(word) = self.function.word(value) {
            let case = cases.iter().find(|case| case.0 == word);
            return self.jump(case.map_or(otherwise, |case| case.1), &[]);
        }
        let cases: Vec<_> = cases.iter().copied().filter(|case| case.1 != otherwise).collect();
        if cases.len() <= 3 {
            for (word, label) in cases {
                let equal = self.equals_word(value, word);
                self.leave_if(equal, Expect::Either, label, &[]);
            }
            return self.jump(otherwise, &[]);
        }
        let labels = cases.iter().map(|case| case.1).chain([otherwise]);
        let targets = labels.map(|label| {
            let edge = self.add_block(block);
            self.current = Some(edge);
            self.jump(label, &[]);
            edge
        });
        let targets = targets.collect();
        let kind = ExitKind::Switch(cases.iter().map(|case| case.0).collect());
        self.function[block].exit = Exit { kind, operands: [value].into_iter().collect(), targets };
    }

    /// Jumps if the condition holds, and else goes on.
    pub fn leave_if(&mut self, condition: Value, expect: Expect, label: Label, arguments: &[Value]) {
        let yes = self.label();
        let no = self.label();
        self.branch(condition, expect, yes, no);
        self.bind(yes);
        self.jump(label, arguments);
        self.bind(no);
    }

    /// Jumps unless the condition holds, and else goes on.
    pub fn leave_unless(&mut self, condition: Value, expect: Expect, label: Label, arguments: &[Value]) {
        let fails = self.not(condition);
        self.leave_if(fails, expect.negated(), label, arguments);
    }

    /// Jumps with a value and goes on at the label, with the value that arrived.
    pub fn join(&mut self, label: Label, value: Value) -> Value {
        self.jump(label, &[value]);
        self.bind(label).map_or(value, |values| values[0])
    }

    pub fn finish_with(&mut self, result: Value) {
        let result = self.resolve(result);
        if let Some(block) = self.current.take() {
            self.function[block].exit = Exit::result(result);
        }
    }

    pub fn unreachable(&mut self) {
        self.current = None;
    }

    pub(super) fn is_dominated_by(&self, upper: BlockId) -> bool {
        self.current.is_some_and(|block| self.ancestor(block, self.scopes[upper].depth) == upper)
    }

    fn facts_of_argument(&mut self, from: BlockId, index: usize) -> Facts {
        let argument = self.function[from].exit.operands[index];
        self.current = Some(from);
        Facts { kinds: self.kinds(argument), ..self.function[argument].facts }
    }

    fn add_block(&mut self, parent: BlockId) -> BlockId {
        let above = self.scopes[parent];
        let middle = self.scopes[above.skip];
        let is_even = above.depth - middle.depth == middle.depth - self.scopes[middle.skip].depth;
        let skip = if is_even { middle.skip } else { parent };
        self.scopes.push(Scope { depth: above.depth + 1, parent, skip, versions: above.versions });
        self.function.add_block(Block::default())
    }

    fn ancestor(&self, mut block: BlockId, depth: u32) -> BlockId {
        while self.scopes[block].depth > depth {
            let scope = &self.scopes[block];
            block = if self.scopes[scope.skip].depth >= depth { scope.skip } else { scope.parent };
        }
        block
    }

    fn common_dominator(&self, left: BlockId, right: BlockId) -> BlockId {
        let depth = self.scopes[left].depth.min(self.scopes[right].depth);
        let mut left = self.ancestor(left, depth);
        let mut right = self.ancestor(right, depth);
        while left != right {
            let a = &self.scopes[left];
            let b = &self.scopes[right];
            (left, right) = if a.skip == b.skip { (a.parent, b.parent) } else { (a.skip, b.skip) };
        }
        left
    }
}
