//! Whether one piece of code can serve several passes over an expression.
//!
//! It can only if they decided the same, and needing no cast is a decision. Take
//! `fun ((Int -> (Int, Int)) & (String -> Any)) x -> (opaque x, 1)`. The pass for `Int` checks `opaque x` against `Int`.
//! The pass for `String` notes nothing there, and the check would stop it. So each log first gets a `Free` cast wherever
//! another has a cast, and then the two are seen to differ.

use crate::check::notes::{Cast, CastKind, Entry, Log, Notes, Role};
use crate::tree::ExpressionId;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::hash_map::Entry as Slot;
use worra_types::{Type, Types};

impl Notes {
    /// Adds a log in which an expression may stand once for each pass over it. Returns whether those passes agree.
    #[must_use]
    pub(crate) fn absorb(&mut self, log: &[(ExpressionId, Entry)], types: &mut Types) -> bool {
        let mut agreed = true;
        for (expression, entry) in log {
            match entry {
                Entry::Type(found) => {
                    let known = self.types.entry(*expression).or_insert(*found);
                    *known = types.union(*known, *found);
                }
                Entry::Cast(role, cast) => match self.casts.entry((*expression, *role)) {
                    Slot::Vacant(slot) => _ = slot.insert(cast.clone()),
                    Slot::Occupied(mut slot) => agreed &= slot.get_mut().merge(cast, types),
                },
                Entry::Instance { arguments, .. } => {
                    let known = self.instances.entry(*expression).or_insert_with(|| arguments.clone());
                    agreed &= known.iter().zip(arguments.iter()).all(|(&a, &b)| types.is_equivalent(a, b));
                }
                Entry::Function(note) => {
                    let known = self.functions.entry(*expression).or_insert_with(|| note.clone());
                    known.result = types.union(known.result, note.result);
                    known.own_type = types.union(known.own_type, note.own_type);
                }
                Entry::PartialMatch => _ = self.partial_matches.insert(*expression),
                Entry::Split(split) => agreed &= self.splits.insert(*expression, split.clone()).is_none(),
                Entry::Skipped(_) => {}
            }
        }
        agreed
    }
}

impl Cast {
    /// Makes this cast serve another pass too, if one cast can. A check can serve a pass whose values all pass it.
    fn merge(&mut self, other: &Cast, types: &mut Types) -> bool {
        let from = types.union(self.from, other.from);
        let agreed = match (self.can_fail(), other.can_fail()) {
            (true, true) => self.kind == other.kind && types.is_equivalent(self.to, other.to),
            (true, false) => self.kind == CastKind::Check && types.is_subtype(other.from, self.to),
            (false, true) => {
                let passes = other.kind == CastKind::Check && types.is_subtype(self.from, other.to);
                *self = other.clone();
                passes
            }
            (false, false) => {
                self.to = types.union(self.to, other.to);
                if self.kind == CastKind::Free {
                    self.kind = other.kind;
                }
                true
            }
        };
        self.from = from;
        agreed
    }
}

/// Whether the entries of these passes, one after the other, can be absorbed as one.
pub(super) fn agree(logs: &[&Log], types: &mut Types) -> bool {
    let mut merged = Notes::default();
    if !logs.iter().all(|log| merged.absorb(log, types)) {
        return false;
    }
    // The cases of a split cover only the values of the pass that made it.
    let reaches = |log: &Log, split| log.iter().any(|entry| entry.0 == split && matches!(entry.1, Entry::Type(_)));
    merged.splits.keys().all(|&split| logs.iter().filter(|log| reaches(log, split)).count() == 1)
}

/// A `Free` cast for each pass that reaches an expression without the cast that another pass has there.
pub(super) fn unspoken_decisions(logs: &[&Log]) -> Log {
    let mut casts: FxHashMap<ExpressionId, &Cast> = FxHashMap::default();
    for (expression, cast) in logs.iter().flat_map(|log| casts_of_values(log)) {
        casts.insert(expression, cast);
    }
    let mut decisions = Log::new();
    for log in logs {
        let spoken: FxHashSet<ExpressionId> = casts_of_values(log).map(|cast| cast.0).collect();
        for (expression, entry) in log.iter().filter(|entry| !spoken.contains(&entry.0)) {
            if let (&Entry::Type(found), Some(&other)) = (entry, casts.get(expression)) {
                let free = Cast { kind: CastKind::Free, from: found, to: found, ..other.clone() };
                decisions.push((*expression, Entry::Cast(Role::Use, free)));
            }
        }
    }
    decisions
}

/// Has the other passes submit to the checks that some pass needs, which may then stop them but is safe.
pub(super) fn submit_to_checks(unspoken: &mut Log, logs: &[&Log], types: &mut Types) {
    let checks = logs.iter().flat_map(|log| casts_of_values(log)).filter(|cast| cast.1.can_fail());
    let targets: FxHashMap<ExpressionId, Type> = checks.map(|(expression, cast)| (expression, cast.to)).collect();
    for (expression, entry) in unspoken {
        if let (Entry::Cast(_, free), Some(&target)) = (entry, targets.get(expression)) {
            let visible = types.testable(free.from);
            free.from = types.intersection(visible, target);
        }
    }
}

fn casts_of_values(log: &Log) -> impl Iterator<Item = (ExpressionId, &Cast)> {
    log.iter().filter_map(|(expression, entry)| match entry {
        Entry::Cast(Role::Use, cast) => Some((*expression, cast)),
        _ => None,
    })
}
