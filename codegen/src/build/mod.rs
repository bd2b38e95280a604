//! Builds a function front to back, and simplifies it on the way: constants fold, a node that a dominating one already
//! computes is not added, a test whose outcome is known disappears, and so does the code that it would have guarded.
//!
//! Translation, inlining and the clean-up after each pass all go through here.

mod audit;
mod control;
mod copy;
mod fold;
mod shorthand;

pub use control::Label;
pub use copy::{Calls, Frame, copy, rebuild};

use crate::low::{BlockId, Facts, Form, Function, FunctionId, Kinds, Node, Op, Place, Region, Value, Values};
use crate::module::AuditSupport;
use control::{LabelData, Scope};
use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// What folding may know of the whole program.
#[derive(Default)]
pub struct Known {
    /// The entry of each kind of closure, by the low half of its header.
    pub entries: FxHashMap<u32, FunctionId>,
    /// The fields of small static objects, by slot.
    pub fields: FxHashMap<i32, Vec<Node>>,
    /// The number of words after the header of a record or a closure, by the low half of that header.
    pub sizes: FxHashMap<u32, usize>,
    /// The slots of the routines that make a tagged and a flat array from a length, an element and a payload.
    pub array_makers: [i32; 2],
    /// The lowest and the highest header of the closures whose entries have twins.
    pub curried: Option<(u32, u32)>,
    /// `None` unless the program is audited.
    pub audit: Option<AuditSupport>,
}

pub struct Builder<'a> {
    pub function: Function,
    /// Given to each new node.
    pub place: Place,
    known: &'a Known,
    /// `None` where control cannot get; nodes are then dropped.
    current: Option<BlockId>,
    scopes: PrimaryMap<BlockId, Scope>,
    labels: PrimaryMap<Label, LabelData>,
    constants: FxHashMap<Op, Value>,
    /// The latest node for each operation, operands and version of the memory that it reads.
    available: FxHashMap<(Op, Values, u32), (Value, BlockId)>,
    /// What tests have shown of a value, and from which block on.
    learned: FxHashMap<Value, SmallVec<[(BlockId, Kinds); 2]>>,
    last_version: u32,
}

/// How far back `kinds` looks among the tests of one value.
const MAX_LESSONS: usize = 12;

