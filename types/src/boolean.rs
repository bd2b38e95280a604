//! Union, intersection and difference that make no new shape.
//!
//! From finitely many shapes they can make only finitely many types, which is why the emptiness search ends.

use crate::bounded::{MOST_CASES, MOST_SPLITS};
use crate::node::{Bits, Clause, ClauseId, Family, Leaf, Node, Product, Row, Shape, ShapeId, UnionId};
use crate::{Type, TypeVariable, Types};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    Union,
    Intersection,
    Difference,
}

/// One of the ways to apply an operation to two types.
pub(crate) type Combine = fn(&mut Types, Operation, Type, Type) -> Type;

/// Is told of each finished piece of a difference and of each split, with the number of splits so far.
type VisitPiece<'a> = dyn FnMut(&mut Types, Option<ClauseId>, usize) -> bool + 'a;

/// How many constructors deep `plainly_disjoint` looks.
const PLAIN_DEPTH: u32 = 2;

impl Types {
    pub(crate) fn join(&mut self, a: Type, b: Type) -> Type {
        self.combine(Operation::Union, a, b)
    }

    pub(crate) fn meet(&mut self, a: Type, b: Type) -> Type {
        self.combine(Operation::Intersection, a, b)
    }

    pub(crate) fn subtract(&mut self, a: Type, b: Type) -> Type {
        self.combine(Operation::Difference, a, b)
    }

    pub(crate) fn combine(&mut self, operation: Operation, a: Type, b: Type) -> Type {
        if let Some(result) = self.combine_trivially(operation, a, b) {
            return result;
        }
        if let Some(&result) = self.caches.combined.get(&(operation, a, b)) {
            return result;
        }
        let result = match (self.node(a), self.node(b)) {
            (Node::Leaf(left), Node::Leaf(right)) => {
                let leaf = self.combine_leaves(operation, left, right, Self::combine_unions);
                self.leaf_type(leaf)
            }
            _ => self.combine_branches(operation, a, b, Self::combine),
        };
        self.caches.combined.insert((operation, a, b), result);
        result
    }

    pub(crate) fn combine_trivially(&self, operation: Operation, a: Type, b: Type) -> Option<Type> {
        use Operation::*;
        match (operation, a, b) {
            (Union | Difference, kept, Type::EMPTY) | (Union, Type::EMPTY, kept) => Some(kept),
            (_, Type::EMPTY, _) | (_, _, Type::EMPTY) => Some(Type::EMPTY),
            (Union | Intersection, ..) if a == b => Some(a),
            (Difference, ..) if a == b && self.flags(a).is_static() => Some(Type::EMPTY),
            (Intersection, Type::ANY, other) | (Intersection, other, Type::ANY) if self.is_values(other) => Some(other),
            (Union, Type::ANY, other) | (Union, other, Type::ANY) if self.is_values(other) => Some(Type::ANY),
            (Difference, _, Type::ANY) if self.is_values(a) => Some(Type::EMPTY),
            _ => None,
        }
    }

    /// Whether `t` is plainly inside `Any`.
    fn is_values(&self, t: Type) -> bool {
        match self.node(t) {
            Node::Leaf(leaf) => !leaf.bits.has(Bits::ABSENT) && !leaf.bits.has(Bits::REFUSE),
            Node::Gradual { upper: widest, .. } | Node::Branch { outside: widest, .. } => self.is_values(widest),
            Node::Pending => false,
        }
    }

    /// Splits two types that are not both leaves on their first decision.
    pub(crate) fn combine_branches(&mut self, operation: Operation, a: Type, b: Type, combine: Combine) -> Type {
        let ((a_lower, a_upper), (mut b_lower, mut b_upper)) = (self.outer_bounds(a), self.outer_bounds(b));
        if (a_lower, b_lower) != (a, b) {
            if operation == Operation::Difference {
                std::mem::swap(&mut b_lower, &mut b_upper);
            }
            let lower = combine(self, operation, a_lower, b_lower);
            let upper = combine(self, operation, a_upper, b_upper);
            return self.intern(Node::Gradual { lower, upper });
        }
        let first = |t| if let Node::Branch { variable, .. } = self.node(t) { Some(variable) } else { None };
        // Without a variable, one of them is pending: a definition that is not guarded, and reported elsewhere.
        let Some(variable) = first(a).into_iter().chain(first(b)).min() else { return Type::EMPTY };
        let ((a_inside, a_outside), (b_inside, b_outside)) = (self.split(a, variable), self.split(b, variable));
        let earlier = self.caches.new_decisions;
        self.caches.new_decisions = Some(earlier.map_or(1, |count| count + 1));
        self.check_size(earlier.unwrap_or(0), MOST_SPLITS);
        let inside = combine(self, operation, a_inside, b_inside);
        let outside = combine(self, operation, a_outside, b_outside);
        if earlier.is_none() {
            self.caches.new_decisions = None;
        }
        self.intern(Node::Branch { variable, inside, outside })
    }

