//! The public union, intersection and difference, which keep their results small and readable.
//!
//! Every rewriting here preserves the minimal and the maximal interpretation.

use crate::boolean::Operation;
use crate::node::{Arrow, Clause, ClauseId, Family, Flags, Leaf, Node, Product, Row, Shapes, UnionId};
use crate::{Type, Types};

/// Two unions are compared clause by clause only while that takes at most this many pairs.
const MOST_PAIRS: usize = 1024;
/// A smaller union keeps records with different labels apart, since a fixed set of labels is quicker to test.
const FEWEST_FOR_OPTIONAL_FIELDS: usize = 8;
/// Components are simplified down to this depth.
const DEEPEST: usize = 48;

impl Types {
    pub fn union(&mut self, a: Type, b: Type) -> Type {
        self.simplified(Operation::Union, a, b)
    }

    pub fn intersection(&mut self, a: Type, b: Type) -> Type {
        self.simplified(Operation::Intersection, a, b)
    }

    pub fn difference(&mut self, a: Type, b: Type) -> Type {
        self.simplified(Operation::Difference, a, b)
    }

    pub fn negation(&mut self, t: Type) -> Type {
        self.difference(Type::ANY, t)
    }

    /// Halves the list, so that a long one does not cost the square of its length.
    pub fn union_all(&mut self, members: &[Type]) -> Type {
        match members {
            [] => Type::EMPTY,
            [only] => *only,
            _ => {
                let (left, right) = members.split_at(members.len() / 2);
                let left = self.union_all(left);
                let right = self.union_all(right);
                self.union(left, right)
            }
        }
    }

    /// `lower | (? & upper)`, where the `?` may also stand for a missing field.
    pub(crate) fn between(&mut self, lower: Type, upper: Type) -> Type {
        if lower == upper {
            return lower;
        }
        let widest = self.outer_bounds(upper).1;
        let perhaps = self.intern(Node::Gradual { lower: Type::EMPTY, upper: widest });
        self.union(lower, perhaps)
    }

    pub(crate) fn simplified(&mut self, operation: Operation, a: Type, b: Type) -> Type {
        if let Some(result) = self.combine_trivially(operation, a, b) {
            return result;
        }
        let key = (operation, a, b);
        if let Some(&result) = self.caches.simplified.get(&key) {
            return result;
        }
        // Merging the components of recursive types leads back here.
        if self.caches.being_simplified.len() > DEEPEST || !self.caches.being_simplified.insert(key) {
            return self.combine(operation, a, b);
        }
        let result = match (self.node(a), self.node(b)) {
            (Node::Leaf(left), Node::Leaf(right)) => {
                self.shortcut(operation, (a, left), (b, right)).unwrap_or_else(|| {
                    let leaf = self.combine_leaves(operation, left, right, Self::simplified_unions);
                    self.leaf_type(leaf)
                })
            }
            _ => {
                let result = self.combine_branches(operation, a, b, Self::simplified);
                self.drop_idle_decision(result)
            }
        };
        self.caches.being_simplified.remove(&key);
        self.caches.simplified.insert(key, result);
        result
    }

    fn drop_idle_decision(&mut self, t: Type) -> Type {
        match self.node(t) {
            Node::Gradual { lower: a, upper: b } | Node::Branch { inside: a, outside: b, .. }
                if self.are_finished(a, b) && self.is_equivalent(b, a) =>
            {
                a
            }
            _ => t,
        }
    }

    /// Answers with one of the operands where it can, which keeps recursive types folded and aliases visible.
    fn shortcut(&mut self, operation: Operation, (a, left): (Type, Leaf), (b, right): (Type, Leaf)) -> Option<Type> {
        let pairs = Family::ALL
            .map(|family| self.clauses(left.family(family)).len() * self.clauses(right.family(family)).len());
        if !(1..=MOST_PAIRS).contains(&pairs.iter().sum()) || !self.are_finished(a, b) {
            return None;
        }
        match operation {
            Operation::Union if self.is_below(b, a) => Some(a),
            Operation::Union if self.is_below(a, b) => Some(b),
            Operation::Intersection if self.is_below(a, b) => Some(a),
            Operation::Intersection if self.is_below(b, a) => Some(b),
            Operation::Intersection => {
                let element = self.intersection(self.as_list(a)?, self.as_list(b)?);
                Some(self.list(element))
            }
            Operation::Difference if self.is_always_apart(a, b) => Some(a),
            Operation::Difference if self.is_always_within(a, b) => Some(Type::EMPTY),
            _ => None,
        }
    }

