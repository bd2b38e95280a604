//! The checks of an audit. Unlike a cast they change nothing, so they fail wherever a cast would have to tighten.

use super::Target;
use super::fit::{Fit, Survey};
use crate::failure::Outcome;
use crate::runtime::Runtime;
use crate::value::Value;

/// A test remembers its answers, but the element types inside a value are looked at anew each time.
const MOST_OBJECTS: usize = 16;

impl Runtime {
    pub fn audit(&mut self, value: Value, target: Target, site: u32) -> Outcome<()> {
        let passes = self.test(value, target)
            && (!value.is_object()
                || self.is_first_order(target)
                || self.fit_all(vec![(value, self.type_of(target))], &mut Survey::of_at_most(MOST_OBJECTS))
                    >= Fit::Wraps);
        if passes { Ok(()) } else { Err(self.blame_misfit(value, target, site).into()) }
    }

    pub fn audit_element(&mut self, container: Value, value: Value, is_key: bool, site: u32) -> Outcome<()> {
        let own = self.container_type(container);
        for member in self.types.members(own) {
            let limit = self.limits_of(member)[usize::from(is_key)];
            let target = self.target_of(limit);
            self.audit(value, target, site)?;
        }
        Ok(())
    }
}
