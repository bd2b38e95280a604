//! Decides whether a static type holds a value.
//!
//! The search is coinductive: a clause is assumed empty while it is explored. If it proves inhabited, every verdict of
//! "empty" reached since is withdrawn. A verdict of "inhabited" never leans on an assumption, so it is always kept.

mod families;

use crate::boolean::Operation;
use crate::node::{Clause, ClauseId, Family, Flags, Leaf, Node, UnionId};
use crate::{Type, Types};

/// The steps that one query may take.
const FUEL: u64 = 10_000_000;
/// The extra cuts after which a comparison of two unions gives up, if it is no part of a query.
const CUTS: usize = 50_000;

#[derive(Clone, Default)]
pub(crate) struct Search {
    /// By clause.
    verdicts: Vec<Verdict>,
    assumed: Vec<ClauseId>,
    assumptions_used: u64,
    steps: u64,
    /// The step at which the current query gives up.
    deadline: Option<u64>,
    ran_out: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Unknown,
    Empty,
    Inhabited,
    AssumedEmpty,
    /// A query of its own ran out of fuel.
    TooHard,
}

impl Search {
    /// Forgets a query that will not be finished.
    pub fn abandon(&mut self) {
        self.assumed.drain(..).for_each(|clause| self.verdicts[clause.0 as usize] = Verdict::Unknown);
        self.deadline = None;
    }
}

impl Types {
    /// The work done so far. It is the same on every machine.
    pub fn steps(&self) -> u64 {
        self.search.steps
    }

    /// How often a query ran out of fuel, and so answered "not empty" or "not a subtype" without knowing.
    pub fn ran_out(&self) -> u64 {
        self.search.ran_out
    }

    pub(crate) fn count_steps(&mut self, steps: usize) {
        self.search.steps += steps as u64;
    }

    fn is_out_of_fuel(&self) -> bool {
        self.search.deadline.is_some_and(|deadline| self.search.steps > deadline)
    }

    /// Subtyping between static types.
    pub(crate) fn is_within(&mut self, a: Type, b: Type) -> bool {
        self.search.steps += 1;
        if a == b || a == Type::EMPTY {
            return true;
        }
        if let Some(&known) = self.caches.subtypes.get(&(a, b)) {
            return known;
        }
        let doubts = (self.search.assumptions_used, self.search.ran_out);
        let holds = match (self.node(a), self.node(b)) {
            (Node::Leaf(own), Node::Leaf(other)) => self.leaf_is_within(own, other),
            _ => {
                let rest = self.subtract(a, b);
                self.has_no_values(rest)
            }
        };
        let is_final = doubts == (self.search.assumptions_used, self.search.ran_out) && !self.is_out_of_fuel();
        if is_final && self.are_finished(a, b) {
            self.caches.subtypes.insert((a, b), holds);
        }
        holds
    }

    /// Stops at the first piece of the difference that holds a value, which spares building the others.
    fn leaf_is_within(&mut self, own: Leaf, other: Leaf) -> bool {
        let bases = |leaf| Leaf { families: Default::default(), ..leaf };
        if self.combine_leaves(Operation::Difference, bases(own), bases(other), Self::combine_unions).has_base_values()
        {
            return false;
        }
        own.families.into_iter().zip(other.families).filter(|(own, other)| own != other).all(|(own, other)| match self
            .clauses(other)[..]
        {
            [] => self.union_is_empty(own),
            [only] => self.clauses(own).clone().iter().all(|&id| self.clause_is_within(id, only)),
            _ => self.union_is_within(own, other),
        })
    }

    fn union_is_within(&mut self, own: UnionId, other: UnionId) -> bool {
        let own = self.clauses(own).clone();
        let other = self.clauses(other).clone();
        self.count_steps(own.len() + other.len());
        let mut gave_up = false;
        let mut deadline = self.search.deadline;
        let most_cuts = if deadline.is_some() { usize::MAX } else { CUTS };
        let holds = self.all_pieces(&own, &other, &mut |types, piece, cuts| match piece {
            Some(piece) => types.clause_is_empty(piece),
            None => {
                // Work that is only the product of the two sizes takes no fuel, unless a query is in progress.
                gave_up = cuts > most_cuts || types.steps() > *deadline.get_or_insert(types.steps() + FUEL);
                !gave_up
            }
        });
        if !gave_up {
            return holds;
        }
        // The pieces multiply with each clause, though most often one clause alone holds each of the others.
        let holds = own.iter().all(|&id| other.iter().any(|&wider| self.clause_is_within(id, wider)));
        self.search.ran_out += u64::from(!holds);
        holds
    }

