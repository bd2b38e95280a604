//! Removes the overflow, bounds and sign checks that the order of integers proves needless.
//!
//! The pass guesses how each loop's parameters are bounded, walks the function assuming the guesses, drops those that a
//! jump does not uphold, and walks again. Only a walk that drops none is acted on: its guesses hold on entry and each
//! round keeps them, so they hold by induction.
//!
//! In `i = 0; while i < n do a.(i) <- 0; i <- i + 1 done`, it guesses `i <= 0` and `0 <= i`. The jump back passes `i + 1`,
//! which drops the first. In the second walk `i < n` shows that `i + 1` fits, and where `n` is the length of `a`, that
//! and `0 <= i` are the bounds check.

mod bounds;
mod rewrite;

use super::loops::{homes, step_of};
use crate::build::Known;
use crate::low::*;
use bounds::Bounds;
use bumpalo::Bump;
use rewrite::Rewrite;
use rustc_hash::FxHashMap;

const MAX_WALKS: usize = 6;
const MAX_GUESSES_PER_LOOP: usize = 48;

/// That a parameter is at most, or at least, `limit + slack`.
#[derive(Clone, Copy, PartialEq)]
struct Guess {
    index: usize,
    limit: Value,
    slack: i128,
    is_upper: bool,
}

type Guesses = FxHashMap<BlockId, Vec<Guess>>;

/// Returns whether the function changed, and so needs a rebuild.
pub fn remove_checks(function: &mut Function, graph: &Graph, known: &Known) -> bool {
    let mut guesses = guess(function, graph);
    let mut arena = Bump::new();
    for walks in 1.. {
        arena.reset();
        if walks == MAX_WALKS {
            guesses.clear();
        }
        let bounds = Bounds::new(function, graph, &arena);
        let mut walk = Walk {
            function,
            graph,
            known,
            bounds,
            guesses: &mut guesses,
            arriving: FxHashMap::default(),
            rewrites: Vec::new(),
            is_sound: true,
        };
        graph.order.iter().for_each(|block| walk.block(*block));
        if let Walk { is_sound: true, rewrites, .. } = walk {
            rewrite::apply_all(function, graph, &rewrites);
            return !rewrites.is_empty();
        }
    }
    false
}

fn guess(function: &mut Function, graph: &Graph) -> Guesses {
    let mut all = Guesses::default();
    if graph.loops.is_empty() {
        return all;
    }
    let zero = function.add(Node::word(0));
    let homes = homes(function, graph);
    for (number, each) in graph.loops.iter().enumerate() {
        let parameters = &function[each.header].parameters;
        let mut guesses = Vec::new();
        for (index, &first) in function[graph.predecessors(each.header)[0]].exit.operands.iter().enumerate() {
            if function[parameters[index]].facts.kinds == Kinds::INT {
                let limits = [(first, false), (first, true), (zero, false)];
                guesses.extend(limits.map(|(limit, is_upper)| Guess { index, limit, slack: 0, is_upper }));
            }
        }
        let nodes = each.blocks.iter().flat_map(|block| &function[*block].body).map(|value| &function[*value]);
        for node in nodes.filter(|node| matches!(node.op, Op::Compare(_))) {
            for (moving, limit) in [(node.operands[0], node.operands[1]), (node.operands[1], node.operands[0])] {
                let moving = step_of(function, moving).map_or(moving, |step| step.0);
                let is_counter = |parameter: &Value| *parameter == moving && function[moving].facts.kinds == Kinds::INT;
                let Some(index) = parameters.iter().position(is_counter) else { continue };
                for (slack, is_upper) in [(0, true), (-2, true), (0, false), (2, false)] {
                    let guess = Guess { index, limit, slack, is_upper };
                    if !graph.is_in_loop(homes[limit], number)
                        && guesses.len() < MAX_GUESSES_PER_LOOP
                        && !guesses.contains(&guess)
                    {
                        guesses.push(guess);
                    }
                }
            }
        }
        all.insert(each.header, guesses);
    }
    all
}

