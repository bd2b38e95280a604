//! `match` as a decision tree. Neighbouring arms that begin by testing the same part share that test, and become a
//! switch if they compare it with literals. No arm is lowered twice.

use super::Lowering;
use super::builder::JoinId;
use super::control::Destination;
use crate::ir::{Exit, Failure, Operation, Value};
use indexmap::IndexMap;
use std::rc::Rc;
use worra_frontend::check::notes::Selector;
use worra_frontend::tree::{Arm, ExpressionId, Pattern, PatternKind};
use worra_types::{Label, Singleton, Type};

/// Fewer literals than this are tested one by one.
const SMALLEST_SWITCH: usize = 3;

type Path = Rc<[Selector]>;

struct Row<'t> {
    /// What remains to be tested, the next test last. A test comes after those that make its part exist.
    tests: Vec<(Path, Type)>,
    arm: &'t Arm,
}

/// The parts of the subject that have been read, each with what is known of it.
type Parts = Vec<(Path, Value)>;

impl Lowering<'_> {
    pub(super) fn match_arms(
        &mut self,
        whole: ExpressionId,
        subject: ExpressionId,
        arms: &[Arm],
        destination: &Destination,
    ) -> Option<()> {
        let subject = self.value(subject)?;
        let mut rows = Vec::new();
        for arm in arms {
            if self.notes().reaches(arm.guard.unwrap_or(arm.body)) {
                let mut tests = Vec::new();
                self.collect_tests(&arm.pattern, Path::default(), &mut tests);
                tests.reverse();
                rows.push(Row { tests, arm });
            }
        }
        let unmatched = self.notes().partial_matches.contains(&whole).then(|| self.builder.new_join());
        self.decide(rows, &vec![(Path::default(), subject)], unmatched, destination);
        self.enter(unmatched?)?;
        let site = self.site(self.program[whole].span);
        self.builder.end(Exit::Fail(Failure::NoMatch, subject, site));
        None
    }

    fn collect_tests(&mut self, pattern: &Pattern, path: Path, tests: &mut Vec<(Path, Type)>) {
        let below = |step| -> Path { path.iter().copied().chain([step]).collect() };
        match &pattern.kind {
            PatternKind::Wildcard | PatternKind::Variable(_) => {}
            PatternKind::Literal(_) | PatternKind::Is(..) | PatternKind::Either(..) => {
                tests.push((path, pattern.accepted_type(self.types)));
            }
            PatternKind::Tuple(parts) => {
                tests.push((path.clone(), self.types.tuple(&vec![Type::ANY; parts.len()])));
                (0..)
                    .zip(parts)
                    .for_each(|(index, part)| self.collect_tests(part, below(Selector::Element(index)), tests));
            }
            PatternKind::Cons(head, tail) => {
                tests.push((path.clone(), Type::CONS));
                self.collect_tests(head, below(Selector::Head), tests);
                self.collect_tests(tail, below(Selector::Tail), tests);
            }
            PatternKind::Record { fields, open } => {
                // A tag is tested before the shape: the arms share that test, and it often settles the shape.
                let tag = fields.iter().position(|field| matches!(field.1.kind, PatternKind::Literal(_)));
                if let Some((label, literal)) = tag.map(|index| &fields[index]) {
                    tests.push((path.clone(), self.types.record(&[(*label, Type::ANY)], true)));
                    self.collect_tests(literal, below(Selector::Field(*label)), tests);
                }
                let shape: Vec<(Label, Type)> = fields.iter().map(|field| (field.0, Type::ANY)).collect();
                tests.push((path.clone(), self.types.record(&shape, *open)));
                for (_, (label, field)) in fields.iter().enumerate().filter(|field| Some(field.0) != tag) {
                    self.collect_tests(field, below(Selector::Field(*label)), tests);
                }
            }
        }
    }

    /// Goes to `otherwise` if no row matches; `None` says that one does.
    fn decide(&mut self, rows: Vec<Row>, parts: &Parts, otherwise: Option<JoinId>, destination: &Destination) {
        let mut rows = rows.into_iter().peekable();
        let mut parts = parts.clone();
        while self.builder.is_open() {
            let Some(first) = rows.next() else { break };
            let Some((path, _)) = first.tests.last().cloned() else {
                self.arm(first.arm, parts[0].1, destination);
                continue;
            };
            let mut groups: IndexMap<Type, Vec<Row>> = IndexMap::new();
            // Two literals never overlap, so a long row of them need not be joined one by one.
            let mut covered = Type::EMPTY;
            let mut literals = Vec::new();
            let mut next = Some(first);
            while let Some((tested, row)) = next.and_then(|mut row| Some((row.tests.pop()?.1, row))) {
                match self.types.singleton(tested) {
                    Some(_) => literals.push(tested),
                    None => covered = self.types.union(covered, tested),
                }
                groups.entry(tested).or_default().push(row);
                let fits = |test: &(Path, Type)| {
                    if self.types.singleton(test.1).is_none() {
                        let literals = self.types.union_all(&std::mem::take(&mut literals));
                        covered = self.types.union(covered, literals);
                    }
                    test.0 == path && (groups.contains_key(&test.1) || self.types.is_disjoint(test.1, covered))
                };
                next = if rows.peek().and_then(|row| row.tests.last()).is_some_and(fits) { rows.next() } else { None };
            }
            let later = if rows.peek().is_some() { Some(self.builder.new_join()) } else { otherwise };
            if let Some(part) = self.part(&mut parts, &path) {
                self.decide_groups(groups, (&path, part), &parts, later, destination);
            }
            match later {
                Some(later) if rows.peek().is_some() => _ = self.enter(later),
                _ => return,
            }
        }
        self.give_up(otherwise);
    }

    fn give_up(&mut self, otherwise: Option<JoinId>) {
        otherwise.into_iter().for_each(|join| self.builder.arrive(join, None));
        self.unreachable();
    }

    fn decide_groups(
        &mut self,
        groups: IndexMap<Type, Vec<Row>>,
        (path, part): (&Path, Value),
        parts: &Parts,
        otherwise: Option<JoinId>,
        destination: &Destination,
    ) {
        let literals: Option<Vec<Singleton>> = groups.keys().map(|&tested| self.types.singleton(tested)).collect();
        let last = groups.len() - 1;
        let lower_group = |lowering: &mut Self, tested, rows| {
            if let Some(parts) = lowering.narrow_parts(parts, path, tested) {
                lowering.decide(rows, &parts, otherwise, destination);
            }
        };
        if let Some(literals) = literals.filter(|literals| literals.len() >= SMALLEST_SWITCH) {
            let ways: Vec<_> = literals.iter().map(|_| self.builder.fork()).collect();
            let others = self.builder.fork();
            self.builder.end(Exit::Switch(
                part,
                literals.into_iter().zip(ways.iter().map(|way| way.block())).collect(),
                others.block(),
            ));
            for (way, (tested, rows)) in ways.into_iter().zip(groups) {
                self.builder.resume(way);
                lower_group(self, tested, rows);
            }
            self.builder.resume(others);
            return self.give_up(otherwise);
        }
        let mut rest = self.builder.type_of(part);
        for (index, (tested, rows)) in groups.into_iter().enumerate() {
            // The last test of a match that the checker found exhaustive has nothing left to rule out.
            let is_certain = index == last && otherwise.is_none() || self.types.is_subtype(rest, tested);
            rest = self.types.difference(rest, tested);
            let [yes, no] = self.test(part, if is_certain { Type::ANY } else { tested });
            if self.enter(yes).is_some() {
                lower_group(self, tested, rows);
            }
            if self.enter(no).is_none() {
                return;
            }
        }
        self.give_up(otherwise);
    }

    /// Leaves the builder open only if the guard fails.
    fn arm(&mut self, arm: &Arm, subject: Value, destination: &Destination) -> Option<()> {
        let accepted = arm.pattern.accepted_type(self.types);
        let subject = self.narrow(subject, accepted)?;
        self.bind_pattern(&arm.pattern, subject)?;
        let Some(guard) = arm.guard else {
            self.lower_into(arm.body, destination);
            return None;
        };
        let [yes, no] = self.condition(guard);
        if self.enter(yes).is_some() {
            self.lower_into(arm.body, destination);
        }
        self.enter(no)
    }

    fn part(&mut self, parts: &mut Parts, path: &[Selector]) -> Option<Value> {
        if let Some(known) = parts.iter().find(|part| *part.0 == *path) {
            return Some(known.1);
        }
        let (&step, above) = path.split_last()?;
        let whole = self.part(parts, above)?;
        let value = self.project(whole, step)?;
        parts.push((path.into(), value));
        Some(value)
    }

    /// What is known of the parts once one of them has passed a test.
    fn narrow_parts(&mut self, parts: &Parts, path: &[Selector], tested: Type) -> Option<Parts> {
        let mut parts = parts.clone();
        for (place, value) in &mut parts {
            match path.strip_prefix(&**place) {
                Some([]) => *value = self.narrow(*value, tested)?,
                Some([Selector::Field(label)]) => {
                    let holder = self.types.record(&[(*label, tested)], true);
                    *value = self.narrow(*value, holder)?;
                }
                _ => {}
            }
        }
        Some(parts)
    }

    pub(super) fn project(&mut self, whole: Value, step: Selector) -> Option<Value> {
        let found = self.builder.type_of(whole);
        let (operation, of) = match step {
            Selector::Element(index) => (Operation::Element(index), self.types.element(found, index as usize)),
            Selector::Head => (Operation::Head, self.types.head(found)),
            Selector::Tail => (Operation::Tail, self.types.tail(found)),
            Selector::Field(label) => (Operation::Field(label), self.types.field(found, label)),
        };
        let part = self.builder.emit(operation, &[whole], of);
        self.unless_empty(part)
    }

    /// The value's type shows that it matches.
    pub(super) fn bind_pattern(&mut self, pattern: &Pattern, value: Value) -> Option<()> {
        let mut bind_part = |pattern: &Pattern, step| {
            if !matches!(pattern.kind, PatternKind::Wildcard | PatternKind::Literal(_)) {
                let part = self.project(value, step)?;
                self.bind_pattern(pattern, part)?;
            }
            Some(())
        };
        match &pattern.kind {
            PatternKind::Wildcard | PatternKind::Literal(_) => {}
            PatternKind::Tuple(parts) => {
                (0..).zip(parts).try_for_each(|(index, part)| bind_part(part, Selector::Element(index)))?
            }
            PatternKind::Cons(head, tail) => {
                bind_part(head, Selector::Head).and_then(|()| bind_part(tail, Selector::Tail))?
            }
            PatternKind::Record { fields, .. } => {
                fields.iter().try_for_each(|field| bind_part(&field.1, Selector::Field(field.0)))?
            }
            PatternKind::Variable(variable) => _ = self.builder.locals.insert(*variable, value),
            PatternKind::Is(inner, _) => self.bind_pattern(inner, value)?,
            PatternKind::Either(first, second) => self.bind_either(first, second, value)?,
        }
        Some(())
    }

    /// Each side hands its variables on as one tuple, which the code generator takes apart again.
    fn bind_either(&mut self, first: &Pattern, second: &Pattern, value: Value) -> Option<()> {
        let mut variables = Vec::new();
        first.for_each_variable(&mut |variable| variables.push(variable));
        if variables.is_empty() {
            return Some(());
        }
        let accepted = [first, second].map(|side| side.accepted_type(self.types));
        let bound = self.builder.new_join();
        let site = self.site(first.span);
        for ((join, side), accepted) in self.test(value, accepted[0]).into_iter().zip([first, second]).zip(accepted) {
            if self
                .enter(join)
                .and_then(|()| self.narrow(value, accepted))
                .and_then(|value| self.bind_pattern(side, value))
                .is_some()
            {
                let values: Vec<Value> = variables.iter().map(|variable| self.builder.locals[variable]).collect();
                let of = self.types.tuple(&values.iter().map(|&value| self.builder.type_of(value)).collect::<Vec<_>>());
                let tuple = self.builder.emit_at(site, Operation::Tuple, &values, of);
                self.builder.arrive(bound, Some(tuple));
            }
        }
        let tuple = self.builder.enter_join(bound, self.types)?;
        for (index, variable) in (0..).zip(variables) {
            let value = self.element_of(tuple, index)?;
            self.builder.locals.insert(variable, value);
        }
        Some(())
    }

    pub(super) fn element_of(&mut self, tuple: Value, index: u32) -> Option<Value> {
        self.project(tuple, Selector::Element(index))
    }
}
