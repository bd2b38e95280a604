//! What a replay may lean on: the checks and the instances that the compiled code is sure to have.
//!
//! They are read from the log of the deciding pass, so nothing is left of an attempt that was taken back.

use crate::check::notes::{Case, CastKind, Entry, Notes, Role, Split, Subject};
use crate::tree::ExpressionId;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use worra_types::Type;

#[derive(Default)]
pub(crate) struct Decisions {
    /// The target of each check.
    pub checks: FxHashMap<(ExpressionId, Role), Type>,
    pub instances: FxHashMap<ExpressionId, Rc<[Type]>>,
    /// The branches that get no code, since no argument at all can reach them.
    pub skipped: FxHashSet<ExpressionId>,
    splits: FxHashMap<ExpressionId, Rc<Split>>,
}

impl Decisions {
    pub fn in_log(log: &[(ExpressionId, Entry)]) -> Decisions {
        let mut decisions = Decisions::default();
        for (expression, entry) in log {
            match entry {
                Entry::Cast(role, cast) if cast.kind == CastKind::Check => {
                    decisions.checks.insert((*expression, *role), cast.to);
                }
                Entry::Instance { arguments, .. } => _ = decisions.instances.insert(*expression, arguments.clone()),
                Entry::Split(split) => decisions.add_split(*expression, split),
                Entry::Skipped(_) => _ = decisions.skipped.insert(*expression),
                _ => {}
            }
        }
        // One pass may have reached what another skipped.
        for (expression, entry) in log {
            match entry {
                Entry::Type(_) => _ = decisions.skipped.remove(expression),
                Entry::Split(split) => {
                    decisions.skipped.retain(|&branch| !split.cases.iter().any(|case| case.may_reach(branch)));
                }
                _ => {}
            }
        }
        decisions
    }

    /// Those of the case that a signature's body has for this domain, if it is split so.
    pub fn in_case(&self, body: ExpressionId, domain: Type) -> Option<Decisions> {
        let split = self.splits.get(&body).filter(|split| matches!(split.subject, Subject::Argument))?;
        let case = split.cases.iter().find(|case| case.domain == domain)?;
        Some(Decisions::in_notes(&case.notes))
    }

    fn in_notes(notes: &Notes) -> Decisions {
        let checks = notes.casts.iter().filter(|(_, cast)| cast.kind == CastKind::Check);
        let checks = checks.map(|(&key, cast)| (key, cast.to)).collect();
        let mut decisions = Decisions { checks, instances: notes.instances.clone(), ..Decisions::default() };
        notes.splits.iter().for_each(|(&expression, split)| decisions.add_split(expression, split));
        decisions
    }

    /// Adds what was decided alike in every case that reaches it.
    fn add_split(&mut self, expression: ExpressionId, split: &Rc<Split>) {
        let cases: Vec<(&Case, Decisions)> =
            split.cases.iter().map(|case| (case, Decisions::in_notes(&case.notes))).collect();
        let reaching = |part| cases.iter().filter(move |case| case.0.may_reach(part)).map(|case| &case.1);
        for (_, own) in &cases {
            let is_common = |(key, target): &(&(ExpressionId, Role), &Type)| {
                reaching(key.0).all(|it| it.checks.get(key) == Some(target))
            };
            self.checks.extend(own.checks.iter().filter(is_common));
            for (&part, instance) in &own.instances {
                if reaching(part).all(|other| other.instances.get(&part) == Some(instance)) {
                    self.instances.insert(part, instance.clone());
                }
            }
        }
        self.splits.insert(expression, split.clone());
    }
}

impl Case {
    fn may_reach(&self, expression: ExpressionId) -> bool {
        let mut inner = self.notes.splits.values().flat_map(|split| &split.cases);
        self.notes.reaches(expression) || inner.any(|case| case.may_reach(expression))
    }
}
