//! When a clause of products, functions or containers is empty, given the answers for its components.

use crate::node::{Arrow, Clause, ClauseId, Family, Flags, Product, Row, ShapeId};
use crate::{Type, Types};
use smallvec::SmallVec;

impl Types {
    pub(super) fn explore_clause(&mut self, id: ClauseId) -> bool {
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
        // An arrow whose domain is apart from the goal's says nothing of it. One whose domain holds the goal's applies
        // to every input, so it only narrows the results. The others cut the inputs in two.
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
        // An arrow that covers no input, or allows every output, leaves one half of its cut empty and the other whole.
        let first = arrows.iter().position(|&(domain, outcome)| {
            !self.surely(|types| types.is_apart(inputs, domain) || types.is_within(outputs, outcome))
        });
        let Some(index) = first.filter(|_| !self.is_out_of_fuel()) else { return false };
        let ((domain, outcome), rest) = (arrows[index], &arrows[index + 1..]);
        let inside = self.meet(inputs, domain);
        let outside = self.subtract(inputs, domain);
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