    /// An operation on static types that answers with an operand where it can, and makes no new shape.
    pub(crate) fn combine_sparingly(&mut self, operation: Operation, a: Type, b: Type) -> Type {
        match operation {
            Operation::Intersection if self.is_within(a, b) => a,
            Operation::Intersection if self.is_within(b, a) => b,
            Operation::Difference if self.is_apart(a, b) => a,
            _ => self.combine(operation, a, b),
        }
    }

    fn simplified_unions(&mut self, operation: Operation, a: UnionId, b: UnionId) -> UnionId {
        let own = self.clauses(a).clone();
        let combined = self.combine_unions(operation, a, b);
        let (kept, mut new): (Vec<ClauseId>, Vec<ClauseId>) =
            self.clauses(combined).iter().partition(|id| own.binary_search(id).is_ok());
        if operation != Operation::Union {
            new = new.into_iter().filter_map(|id| self.simplify_clause(id)).collect();
        }
        self.absorb(kept, new)
    }

    pub(crate) fn simplify_clauses(&mut self, clauses: Vec<ClauseId>) -> UnionId {
        let clauses = clauses.into_iter().filter_map(|id| self.simplify_clause(id)).collect();
        self.absorb(Vec::new(), clauses)
    }

    /// Adds clauses to a union, merging those that differ in one position and dropping those that another contains.
    fn absorb(&mut self, mut kept: Vec<ClauseId>, mut new: Vec<ClauseId>) -> UnionId {
        if new.len() * (kept.len() + new.len()) > MOST_PAIRS {
            kept.append(&mut new);
        }
        let is_large = kept.len() + new.len() >= FEWEST_FOR_OPTIONAL_FIELDS;
        while let Some(id) = new.pop() {
            self.count_steps(kept.len());
            let overlapping: Vec<ClauseId> =
                kept.iter().copied().filter(|&other| !self.clause_ids_plainly_disjoint(id, other)).collect();
            if overlapping.iter().any(|&other| self.clause_is_below(id, other)) {
                continue;
            }
            kept.retain(|&other| !(overlapping.contains(&other) && self.clause_is_below(other, id)));
            match kept
                .iter()
                .enumerate()
                .find_map(|(index, &other)| Some((index, self.merge_clauses(other, id, is_large)?)))
            {
                Some((index, merged)) => {
                    kept.swap_remove(index);
                    new.push(merged);
                }
                None => kept.push(id),
            }
        }
        self.intern_union(kept)
    }

    fn merge_clauses(&mut self, a: ClauseId, b: ClauseId, may_add_optional: bool) -> Option<ClauseId> {
        let family = self.peek_clause(a).family;
        let left = self.plain_product(a)?;
        let right = self.plain_product(b)?;
        let (left, right) = if left.fields.len() <= right.fields.len() { (left, right) } else { (right, left) };
        let most_added = usize::from(may_add_optional && family == Family::Record);
        if left.open != right.open || right.fields.len() - left.fields.len() > most_added {
            return None;
        }
        let pairs = right.fields.iter().map(|&(key, other)| (key, left.get(key), other));
        let mut differences = pairs.filter(|pair| pair.1 != pair.2);
        let (Some((key, own, other)), None) = (differences.next(), differences.next()) else { return None };
        if left.fields.iter().any(|field| right.get(field.0) == right.unnamed()) || !self.are_finished(own, other) {
            return None;
        }
        let mut row = left.to_row();
        row.set(key, self.union(own, other));
        let built = self.build_product(family, row);
        self.built_clause(family, built, Shapes::new())
    }

