//! A limit on the size of normal forms.
//!
//! A question about types can give up and still be sound. An operation that builds one cannot, since it does not know
//! whether its caller needs a larger or a smaller type. So it abandons the caller's whole work, by unwinding.

use crate::Types;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// The cases that one operation may add to those of its operands.
pub const MOST_CASES: usize = 50_000;
/// How often one operation may cut a piece of a case, or decide on a variable. Most pieces may prove empty.
pub(crate) const MOST_CUTS: usize = 500_000;

/// Some type would have had more than [`MOST_CASES`] cases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooManyCases;

impl Types {
    /// Runs `work` unless it needs too large a type. Outside this, operations are exact whatever they cost.
    pub fn bounded<T>(&mut self, work: impl FnOnce(&mut Types) -> T) -> Result<T, TooManyCases> {
        let outer = std::mem::replace(&mut self.is_bounded, cfg!(panic = "unwind"));
        let result = catch_unwind(AssertUnwindSafe(|| work(self)));
        self.is_bounded = outer;
        result.map_err(|payload| {
            if !payload.is::<TooManyCases>() {
                resume_unwind(payload);
            }
            self.caches.being_simplified.clear();
            self.caches.transformed.clear();
            self.caches.new_decisions = None;
            self.search.abandon();
            TooManyCases
        })
    }

    pub(crate) fn check_size(&self, size: usize, most: usize) {
        if size > most && self.is_bounded {
            // Unlike a panic, this calls no hook and prints nothing.
            resume_unwind(Box::new(TooManyCases));
        }
    }
}
