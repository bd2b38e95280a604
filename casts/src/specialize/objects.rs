//! Objects: allocating, reading and writing them, and letting them escape.

use super::facts::{Cell, Fact};
use super::{Analysis, Readers, VersionId};
use crate::ir::{Bounds, ClosureId, Part, Storage, Value};
use std::rc::Rc;
use worra_types::{Label, Type};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct ObjectId(pub usize);

pub(super) struct Object {
    pub kind: Kind,
    /// Its type, with `Any` for what it holds.
    pub shape: Type,
    pub maker: VersionId,
    pub fields: Vec<Cell>,
    pub has_escaped: bool,
    /// Whether facts may stand for it by its shape alone.
    pub is_given_up: bool,
    /// An array that is written as `[||]`. A write to it fails, so it mixes nothing.
    pub has_no_elements: bool,
    readers: Readers,
    /// For a function, the domain and the result of each arrow that a removed cast promised.
    pub promises: Vec<(Type, Type)>,
    /// For a container, the bounds that removed casts would have tightened each field to.
    pub tightenings: Vec<(usize, Bounds)>,
}

#[derive(Clone)]
pub(super) enum Kind {
    Tuple,
    Cons,
    /// The labels are sorted.
    Record(Rc<[Label]>),
    Closure(ClosureId),
    Box,
    Array(Bounds),
    Map([Bounds; 2]),
}

impl Kind {
    /// The element types of a container.
    pub fn bounds(&self) -> &[Bounds] {
        match self {
            Kind::Array(bounds) => std::slice::from_ref(bounds),
            Kind::Map(bounds) => bounds,
            _ => &[],
        }
    }
}

impl Part {
    pub(super) fn field(self) -> usize {
        usize::from(self == Part::MapValue)
    }
}

