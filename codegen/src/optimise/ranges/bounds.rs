//! What is known of the order of words at a point: an interval for each, and bounds on differences.

use crate::low::*;
use bumpalo::Bump;
use smallvec::SmallVec;

/// How many facts about one value a query looks at, and how many values a proof may visit.
const MAX_LESSONS: usize = 16;
const FUEL: u32 = 24;

pub struct Bounds<'a> {
    function: &'a Function,
    graph: &'a Graph,
    /// What is learned holds in the rest of this block and in those that it dominates.
    pub block: BlockId,
    /// Holds wherever the value is defined.
    ranges: PerValue<Range>,
    /// A value that is exactly another plus a constant. Only the other has lessons.
    offsets: PerValue<Option<&'a (Value, i128)>>,
    latest: PerValue<Option<&'a Learned<'a>>>,
    arena: &'a Bump,
}

/// A link in the list of a value's lessons.
struct Learned<'a> {
    block: BlockId,
    lesson: Lesson,
    earlier: Option<&'a Learned<'a>>,
}

#[derive(Clone, Copy)]
enum Lesson {
    Within(Range),
    /// The value is at most that one plus the constant.
    AtMost(Value, i128),
}

impl<'a> Bounds<'a> {
    pub fn new(function: &'a Function, graph: &'a Graph, arena: &'a Bump) -> Bounds<'a> {
        let mut ranges = function.per_value(Range::ALL);
        function.nodes.iter().for_each(|(value, node)| ranges[value] = node.facts.range);
        let offsets = function.per_value(None);
        Bounds { function, graph, block: BlockId::ENTRY, ranges, offsets, latest: function.per_value(None), arena }
    }

    pub fn range(&self, value: Value) -> Range {
        let (base, offset) = self.split(value);
        let learned =
            self.lessons(base).find_map(|lesson| if let Lesson::Within(range) = lesson { Some(range) } else { None });
        let range = learned.unwrap_or(self.ranges[base]);
        if base == value {
            return range.intersection(self.ranges[value]);
        }
        clamped(i128::from(range.low) + offset, i128::from(range.high) + offset).intersection(self.ranges[value])
    }

    pub fn define(&mut self, value: Value, range: Range) {
        self.ranges[value] = self.ranges[value].intersection(range);
    }

    /// Records that a new value is `base + offset`, without wrapping. Its facts hold here, so they bound `base` too.
    pub fn define_offset(&mut self, value: Value, base: Value, offset: i128) {
        let (base, more) = self.split(base);
        self.offsets[value] = Some(self.arena.alloc((base, offset + more)));
        self.confine(value, self.ranges[value]);
    }

    pub fn confine(&mut self, value: Value, range: Range) {
        let (base, offset) = self.split(value);
        let before = self.range(base);
        let after = before.intersection(clamped(i128::from(range.low) - offset, i128::from(range.high) - offset));
        if after != before && !self.function[base].op.is_constant() {
            self.record(base, Lesson::Within(after));
        }
    }

    /// Records that `left <= right + slack`.
    pub fn assume(&mut self, left: Value, right: Value, slack: i128) {
        let low = self.range(left).low;
        let high = self.range(right).high;
        self.confine(left, clamped(i128::MIN, i128::from(high) + slack));
        self.confine(right, clamped(i128::from(low) - slack, i128::MAX));
        let (left, left_offset) = self.split(left);
        let (right, right_offset) = self.split(right);
        if left != right && !self.function[left].op.is_constant() && !self.function[right].op.is_constant() {
            self.record(left, Lesson::AtMost(right, slack + right_offset - left_offset));
        }
    }

    /// Whether `left <= right + slack` follows.
    pub fn proves(&self, left: Value, right: Value, slack: i128) -> bool {
        let floor = i128::from(self.range(right).low);
        let (start, left_offset) = self.split(left);
        let (goal, right_offset) = self.split(right);
        // Each entry says that `left <= value + distance`.
        let mut pending: SmallVec<[(Value, i128); 16]> = SmallVec::new();
        pending.push((start, left_offset));
        for visited in 0..FUEL as usize {
            let Some(&(value, distance)) = pending.get(visited) else { break };
            if value == goal && distance <= right_offset + slack
                || i128::from(self.range(value).high) + distance <= floor + slack
            {
                return true;
            }
            for lesson in self.lessons(value) {
                if let Lesson::AtMost(next, step) = lesson
                    && pending.iter().all(|seen| seen.0 != next || seen.1 > distance + step)
                {
                    pending.push((next, distance + step));
                }
            }
        }
        false
    }

    /// The outcome of a condition, if it follows.
    pub fn decide(&self, condition: Value) -> Option<bool> {
        let node = &self.function[condition];
        let outcome = |holds: bool, fails: bool| (holds || fails).then_some(holds);
        match (node.op, &node.operands[..]) {
            (Op::Not, &[inner]) => self.decide(inner).map(|truth| !truth),
            (Op::And | Op::Or, &[left, right]) => {
                let decisive = Some(node.op == Op::Or);
                let parts = [self.decide(left), self.decide(right)];
                if parts.contains(&decisive) { decisive } else { parts[0].and(parts[1]) }
            }
            (Op::Compare(comparison), &[left, right]) => match comparison {
                Comparison::Less => outcome(self.proves(left, right, -1), self.proves(right, left, 0)),
                Comparison::LessOrEqual => outcome(self.proves(left, right, 0), self.proves(right, left, -1)),
                Comparison::Below => outcome(self.range(left).low >= 0 && self.proves(left, right, -1), false),
                Comparison::Equal => outcome(false, self.proves(left, right, -1) || self.proves(right, left, -1)),
            },
            (Op::Overflows(binary), &[left, right]) => {
                outcome(false, self.range(left).arithmetic(binary, self.range(right)).1)
            }
            _ => None,
        }
    }

    pub fn learn(&mut self, condition: Value, truth: bool) {
        let node = &self.function[condition];
        match (node.op, &node.operands[..]) {
            (Op::Not, &[inner]) => self.learn(inner, !truth),
            (Op::And | Op::Or, &[left, right]) if truth == (node.op == Op::And) => {
                self.learn(left, truth);
                self.learn(right, truth);
            }
            (Op::Compare(comparison), &[left, right]) => match (comparison, truth) {
                // Words are ordered only once they are known to be `Int`s or `Char`s, which are 2 apart at least.
                (Comparison::Less, true) => self.assume(left, right, -2),
                (Comparison::Less, false) => self.assume(right, left, 0),
                (Comparison::LessOrEqual, true) => self.assume(left, right, 0),
                (Comparison::LessOrEqual, false) => self.assume(right, left, -2),
                (Comparison::Below, true) if self.range(right).low >= 0 => {
                    self.confine(left, Range { low: 0, high: i64::MAX });
                    self.assume(left, right, -1);
                }
                (Comparison::Below, _) => {}
                // The collector changes a pointer's word, so nothing may be remembered of it.
                (Comparison::Equal, _) if self.function[left].is_root() || self.function[right].is_root() => {}
                (Comparison::Equal, true) => {
                    self.assume(left, right, 0);
                    self.assume(right, left, 0);
                }
                // Any two words may be tested for equality, so these may be only 1 apart.
                (Comparison::Equal, false) => {
                    if let Some((lower, upper)) =
                        [(left, right), (right, left)].into_iter().find(|pair| self.proves(pair.0, pair.1, 0))
                    {
                        self.assume(lower, upper, -1);
                    }
                }
            },
            _ => {}
        }
    }

    fn split(&self, value: Value) -> (Value, i128) {
        self.offsets[value].copied().unwrap_or((value, 0))
    }

    fn record(&mut self, value: Value, lesson: Lesson) {
        self.latest[value] = Some(self.arena.alloc(Learned { block: self.block, lesson, earlier: self.latest[value] }));
    }

    /// Those that hold here, latest first.
    fn lessons(&self, value: Value) -> impl Iterator<Item = Lesson> {
        let latest = std::iter::successors(self.latest[value], |learned| learned.earlier).take(MAX_LESSONS);
        latest.filter(|learned| self.graph.dominates(learned.block, self.block)).map(|learned| learned.lesson)
    }
}

fn clamped(low: i128, high: i128) -> Range {
    let clamp = |bound: i128| bound.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
    Range { low: clamp(low), high: clamp(high) }
}
