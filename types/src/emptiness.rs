//! Decides whether a static type holds a value.
//!
//! The search is coinductive: a clause is assumed empty while it is explored. If it proves inhabited, every verdict of
//! "empty" reached since is withdrawn. A verdict of "inhabited" never leans on an assumption, so it is always kept.

use crate::boolean::Operation;
use crate::node::{Arrow, Clause, ClauseId, Family, Flags, Leaf, Node, Product, Row, ShapeId, UnionId};
use crate::{Type, Types};
use smallvec::SmallVec;

/// The steps that one query may take.
const FUEL: u64 = 10_000_000;
/// The splits after which a comparison of two unions, which has no fuel of its own, gives up.
const SPLITS: usize = 20_000;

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
        let (own, other) = (self.clauses(own).clone(), self.clauses(other).clone());
        self.count_steps(own.len() + other.len());
        let mut gave_up = false;
        let holds = self.all_pieces(&own, &other, &mut |types, piece, splits| match piece {
            Some(piece) => types.clause_is_empty(piece),
            None => {
                gave_up = if types.search.deadline.is_some() { types.is_out_of_fuel() } else { splits > SPLITS };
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
        let (own, other) = (self.clause(own), self.clause(other));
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
        let (earlier, used) = (self.search.assumed.len(), self.search.assumptions_used);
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

    fn explore_clause(&mut self, id: ClauseId) -> bool {
        let clause = self.clause(id);
        match clause.family {
            Family::Tuple | Family::Cons | Family::Record => {
                let mut row = self.meet_products(clause.family, &clause.positive, Self::combine);
                if row.fields.iter().any(|field| self.has_no_values(field.1)) {
                    return true;
                }
                let negatives = self.relevant_negatives(&row, &clause.negative);
                self.is_covered(&mut row, &negatives, true)
            }
            Family::Function => {
                let arrows = self.positive_arrows(id);
                let mut negatives = clause.negative.iter();
                negatives.any(|&shape| self.function(shape).clone().iter().all(|&arrow| self.imply(&arrows, arrow)))
            }
            Family::Array | Family::Map => self.container_is_empty(&clause),
        }
    }

    /// An open product has values with a key that no closed one names, so closed negatives cannot help to cover it.
    pub(crate) fn relevant_negatives(&self, row: &Row, shapes: &[ShapeId]) -> Vec<Product> {
        shapes.iter().map(|&shape| self.product(shape)).filter(|product| product.open || !row.open).cloned().collect()
    }

    /// Whether the negatives cover a row that has no empty component. Looking ahead for a negative that covers it
    /// alone pays only at the start and after backtracking: a first descent usually finds a value.
    fn is_covered(&mut self, row: &mut Row, negatives: &[Product], look_ahead: bool) -> bool {
        if self.is_out_of_fuel() {
            return false;
        }
        if look_ahead && negatives.len() > 1 {
            let mut live = Vec::new();
            for negative in negatives {
                match self.escapes(row, negative) {
                    Some(keys) if keys.is_empty() => return true,
                    Some(keys) => live.push((keys.len(), negative.clone())),
                    None => {}
                }
            }
            live.sort_by_key(|entry| entry.0);
            return self.is_covered(row, &live.into_iter().map(|entry| entry.1).collect::<Vec<_>>(), false);
        }
        let first =
            negatives.iter().enumerate().find_map(|(index, negative)| Some((index, self.escapes(row, negative)?)));
        let Some((index, keys)) = first else { return false };
        let saved: SmallVec<[(u32, Type); 4]> = keys.iter().map(|&key| (key, row.get(key))).collect();
        let mut covered = true;
        for (attempt, &(key, own)) in saved.iter().enumerate() {
            let other = negatives[index].get(key);
            row.set(key, self.subtract(own, other));
            covered = self.is_covered(row, &negatives[index + 1..], attempt > 0);
            let common = self.meet(own, other);
            if !covered || self.has_no_values(common) {
                break;
            }
            row.set(key, common);
        }
        saved.into_iter().for_each(|(key, own)| row.set(key, own));
        covered
    }

    /// The keys at which a static row has values outside `negative`, or `None` if the two are disjoint.
    pub(crate) fn escapes(&mut self, row: &Row, negative: &Product) -> Option<SmallVec<[u32; 4]>> {
        self.count_steps(1 + negative.fields.len() / 2);
        if row.against(negative).any(|(_, own, other)| self.plainly_disjoint(own, other)) {
            return None;
        }
        let mut keys = SmallVec::new();
        for (key, own, other) in row.against(negative) {
            if own != other && !self.is_within(own, other) {
                if self.surely(|types| types.is_apart(own, other)) {
                    return None;
                }
                keys.push(key);
            }
        }
        Some(keys)
    }

    pub(crate) fn outcome(&mut self, arrow: Arrow) -> Type {
        if arrow.refuses { self.join(arrow.result, Type::REFUSE) } else { arrow.result }
    }

    /// Whether a function with all of the static `arrows` has the `goal` too.
    pub(crate) fn imply(&mut self, arrows: &[Arrow], goal: Arrow) -> bool {
        if arrows.contains(&goal) {
            return true;
        }
        let allowed = self.outcome(goal);
        let mut forbidden = self.subtract(Type::ANY_OR_REFUSE, allowed);
        let mut partial = Vec::new();
        for &arrow in arrows {
            let outcome = self.outcome(arrow);
            if self.plainly_disjoint(goal.domain, arrow.domain) {
                continue;
            } else if self.is_within(goal.domain, arrow.domain) {
                forbidden = self.meet(forbidden, outcome);
            } else {
                partial.push((arrow.domain, outcome));
            }
        }
        self.rule_out(&partial, goal.domain, forbidden)
    }

    /// Whether the arrows forbid every way to map one of `inputs` to one of `outputs`.
    fn rule_out(&mut self, arrows: &[(Type, Type)], inputs: Type, outputs: Type) -> bool {
        if self.has_no_values(inputs) || self.has_no_values(outputs) {
            return true;
        }
        let first = arrows.iter().position(|&(domain, outcome)| {
            !self.surely(|types| types.is_apart(inputs, domain) || types.is_within(outputs, outcome))
        });
        let Some(index) = first.filter(|_| !self.is_out_of_fuel()) else { return false };
        let ((domain, outcome), rest) = (arrows[index], &arrows[index + 1..]);
        let (inside, outside) = (self.meet(inputs, domain), self.subtract(inputs, domain));
        let permitted = self.meet(outputs, outcome);
        self.rule_out(rest, outside, outputs) && self.rule_out(rest, inside, permitted)
    }

    fn container_is_empty(&mut self, clause: &Clause) -> bool {
        let bounds = self.meet_bounds(clause.family, &clause.positive);
        // Bounds that cross for a variable in general may meet for one of its instances.
        let may_cross = clause.positive.len() > 1
            && !clause.positive.iter().any(|&shape| self.shape_flags(shape).has(Flags::VARIABLES));
        if may_cross && !bounds.iter().all(|&(lower, upper)| self.is_within(lower, upper)) && !self.is_out_of_fuel() {
            return true;
        }
        let is_flexible = clause.positive.iter().any(|&shape| self.container(shape).flexible);
        clause.negative.iter().any(|&shape| {
            let other = self.container(shape).clone();
            bounds.iter().zip(&other.bounds).all(|(&own, &theirs)| match (is_flexible, other.flexible) {
                (false, false) => self.is_within(theirs.0, own.0) && self.is_within(own.1, theirs.1),
                (true, false) => self.is_within(own.0, theirs.1) && self.is_within(theirs.0, own.1),
                (true, true) => self.is_within(own.0, theirs.0) && self.is_within(theirs.1, own.1),
                (false, true) => false,
            })
        })
    }

    /// The tightest bounds of each parameter of some containers.
    pub(crate) fn meet_bounds(&mut self, family: Family, shapes: &[ShapeId]) -> Vec<(Type, Type)> {
        let mut bounds = vec![(Type::EMPTY, Type::ANY); if family == Family::Map { 2 } else { 1 }];
        for &shape in shapes {
            for (own, theirs) in bounds.iter_mut().zip(self.container(shape).bounds.clone()) {
                *own = (self.join(own.0, theirs.0), self.meet(own.1, theirs.1));
            }
        }
        bounds
    }
}