impl Analysis<'_> {
    pub(super) fn allocate(&mut self, result: Value, kind: Kind, fields: &[Fact]) -> Fact {
        let key = (self.current.version, result, self.shape_of(&kind, fields.len()));
        let object = self.object_ids.get(&key).copied().unwrap_or_else(|| self.new_object(kind, fields.len()));
        self.object_ids.insert(key, object);
        self.fill(object, fields)
    }

    pub(super) fn shape_of(&mut self, kind: &Kind, fields: usize) -> Type {
        match kind {
            Kind::Tuple => {
                *self.tuple_shapes.entry(fields).or_insert_with(|| self.types.tuple(&vec![Type::ANY; fields]))
            }
            Kind::Cons => Type::CONS,
            Kind::Record(labels) => *self.record_shapes.entry(labels.clone()).or_insert_with(|| {
                self.types.record(&labels.iter().map(|&label| (label, Type::ANY)).collect::<Vec<_>>(), false)
            }),
            Kind::Closure(_) => Type::FUNCTION,
            Kind::Box => Type::ANY,
            Kind::Array(_) => Type::ARRAY,
            Kind::Map(_) => Type::MAP,
        }
    }

    pub(super) fn new_object(&mut self, kind: Kind, fields: usize) -> ObjectId {
        let shape = self.shape_of(&kind, fields);
        self.objects.push(Object {
            kind,
            shape,
            maker: self.current.version,
            fields: vec![Cell::default(); fields],
            has_escaped: false,
            is_given_up: false,
            has_no_elements: false,
            readers: Readers::default(),
            promises: Vec::new(),
            tightenings: Vec::new(),
        });
        ObjectId(self.objects.len() - 1)
    }

    pub(super) fn fill(&mut self, object: ObjectId, fields: &[Fact]) -> Fact {
        fields.iter().enumerate().for_each(|(field, &fact)| self.store(object, field, fact));
        self.only(object)
    }

    pub(super) fn allocate_array(&mut self, result: Value, bounds: Bounds, elements: &[Fact]) -> Fact {
        let array = self.allocate(result, Kind::Array(bounds), &[Fact::NOTHING]);
        let object = self.sets.members(array.objects)[0];
        self.objects[object.0].has_no_elements = elements.is_empty();
        elements.iter().for_each(|&element| self.store(object, 0, element));
        array
    }

    pub(super) fn allocate_record(&mut self, result: Value, mut fields: Vec<(Label, Fact)>) -> Fact {
        fields.sort_unstable_by_key(|field| field.0.index());
        let (labels, facts): (Vec<Label>, Vec<Fact>) = fields.into_iter().unzip();
        self.allocate(result, Kind::Record(labels.into()), &facts)
    }

    pub(super) fn only(&mut self, object: ObjectId) -> Fact {
        Fact { objects: self.sets.intern(&[object]), ..Fact::NOTHING }
    }

    /// The current point is interpreted again when the object changes in any way.
    pub(super) fn watch(&mut self, object: ObjectId) -> &Object {
        self.spend(1);
        let object = &mut self.objects[object.0];
        object.readers.add(self.current);
        object
    }

    pub(super) fn changed(&mut self, object: ObjectId) {
        let readers = std::mem::take(&mut self.objects[object.0].readers);
        self.wake(readers);
    }

    pub(super) fn store(&mut self, object: ObjectId, field: usize, fact: Fact) {
        let Object { kind, has_escaped, is_given_up, has_no_elements, .. } = &self.objects[object.0];
        if *has_no_elements {
            return;
        }
        if *is_given_up || *has_escaped && !matches!(kind, Kind::Closure(_)) {
            self.escape(fact);
        }
        if self.grow(|analysis| &mut analysis.objects[object.0].fields[field], fact, Type::ANY) {
            self.changed(object);
        }
    }

    /// The field that `position` picks in each object, together with `plain`, which is what the type alone gives.
    pub(super) fn load(&mut self, holder: Fact, plain: Type, position: impl Fn(&Object) -> Option<usize>) -> Fact {
        let mut loaded =
            if holder.plain == Type::EMPTY { Fact::NOTHING } else { Fact { origin: holder.origin, ..Fact::of(plain) } };
        for &object in self.sets.members(holder.objects).iter() {
            let object = self.watch(object);
            if let Some(cell) = position(object).and_then(|position| object.fields.get(position)).copied() {
                loaded = self.join(loaded, cell.fact);
            }
        }
        loaded
    }

    pub(super) fn load_part(&mut self, container: Fact, part: Part) -> Fact {
        let plain = part.widest(container.plain, self.types);
        self.load(container, plain, |_| Some(part.field()))
    }

    pub(super) fn store_into(&mut self, holder: Fact, field: usize, fact: Fact) {
        if holder.plain != Type::EMPTY {
            self.escape(fact);
        }
        for &object in self.sets.members(holder.objects).iter() {
            if field < self.objects[object.0].fields.len() {
                self.store(object, field, fact);
            }
        }
    }

    /// `None` deletes the field.
    pub(super) fn update(&mut self, result: Value, record: Fact, changes: &[(Label, Option<Fact>)]) -> Fact {
        let mut updated = Fact { origin: record.origin, ..Fact::of(record.plain) };
        for &(label, change) in changes.iter().filter(|_| record.plain != Type::EMPTY) {
            updated.plain = match change.map(|fact| self.lose(fact)) {
                Some(fact) => self.types.update(updated.plain, label, fact.plain),
                None => self.types.delete(updated.plain, label),
            };
        }
        for &object in self.sets.members(record.objects).iter() {
            let Object { kind: Kind::Record(labels), fields, .. } = self.watch(object) else { continue };
            let old = labels.iter().zip(fields).map(|(&label, cell)| (label, cell.fact));
            let unchanged = old.filter(|field| changes.iter().all(|change| change.0 != field.0));
            let fields = unchanged.chain(changes.iter().filter_map(|change| Some((change.0, change.1?)))).collect();
            let made = self.allocate_record(result, fields);
            updated = self.join(updated, made);
        }
        updated
    }

    /// Lets the value escape, and returns what its type alone says of it.
    pub(super) fn lose(&mut self, fact: Fact) -> Fact {
        self.escape(fact);
        let origin = if fact.origin == crate::ir::SiteId::TRUSTED { self.site } else { fact.origin };
        Fact { origin, ..Fact::of(self.type_of(fact)) }
    }

    pub(super) fn escape(&mut self, fact: Fact) {
        let members = self.sets.members(fact.objects);
        self.spend(members.len());
        members.iter().for_each(|&object| self.escape_object(object));
    }

    pub(super) fn escape_object(&mut self, object: ObjectId) {
        if std::mem::replace(&mut self.objects[object.0].has_escaped, true) {
            return;
        }
        self.changed(object);
        let kind = self.objects[object.0].kind.clone();
        if let Kind::Closure(closure) = kind {
            return self.escape_function(object, closure);
        }
        self.escape_fields(object);
        if let Kind::Box = kind {
            self.store(object, 0, self.foreign(Type::ANY));
        }
        for (field, bounds) in kind.bounds().iter().enumerate() {
            self.store(object, field, self.foreign(bounds.upper));
        }
    }

    fn escape_fields(&mut self, object: ObjectId) {
        (0..self.objects[object.0].fields.len())
            .for_each(|field| self.escape(self.objects[object.0].fields[field].fact));
    }

    /// Unlike an escape, this loses what a closure captures.
    pub(super) fn give_up(&mut self, object: ObjectId) {
        if !std::mem::replace(&mut self.objects[object.0].is_given_up, true) {
            self.escape_object(object);
            self.escape_fields(object);
        }
    }

    /// Once the analysis is done. `None` if the array has no elements to lay out.
    pub(super) fn storage_of_object(&mut self, object: ObjectId) -> Option<Storage> {
        let Object { kind: Kind::Array(bounds), fields, has_escaped, .. } = &self.objects[object.0] else {
            return None;
        };
        let bounds = *bounds;
        let contents = fields[0].fact;
        if Storage::of_new_array(bounds, self.types) == Storage::Floats {
            Some(Storage::Floats)
        } else if *has_escaped {
            Some(Storage::within(bounds, self.types))
        } else if contents.is_nothing() {
            None
        } else {
            let held = self.type_of(contents);
            Some(if self.types.is_equivalent(held, Type::FLOAT) { Storage::Floats } else { Storage::Tagged })
        }
    }

    pub(super) fn storage_of(&mut self, array: Fact) -> Storage {
        let plain = (array.plain != Type::EMPTY).then(|| Storage::of(array.plain, self.types));
        let members = self.sets.members(array.objects);
        let objects = members.iter().filter_map(|&object| self.storage_of_object(object));
        objects.chain(plain).reduce(Storage::either).unwrap_or(Storage::Tagged)
    }
}