struct Walk<'a> {
    function: &'a Function,
    graph: &'a Graph,
    known: &'a Known,
    bounds: Bounds<'a>,
    guesses: &'a mut Guesses,
    /// The range of the arguments so far for each parameter.
    arriving: FxHashMap<Value, Range>,
    rewrites: Vec<Rewrite>,
    /// No guess that was assumed has been dropped.
    is_sound: bool,
}

impl Walk<'_> {
    fn block(&mut self, id: BlockId) {
        let function = self.function;
        let block = &self.function[id];
        self.bounds.block = id;
        if let [from] = *self.graph.predecessors(id)
            && let Exit { kind: ExitKind::Branch(_), operands, targets } = &function[from].exit
        {
            self.bounds.learn(operands[0], targets[0] == id);
        }
        for parameter in block.parameters.iter().filter(|_| !self.graph.is_header(id)) {
            self.bounds.define(*parameter, self.arriving.remove(parameter).unwrap_or(Range::ALL));
        }
        for guess in self.guesses.get(&id).into_iter().flatten() {
            let (left, right, slack) = guess.about(block.parameters[guess.index]);
            self.bounds.assume(left, right, slack);
        }
        block.body.iter().for_each(|value| self.node(*value));
        let exit = &block.exit;
        match exit.kind {
            ExitKind::Jump => self.jump(id, exit.targets[0], &exit.operands),
            ExitKind::Branch(_) => match self.bounds.decide(exit.operands[0]) {
                Some(truth) => self.rewrites.push(Rewrite::Decided(id, truth)),
                None if self.ends_counted_loop(id) => self.rewrites.push(Rewrite::Counted(id)),
                None => {}
            },
            _ => {}
        }
    }

    fn jump(&mut self, from: BlockId, to: BlockId, arguments: &[Value]) {
        for (parameter, argument) in self.function[to].parameters.iter().zip(arguments) {
            let range = self.bounds.range(*argument);
            self.arriving.entry(*parameter).and_modify(|all| *all = all.union(range)).or_insert(range);
        }
        let Some(guesses) = self.guesses.get_mut(&to) else { return };
        let count = guesses.len();
        guesses.retain(|guess| {
            let (left, right, slack) = guess.about(arguments[guess.index]);
            self.bounds.proves(left, right, slack)
        });
        self.is_sound &= guesses.len() == count || !self.graph.closes_loop(from, to);
    }

    fn ends_counted_loop(&self, id: BlockId) -> bool {
        let function = self.function;
        let exit = &self.function[id].exit;
        let condition = &function[exit.operands[0]];
        let latch = &function[exit.targets[0]];
        let mut work = latch.body.iter().filter(|value| !function[**value].is_aside);
        condition.op == Op::Compare(Comparison::Less)
            && latch.exit.kind == ExitKind::Jump
            && self.graph.closes_loop(exit.targets[0], latch.exit.targets[0])
            && work.next().is_some_and(|next| step_of(function, *next) == Some((condition.operands[0], 2)))
            && work.next().is_none()
            && self.bounds.proves(condition.operands[0], condition.operands[1], 0)
    }

    fn node(&mut self, value: Value) {
        let node = &self.function[value];
        match (node.op, &node.operands[..]) {
            (Op::Checked(Checked { binary, .. }) | Op::Binary(binary), &[left, right]) => {
                let a = self.bounds.range(left);
                let b = self.bounds.range(right);
                let is_checked = matches!(node.op, Op::Checked(_));
                let (range, fits) = match binary {
                    Binary::Add | Binary::Subtract | Binary::Multiply => a.arithmetic(binary, b),
                    _ => return self.bitwise(value, binary, left, right),
                };
                if is_checked && fits {
                    self.rewrites.push(Rewrite::Unchecked(value, binary));
                }
                // Only then is the word the exact result.
                if is_checked || fits {
                    self.bounds.define(value, range);
                    self.relate(value, binary, left, right);
                }
            }
            (Op::Divide(division, _), &[left, right]) => self.divide(value, division, left, right),
            (Op::Select, &[_, yes, no]) => {
                self.bounds.define(value, self.bounds.range(yes).union(self.bounds.range(no)))
            }
            (Op::Require(_), &[condition, ..]) => {
                if self.bounds.decide(condition) == Some(true) {
                    self.rewrites.push(Rewrite::Passes(value));
                }
                self.bounds.learn(condition, true);
            }
            (Op::Routine(routine), &[length, ..]) if self.known.array_makers.contains(&routine.slot) => {
                // The routine has returned, so it could make an array of this length.
                self.bounds.confine(length, Facts::LENGTH.range);
            }
            _ => {}
        }
    }

    /// Relates an exact sum, difference or product to its operands.
    fn relate(&mut self, value: Value, binary: Binary, left: Value, right: Value) {
        if let Some((base, step)) = step_of(self.function, value) {
            return self.bounds.define_offset(value, base, step.into());
        }
        let wide = |range: Range| (i128::from(range.low), i128::from(range.high));
        let (a, b) = wide(self.bounds.range(left));
        let (c, d) = wide(self.bounds.range(right));
        match binary {
            Binary::Add => {
                self.differs_by(value, left, c, d);
                self.differs_by(value, right, a, b);
            }
            Binary::Subtract => {
                self.differs_by(value, left, -d, -c);
                if let Some(gap) = [2i64, 0].into_iter().find(|gap| self.bounds.proves(right, left, -i128::from(*gap)))
                {
                    self.bounds.confine(value, Range { low: gap, high: i64::MAX });
                }
            }
            _ if left == right => self.bounds.define(value, Range { low: 0, high: i64::MAX }),
            _ => {}
        }
    }

    fn differs_by(&mut self, value: Value, base: Value, low: i128, high: i128) {
        if high <= 0 {
            self.bounds.assume(value, base, high);
        } else if low >= 0 {
            self.bounds.assume(base, value, -low);
        }
    }

    fn bitwise(&mut self, value: Value, binary: Binary, left: Value, right: Value) {
        let ranges = [left, right].map(|operand| self.bounds.range(operand));
        self.bounds.define(value, ranges[0].binary(binary, ranges[1]));
        for (operand, range) in [left, right].into_iter().zip(ranges) {
            if range.low >= 0 && (binary == Binary::And || binary == Binary::ShiftRight && operand == left) {
                self.bounds.assume(value, operand, 0);
            }
        }
    }

    fn divide(&mut self, value: Value, division: Division, left: Value, right: Value) {
        let a = self.bounds.range(left);
        let b = self.bounds.range(right);
        if b.low < 0 {
            return;
        }
        if a.low >= 0 && self.function[value].op == Op::Divide(division, false) {
            self.rewrites.push(Rewrite::Natural(value));
        }
        let scaled = |word: i64| word / (b.low >> 1).max(1);
        match division {
            Division::Quotient => {
                self.bounds.define(value, Range { low: scaled(a.low).min(0), high: scaled(a.high).max(0) })
            }
            Division::Remainder => {
                let most = b.high.saturating_sub(2).max(0);
                self.bounds.define(value, Range { low: a.low.clamp(-most, 0), high: a.high.clamp(0, most) });
                self.bounds.assume(value, right, -2);
            }
        }
        if a.low >= 0 {
            self.bounds.assume(value, left, 0);
        }
        // The middle of two numbers lies between them.
        if let (Op::Checked(Checked { binary: Binary::Add, .. }), &[low, high]) =
            (self.function[left].op, &self.function[left].operands[..])
            && (division, b) == (Division::Quotient, Range::point(4))
            && a.low >= 0
            && let Some(slack) = [-2, 0].into_iter().find(|slack| self.bounds.proves(low, high, *slack))
        {
            self.bounds.assume(low, value, 0);
            self.bounds.assume(value, high, slack);
        }
    }
}

impl Guess {
    /// The guess about a value, as `left <= right + slack`.
    fn about(&self, value: Value) -> (Value, Value, i128) {
        if self.is_upper { (value, self.limit, self.slack) } else { (self.limit, value, -self.slack) }
    }
}
