//! Whether a value is sure to pass a test or a cast, and whether it can pass at all.

use super::facts::{Fact, SetId};
use super::objects::{Kind, ObjectId};
use super::{Analysis, Conditions};
use crate::ir::{Bounds, Part};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::rc::Rc;
use worra_types::Type;

/// How deep fields are compared to rule an object out.
const OVERLAP_DEPTH: u32 = 2;

/// One member of a union, as a type for each field of an object.
pub(super) struct Product {
    fields: Vec<Type>,
    /// If false, the fields' types say less than the member does.
    is_exact: bool,
}

/// How the values of an object's shape lie to a type.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fit {
    Inside,
    Outside,
    Across,
}

/// Objects may form cycles, so a goal is assumed while it is being proved.
struct Proof {
    assumed: IndexSet<(ObjectId, Type), FxBuildHasher>,
    conditions: Conditions,
}

impl Analysis<'_> {
    /// Whether a cast can be left out. Its functions and containers are then held to what it would have enforced.
    pub(super) fn proves(&mut self, fact: Fact, target: Type) -> bool {
        // Where the cast has to choose, a condition might stand for another member than the one it would keep.
        let must_choose = fact.objects != SetId::EMPTY && self.types.is_ambiguous_target(target);
        let conditions = if must_choose { Conditions::Refused } else { self.conditions };
        self.fact_proves(fact, target, &mut Proof { assumed: IndexSet::default(), conditions })
    }

    /// Sound because each value is in `plain` or made by one of the objects, and the proof is redone when either grows.
    fn fact_proves(&mut self, fact: Fact, target: Type, proof: &mut Proof) -> bool {
        self.spend(1);
        target == Type::ANY
            || (fact.plain == Type::EMPTY || self.types.is_subtype(fact.plain, target))
                && self.sets.members(fact.objects).iter().all(|&object| self.object_proves(object, target, proof))
    }

    fn object_proves(&mut self, object: ObjectId, target: Type, proof: &mut Proof) -> bool {
        self.spend(1);
        let fit = self.fit(object, target);
        if fit == Fit::Inside || proof.assumed.contains(&(object, target)) {
            return true;
        } else if self.is_overdrawn() || fit == Fit::Outside {
            return false;
        }
        let assumed = proof.assumed.insert_full((object, target)).0;
        let holds = match self.watch(object).kind.clone() {
            Kind::Tuple | Kind::Cons | Kind::Record(_) => self.products(object, target).iter().any(|product| {
                let mut fields = product.fields.iter().enumerate();
                product.is_exact
                    && fields.all(|(field, &of)| self.fact_proves(self.objects[object.0].fields[field].fact, of, proof))
            }),
            Kind::Closure(closure) => {
                self.types.is_subtype(self.program.closures[closure.index()].own_type, target)
                    || proof.conditions == Conditions::Allowed && self.promise(object, target)
            }
            Kind::Array(_) => self.container_proves(object, target, &[Part::ArrayElement], proof),
            Kind::Map(_) => self.container_proves(object, target, &[Part::MapKey, Part::MapValue], proof),
            Kind::Box => false,
        };
        if !holds {
            proof.assumed.truncate(assumed);
        }
        holds
    }

    /// Sound because every call of a function that has not escaped is seen, and `keep_promises` judges each.
    fn promise(&mut self, function: ObjectId, target: Type) -> bool {
        let functions = self.types.intersection(target, Type::FUNCTION);
        let members = self.types.arrows(functions);
        let ([arrows], false) = (members.as_slice(), self.objects[function.0].has_escaped) else { return false };
        for &(domain, result) in arrows {
            let promise = (self.types.testable(domain), self.types.intersection(result, Type::ANY));
            if !self.objects[function.0].promises.contains(&promise) {
                self.objects[function.0].promises.push(promise);
                self.changed(function);
                self.watch(function);
            }
        }
        true
    }

    fn container_proves(&mut self, container: ObjectId, target: Type, parts: &[Part], proof: &mut Proof) -> bool {
        let containers = self.types.intersection(target, self.objects[container.0].shape);
        let members = self.types.members(containers);
        // The bounds leave out what a member negates.
        if members.iter().any(|&member| self.types.needs_a_choice(member)) {
            return false;
        }
        members.into_iter().any(|member| {
            parts.iter().all(|&part| {
                let wanted = part.bounds(member, self.types);
                wanted.len() == 1 && self.tighten(container, part.field(), wanted[0], proof)
            })
        })
    }

    /// Sound if the container starts within the bounds, since its own only narrow. Otherwise all its uses must be seen:
    /// then the cast could fail only against another cast or on an element, and both are ruled out for all time.
    fn tighten(&mut self, container: ObjectId, field: usize, wanted: Bounds, proof: &mut Proof) -> bool {
        let object = &self.objects[container.0];
        let own = object.kind.bounds()[field];
        let contents = object.fields[field].fact;
        if self.types.is_subtype(wanted.lower, own.lower) && self.types.is_subtype(own.upper, wanted.upper) {
            return true;
        } else if object.has_escaped || proof.conditions == Conditions::Refused {
            return false;
        }
        let earlier = object.tightenings.iter().filter(|earlier| earlier.0 == field).map(|earlier| earlier.1);
        let mut agrees = |other: Bounds| {
            self.types.is_subtype(other.lower, wanted.upper) && self.types.is_subtype(wanted.lower, other.upper)
        };
        if !earlier.chain([own]).all(&mut agrees) {
            return false;
        }
        if !object.tightenings.contains(&(field, wanted)) {
            self.objects[container.0].tightenings.push((field, wanted));
            self.changed(container);
            self.watch(container);
        }
        self.fact_proves(contents, wanted.upper, proof)
    }

    /// Whether a write needs no check against the container's current element type, and the most that may be.
    ///
    /// A container that may have been tightened still holds its lower bound. One that has not escaped has the bounds
    /// that it was made with, and a write that a cast removed from it might have refused brings that cast back.
    pub(super) fn fits_container(&mut self, container: Fact, part: Part, value: Fact) -> (bool, Type) {
        let mut each: Vec<_> = part.bounds(container.plain, self.types).into_iter().map(|it| (it, true)).collect();
        for &object in self.sets.members(container.objects).iter() {
            let tightenings = self.watch(object).tightenings.clone();
            self.spend(tightenings.len());
            let is_kept =
                |&(field, wanted): &(usize, Bounds)| field != part.field() || self.proves(value, wanted.upper);
            if !tightenings.iter().all(is_kept) {
                self.escape_object(object);
            }
            let object = self.watch(object);
            each.extend(object.kind.bounds().get(part.field()).map(|&bounds| (bounds, object.has_escaped)));
        }
        each.dedup();
        let widest = each.iter().fold(Type::EMPTY, |widest, one| self.types.union(widest, one.0.upper));
        let fits = each.into_iter().all(|(bounds, may_be_tightened)| {
            let is_fixed = !may_be_tightened || bounds.is_exact(self.types);
            let found = self.type_of(value);
            if is_fixed { self.proves(value, bounds.upper) } else { self.types.is_subtype(found, bounds.lower) }
        });
        (fits, widest)
    }

    /// Drops the objects whose fields rule the type out.
    pub(super) fn narrow(&mut self, fact: Fact, known: Type) -> Fact {
        let fact = self.restrict(fact, known);
        if fact.objects == SetId::EMPTY || known == Type::ANY {
            return fact;
        }
        Fact {
            objects: self
                .filter(fact.objects, |analysis, object| analysis.object_overlaps(object, known, OVERLAP_DEPTH)),
            ..fact
        }
    }

    pub(super) fn may_be(&mut self, fact: Fact, tested: Type) -> bool {
        self.overlaps(fact, tested, OVERLAP_DEPTH)
    }

    fn overlaps(&mut self, fact: Fact, tested: Type, depth: u32) -> bool {
        self.spend(1);
        fact.plain != Type::EMPTY && !self.types.is_disjoint(fact.plain, tested)
            || self.sets.members(fact.objects).iter().any(|&object| self.object_overlaps(object, tested, depth))
    }

    fn object_overlaps(&mut self, object: ObjectId, tested: Type, depth: u32) -> bool {
        self.spend(1);
        let fit = self.fit(object, tested);
        let kind = &self.objects[object.0].kind;
        if fit == Fit::Outside {
            return false;
        } else if depth == 0
            || self.is_overdrawn()
            || !matches!(kind, Kind::Tuple | Kind::Cons | Kind::Record(_))
            || fit == Fit::Inside
        {
            return true;
        }
        let overlaps = self.products(object, tested).iter().any(|product| {
            let mut fields = product.fields.iter().enumerate();
            fields.all(|(field, &of)| {
                of == Type::ANY || self.overlaps(self.objects[object.0].fields[field].fact, of, depth - 1)
            })
        });
        // Fields only grow, so only a "no" can change.
        if !overlaps {
            self.watch(object);
        }
        overlaps
    }

    pub(super) fn fit(&mut self, object: ObjectId, of: Type) -> Fit {
        let shape = self.objects[object.0].shape;
        *self.fits.entry((shape, of)).or_insert_with(|| {
            if self.types.is_subtype(shape, of) {
                Fit::Inside
            } else if self.types.is_disjoint(shape, of) {
                Fit::Outside
            } else {
                Fit::Across
            }
        })
    }

    fn products(&mut self, object: ObjectId, union: Type) -> Rc<[Product]> {
        let object = &self.objects[object.0];
        if let Some(known) = self.products.get(&(object.shape, union)) {
            return known.clone();
        }
        let types = &mut *self.types;
        let narrowed = types.intersection(object.shape, union);
        let members = types.members(narrowed);
        let product = |member: Type| {
            let (fields, whole): (Vec<Type>, Type) = match &object.kind {
                Kind::Record(labels) => {
                    let fields: Vec<_> = labels.iter().map(|&label| (label, types.field(member, label))).collect();
                    (fields.iter().map(|field| field.1).collect(), types.record(&fields, false))
                }
                Kind::Cons => {
                    let head = types.head(member);
                    let tail = types.tail(member);
                    (vec![head, tail], types.cons(head, tail))
                }
                _ => {
                    let fields: Vec<Type> =
                        (0..object.fields.len()).map(|index| types.element(member, index)).collect();
                    let whole = types.tuple(&fields);
                    (fields, whole)
                }
            };
            Product { fields, is_exact: types.is_subtype(whole, union) }
        };
        let products: Rc<[Product]> = members.into_iter().map(product).collect();
        self.products.insert((object.shape, union), products.clone());
        products
    }
}
