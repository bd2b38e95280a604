//! What testing for a type, or casting to it, takes.

use crate::node::{Family, Flags, Leaf, Node, Shape, Table};
use crate::{Type, Types};

impl Types {
    /// Whether a cast to `t` is only a test: it wraps no function and tightens no array or map.
    pub fn is_first_order(&mut self, t: Type) -> bool {
        let testable = self.testable(t);
        self.is_subtype(testable, t)
    }

    /// Whether a cast to `t` would have to choose between function, array or map types that no test tells apart,
    /// or prove that a value lacks such a type.
    pub fn is_ambiguous_target(&mut self, t: Type) -> bool {
        if let Some(&known) = self.caches.ambiguous.get(&t) {
            return known;
        }
        let is_ambiguous = self.any_part(t, Self::needs_a_choice);
        self.caches.ambiguous.insert(t, is_ambiguous);
        is_ambiguous
    }

    /// Whether a cast to `t` is sure to pass, now and at every later call, for each value that is in `t`.
    ///
    /// It is not where the cast has to choose, or where an arrow's domain is more than a test can see: a wrapper holds
    /// every argument of the right kind to that arrow's result.
    pub fn passes_its_members(&mut self, t: Type) -> bool {
        !self.is_ambiguous_target(t)
            && !self.any_part(t, |types, part| {
                types.view(part).functions.iter().flatten().any(|arrow| !types.is_first_order(arrow.0))
            })
    }

    /// Tries `t`, and each component, result and element in it for which a test is not enough.
    fn any_part(&mut self, t: Type, holds: fn(&mut Types, Type) -> bool) -> bool {
        let mut parts: Table<Type> = [self.promise(t)].into_iter().collect();
        let mut next = 0;
        while let Some(&part) = parts.get_index(next) {
            next += 1;
            if self.is_first_order(part) {
                continue;
            }
            if holds(self, part) {
                return true;
            }
            let view = self.view(part);
            parts.extend(view.tuples.values().flatten().flatten());
            parts.extend(view.cells.iter().flat_map(|cell| [cell.0, cell.1]));
            parts.extend(view.records.iter().flat_map(|record| &record.positive.fields).map(|field| field.1));
            parts.extend(view.functions.iter().flatten().map(|arrow| arrow.1));
            parts.extend(view.arrays.iter().map(|bounds| bounds.1));
            parts.extend(view.maps.iter().flat_map(|(key, value)| [key.1, value.1]));
        }
        false
    }

    /// Like `is_ambiguous_target`, for the members of the static type `t` and not for their parts.
    pub fn needs_a_choice(&mut self, t: Type) -> bool {
        let leaf = self.widest_leaf(t);
        Family::ALL.into_iter().any(|family| {
            let part = self.leaf_type(Leaf::default().with_family(family, leaf.family(family)));
            !self.is_first_order(part) && self.family_needs_a_choice(leaf, family)
        })
    }

    fn family_needs_a_choice(&mut self, leaf: Leaf, family: Family) -> bool {
        let mut members: Vec<(Type, Type)> = Vec::new();
        for id in self.distinct_clauses(leaf, family) {
            let member = self.clause_type(id);
            for &shape in &self.clause(id).negative {
                let negative = self.built_type(family, crate::build::Built::Shape(shape));
                if !self.is_first_order(negative) {
                    return true;
                }
            }
            if !self.is_first_order(member) {
                members.push((member, self.testable(member)));
            }
        }
        // Two members that pass the same test must ask the same of the values that pass it.
        members.iter().enumerate().any(|(index, &(member, test))| {
            members[..index].iter().any(|&(other, other_test)| {
                !self.is_apart(test, other_test) && {
                    let left = self.meet(member, other_test);
                    let right = self.meet(other, test);
                    !self.is_equivalent(left, right)
                }
            })
        })
    }

    /// Why `is` cannot test for `t`, as the end of a sentence.
    pub fn untestable_reason(&self, t: Type) -> Option<&'static str> {
        let mut parts: Table<Type> = [t].into_iter().collect();
        let mut next = 0;
        while let Some(&part) = parts.get_index(next) {
            next += 1;
            let leaf = match self.node(part) {
                Node::Gradual { .. } => return Some("`?` is not a set of values; `Any` holds them all"),
                Node::Branch { .. } => return Some("a type variable cannot be tested"),
                Node::Leaf(leaf) if self.flags(part) != Flags::NONE => leaf,
                _ => continue,
            };
            for shape in self.leaf_shapes(leaf) {
                match self.shape(shape) {
                    Shape::Product(product) => parts.extend(product.fields.iter().map(|field| field.1)),
                    Shape::Function(_) => {
                        return Some("a test cannot see what a function takes or gives; test for `Function`");
                    }
                    Shape::Container(inner)
                        if inner.bounds.iter().all(|&pair| pair == (Type::UNKNOWN, Type::UNKNOWN)) => {}
                    Shape::Container(inner) if inner.bounds.len() == 1 => {
                        return Some("the elements of an array can change after the test; test for `Array(?)`");
                    }
                    Shape::Container(_) => {
                        return Some("the entries of a map can change after the test; test for `Map(?, ?)`");
                    }
                }
            }
        }
        None
    }
}
