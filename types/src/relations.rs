//! Comparing types.

use crate::node::{ClauseId, Flags};
use crate::{Type, Types};

impl Types {
    /// Whether no run-time value can have this type.
    pub fn is_empty(&mut self, t: Type) -> bool {
        let promised = self.promise(t);
        self.has_no_values(promised)
    }

    /// Whether every run-time value of `s` is one of `t`.
    pub fn is_subtype(&mut self, s: Type, t: Type) -> bool {
        s == t || {
            let s = self.promise(s);
            let t = self.promise(t);
            self.is_within(s, t)
        }
    }

    pub fn is_disjoint(&mut self, s: Type, t: Type) -> bool {
        let s = self.promise(s);
        let t = self.promise(t);
        self.is_apart(s, t)
    }

    /// Whether both have the same minimal interpretation, maximal interpretation and promise.
    pub fn is_equivalent(&mut self, s: Type, t: Type) -> bool {
        self.is_below(s, t) && self.is_below(t, s)
    }

    /// Whether some replacement of each `?` makes `s` a subtype of `t`.
    pub fn is_consistent(&mut self, s: Type, t: Type) -> bool {
        let least = self.lower(s);
        let greatest = self.upper(t);
        self.is_within(least, greatest)
    }

    pub fn is_gradual(&self, t: Type) -> bool {
        self.flags(t).has(Flags::GRADUAL)
    }

    pub fn has_variables(&self, t: Type) -> bool {
        self.flags(t).has(Flags::VARIABLES)
    }

    pub(crate) fn are_finished(&self, s: Type, t: Type) -> bool {
        !(self.flags(s) | self.flags(t)).has(Flags::UNFINISHED)
    }

    /// The order of the lattice of gradual types: `s | t` is `t`, under every interpretation.
    pub(crate) fn is_below(&mut self, s: Type, t: Type) -> bool {
        if !self.is_subtype(s, t) {
            return false;
        }
        if s == t || !(self.is_gradual(s) || self.is_gradual(t)) {
            return true;
        }
        [Self::lower, Self::upper].into_iter().all(|bound| {
            let s = bound(self, s);
            let t = bound(self, t);
            self.is_within(s, t)
        })
    }

    pub(crate) fn clause_is_below(&mut self, a: ClauseId, b: ClauseId) -> bool {
        !self.clause_ids_plainly_disjoint(a, b) && {
            let a = self.clause_type(a);
            let b = self.clause_type(b);
            self.are_finished(a, b) && self.is_below(a, b)
        }
    }

    /// Whether `s` is inside `t` for every replacement of each `?`.
    pub(crate) fn is_always_within(&mut self, s: Type, t: Type) -> bool {
        let greatest = self.upper(s);
        let least = self.lower(t);
        self.is_within(greatest, least)
    }

    pub(crate) fn is_always_apart(&mut self, s: Type, t: Type) -> bool {
        let s = self.upper(s);
        let t = self.upper(t);
        self.is_apart(s, t)
    }
}
