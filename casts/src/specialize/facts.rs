//! Facts: what the analysis knows of a value.

use super::objects::ObjectId;
use super::proofs::Fit;
use super::{Analysis, VersionId};
use crate::ir::{SiteId, Value};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::rc::Rc;
use worra_types::Type;

/// A larger set of objects is given up for their types.
const LARGEST_SET: usize = 128;
/// How many members of a set are copied or compared for the price of one step.
const MEMBERS_PER_STEP: u64 = 4;
/// How often a cell's type grows before it is widened, first in part and then to whole kinds.
const EXACT_GROWTH: u8 = 3;
const COARSE_GROWTH: u8 = 8;

/// The value is in `plain`, and then whatever it holds has escaped, or it is one of the objects.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Fact {
    pub plain: Type,
    pub objects: SetId,
    /// Where a part of `plain` comes from outside the analysis. It serves the report alone.
    pub origin: SiteId,
    /// The definition that `plain` is the unchanged value of, if there is just one. It only guides splitting.
    pub source: Option<Source>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Source {
    pub version: VersionId,
    pub value: Value,
}

/// A fact that only grows, and stops doing so.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub fact: Fact,
    growth: u8,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct SetId(u32);

/// Interned sorted sets of objects.
pub(super) struct Sets {
    sets: IndexSet<Rc<[ObjectId]>, FxBuildHasher>,
    unions: FxHashMap<(SetId, SetId), SetId>,
    shapes: FxHashMap<SetId, Type>,
    filtered: FxHashMap<(SetId, Type), SetId>,
}

impl SetId {
    pub const EMPTY: SetId = SetId(0);
}

impl Fact {
    pub const NOTHING: Fact = Fact::of(Type::EMPTY);

    pub const fn of(plain: Type) -> Fact {
        Fact { plain, objects: SetId::EMPTY, origin: SiteId::TRUSTED, source: None }
    }

    pub fn is_nothing(self) -> bool {
        self.plain == Type::EMPTY && self.objects == SetId::EMPTY
    }
}

impl Default for Fact {
    fn default() -> Self {
        Fact::NOTHING
    }
}

impl Sets {
    pub fn new() -> Self {
        let sets = [Rc::default()].into_iter().collect();
        Sets { sets, unions: FxHashMap::default(), shapes: FxHashMap::default(), filtered: FxHashMap::default() }
    }

    pub fn members(&self, set: SetId) -> Rc<[ObjectId]> {
        self.sets[set.0 as usize].clone()
    }

    pub fn intern(&mut self, sorted: &[ObjectId]) -> SetId {
        SetId(self.sets.get_index_of(sorted).unwrap_or_else(|| self.sets.insert_full(sorted.into()).0) as u32)
    }

    fn union(&mut self, a: SetId, b: SetId, steps: &mut u64) -> SetId {
        if a == b || b == SetId::EMPTY {
            return a;
        } else if a == SetId::EMPTY {
            return b;
        } else if let Some(&known) = self.unions.get(&(a, b)) {
            return known;
        }
        let mut members = [&*self.members(a), &*self.members(b)].concat();
        *steps += members.len() as u64 / MEMBERS_PER_STEP;
        // This sort finds the two runs, and merges them.
        members.sort();
        members.dedup();
        let union = self.intern(&members);
        self.unions.insert((a, b), union);
        union
    }
}