    /// `None` if the clause is empty.
    fn simplify_clause(&mut self, id: ClauseId) -> Option<ClauseId> {
        if let Some(&known) = self.caches.simplified_clauses.get(&id) {
            return known;
        }
        if self.clause_flags(id).has(Flags::UNFINISHED) {
            return Some(id);
        }
        let clause = self.clause(id);
        let simpler = match clause.family {
            Family::Tuple | Family::Cons | Family::Record => self.simplify_product(&clause),
            Family::Function => {
                let arrows = self.without_repeated_arrows(&clause);
                let built = self.build_function(arrows);
                self.built_clause(Family::Function, built, clause.negative.clone())
            }
            Family::Array | Family::Map => Some(self.simplify_container(&clause)),
        };
        let simpler = simpler.filter(|&simpler| !self.is_always_empty(simpler));
        self.caches.simplified_clauses.insert(id, simpler);
        simpler
    }

    fn is_always_empty(&mut self, id: ClauseId) -> bool {
        if self.clause_flags(id).is_static() {
            return self.clause_is_empty(id);
        }
        let alone = self.clause_type(id);
        self.is_always_within(alone, Type::EMPTY)
    }

    /// Merges the positives, and pushes into them each negative that cuts only one component.
    fn simplify_product(&mut self, clause: &Clause) -> Option<ClauseId> {
        let mut row = self.meet_products(clause.family, &clause.positive, Self::simplified);
        let mut negatives = clause.negative.clone();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            if row.fields.iter().any(|field| field.1 == Type::EMPTY) {
                return None;
            }
            for shape in std::mem::take(&mut negatives) {
                let negative = self.product(shape).clone();
                let Some(keys) = self.possible_escapes(&row, &negative) else { continue };
                match keys[..] {
                    _ if row.open && !negative.open => negatives.push(shape),
                    [] => return None,
                    [key] => {
                        let rest = self.difference(row.get(key), negative.get(key));
                        changed |= rest != row.get(key);
                        row.set(key, rest);
                    }
                    _ => negatives.push(shape),
                }
            }
        }
        let built = self.build_product(clause.family, row);
        self.built_clause(clause.family, built, negatives)
    }

    /// The keys at which a row may have values outside `negative`, or `None` if the two are always disjoint.
    fn possible_escapes(&mut self, row: &Row, negative: &Product) -> Option<Vec<u32>> {
        self.count_steps(1 + negative.fields.len() / 2);
        let mut keys = Vec::new();
        for (key, own, other) in row.against(negative) {
            if !self.is_always_within(own, other) {
                if self.is_always_apart(own, other) {
                    return None;
                }
                keys.push(key);
            }
        }
        Some(keys)
    }

    /// Drops each static arrow that one other implies. The printer looks harder.
    fn without_repeated_arrows(&mut self, clause: &Clause) -> Vec<Arrow> {
        let mut kept: Vec<Arrow> = Vec::new();
        for &shape in &clause.positive {
            let mut new = self.function(shape).to_vec();
            if kept.len() * new.len() <= MOST_PAIRS {
                new.retain(|&arrow| !kept.iter().any(|&other| self.arrow_implies(other, arrow)));
                kept.retain(|&arrow| !new.iter().any(|&other| self.arrow_implies(other, arrow)));
            }
            kept.append(&mut new);
        }
        kept
    }

    fn arrow_implies(&mut self, a: Arrow, b: Arrow) -> bool {
        (b.refuses || !a.refuses)
            && !self.plainly_disjoint(a.domain, b.domain)
            && self.is_below(b.domain, a.domain)
            && self.is_below(a.result, b.result)
    }

    fn simplify_container(&mut self, clause: &Clause) -> ClauseId {
        let family = clause.family;
        let alone = |types: &mut Types, positive: &[_]| {
            let id = types.intern_clause(Clause { family, positive: positive.into(), negative: Shapes::new() });
            types.clause_type(id)
        };
        let positive = alone(self, &clause.positive);
        let mut simpler = clause.clone();
        simpler.negative.retain(|shape| {
            let negative = alone(self, &[*shape]);
            !self.is_always_apart(positive, negative)
        });
        self.intern_clause(simpler)
    }
}
