//! Translation's share of an audit: what it concludes from types is checked when the program runs.

use super::function::Translator;
use crate::low::{Claim, Pass, Value};
use worra_runtime::image::Slot;
use worra_types::Type;

impl Translator<'_, '_> {
    /// A plan looks only at what the value's type leaves open. This checks that a test of the whole value agrees.
    pub fn audit_plan(&mut self, value: Value, target: Type, outcome: Value) {
        if self.context.options.audit {
            let target = self.context.tables.target(target);
            let slot = self.context.tables.slot(Slot::PassedHeader(target));
            self.builder.audit(Pass::Translate, Claim::IsIn { target, slot }, &[value], outcome);
        }
    }

    /// Ends a path that the types say no run takes.
    pub fn impossible(&mut self) {
        let never = self.builder.bool(false);
        self.builder.audit_that(Pass::Translate, Claim::Holds, &[never], true);
        self.builder.unreachable();
    }
}