    /// `t` with an outermost `?` replaced in both ways. Components stay as they are.
    pub(crate) fn outer_bounds(&self, t: Type) -> (Type, Type) {
        if let Node::Gradual { lower, upper } = self.node(t) { (lower, upper) } else { (t, t) }
    }

    fn split(&self, t: Type, on: TypeVariable) -> (Type, Type) {
        match self.node(t) {
            Node::Branch { variable, inside, outside } if variable == on => (inside, outside),
            _ => (t, t),
        }
    }

    /// The union of the leaves of `t`, whatever its outermost `?` and variables stand for.
    pub(crate) fn widest_leaf(&mut self, t: Type) -> Leaf {
        match self.node(t) {
            Node::Leaf(leaf) => leaf,
            Node::Gradual { upper, .. } => self.widest_leaf(upper),
            Node::Branch { inside, outside, .. } => {
                let both = self.join(inside, outside);
                self.widest_leaf(both)
            }
            Node::Pending => Leaf::default(),
        }
    }

    pub(crate) fn combine_leaves(
        &mut self,
        operation: Operation,
        mut a: Leaf,
        b: Leaf,
        combine_unions: fn(&mut Types, Operation, UnionId, UnionId) -> UnionId,
    ) -> Leaf {
        use Operation::*;
        a.bits.0 = match operation {
            Union => a.bits.0 | b.bits.0,
            Intersection => a.bits.0 & b.bits.0,
            Difference => a.bits.0 & !b.bits.0,
        };
        for (own, other) in a.bases.iter_mut().zip(b.bases) {
            *own = self.combine_ranges(operation, *own, other);
        }
        for family in Family::ALL {
            let whole = family.whole_union();
            a.families[family as usize] = match (operation, a.family(family), b.family(family)) {
                (Union | Difference, kept, UnionId::EMPTY) | (Union, UnionId::EMPTY, kept) => kept,
                (_, UnionId::EMPTY, _) | (_, _, UnionId::EMPTY) => UnionId::EMPTY,
                (Union | Intersection, own, other) if own == other => own,
                (Union, own, other) if own == whole || other == whole => whole,
                (Intersection, own, kept) if own == whole => kept,
                (Intersection, kept, other) if other == whole => kept,
                (Difference, _, other) if other == whole => UnionId::EMPTY,
                (_, own, other) => combine_unions(self, operation, own, other),
            };
        }
        a
    }

    pub(crate) fn combine_unions(&mut self, operation: Operation, a: UnionId, b: UnionId) -> UnionId {
        let (a, b) = (self.clauses(a).clone(), self.clauses(b).clone());
        self.count_steps(a.len() + b.len());
        let (mut clauses, most) = (Vec::new(), a.len() + b.len() + MOST_CASES);
        match operation {
            Operation::Union => clauses = [a, b].concat(),
            Operation::Intersection => {
                let (shared, own): (Vec<ClauseId>, Vec<ClauseId>) =
                    a.iter().partition(|id| b.binary_search(id).is_ok());
                let others: Vec<ClauseId> = b.iter().copied().filter(|id| a.binary_search(id).is_err()).collect();
                clauses = shared;
                self.count_steps(own.len() * others.len());
                for left in own {
                    for &right in &others {
                        let met = self.meet_clauses(self.peek_clause(left), self.peek_clause(right));
                        clauses.extend(met.map(|clause| self.intern_clause(clause)));
                    }
                    self.check_size(clauses.len(), most);
                }
            }
            Operation::Difference => {
                self.all_pieces(&a, &b, &mut |types, piece, splits| {
                    clauses.extend(piece);
                    types.check_size(clauses.len(), most);
                    types.check_size(splits, MOST_SPLITS);
                    true
                });
            }
        }
        self.intern_union(clauses)
    }

