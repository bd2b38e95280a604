//! The part of [`crate::boolean`] that works on clauses, and the cheap tests of disjointness that keep them few.

use crate::boolean::{Combine, Operation};
use crate::bounded::{MOST_CASES, MOST_CUTS};
use crate::node::{Clause, ClauseId, Family, Node, Product, Row, Shape, ShapeId, UnionId};
use crate::{Type, Types};

/// Is told of each finished piece of a difference and of each extra cut, with the number of those so far.
type VisitPiece<'a> = dyn FnMut(&mut Types, Option<ClauseId>, usize) -> bool + 'a;

/// How many constructors deep `plainly_disjoint` looks.
const PLAIN_DEPTH: u32 = 2;

impl Types {
    pub(crate) fn combine_unions(&mut self, operation: Operation, a: UnionId, b: UnionId) -> UnionId {
        let a = self.clauses(a).clone();
        let b = self.clauses(b).clone();
        self.count_steps(a.len() + b.len());
        let mut clauses = Vec::new();
        let most = a.len() + b.len() + MOST_CASES;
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
                self.all_pieces(&a, &b, &mut |types, piece, cuts| {
                    clauses.extend(piece);
                    types.check_size(clauses.len(), most);
                    types.check_size(cuts, MOST_CUTS);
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
        let mut cuts = 0;
        own.iter().all(|&id| {
            removed.binary_search(&id).is_ok() && self.clause_flags(id).is_static()
                || self.all_pieces_of(id, &in_order, &mut cuts, visit)
        })
    }

    fn all_pieces_of(&mut self, id: ClauseId, removed: &[ClauseId], cuts: &mut usize, visit: &mut VisitPiece) -> bool {
        self.count_steps(removed.len());
        let removed: Vec<ClauseId> =
            removed.iter().copied().filter(|&other| !self.clause_ids_plainly_disjoint(id, other)).collect();
        if removed.is_empty() {
            return visit(self, Some(id), *cuts);
        }
        let mut waiting = vec![(Clause::clone(self.peek_clause(id)), &removed[..])];
        let mut pieces = Vec::new();
        // A clause that stays in one piece is cut once by each of the others.
        let mut free_cuts = removed.len();
        while let Some((mut piece, removed)) = waiting.pop() {
            let Some((&other, rest)) = removed.split_first() else {
                let piece = self.intern_clause(piece);
                if !visit(self, Some(piece), *cuts) {
                    return false;
                }
                continue;
            };
            if let Some(left) = free_cuts.checked_sub(1) {
                free_cuts = left;
            } else {
                *cuts += 1;
                if !visit(self, None, *cuts) {
                    return false;
                }
            }
            let other = self.clause(other);
            self.count_steps(other.positive.len() + other.negative.len());
            if let ([shape], []) = (&other.positive[..], &other.negative[..]) {
                if self.exclude(&mut piece, *shape) {
                    waiting.push((piece, rest));
                }
                continue;
            }
            self.subtract_clause(piece, &other, &mut pieces);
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
            // Tuples of different lengths differ in the last element of the longer, which the walk would come to last.
            let differs_at_end = |a: &Product, b: &Product| {
                a.fields.last().is_some_and(|&(key, last)| self.disjoint_to_depth(last, b.get(key), 0))
            };
            a.fields.len() != b.fields.len() && (differs_at_end(a, b) || differs_at_end(b, a))
                || a.against(b).any(|(_, a, b)| self.disjoint_to_depth(a, b, depth))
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
