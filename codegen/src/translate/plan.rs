//! Works out how to test a value of one type against another, looking only at what tells the cases apart.
//!
//! A value is in its type, so a part is skipped only where subtyping or disjointness gives its answer for all of them.

use super::Context;
use super::layout::tuple_header;
use crate::low::{Facts, Kinds, Test};
use std::rc::Rc;
use worra_runtime::abi;
use worra_types::{Label, Members, RecordClause, RecordFields, StringId, Type, View};

/// How many parts of a value an inline test may look at, and how deep. The runtime does the rest.
const MAX_PARTS: usize = 24;
const MAX_DEPTH: usize = 4;
const MAX_ALTERNATIVES: usize = 8;

#[derive(Clone, Debug)]
pub enum Plan {
    Is(Test),
    /// The word is in this range.
    Between(i64, i64),
    /// The word is one of these, which are sorted.
    Among(Vec<i64>),
    /// The value, a string, is one of these literals.
    Literal(Vec<StringId>),
    Not(Box<Plan>),
    /// In order: a later one may rely on the earlier ones.
    All(Vec<Plan>),
    Any(Vec<Plan>),
    Part(Part, Facts, Box<Plan>),
}

#[derive(Clone, Copy, Debug)]
pub enum Part {
    Offset(i32),
    /// A field to look up, and whether a record without it passes.
    Field(Label, bool),
}

const ALWAYS: Plan = Plan::All(Vec::new());
const NEVER: Plan = Plan::Any(Vec::new());

const KINDS: [(Kinds, Type); 12] = [
    (Kinds::INT, Type::INT),
    (Kinds::ATOM, Type::ATOM),
    (Kinds::CHAR, Type::CHAR),
    (Kinds::FLOAT, Type::FLOAT),
    (Kinds::STRING, Type::STRING),
    (Kinds::TUPLE, Type::TUPLE),
    (Kinds::CONS, Type::CONS),
    (Kinds::RECORD, Type::RECORD),
    (Kinds::FUNCTION, Type::FUNCTION),
    (Kinds::ARRAY, Type::ARRAY),
    (Kinds::MAP, Type::MAP),
    (Kinds::BUILDER, Type::BUILDER),
];

impl Context<'_> {
    /// `None` if the test is too large or recursive.
    pub fn plan(&mut self, known: Type, target: Type) -> Option<Rc<Plan>> {
        if let Some(plan) = self.plans.get(&(known, target)) {
            return plan.clone();
        }
        let plan = Planner { context: self, parts: 0, depth: 0 }.plan(known, target).map(Rc::new);
        self.plans.insert((known, target), plan.clone());
        plan
    }
}

struct Planner<'a, 'b> {
    context: &'a mut Context<'b>,
    parts: usize,
    depth: usize,
}

/// How to reach the components of a tuple, a cell or a record.
#[derive(Clone, Copy)]
enum Key {
    Element { index: usize, length: usize },
    Head,
    Tail,
    Field(Label),
}

impl Planner<'_, '_> {
    fn plan(&mut self, known: Type, target: Type) -> Option<Plan> {
        let possible = self.context.kinds(known);
        let wanted = self.context.kinds(target);
        let mut passing = Vec::new();
        let mut failing = Vec::new();
        let mut mixed = Vec::new();
        for (kinds, whole) in KINDS.into_iter().filter(|entry| entry.0.meets(possible)) {
            let is = Plan::Is(Test::Kind(kinds));
            if !kinds.meets(wanted) {
                failing.push(is);
                continue;
            }
            let part = if possible.within(kinds) { known } else { self.context.types.intersection(known, whole) };
            if self.context.types.is_subtype(part, target) {
                passing.push(is);
            } else if self.context.types.is_disjoint(part, target) {
                failing.push(is);
            } else {
                mixed.push((is, self.plan_kind(kinds, part, target)?));
            }
        }
        if failing.len() < passing.len() {
            failing.extend(mixed.into_iter().map(|(is, plan)| others_of_kind(is, plan)));
            return Some(Plan::Not(Box::new(Plan::Any(failing))));
        }
        passing.extend(mixed.into_iter().map(|(_, plan)| plan));
        Some(Plan::Any(passing))
    }

