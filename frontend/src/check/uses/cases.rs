//! Making one piece of code of several passes over an expression, each for one case of a subject.
//!
//! The first of these that applies is taken:
//!
//! 1. The passes agree, and their code is shared.
//! 2. A test tells the cases apart, and each has its own code behind it.
//! 3. They differ only in the instance of a generic function that cannot tell, which gets one gradual instance.
//! 4. The cases hold arrays or maps of different element types, which a probe tells apart.
//! 5. They differ only in that some need a check, which then runs for all.

use super::agreement::{agree, submit_to_checks, unspoken_decisions};
use crate::check::Pass;
use crate::check::knowledge::facts::selected_type;
use crate::check::notes::{Case, Entry, Log, Notes, Probe, Role, Selector, Split, Subject};
use crate::tree::ExpressionId;
use rustc_hash::FxHashMap;
use std::rc::Rc;
use worra_types::Type;

/// How far inside its subject a probe looks.
const LONGEST_PROBE: usize = 4;

impl Pass<'_> {
    /// Logs the passes, each given with the type of its subject. Returns false if no code can serve them all.
    pub(crate) fn merge_cases(
        &mut self,
        expression: ExpressionId,
        subject: Option<Subject>,
        mut passes: Vec<(Type, Log)>,
    ) -> bool {
        let logs: Vec<&Log> = passes.iter().map(|pass| &pass.1).collect();
        let mut unspoken = unspoken_decisions(&logs);
        if logs.len() == 1 || agree(&[&logs[..], &[&unspoken]].concat(), self.types) {
            return self.log_as_one(passes, unspoken);
        }
        let is_signature = matches!(subject, Some(Subject::Argument));
        let stops_replays = !is_signature && !agree(&logs, self.types);
        let domains: Vec<Type> = passes.iter().map(|pass| self.types.promise(pass.0)).collect();
        // A value in two of a signature's cases must get the checks of both. Any member of a union will do.
        let probes = self.probes_for(&domains, !is_signature).filter(|_| subject.is_some());
        let needs_no_probe = probes.as_ref().is_some_and(|probes| probes.iter().all(Vec::is_empty));
        if !needs_no_probe && self.blur_instances(&mut passes) {
            return self.merge_cases(expression, subject, passes);
        }
        if let (Some(subject), Some(probes)) = (subject, probes) {
            let cases = passes.iter().zip(probes).map(|((domain, log), probes)| self.case(*domain, log, probes));
            let split = Split { subject, cases: cases.collect(), stops_replays };
            self.log_split(expression, split, passes);
            return true;
        }
        let logs: Vec<&Log> = passes.iter().map(|pass| &pass.1).collect();
        submit_to_checks(&mut unspoken, &logs, self.types);
        agree(&[&logs[..], &[&unspoken]].concat(), self.types) && self.log_as_one(passes, unspoken)
    }

    fn log_as_one(&mut self, passes: Vec<(Type, Log)>, unspoken: Log) -> bool {
        self.log.extend(passes.into_iter().flat_map(|pass| pass.1).chain(unspoken));
        true
    }

    fn case(&mut self, domain: Type, log: &Log, probes: Vec<Probe>) -> Case {
        let mut notes = Notes::default();
        self.has_disagreement |= !notes.absorb(log, self.types);
        Case { domain, tested: self.types.testable(domain), probes, notes }
    }

    fn log_split(&mut self, expression: ExpressionId, split: Split, passes: Vec<(Type, Log)>) {
        for entry in passes.into_iter().flat_map(|pass| pass.1) {
            match entry.1 {
                Entry::Skipped(_) if !split.cases.iter().any(|case| case.notes.reaches(entry.0)) => {
                    self.log.push(entry)
                }
                // The parameter's pattern is matched before the cases part.
                Entry::Cast(Role::Parameter, _)
                    if self.program.function(entry.0).is_some_and(|it| it.body == expression) =>
                {
                    self.log.push(entry);
                }
                _ => {}
            }
        }
        let found: Vec<Type> =
            split.cases.iter().filter_map(|case| case.notes.types.get(&expression).copied()).collect();
        let found = self.types.union_all(&found);
        self.note(expression, Entry::Type(found));
        self.note(expression, Entry::Split(Rc::new(split)));
    }

    /// For each case, what tells it from the later ones that pass its test. `None` if nothing does.
    fn probes_for(&mut self, domains: &[Type], may_overlap: bool) -> Option<Vec<Vec<Probe>>> {
        let mut all = vec![Vec::new(); domains.len()];
        let mut later_tests = Type::EMPTY;
        for (index, &domain) in domains.iter().enumerate().rev() {
            let tested = self.types.testable(domain);
            if !self.types.is_disjoint(tested, later_tests) {
                for &later in &domains[index + 1..] {
                    if !self.types.is_disjoint(tested, later) {
                        let whole = may_overlap.then(|| self.probe_between(domain, Type::EMPTY, Vec::new())).flatten();
                        let whole = whole.filter(|probe| probe.path.is_empty());
                        let probe = whole.or_else(|| self.probe_between(domain, later, Vec::new()))?;
                        let is_new = !all[index].contains(&probe);
                        all[index].extend(is_new.then_some(probe));
                    }
                }
            }
            later_tests = self.types.union(later_tests, tested);
        }
        Some(all)
    }

    /// A probe that each value of `own` passes, and that no value of `other` does if it passes the test for `own`.
    fn probe_between(&mut self, own: Type, other: Type, path: Vec<Selector>) -> Option<Probe> {
        let tested = self.types.testable(own);
        let other = self.types.intersection(other, tested);
        let containers = self.types.union(Type::ARRAY, Type::MAP);
        if self.types.is_subtype(own, containers) {
            // That a container lacks a type may change, so a probe must not rest on it.
            let mut members = [self.types.members(own), self.types.members(other)].concat().into_iter();
            let is_lasting = members.all(|member| !self.types.needs_a_choice(member));
            return (is_lasting && self.types.is_disjoint(own, other)).then_some(Probe { path, container: own });
        } else if path.len() == LONGEST_PROBE || self.types.is_first_order(own) {
            return None;
        }
        self.sure_parts(own).into_iter().find_map(|selector| {
            let [own, other] = [own, other].map(|whole| selected_type(self.types, whole, selector));
            self.probe_between(own, other, [&path[..], &[selector]].concat())
        })
    }

    /// The parts that every value of the type has.
    fn sure_parts(&mut self, whole: Type) -> Vec<Selector> {
        let view = self.types.view(whole);
        let labels = view.records.iter().take(1).flat_map(|record| &record.positive.fields);
        let length = view.tuples.keys().next().map_or(0, |&length| length as u32);
        let mut parts = vec![Selector::Head, Selector::Tail];
        parts.extend(labels.map(|field| Selector::Field(field.0)).chain((0..length).map(Selector::Element)));
        parts.retain(|&part| {
            let holders = match part {
                Selector::Head | Selector::Tail => Type::CONS,
                Selector::Field(label) => self.types.record(&[(label, Type::ANY)], true),
                Selector::Element(index) => self.types.having_element(index as usize),
            };
            self.types.is_subtype(whole, holders)
        });
        parts
    }

    /// Gives the passes one gradual instance where they have different ones. Returns whether that changed any.
    ///
    /// Each pass keeps the types of its own instance. They stay true, since a function that does not need exact types
    /// can give back only the values that this use gave it.
    fn blur_instances(&mut self, passes: &mut [(Type, Log)]) -> bool {
        let mut blurred: FxHashMap<ExpressionId, Rc<[Type]>> = FxHashMap::default();
        for (expression, entry) in passes.iter().flat_map(|pass| &pass.1) {
            if let Entry::Instance { arguments, is_exact: false } = entry {
                let known = blurred.entry(*expression).or_insert_with(|| arguments.clone());
                let either = |(&a, &b): (&Type, &Type)| {
                    let union = self.types.union(a, b);
                    if self.types.is_equivalent(a, b) { a } else { self.types.intersection(Type::UNKNOWN, union) }
                };
                *known = known.iter().zip(arguments.iter()).map(either).collect();
            }
        }
        let mut changed = false;
        for (expression, entry) in passes.iter_mut().flat_map(|pass| &mut pass.1) {
            if let (Entry::Instance { arguments, is_exact }, Some(shared)) = (entry, blurred.get(expression)) {
                changed |= arguments != shared;
                *arguments = shared.clone();
                *is_exact = true;
            }
        }
        changed
    }
}
