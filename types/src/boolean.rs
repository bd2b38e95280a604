//! Union, intersection and difference that make no new shape.
//!
//! From finitely many shapes they can make only finitely many types, which is why the emptiness search ends.

use crate::bounded::MOST_CUTS;
use crate::node::{Bits, Family, Leaf, Node, UnionId};
use crate::{Type, TypeVariable, Types};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    Union,
    Intersection,
    Difference,
}

/// One of the ways to apply an operation to two types.
pub(crate) type Combine = fn(&mut Types, Operation, Type, Type) -> Type;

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
        self.check_size(earlier.unwrap_or(0), MOST_CUTS);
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
}