impl<'a> Builder<'a> {
    pub fn new(name: String, result: Form, known: &'a Known) -> Builder<'a> {
        let is_audited = known.audit.is_some();
        Builder {
            function: Function {
                name,
                result,
                is_audited,
                nodes: PrimaryMap::new(),
                blocks: vec![Default::default()].into(),
            },
            place: Place::NONE,
            known,
            current: Some(BlockId::ENTRY),
            scopes: vec![Scope::ENTRY].into(),
            labels: PrimaryMap::new(),
            constants: FxHashMap::default(),
            available: FxHashMap::default(),
            learned: FxHashMap::default(),
            last_version: 0,
        }
    }

    pub fn parameter(&mut self, form: Form, facts: Facts) -> Value {
        self.function.add_parameter(BlockId::ENTRY, form, facts)
    }

    pub fn is_reachable(&self) -> bool {
        self.current.is_some()
    }

    pub fn constant(&mut self, node: Node) -> Value {
        *self.constants.entry(node.op).or_insert_with(|| self.function.add(node))
    }

    /// The value of an operation, of which `facts` hold. Adds a node only if it has to.
    pub fn emit(&mut self, op: Op, operands: &[Value], form: Form, facts: Facts) -> Value {
        let Some(block) = self.current else { return self.constant(Node::filler(form)) };
        if let Some(value) = self.fold(op, operands, form, facts) {
            self.audit_fold(op, operands, value);
            return value;
        }
        let node = Node { place: self.place, ..Node::new(op, operands, form, facts) };
        // A check that has passed would pass again on the same values.
        let is_shared =
            matches!(op, Op::Checked(_) | Op::Audit(..)) || !op.has_effect() && !matches!(op, Op::Allocate(_));
        if !is_shared {
            let value = self.function.append(block, node);
            self.note_effect(op, operands, value, block);
            return value;
        }
        // A node that dominates this place has run, so its facts hold here too.
        let key = (op, Values::from_slice(operands), self.version(op.reads()));
        if let Some(&(value, home)) = self.available.get(&key)
            && self.is_dominated_by(home)
            && self.function[value].form == form
        {
            return self.resolve(value);
        }
        let value = self.function.append(block, node);
        self.available.insert(key, (value, block));
        value
    }

    /// The kinds that a value may have here.
    pub fn kinds(&self, value: Value) -> Kinds {
        let lessons = self.learned.get(&value).into_iter().flatten().rev().take(MAX_LESSONS);
        let mut valid = lessons.filter(|lesson| self.is_dominated_by(lesson.0));
        valid.next().map_or(self.function[value].facts.kinds, |lesson| lesson.1)
    }

    /// The outcome of a condition, if it is known here.
    pub fn truth(&self, condition: Value) -> Option<bool> {
        match self.kinds(condition) {
            Kinds::TRUE => Some(true),
            Kinds::FALSE => Some(false),
            _ => None,
        }
    }

    /// A known condition as a constant.
    fn resolve(&mut self, value: Value) -> Value {
        match self.function[value].form {
            Form::Bool => self.decide(value).map_or(value, |truth| self.bool(truth)),
            _ => value,
        }
    }

    /// Records that a value has one of these kinds from here on.
    pub fn narrow(&mut self, value: Value, kinds: Kinds) {
        let before = self.kinds(value);
        if let Some(block) = self.current.filter(|_| !before.within(kinds) && !self.function[value].op.is_constant()) {
            self.learned.entry(value).or_default().push((block, before & kinds));
        }
    }

    fn learn(&mut self, condition: Value, truth: bool) {
        self.narrow(condition, if truth { Kinds::TRUE } else { Kinds::FALSE });
        let Node { op, operands, .. } = &self.function[condition];
        match (*op, &operands[..]) {
            (Op::Not, &[inner]) => self.learn(inner, !truth),
            (Op::And | Op::Or, &[left, right]) if truth == (*op == Op::And) => {
                self.learn(left, truth);
                self.learn(right, truth);
            }
            (Op::Is(test), &[value]) => self.narrow(value, if truth { test.outcomes().0 } else { test.outcomes().1 }),
            (Op::Compare(crate::low::Comparison::Equal), &[value, constant]) => {
                let kinds = self.function[constant].facts.kinds;
                let may_be_raw = self.function[value].facts.kinds == Kinds::INT;
                if self.function.word(constant).is_some() && kinds.only_word().is_some() && !may_be_raw {
                    self.narrow(value, if truth { kinds } else { !kinds });
                }
            }
            _ => {}
        }
    }

    fn version(&self, region: Region) -> u32 {
        self.current.map_or(0, |block| self.scopes[block].versions[region as usize])
    }

    /// Forgets the loads that a new node may change, and remembers what it shows.
    fn note_effect(&mut self, op: Op, operands: &[Value], value: Value, block: BlockId) {
        self.change_memory(block, op.writes());
        match (op, operands) {
            (Op::Store(access), [address @ .., stored]) => {
                self.available.insert(
                    (Op::Load(access), Values::from_slice(address), self.version(access.region)),
                    (*stored, block),
                );
            }
            (Op::WriteSlot(slot), &[stored]) => {
                for region in [Region::Globals, Region::Fixed] {
                    self.available
                        .insert((Op::ReadSlot(slot, region), Values::new(), self.version(region)), (stored, block));
                }
            }
            (Op::Require(_), &[condition, ..]) => match self.decide(condition) {
                Some(false) => self.unreachable(),
                _ => self.learn(condition, true),
            },
            (Op::Call(_, crate::low::Position::Tail), _) => self.finish_with(value),
            _ => {}
        }
    }

    fn change_memory(&mut self, block: BlockId, regions: u8) {
        self.last_version += 1;
        for (region, version) in self.scopes[block].versions.iter_mut().enumerate() {
            if regions & 1 << region != 0 {
                *version = self.last_version;
            }
        }
    }
}