    /// A plan that only values of one kind pass. `known` is their part of the value's type.
    fn plan_kind(&mut self, kinds: Kinds, known: Type, target: Type) -> Option<Plan> {
        let view = self.context.types.view(target);
        let is = Plan::Is(Test::Kind(kinds));
        let listed = |plan: Plan, is_cofinite| if is_cofinite { Plan::Not(Box::new(plan)) } else { plan };
        let rest = match kinds {
            Kinds::INT => return ranges(is, view.ints.iter().map(|range| (range.0 << 1, range.1 << 1)).collect(), 2),
            Kinds::CHAR => {
                let word = |code: u32| (u64::from(code) << abi::IMMEDIATE_SHIFT | abi::CHAR_TAG) as i64;
                return ranges(
                    is,
                    view.chars.iter().map(|range| (word(range.0), word(range.1))).collect(),
                    1 << abi::IMMEDIATE_SHIFT,
                );
            }
            Kinds::ATOM => {
                let (Members::Only(atoms) | Members::AllBut(atoms)) = &view.atoms;
                let among = Plan::Among(atoms.iter().map(|atom| abi::atom(atom.index()) as i64).collect());
                if let Members::Only(_) = view.atoms {
                    return Some(among);
                }
                listed(among, true)
            }
            Kinds::STRING => {
                let (Members::Only(strings) | Members::AllBut(strings)) = &view.strings;
                listed(Plan::Literal(strings.clone()), matches!(view.strings, Members::AllBut(_)))
            }
            Kinds::TUPLE => return self.tuples(known, target, &view),
            Kinds::CONS => {
                let products = view.cells.iter().map(|&(head, tail)| vec![(Key::Head, head), (Key::Tail, tail)]);
                self.alternatives(known, target, products.collect())?
            }
            Kinds::RECORD => return self.records(known, target, &view),
            _ => return None,
        };
        Some(Plan::All(vec![is, rest]))
    }

    fn tuples(&mut self, known: Type, target: Type, view: &View) -> Option<Plan> {
        let mut plans = Vec::new();
        let mut named = Vec::new();
        for (&length, products) in &view.tuples {
            let whole = self.context.types.tuple(&vec![Type::ANY; length]);
            let has_length = Plan::Is(Test::Header(tuple_header(length) as u32));
            named.push(has_length.clone());
            let part = self.context.types.intersection(known, whole);
            if !self.context.types.is_disjoint(part, target) {
                let keyed = |product: &Vec<Type>| {
                    product.iter().enumerate().map(|(index, t)| (Key::Element { index, length }, *t)).collect()
                };
                let elements = self.alternatives(part, target, products.iter().map(keyed).collect())?;
                let is_only = self.context.types.is_subtype(known, whole);
                plans.push(Plan::All(vec![
                    if is_only { Plan::Is(Test::Kind(Kinds::TUPLE)) } else { has_length },
                    elements,
                ]));
            }
        }
        if view.other_tuples {
            plans.push(Plan::All(vec![Plan::Is(Test::Kind(Kinds::TUPLE)), Plan::Not(Box::new(Plan::Any(named)))]));
        }
        Some(Plan::Any(plans))
    }

    fn records(&mut self, known: Type, target: Type, view: &View) -> Option<Plan> {
        if view.records.len() > MAX_ALTERNATIVES {
            return None;
        }
        let mut plans = Vec::new();
        for clause in &view.records {
            let mut steps = vec![self.record(known, Some(target), &clause.positive)?];
            for negative in &clause.negative {
                steps.push(Plan::Not(Box::new(self.record(known, None, negative)?)));
            }
            plans.push(Plan::All(steps));
        }
        // Looking the tag up first lets the alternatives share the lookup.
        let first = match self.shared_tag(&view.records) {
            Some(tag) => self.record(known, None, &RecordFields { fields: vec![tag], open: true })?,
            None => ALWAYS,
        };
        Some(Plan::All(vec![first, Plan::Any(plans)]))
    }

    /// A field that each of several open record types requires, with the kinds of value that they allow there.
    fn shared_tag(&mut self, clauses: &[RecordClause]) -> Option<(Label, Type)> {
        let [first, _, ..] = clauses else { return None };
        first.positive.fields.iter().find_map(|&(label, _)| {
            let field = |record: &RecordFields| {
                record.fields.iter().find(|field| field.0 == label && record.open).map(|field| field.1)
            };
            let fields: Vec<Type> = clauses.iter().map(|clause| field(&clause.positive)).collect::<Option<_>>()?;
            let all = self.context.types.union_all(&fields);
            let is_tag = !self.context.types.is_subtype(all, fields[0])
                && !self.context.may_be_absent(all)
                && self.context.kinds(all).within(Kinds::INT | Kinds::ATOM | Kinds::STRING);
            is_tag.then(|| (label, self.context.types.kinds(all)))
        })
    }