    fn clause_is_within(&mut self, own: ClauseId, other: ClauseId) -> bool {
        let own = self.clause(own);
        let other = self.clause(other);
        other.shapes().enumerate().all(|(index, shape)| {
            let is_positive = index < other.positive.len();
            if (if is_positive { &own.positive } else { &own.negative }).binary_search(&shape).is_ok() {
                return true;
            }
            let mut piece = Clause::clone(&own);
            !self.escape(&mut piece, shape, is_positive) || {
                let piece = self.intern_clause(piece);
                self.clause_is_empty(piece)
            }
        })
    }

    fn union_is_empty(&mut self, union: UnionId) -> bool {
        (0..self.clauses(union).len()).all(|index| self.clause_is_empty(self.clauses(union)[index]))
    }

    /// Disjointness of static types.
    pub(crate) fn is_apart(&mut self, a: Type, b: Type) -> bool {
        self.plainly_disjoint(a, b) || {
            let common = self.meet(a, b);
            self.has_no_values(common)
        }
    }

    pub(crate) fn has_no_values(&mut self, t: Type) -> bool {
        self.search.steps += 1;
        match self.node(t) {
            _ if t == Type::EMPTY => true,
            Node::Leaf(leaf) => !leaf.has_base_values() && leaf.families.into_iter().all(|id| self.union_is_empty(id)),
            Node::Branch { inside, outside, .. } => self.has_no_values(inside) && self.has_no_values(outside),
            Node::Gradual { .. } | Node::Pending => false,
        }
    }

    /// The clauses of one family whose promise is not empty.
    pub(crate) fn inhabited_clauses(&mut self, leaf: Leaf, family: Family) -> Vec<ClauseId> {
        let mut clauses = self.clauses(leaf.family(family)).to_vec();
        clauses.retain(|&id| {
            if self.clause_flags(id).is_static() {
                return !self.clause_is_empty(id);
            }
            let alone = self.clause_type(id);
            !self.is_empty(alone)
        });
        clauses
    }

    pub(crate) fn clause_is_empty(&mut self, id: ClauseId) -> bool {
        let index = id.0 as usize;
        if self.search.verdicts.len() <= index {
            self.search.verdicts.resize(index + 1, Verdict::Unknown);
        }
        let is_outermost = self.search.deadline.is_none();
        match self.search.verdicts[index] {
            Verdict::Empty => return true,
            Verdict::Inhabited => return false,
            Verdict::AssumedEmpty => {
                self.search.assumptions_used += 1;
                return true;
            }
            Verdict::TooHard if is_outermost => {
                self.search.ran_out += 1;
                return false;
            }
            _ if self.is_out_of_fuel() || self.clause_flags(id).has(Flags::UNFINISHED) => return false,
            Verdict::Unknown | Verdict::TooHard => {}
        }
        self.search.deadline.get_or_insert(self.search.steps + FUEL);
        let earlier = self.search.assumed.len();
        let used = self.search.assumptions_used;
        self.search.assumed.push(id);
        self.search.verdicts[index] = Verdict::AssumedEmpty;

        let is_empty = self.explore_clause(id);

        let gave_up = self.is_out_of_fuel();
        let search = &mut self.search;
        if !is_empty || is_outermost || search.assumptions_used == used {
            for settled in search.assumed.drain(earlier..) {
                search.verdicts[settled.0 as usize] = if is_empty { Verdict::Empty } else { Verdict::Unknown };
            }
        }
        if !is_empty && !gave_up {
            search.verdicts[index] = Verdict::Inhabited;
        } else if !is_empty && is_outermost {
            search.verdicts[index] = Verdict::TooHard;
            search.ran_out += 1;
        }
        if is_outermost {
            search.deadline = None;
        }
        is_empty
    }

    /// Whether `test` holds without leaning on an assumption. Only then may a constraint be ignored because of it.
    fn surely(&mut self, test: impl FnOnce(&mut Types) -> bool) -> bool {
        let used = self.search.assumptions_used;
        test(self) && self.search.assumptions_used == used
    }
}
