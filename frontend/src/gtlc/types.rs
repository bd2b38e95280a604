//! The GTLC's types. The lowering needs them because a box's or vector's element type is that of its first value.

use rustc_hash::FxHashMap;
use worra_types::{Type, Types};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TypeId(usize);

impl TypeId {
    pub const DYN: Self = Self(0);
    pub const INT: Self = Self(1);
    pub const FLOAT: Self = Self(2);
    pub const BOOL: Self = Self(3);
    pub const CHAR: Self = Self(4);
    pub const UNIT: Self = Self(5);
}

/// In the order of the constants above.
pub const BASE_TYPES: [(&str, Type); 6] = [
    ("Dyn", Type::UNKNOWN),
    ("Int", Type::INT),
    ("Float", Type::FLOAT),
    ("Bool", Type::BOOL),
    ("Char", Type::CHAR),
    ("Unit", Type::UNIT),
];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Base(usize),
    Tuple(Vec<TypeId>),
    Function(Vec<TypeId>, TypeId),
    Reference(Reference, TypeId),
    /// A `Rec` whose body is still being read.
    Open,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reference {
    pub container: Container,
    pub spelling: Spelling,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Container {
    Box,
    Vector,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Spelling {
    Plain,
    Monotonic,
    /// One array may be seen at types that exclude each other. So this type never tightens it, and each use is checked.
    Guarded,
}

pub const REFERENCE_TYPES: [(&str, Reference); 6] = [
    ("Ref", Reference { container: Container::Box, spelling: Spelling::Plain }),
    ("MRef", Reference { container: Container::Box, spelling: Spelling::Monotonic }),
    ("GRef", Reference { container: Container::Box, spelling: Spelling::Guarded }),
    ("Vect", Reference { container: Container::Vector, spelling: Spelling::Plain }),
    ("MVect", Reference { container: Container::Vector, spelling: Spelling::Monotonic }),
    ("GVect", Reference { container: Container::Vector, spelling: Spelling::Guarded }),
];

pub struct TypeTable {
    /// Each with the core type that it lowers to.
    entries: Vec<(Shape, Type)>,
    interned: FxHashMap<Shape, TypeId>,
}

impl TypeTable {
    pub fn new() -> Self {
        let entries = BASE_TYPES.iter().enumerate().map(|(index, base)| (Shape::Base(index), base.1)).collect();
        Self { entries, interned: FxHashMap::default() }
    }

    pub fn base(name: &str) -> Option<TypeId> {
        BASE_TYPES.iter().position(|base| base.0 == name).map(TypeId)
    }

    pub fn shape(&self, id: TypeId) -> &Shape {
        &self.entries[id.0].0
    }

    pub fn core(&self, id: TypeId) -> Type {
        self.entries[id.0].1
    }

    pub fn intern(&mut self, shape: Shape, types: &mut Types) -> TypeId {
        if let Some(known) = self.interned.get(&shape) {
            return *known;
        }
        let core = match &shape {
            Shape::Base(index) => return TypeId(*index),
            Shape::Open => types.reserve(),
            Shape::Tuple(parts) => self.core_tuple(parts, types),
            Shape::Function(parameters, result) => {
                let domain = self.core_tuple(parameters, types);
                types.arrow(domain, self.core(*result))
            }
            Shape::Reference(Reference { spelling: Spelling::Guarded, .. }, _) => types.array(Type::UNKNOWN),
            Shape::Reference(_, element) => types.array(self.core(*element)),
        };
        let id = TypeId(self.entries.len());
        if shape != Shape::Open {
            self.interned.insert(shape.clone(), id);
        }
        self.entries.push((shape, core));
        id
    }

    pub fn core_tuple(&self, parts: &[TypeId], types: &mut Types) -> Type {
        types.tuple(&parts.iter().map(|part| self.core(*part)).collect::<Vec<_>>())
    }

    /// Ties the knot of a `Rec`. Its unfolding is then the same type.
    pub fn close(&mut self, open: TypeId, body: TypeId, types: &mut Types) {
        types.define(self.core(open), self.core(body));
        self.entries[open.0].0 = self.shape(body).clone();
        self.interned.insert(self.shape(body).clone(), open);
    }

    /// What two types have in common, with `Dyn` wherever either has it. `None` if they are inconsistent.
    pub fn common(&mut self, first: TypeId, second: TypeId, types: &mut Types) -> Option<TypeId> {
        self.common_part(first, second, &mut FxHashMap::default(), types)
    }

    fn common_part(
        &mut self,
        first: TypeId,
        second: TypeId,
        seen: &mut FxHashMap<(TypeId, TypeId), TypeId>,
        types: &mut Types,
    ) -> Option<TypeId> {
        if first == second {
            return Some(first);
        }
        // A pair that comes up inside itself is consistent unless something else is not.
        if let Some(known) = seen.get(&(first, second)) {
            return Some(*known);
        }
        seen.insert((first, second), TypeId::DYN);
        let shapes = (self.shape(first).clone(), self.shape(second).clone());
        let mut each = |a: &[TypeId], b: &[TypeId]| -> Option<Vec<TypeId>> {
            (a.len() == b.len())
                .then(|| a.iter().zip(b).map(|(a, b)| self.common_part(*a, *b, seen, types)).collect())?
        };
        let shape = match shapes {
            _ if first == TypeId::DYN || second == TypeId::DYN => return Some(TypeId::DYN),
            (Shape::Tuple(a), Shape::Tuple(b)) => Shape::Tuple(each(&a, &b)?),
            (Shape::Function(a, r), Shape::Function(b, s)) => Shape::Function(each(&a, &b)?, each(&[r], &[s])?[0]),
            (Shape::Reference(a, r), Shape::Reference(b, s)) if a.container == b.container => {
                Shape::Reference(if b.spelling == Spelling::Guarded { b } else { a }, each(&[r], &[s])?[0])
            }
            _ => return None,
        };
        let common = self.intern(shape, types);
        seen.insert((first, second), common);
        Some(common)
    }

    /// In the GTLC's notation, with `…` for what lies deep.
    pub fn show(&self, id: TypeId) -> String {
        self.show_within(id, &mut 24)
    }

    fn show_within(&self, id: TypeId, budget: &mut usize) -> String {
        let (head, parts, result) = match self.shape(id) {
            Shape::Base(index) => return BASE_TYPES[*index].0.to_owned(),
            Shape::Tuple(parts) => (Some("Tuple"), parts.as_slice(), None),
            Shape::Function(parameters, result) => (None, parameters.as_slice(), Some(*result)),
            Shape::Reference(reference, element) => {
                let name = REFERENCE_TYPES.iter().find(|entry| entry.1 == *reference).map(|entry| entry.0);
                (name, std::slice::from_ref(element), None)
            }
            Shape::Open => return "…".to_owned(),
        };
        let Some(rest) = budget.checked_sub(parts.len() + 2) else { return "…".to_owned() };
        *budget = rest;
        let mut words: Vec<_> = head.map(str::to_owned).into_iter().collect();
        words.extend(parts.iter().map(|part| self.show_within(*part, budget)));
        words.extend(result.map(|result| format!("-> {}", self.show_within(result, budget))));
        format!("({})", words.join(" "))
    }
}
