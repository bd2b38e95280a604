//! What `Precision::Contents` adds: telling calls apart by what their data holds, and constants by their tags.

use super::facts::Fact;
use super::keys::hash;
use super::objects::{Kind, ObjectId};
use super::{Analysis, VersionId};
use crate::ir::{Constant, Value};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use worra_frontend::tree::Literal;
use worra_types::Type;

/// How many objects a digest looks at.
const MOST_DIGESTED: usize = 256;
/// Past so many objects for a version's constants of one shape, their strings are taken for data and not for tags.
const MOST_TAGGED: usize = 96;

const SCALARS: [Type; 5] = [Type::INT, Type::FLOAT, Type::STRING, Type::CHAR, Type::FUNCTION];

impl Analysis<'_> {
    /// A bit for each kind of scalar that the value may hold at any depth, and for where in which shape.
    pub(super) fn digest(&mut self, fact: Fact) -> u64 {
        let mut bits = self.scalars_in(fact.plain);
        let mut objects: IndexSet<ObjectId, FxBuildHasher> = self.sets.members(fact.objects).iter().copied().collect();
        let mut next = 0;
        while let Some(&object) = objects.get_index(next).filter(|_| next < MOST_DIGESTED && !self.is_overdrawn()) {
            next += 1;
            if self.has_context(object) {
                continue;
            }
            let shape = self.objects[object.0].shape;
            let is_cell = matches!(self.objects[object.0].kind, Kind::Cons);
            for field in 0..self.objects[object.0].fields.len() {
                let held = self.objects[object.0].fields[field].fact;
                let scalars = self.scalars_in(held.plain);
                let place = SCALARS.len() as u64 + hash((shape, field, scalars)) % (64 - SCALARS.len() as u64);
                bits |= scalars | u64::from(!is_cell) << place;
                let members = self.sets.members(held.objects);
                let room = if objects.len() < MOST_DIGESTED { members.len() } else { 0 };
                self.spend(1 + room);
                objects.extend(&members[..room]);
            }
        }
        bits
    }

    fn scalars_in(&mut self, plain: Type) -> u64 {
        if plain == Type::EMPTY {
            return 0;
        }
        (0..).zip(SCALARS).map(|(bit, kind)| u64::from(self.types.may_hold(plain, kind)) << bit).sum()
    }

    /// A constant as objects, since the types of many would be widened until nothing is left of them.
    pub(super) fn constant(&mut self, constant: &Constant, result: Value) -> Fact {
        let key = (self.current.version, result);
        let fact = self.constants.get(&key).copied().unwrap_or_else(|| self.constant_objects(constant, Type::EMPTY).0);
        self.constants.insert(key, fact);
        fact
    }

    /// Also gives a digest of the constant's form. The constants of one form are one object. The `holder`
    /// is the shape of the constant that this one is a part of.
    fn constant_objects(&mut self, constant: &Constant, holder: Type) -> (Fact, u64) {
        let (kind, parts): (Kind, Vec<&Constant>) = match constant {
            Constant::Literal(literal) => {
                let of = literal.type_in(self.types);
                let made = self.constant_counts.get(&(self.current.version, holder)).copied().unwrap_or(0);
                let is_tag =
                    matches!(literal, Literal::Atom(_)) || matches!(literal, Literal::String(_)) && made < MOST_TAGGED;
                return (Fact::of(of), hash(if is_tag { of } else { self.types.kinds(of) }));
            }
            Constant::List(items) => return self.constant_list(items),
            Constant::Tuple(elements) => (Kind::Tuple, elements.iter().collect()),
            Constant::Record(fields) => {
                let mut fields: Vec<_> = fields.iter().collect();
                fields.sort_unstable_by_key(|field| field.0.index());
                (Kind::Record(fields.iter().map(|it| it.0).collect()), fields.iter().map(|it| &it.1).collect())
            }
        };
        let shape = self.shape_of(&kind, parts.len());
        let (facts, forms): (Vec<Fact>, Vec<u64>) = parts.iter().map(|part| self.constant_objects(part, shape)).unzip();
        // Nested data counts by being there alone, or each node of a tree would have a form of its own.
        let shallow = facts.iter().zip(forms).map(|(fact, form)| if fact.plain == Type::EMPTY { 0 } else { form });
        let form = hash((shape, shallow.collect::<Vec<_>>()));
        (self.constant_object(form, kind, &facts), form)
    }

    fn constant_list(&mut self, items: &[Constant]) -> (Fact, u64) {
        let heads: Vec<(Fact, u64)> = items.iter().map(|item| self.constant_objects(item, Type::CONS)).collect();
        let form = hash(heads.first().map(|head| head.1));
        let cell = |tail, head: &(Fact, u64)| self.constant_object(form, Kind::Cons, &[head.0, tail]);
        (heads.iter().rev().fold(Fact::of(Type::NIL), cell), form)
    }

    fn constant_object(&mut self, form: u64, kind: Kind, fields: &[Fact]) -> Fact {
        let key: (VersionId, u64, Type) = (self.current.version, form, self.shape_of(&kind, fields.len()));
        let object = self.constant_ids.get(&key).copied().unwrap_or_else(|| self.new_object(kind, fields.len()));
        if self.constant_ids.insert(key, object).is_none() {
            *self.constant_counts.entry((key.0, key.2)).or_default() += 1;
        }
        self.fill(object, fields)
    }
}