    fn meet_clauses(&self, a: &Clause, b: &Clause) -> Option<Clause> {
        if self.clauses_plainly_disjoint(a, b, PLAIN_DEPTH) {
            return None;
        }
        let mut met = a.clone();
        let possible = b.positive.iter().all(|&shape| self.require(&mut met, shape))
            && b.negative.iter().all(|&shape| self.exclude(&mut met, shape));
        possible.then_some(met)
    }

    /// Makes the clauses of `own` without `removed` one by one, for as long as `visit` asks for more.
    pub(crate) fn all_pieces(&mut self, own: &[ClauseId], removed: &[ClauseId], visit: &mut VisitPiece) -> bool {
        // The simplest first: they often make the others irrelevant.
        let mut in_order = removed.to_vec();
        in_order.sort_by_key(|&id| self.peek_clause(id).negative.len());
        let mut splits = 0;
        own.iter().all(|&id| {
            removed.binary_search(&id).is_ok() && self.clause_flags(id).is_static()
                || self.all_pieces_of(id, &in_order, &mut splits, visit)
        })
    }

    fn all_pieces_of(
        &mut self,
        id: ClauseId,
        removed: &[ClauseId],
        splits: &mut usize,
        visit: &mut VisitPiece,
    ) -> bool {
        self.count_steps(removed.len());
        let removed: Vec<ClauseId> =
            removed.iter().copied().filter(|&other| !self.clause_ids_plainly_disjoint(id, other)).collect();
        if removed.is_empty() {
            return visit(self, Some(id), *splits);
        }
        let (mut waiting, mut pieces) = (vec![(Clause::clone(self.peek_clause(id)), &removed[..])], Vec::new());
        while let Some((mut piece, removed)) = waiting.pop() {
            let Some((&other, rest)) = removed.split_first() else {
                let piece = self.intern_clause(piece);
                if !visit(self, Some(piece), *splits) {
                    return false;
                }
                continue;
            };
            let other = self.clause(other);
            self.count_steps(other.positive.len() + other.negative.len());
            if let ([shape], []) = (&other.positive[..], &other.negative[..]) {
                if self.exclude(&mut piece, *shape) {
                    waiting.push((piece, rest));
                }
                continue;
            }
            self.subtract_clause(piece, &other, &mut pieces);
            if pieces.len() > 1 {
                *splits += 1;
                if !visit(self, None, *splits) {
                    return false;
                }
            }
            waiting.extend(pieces.drain(..).rev().map(|piece| (piece, rest)));
        }
        true
    }

    /// The later pieces keep the positives of `other`, so that subtracting more from them is often trivial.
    /// A gradual shape and its negation do not cover everything, so it cannot be kept.
    fn subtract_clause(&self, mut rest: Clause, other: &Clause, pieces: &mut Vec<Clause>) {
        if self.clauses_plainly_disjoint(&rest, other, PLAIN_DEPTH) {
            return pieces.push(rest);
        }
        for (index, shape) in other.shapes().enumerate() {
            let is_positive = index < other.positive.len();
            if !is_positive && self.lists_static(&rest.negative, shape) {
                continue;
            }
            let mut piece = rest.clone();
            if self.escape(&mut piece, shape, is_positive) {
                pieces.push(piece);
            }
            if is_positive && self.shape_flags(shape).is_static() && !self.require(&mut rest, shape) {
                return;
            }
        }
    }

    /// Adds the opposite of another clause's shape, and tells whether the clause may still hold something.
    pub(crate) fn escape(&self, clause: &mut Clause, shape: ShapeId, is_positive: bool) -> bool {
        if is_positive { self.exclude(clause, shape) } else { self.require(clause, shape) }
    }

    /// Adds a positive shape, and tells whether the clause may still hold something.
    fn require(&self, clause: &mut Clause, shape: ShapeId) -> bool {
        let Err(position) = clause.positive.binary_search(&shape) else { return true };
        if self.lists_static(&clause.negative, shape) || self.plainly_excludes(&clause.positive, shape, PLAIN_DEPTH) {
            return false;
        }
        clause.positive.insert(position, shape);
        clause.negative.retain(|other| !self.plainly_excludes(&[shape], *other, PLAIN_DEPTH));
        true
    }

