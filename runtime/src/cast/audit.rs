//! The checks of an audit. Unlike a cast they change nothing, so they fail wherever a cast would have to tighten.

use super::Target;
use super::fit::{Fit, Survey};
use crate::abi::kind;
use crate::failure::Outcome;
use crate::runtime::Runtime;
use crate::value::Value;

/// A test remembers its answers, but the element types inside a value are looked at anew each time.
const MOST_OBJECTS: usize = 8;

impl Runtime {
    pub fn audit(&mut self, value: Value, target: Target, site: u32) -> Outcome<()> {
        let passes = self.test(value, target)
            && (!value.is_object() || self.is_first_order(target) || self.needs_no_tightening(value, target));
        if passes { Ok(()) } else { Err(self.blame_misfit(value, target, site).into()) }
    }

    fn needs_no_tightening(&mut self, value: Value, target: Target) -> bool {
        let is_container = matches!(value.kind(), kind::ARRAY | kind::FLOAT_ARRAY | kind::MAP);
        // A function's type is audited at its calls.
        if value.kind() == kind::CLOSURE || is_container && self.casts.audited.contains(&(value.payload(), target)) {
            return true;
        }
        let fit = self.fit_all(vec![(value, self.type_of(target))], &mut Survey::of_at_most(MOST_OBJECTS));
        self.casts.audited.extend((is_container && fit == Fit::Already).then_some((value.payload(), target)));
        fit >= Fit::Wraps
    }

    pub fn audit_element(&mut self, container: Value, value: Value, is_key: bool, site: u32) -> Outcome<()> {
        if !self.is_undecided(container) {
            let limit = self.limit(container, value, is_key);
            return self.audit(value, limit, site);
        }
        let union = self.container_type(container);
        for member in self.types.members(union) {
            let limit = self.limits_of(member)[usize::from(is_key)];
            let target = self.target_of(limit);
            self.audit(value, target, site)?;
        }
        Ok(())
    }
}
