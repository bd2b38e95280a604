//! What a type says about how its values are held.

use super::Context;
use crate::low::{Facts, Form, Kinds, Range};
use crate::module::{Flat, FlatSignature};
use worra_casts::ir;
use worra_runtime::abi::{self, kind};
use worra_runtime::image::{Bounds, Contents};
use worra_types::{Atom, Label, Members, RecordFields, Type};

impl Context<'_> {
    pub fn representation(&mut self, t: Type) -> (Form, Facts) {
        if let Some(known) = self.representations.get(&t) {
            return *known;
        }
        let facts = self.find_facts(t);
        let form = match facts.kinds {
            Kinds::FLOAT => Form::Float,
            Kinds::BOOL | Kinds::TRUE | Kinds::FALSE => Form::Bool,
            _ => Form::Word,
        };
        self.representations.insert(t, (form, facts));
        (form, facts)
    }

    pub fn kinds(&mut self, t: Type) -> Kinds {
        self.representation(t).1.kinds
    }

    fn find_facts(&mut self, t: Type) -> Facts {
        if t == Type::ANY {
            return Facts::ANY;
        }
        let outline = self.without_literals(t);
        let view = self.types.view(outline);
        let has_other_atoms = match &view.atoms {
            Members::Only(atoms) => atoms.iter().any(|atom| ![Atom::FALSE, Atom::TRUE, Atom::NIL].contains(atom)),
            Members::AllBut(_) => true,
        };
        let present = [
            (Kinds::INT, !view.ints.is_empty()),
            (Kinds::FALSE, view.atoms.contains(&Atom::FALSE)),
            (Kinds::TRUE, view.atoms.contains(&Atom::TRUE)),
            (Kinds::NIL, view.atoms.contains(&Atom::NIL)),
            (Kinds::OTHER_ATOM, has_other_atoms),
            (Kinds::CHAR, !view.chars.is_empty()),
            (Kinds::FLOAT, view.float),
            (Kinds::STRING, !view.strings.is_empty()),
            (Kinds::TUPLE, view.other_tuples || view.tuples.values().any(|products| !products.is_empty())),
            (Kinds::CONS, !view.cells.is_empty()),
            (Kinds::RECORD, !view.records.is_empty()),
            (Kinds::FUNCTION, !view.functions.is_empty()),
            (Kinds::ARRAY, !view.arrays.is_empty()),
            (Kinds::MAP, !view.maps.is_empty()),
            (Kinds::BUILDER, view.builder),
        ];
        let mut facts =
            Facts::of(present.iter().filter(|entry| entry.1).fold(Kinds::EMPTY, |all, entry| all | entry.0));
        match (facts.kinds, &view.atoms) {
            (Kinds::INT, _) => {
                facts.range = Range { low: view.ints[0].0 << 1, high: view.ints[view.ints.len() - 1].1 << 1 }
            }
            (kinds, Members::Only(atoms)) if kinds.within(Kinds::ATOM) && atoms.len() == 1 => {
                facts.range = Range::point(abi::atom(atoms[0].index()) as i64);
            }
            (Kinds::CONS, _) => facts.header = Some(abi::CONS_HEADER as u32),
            (Kinds::TUPLE, _) if !view.other_tuples && view.tuples.len() == 1 => {
                facts.header = view.tuples.keys().next().map(|length| tuple_header(*length) as u32);
            }
            (Kinds::RECORD, _) => facts.header = self.only_shape(t).map(|labels| self.record_header(&labels) as u32),
            _ => {}
        }
        facts
    }

    /// A view lists each string and atom, and a chain of tests makes a type with one more at each link.
    fn without_literals(&mut self, t: Type) -> Type {
        if self.types.singleton(t).is_some() {
            return t;
        }
        let distinguished = self.types.union(Type::BOOL, Type::NIL);
        let mut members = vec![t];
        for whole in [Type::STRING, self.types.difference(Type::ATOM, distinguished)] {
            if !self.types.is_disjoint(t, whole) {
                members.push(whole);
            }
        }
        self.types.union_all(&members)
    }

    pub fn flat_signature(&mut self, function: &ir::Function) -> Option<FlatSignature> {
        let parameters: Vec<_> =
            function.parameters().iter().map(|parameter| self.flat(function.type_of(*parameter))).collect();
        let result = self.flat(function.result);
        (result.is_some() || parameters.iter().any(Option::is_some)).then_some(FlatSignature { parameters, result })
    }

    fn flat(&mut self, t: Type) -> Option<Flat> {
        let facts = self.representation(t).1;
        let length = (facts.header? >> abi::PAYLOAD_SHIFT) as usize;
        let (header, fields): (_, Vec<Type>) = match facts.kinds {
            Kinds::TUPLE if length <= Flat::MAX_FIELDS => {
                (tuple_header(length), (0..length).map(|index| self.types.element(t, index)).collect())
            }
            Kinds::RECORD => {
                let labels = self.only_shape(t).filter(|labels| labels.len() <= Flat::MAX_FIELDS)?;
                (self.record_header(&labels), labels.iter().map(|label| self.types.field(t, *label)).collect())
            }
            _ => return None,
        };
        let shape = |field| match self.representation(field) {
            (Form::Bool, facts) => (Form::Word, facts),
            other => other,
        };
        let fields: Vec<_> = fields.into_iter().map(shape).collect();
        (!fields.is_empty()).then_some(Flat { header, fields })
    }

    /// The labels of every record in a type, in the order of the fields, if they are the same for all.
    pub fn only_shape(&mut self, t: Type) -> Option<Vec<Label>> {
        let view = self.types.view(t);
        let mut shapes = view.records.iter().map(|clause| self.shape(&clause.positive));
        let first = shapes.next()??;
        shapes.all(|shape| shape.as_ref() == Some(&first)).then_some(first)
    }

    /// The labels of a closed record type without optional fields, in the order of the fields.
    pub fn shape(&mut self, record: &RecordFields) -> Option<Vec<Label>> {
        let mut labels = Vec::new();
        for &(label, t) in &record.fields {
            if !self.may_be_absent(t) {
                labels.push(label);
            } else if !self.types.is_subtype(t, Type::ABSENT) {
                return None;
            }
        }
        labels.sort_by_key(|label| self.types.label_name(*label));
        (!record.open).then_some(labels)
    }

    pub fn may_be_absent(&mut self, field: Type) -> bool {
        self.types.is_subtype(Type::ABSENT, field)
    }

    /// Where a field is in every record of a type, if each has it, and in the same place.
    pub fn field_offset(&mut self, t: Type, label: Label) -> Option<i32> {
        let view = self.types.view(t);
        let mut indices =
            view.records.iter().map(|clause| self.shape(&clause.positive)?.iter().position(|other| *other == label));
        let first = indices.next()??;
        indices.all(|index| index == Some(first)).then_some(abi::offset::field(first))
    }

    pub fn record_header(&mut self, labels: &[Label]) -> u64 {
        let header = abi::record_header(self.tables.shape(labels, self.types), labels.len());
        self.record_sizes.insert(header as u32, labels.len());
        header
    }

    pub fn array_header(&mut self, (lower, upper): (Type, Type), is_flat: bool) -> u64 {
        let contents = self.tables.contents(Contents::Array(Bounds { lower, upper }));
        abi::header(if is_flat { kind::FLOAT_ARRAY } else { kind::ARRAY }, contents)
    }

    pub fn map_header(&mut self, key: (Type, Type), value: (Type, Type)) -> u64 {
        let [key, value] = [key, value].map(|(lower, upper)| Bounds { lower, upper });
        abi::header(kind::MAP, self.tables.contents(Contents::Map(key, value)))
    }
}

pub fn tuple_header(length: usize) -> u64 {
    abi::header(kind::TUPLE, length as u32)
}
