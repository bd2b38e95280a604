//! A type made ready for testing: a verdict for each class of value, and a plan for each shape of data.

use super::{Target, containers, memo};
use crate::abi::{self, kind};
use crate::runtime::Runtime;
use crate::value::{CLASSES, Value, class_of};
use std::sync::Arc;
use worra_types::{Members, RecordFields, Type, View};

#[derive(Default)]
pub(super) struct Matcher {
    /// By `Value::class`.
    pub verdicts: [Verdict; CLASSES],
    pub view: Option<Arc<View>>,
    /// The first step for tuples, cells and records, by payload.
    plans: [Vec<u32>; 3],
    pub memo_cache: memo::Cache,
    is_first_order: Option<bool>,
    needs_a_choice: Option<bool>,
    /// The last cast of a function to this type: what was known of it, the site, and what is known now.
    pub last_wrap: Option<(u32, u32, u32)>,
    /// The last cast of a container to this type: what it remembered, and what the cast does to it.
    pub last_change: Option<(u32, containers::Change)>,
}

impl Matcher {
    fn accepted_classes(&self) -> u32 {
        self.verdicts.iter().rfold(0, |classes, verdict| classes << 1 | u32::from(*verdict == Verdict::Yes))
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Verdict {
    #[default]
    Unbuilt,
    No,
    Yes,
    /// The view lists the members.
    Listed,
    /// A plan decides.
    Deep,
}

/// One test of a part of a value. The steps of one member of a union follow each other.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub field: u32,
    pub target: Target,
    /// A bit for each class of value that is sure to pass.
    pub sure: u32,
    /// The next step of this member, or `ACCEPT`.
    pub pass: u32,
    /// The first step of the next member, or either end.
    pub fail: u32,
}

/// In place of a field: the step passes if the whole value is not in the target.
pub(super) const NOT_SELF: u32 = u32::MAX;
pub(super) const ACCEPT: u32 = u32::MAX - 2;
pub(super) const REJECT: u32 = u32::MAX - 1;
const UNPLANNED: u32 = u32::MAX;

impl Step {
    pub fn part(self, value: Value) -> Value {
        if self.field == NOT_SELF { value } else { value.field(self.field as usize) }
    }

    pub fn passes(self, is_in_target: bool) -> bool {
        is_in_target != (self.field == NOT_SELF)
    }

    pub fn next(self, is_in_target: bool) -> u32 {
        if self.passes(is_in_target) { self.pass } else { self.fail }
    }
}

/// What one member of a union asks of the fields.
pub(super) type Member = Vec<(u32, Type)>;

impl Runtime {
    pub(super) fn type_of(&self, target: Target) -> Type {
        self.tables.targets[target as usize]
    }

    /// Builds the matcher if that is still to do.
    pub(super) fn view(&mut self, target: Target) -> Arc<View> {
        if self.casts.matchers.len() <= target as usize {
            self.casts.matchers.resize_with(self.tables.targets.len(), Matcher::default);
        }
        let tested = self.type_of(target);
        let matcher = &mut self.casts.matchers[target as usize];
        let view = matcher.view.get_or_insert_with(|| {
            let view = self.types.view(tested);
            matcher.verdicts = verdicts(&view);
            view
        });
        view.clone()
    }

    /// The matcher is built.
    #[inline]
    pub(super) fn is_first_order(&mut self, target: Target) -> bool {
        let known = &mut self.casts.matchers[target as usize].is_first_order;
        *known.get_or_insert_with(|| self.types.is_first_order(self.tables.targets[target as usize]))
    }

    /// Whether members that pass the same test ask different things. The matcher is built.
    #[inline]
    pub(super) fn needs_a_choice(&mut self, target: Target) -> bool {
        let known = &mut self.casts.matchers[target as usize].needs_a_choice;
        *known.get_or_insert_with(|| self.types.needs_a_choice(self.tables.targets[target as usize]))
    }

    /// The target for a type, with its matcher built.
    pub(super) fn target_of(&mut self, wanted: Type) -> Target {
        let target = self.tables.target(wanted);
        self.view(target);
        target
    }

    /// A bit for each class of value that a cast is sure to pass and leave as it is.
    pub(super) fn unchanged_classes(&mut self, target: Target) -> u32 {
        self.view(target);
        let accepted = self.casts.matchers[target as usize].accepted_classes();
        let higher_order =
            [kind::CLOSURE, kind::ARRAY, kind::FLOAT_ARRAY, kind::MAP].map(|kind| 1u32 << class_of(kind));
        if self.is_first_order(target) { accepted } else { accepted & !higher_order.iter().sum::<u32>() }
    }

    /// The first step for a tuple, cell or record. The matcher is built.
    #[inline(always)]
    pub(super) fn plan(&mut self, value: Value, target: Target) -> u32 {
        match self.casts.matchers[target as usize].plans[family(value)].get(value.payload() as usize) {
            Some(&first) if first != UNPLANNED => first,
            _ => self.make_plan(value, target),
        }
    }

    #[cold]
    fn make_plan(&mut self, value: Value, target: Target) -> u32 {
        let members = self.members_for(value, target);
        let first = members.into_iter().rfold(REJECT, |otherwise, member| self.add_steps(member, otherwise));
        let plans = &mut self.casts.matchers[target as usize].plans[family(value)];
        plans.resize(plans.len().max(value.payload() as usize + 1), UNPLANNED);
        plans[value.payload() as usize] = first;
        first
    }