impl Analysis<'_> {
    /// A value that comes from outside the analysis, at the current site.
    pub(super) fn foreign(&self, plain: Type) -> Fact {
        Fact { origin: self.site, ..Fact::of(plain) }
    }

    pub(super) fn join(&mut self, a: Fact, b: Fact) -> Fact {
        let origin = if a.origin == SiteId::TRUSTED || b.plain == Type::ANY && a.plain != Type::ANY {
            b.origin
        } else {
            a.origin
        };
        let source = if a.plain == Type::EMPTY {
            b.source
        } else {
            a.source.filter(|_| b.plain == Type::EMPTY || a.source == b.source)
        };
        Fact {
            plain: self.types.union(a.plain, b.plain),
            objects: self.sets.union(a.objects, b.objects, &mut self.meter.steps),
            origin,
            source,
        }
    }

    /// Adds to a cell whose values are all in `bound`, beyond which it is not widened. Returns whether it grew.
    pub(super) fn grow(&mut self, cell: impl Fn(&mut Self) -> &mut Cell, mut added: Fact, bound: Type) -> bool {
        let Cell { fact: old, growth } = *cell(self);
        self.spend(1);
        added = self.without_given_up(added, bound);
        let is_wider = !self.types.is_subtype(added.plain, old.plain);
        let mut fact = self.join(old, if is_wider { added } else { Fact { plain: Type::EMPTY, ..added } });
        let has_second_source = old.plain == Type::ANY
            && added.plain == Type::ANY
            && old.source.is_some_and(|one| Some(one) != added.source);
        if has_second_source {
            fact.source = None;
        } else if !is_wider && fact.objects == old.objects {
            return false;
        }
        if is_wider && old.plain != Type::EMPTY {
            let wider = self.widened(old.plain, fact.plain, growth);
            fact.plain = self.types.intersection(wider, bound);
        }
        let members = self.sets.members(fact.objects);
        let is_too_large = members.len() > LARGEST_SET;
        if is_too_large {
            let found = self.type_of(fact);
            fact = Fact { objects: SetId::EMPTY, plain: self.types.intersection(found, bound), ..fact };
        }
        *cell(self) = Cell { fact, growth: growth.saturating_add(u8::from(is_wider)) };
        // Only now, since this may add to the same cell.
        if is_too_large {
            members.iter().for_each(|&object| self.give_up(object));
        }
        true
    }

    fn widened(&mut self, old: Type, mut new: Type, growth: u8) -> Type {
        if growth >= COARSE_GROWTH {
            return self.types.kinds(new);
        }
        let old_ints = self.types.intersection(old, Type::INT);
        let new_ints = self.types.intersection(new, Type::INT);
        if old_ints != Type::EMPTY && old_ints != new_ints {
            new = self.types.union(new, Type::INT);
        }
        if growth < EXACT_GROWTH {
            return new;
        }
        for kind in [Type::STRING, Type::CHAR] {
            if !self.types.is_disjoint(new, kind) {
                new = self.types.union(new, kind);
            }
        }
        let cells = self.types.intersection(new, Type::CONS);
        let lists = self.types.list(Type::ANY);
        if cells != Type::EMPTY && self.types.is_subtype(cells, lists) {
            let element = self.types.list_element(cells);
            let list = self.types.list(element);
            let others = self.types.difference(new, Type::CONS);
            new = self.types.union(list, others);
        }
        self.types.coarsen(new)
    }

    fn without_given_up(&mut self, mut fact: Fact, bound: Type) -> Fact {
        let members = &self.sets.sets[fact.objects.0 as usize];
        self.meter.steps += members.len() as u64 / MEMBERS_PER_STEP;
        if !members.iter().any(|object| self.objects[object.0].is_given_up) {
            return fact;
        }
        let (lost, kept): (Vec<ObjectId>, Vec<ObjectId>) =
            members.iter().partition(|object| self.objects[object.0].is_given_up);
        for object in lost {
            fact.plain = self.types.union(fact.plain, self.objects[object.0].shape);
        }
        Fact { plain: self.types.intersection(fact.plain, bound), objects: self.sets.intern(&kept), ..fact }
    }

    /// A type that holds every value of the fact. It says nothing of what the objects hold.
    pub(super) fn type_of(&mut self, fact: Fact) -> Type {
        if fact.objects == SetId::EMPTY {
            return fact.plain;
        }
        let shapes = self.sets.shapes.get(&fact.objects).copied().unwrap_or_else(|| {
            let each: Vec<Type> =
                self.sets.members(fact.objects).iter().map(|object| self.objects[object.0].shape).collect();
            self.spend(each.len());
            self.types.union_all(&each)
        });
        self.sets.shapes.insert(fact.objects, shapes);
        self.types.union(fact.plain, shapes)
    }

    /// Drops what cannot be in the type, going by the objects' shapes alone.
    pub(super) fn restrict(&mut self, fact: Fact, known: Type) -> Fact {
        if known == Type::ANY {
            return fact;
        }
        let plain = self.types.intersection(fact.plain, known);
        let plain = if plain == Type::EMPTY || self.types.is_empty(plain) { Type::EMPTY } else { plain };
        if fact.objects == SetId::EMPTY {
            return Fact { plain, ..fact };
        }
        if let Some(&objects) = self.sets.filtered.get(&(fact.objects, known)) {
            return Fact { plain, objects, ..fact };
        }
        let objects = self.filter(fact.objects, |analysis, object| analysis.fit(object, known) != Fit::Outside);
        self.sets.filtered.insert((fact.objects, known), objects);
        Fact { plain, objects, ..fact }
    }

    pub(super) fn filter(&mut self, set: SetId, mut keeps: impl FnMut(&mut Self, ObjectId) -> bool) -> SetId {
        let members = self.sets.members(set);
        self.spend(members.len());
        let Some(first) = members.iter().position(|&object| !keeps(self, object)) else { return set };
        let mut kept = members[..first].to_vec();
        kept.extend(members[first + 1..].iter().filter(|&&object| keeps(self, object)));
        self.sets.intern(&kept)
    }
}