    /// The plan may stop early once the value is known to be in `enough`.
    fn record(&mut self, mut known: Type, enough: Option<Type>, record: &RecordFields) -> Option<Plan> {
        let whole = self.context.types.record(&record.fields, record.open);
        if self.context.types.is_disjoint(known, whole) {
            return Some(NEVER);
        }
        let mut first = Test::Kind(Kinds::RECORD);
        let outline: Vec<_> = record.fields.iter().map(|field| (field.0, Type::ANY_OR_ABSENT)).collect();
        let outline = self.context.types.record(&outline, record.open);
        if let Some(labels) = self.context.shape(record) {
            let shape =
                self.context.types.record(&labels.iter().map(|label| (*label, Type::ANY)).collect::<Vec<_>>(), false);
            if !self.context.types.is_subtype(known, shape) {
                first = Test::Header(self.context.record_header(&labels) as u32);
                known = self.context.types.intersection(known, shape);
            }
        } else if !self.context.types.is_subtype(known, outline) {
            return None;
        }
        let fields = record.fields.iter().map(|field| (Key::Field(field.0), field.1)).collect();
        Some(Plan::All(vec![Plan::Is(first), self.product(known, enough.unwrap_or(whole), fields)?]))
    }

    fn alternatives(&mut self, known: Type, target: Type, products: Vec<Vec<(Key, Type)>>) -> Option<Plan> {
        if self.context.types.is_subtype(known, target) {
            return Some(ALWAYS);
        }
        if products.len() > MAX_ALTERNATIVES {
            return None;
        }
        products.into_iter().map(|product| self.product(known, target, product)).collect::<Option<_>>().map(Plan::Any)
    }

    /// Tests components, the shallow ones first, until the value is known to be in the target.
    fn product(&mut self, mut known: Type, target: Type, mut components: Vec<(Key, Type)>) -> Option<Plan> {
        components.sort_by_cached_key(|component| {
            self.context.kinds(component.1).meets(Kinds::TUPLE | Kinds::CONS | Kinds::RECORD)
        });
        let mut steps = Vec::new();
        for (key, wanted) in components {
            let types = &mut *self.context.types;
            let (has, narrowed) = match key {
                Key::Element { index, length } => {
                    let mut elements = vec![Type::ANY; length];
                    elements[index] = wanted;
                    (types.element(known, index), types.tuple(&elements))
                }
                Key::Head => (types.head(known), types.cons(wanted, Type::ANY)),
                Key::Tail => (types.tail(known), types.cons(Type::ANY, wanted)),
                Key::Field(label) => (types.field(known, label), types.record(&[(label, wanted)], true)),
            };
            if types.is_subtype(has, wanted) {
                continue;
            }
            if types.is_subtype(known, target) {
                break;
            }
            let [has, present] = [has, wanted].map(|t| types.intersection(t, Type::ANY));
            let part = match key {
                Key::Element { index, .. } => Part::Offset(abi::offset::field(index)),
                Key::Head => Part::Offset(abi::offset::HEAD),
                Key::Tail => Part::Offset(abi::offset::TAIL),
                Key::Field(label) => match self.context.field_offset(known, label) {
                    Some(offset) => Part::Offset(offset),
                    None => Part::Field(label, self.context.may_be_absent(wanted)),
                },
            };
            (self.parts, self.depth) = (self.parts + 1, self.depth + 1);
            if self.parts > MAX_PARTS || self.depth > MAX_DEPTH {
                return None;
            }
            steps.push(Plan::Part(part, self.context.representation(has).1, Box::new(self.plan(has, present)?)));
            self.depth -= 1;
            known = self.context.types.intersection(known, narrowed);
        }
        Some(Plan::All(steps))
    }
}

/// The values of a kind that do not pass a plan for that kind.
fn others_of_kind(is_kind: Plan, plan: Plan) -> Plan {
    if let Plan::All(steps) = &plan
        && let [Plan::Is(_), Plan::Not(listed)] = &steps[..]
        && let Plan::Among(_) = **listed
    {
        return (**listed).clone();
    }
    Plan::All(vec![is_kind, Plan::Not(Box::new(plan))])
}

/// The words of a kind in these ranges. Neighbours are `step` apart.
fn ranges(is_kind: Plan, ranges: Vec<(i64, i64)>, step: usize) -> Option<Plan> {
    let (narrow, wide): (Vec<_>, Vec<_>) =
        ranges.into_iter().partition(|range| range.0.abs_diff(range.1) <= step as u64);
    let among = Plan::Among(narrow.into_iter().flat_map(|range| (range.0..=range.1).step_by(step)).collect());
    let between: Vec<_> = wide.into_iter().map(|range| Plan::Between(range.0, range.1)).collect();
    (between.len() <= MAX_ALTERNATIVES).then(|| Plan::Any(vec![among, Plan::All(vec![is_kind, Plan::Any(between)])]))
}