    /// The members of the target that have the shape of a tuple, cell or record.
    pub(super) fn members_for(&mut self, value: Value, target: Target) -> Vec<Member> {
        let view = self.view(target);
        match value.kind() {
            kind::TUPLE => match view.tuples.get(&value.words()) {
                Some(products) => products.iter().map(|product| (0..).zip(product.iter().copied()).collect()).collect(),
                None => view.other_tuples.then(Vec::new).into_iter().collect(),
            },
            kind::CONS => view.cells.iter().map(|cell| vec![(0, cell.0), (1, cell.1)]).collect(),
            _ => view
                .records
                .iter()
                .filter_map(|clause| self.record_member(value, &clause.positive, &clause.negative))
                .collect(),
        }
    }

    fn record_member(&mut self, record: Value, positive: &RecordFields, negative: &[RecordFields]) -> Option<Member> {
        let mut member = self.fit_labels(record, positive).ok()?;
        for excluded in negative {
            if self.fit_labels(record, excluded).is_ok() {
                member.push((NOT_SELF, self.types.record(&excluded.fields, excluded.open)));
            }
        }
        Some(member)
    }

    /// The type that each field of a record must have, if its labels fit.
    pub(super) fn fit_labels(&mut self, record: Value, wanted: &RecordFields) -> Result<Member, Misfit> {
        let mut member = Member::new();
        for &(label, field_type) in &wanted.fields {
            match self.tables.field_index(record.payload(), self.types.label_name(label)) {
                Some(index) => member.push((index as u32, field_type)),
                None if self.types.view(field_type).absent => {}
                None => return Err(Misfit::Missing(self.tables.key(self.types.label_name(label)))),
            }
        }
        member.sort_unstable_by_key(|field| field.0);
        if !wanted.open && member.len() < record.words() {
            let extra = (0..).zip(&member).position(|(index, field)| field.0 != index).unwrap_or(member.len());
            return Err(Misfit::Extra(self.tables.shape_keys(record.payload())[extra]));
        }
        Ok(member)
    }

    /// Gives the first of the new steps.
    fn add_steps(&mut self, member: Member, otherwise: u32) -> u32 {
        let mut tests = Vec::new();
        for (field, field_type) in member {
            if !self.types.is_subtype(Type::ANY, field_type) {
                let target = self.tables.target(field_type);
                self.view(target);
                tests.push((field, target));
            }
        }
        // A tag should rule a member out before anything deep is walked.
        tests.sort_by_key(|test| self.casts.matchers[test.1 as usize].verdicts.contains(&Verdict::Deep));
        tests.into_iter().rfold(ACCEPT, |pass, (field, target)| {
            let sure = if field == NOT_SELF { 0 } else { self.casts.matchers[target as usize].accepted_classes() };
            self.casts.steps.push(Step { field, target, sure, pass, fail: otherwise });
            self.casts.steps.len() as u32 - 1
        })
    }
}

/// The key for which a record's labels do not fit a type.
pub(super) enum Misfit {
    Missing(u32),
    Extra(u32),
}

#[inline(always)]
fn family(value: Value) -> usize {
    (value.kind() as usize / 2).min(2)
}

fn verdicts(view: &View) -> [Verdict; CLASSES] {
    let verdict = |none: bool, all: bool, otherwise| match (none, all) {
        (true, _) => Verdict::No,
        (_, true) => Verdict::Yes,
        _ => otherwise,
    };
    let whole = |all: bool| if all { Verdict::Yes } else { Verdict::No };
    fn listed<T: Ord>(members: &Members<T>) -> (bool, bool) {
        (members.is_empty(), members.is_all())
    }
    let atoms = listed(&view.atoms);
    let strings = listed(&view.strings);
    let is_any_record = |clause: &worra_types::RecordClause| {
        clause.positive.open && clause.positive.fields.is_empty() && clause.negative.is_empty()
    };
    let objects = [
        (kind::TUPLE, if view.tuples.is_empty() { whole(view.other_tuples) } else { Verdict::Deep }),
        (kind::CONS, verdict(view.cells.is_empty(), view.cells.contains(&(Type::ANY, Type::ANY)), Verdict::Deep)),
        (kind::RECORD, verdict(view.records.is_empty(), view.records.iter().any(is_any_record), Verdict::Deep)),
        (kind::STRING, verdict(strings.0, strings.1, Verdict::Listed)),
        (kind::FLOAT, whole(view.float)),
        (kind::BUILDER, whole(view.builder)),
        (kind::CLOSURE, whole(!view.functions.is_empty())),
        (kind::ARRAY, whole(!view.arrays.is_empty())),
        (kind::FLOAT_ARRAY, whole(!view.arrays.is_empty())),
        (kind::MAP, whole(!view.maps.is_empty())),
        // A box reaches a test only as part of what the compiler builds, with the type `Any`.
        (kind::BOX, Verdict::Yes),
    ];
    std::array::from_fn(|class| match class as u64 {
        16.. => objects.iter().find(|object| class_of(object.0) == class).map_or(Verdict::No, |object| object.1),
        abi::ATOM_TAG => verdict(atoms.0, atoms.1, Verdict::Listed),
        abi::CHAR_TAG => verdict(view.chars.is_empty(), false, Verdict::Listed),
        tag if tag & 1 == 0 => {
            verdict(view.ints.is_empty(), view.ints == [(abi::MIN_INT, abi::MAX_INT)], Verdict::Listed)
        }
        _ => whole(view.float),
    })
}