    fn exclude(&self, clause: &mut Clause, shape: ShapeId) -> bool {
        if let Err(position) = clause.negative.binary_search(&shape)
            && !self.plainly_excludes(&clause.positive, shape, PLAIN_DEPTH)
        {
            clause.negative.insert(position, shape);
        }
        !self.lists_static(&clause.positive, shape)
    }

    fn lists_static(&self, shapes: &[ShapeId], shape: ShapeId) -> bool {
        shapes.binary_search(&shape).is_ok() && self.shape_flags(shape).is_static()
    }

    /// A cheap test that implies disjointness, whatever `?` and the variables stand for.
    pub(crate) fn plainly_disjoint(&self, a: Type, b: Type) -> bool {
        self.disjoint_to_depth(a, b, PLAIN_DEPTH)
    }

    fn disjoint_to_depth(&self, a: Type, b: Type, depth: u32) -> bool {
        if a == b {
            return a == Type::EMPTY;
        }
        let (left, right) = match (&self.arena.nodes[a.index()].0, &self.arena.nodes[b.index()].0) {
            (Node::Leaf(left), Node::Leaf(right)) => (left, right),
            (&Node::Gradual { upper, .. }, _) => return self.disjoint_to_depth(upper, b, depth),
            (_, &Node::Gradual { upper, .. }) => return self.disjoint_to_depth(a, upper, depth),
            _ => return false,
        };
        let unions_are_disjoint = |(a, b): (UnionId, UnionId)| {
            a == UnionId::EMPTY
                || b == UnionId::EMPTY
                || matches!((&self.clauses(a)[..], &self.clauses(b)[..]), (&[a], &[b])
                    if depth > 0 && self.clauses_plainly_disjoint(self.peek_clause(a), self.peek_clause(b), depth - 1))
        };
        !left.bits.has(right.bits)
            && left.bases.into_iter().zip(right.bases).all(|(a, b)| self.ranges_are_disjoint(a, b))
            && left.families.into_iter().zip(right.families).all(unions_are_disjoint)
    }

    pub(crate) fn clause_ids_plainly_disjoint(&self, a: ClauseId, b: ClauseId) -> bool {
        self.clauses_plainly_disjoint(self.peek_clause(a), self.peek_clause(b), PLAIN_DEPTH)
    }

    fn clauses_plainly_disjoint(&self, a: &Clause, b: &Clause, depth: u32) -> bool {
        let outside = |shape, other: &Clause| self.lists_static(&other.negative, shape);
        b.positive.iter().any(|&shape| self.plainly_excludes(&a.positive, shape, depth) || outside(shape, a))
            || a.positive.iter().any(|&shape| outside(shape, b))
    }

    fn plainly_excludes(&self, positive: &[ShapeId], shape: ShapeId, depth: u32) -> bool {
        let Shape::Product(product) = self.shape(shape) else { return false };
        positive.iter().any(|&own| {
            let own = self.product(own);
            let (a, b) = if own.open && (!product.open || own.fields.len() < product.fields.len()) {
                (product, own)
            } else {
                (own, product)
            };
            a.against(b).any(|(_, a, b)| self.disjoint_to_depth(a, b, depth))
        })
    }

    /// The intersection of some products, component by component.
    pub(crate) fn meet_products(&mut self, family: Family, shapes: &[ShapeId], combine: Combine) -> Row {
        let Some((&first, rest)) = shapes.split_first() else { return Row::whole(family) };
        let mut row = self.product(first).to_row();
        for other in self.products(rest) {
            for (key, own, theirs) in row.against(&other).collect::<Vec<_>>() {
                let both = if own == Type::ANY_OR_ABSENT {
                    theirs
                } else {
                    combine(self, Operation::Intersection, own, theirs)
                };
                row.set(key, both);
            }
            row.open &= other.open;
        }
        row
    }

    /// The product that a clause consists of, if it has just one.
    pub(crate) fn plain_product(&self, id: ClauseId) -> Option<&Product> {
        let clause = self.peek_clause(id);
        match (&clause.positive[..], &clause.negative[..]) {
            (&[shape], []) if clause.family.is_product() => Some(self.product(shape)),
            _ => None,
        }
    }
}
