//! What types are made of. Everything is interned, so each level refers to the next by number:
//! node -> leaf -> union -> clause -> shape -> the nodes of its components.

use crate::{Type, TypeVariable};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::ops::BitOr;
use std::sync::Arc;

/// An ordered decision diagram: `?` first, then the variables in ascending order, then a leaf.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Node {
    /// `lower | (? & upper)`, where `upper` contains `lower`. Their components may be gradual again.
    Gradual {
        lower: Type,
        upper: Type,
    },
    /// `(variable & inside) | (outside \ variable)`
    Branch {
        variable: TypeVariable,
        inside: Type,
        outside: Type,
    },
    Leaf(Leaf),
    /// Reserved and not yet defined.
    Pending,
}

/// A union of disjoint kinds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Leaf {
    pub bits: Bits,
    pub bases: [RangesId; 4],
    pub families: [UnionId; 6],
}

/// The kinds that a type holds wholly or not at all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Bits(pub u8);

impl Bits {
    pub const FLOAT: Bits = Bits(1);
    pub const BUILDER: Bits = Bits(2);
    pub const ABSENT: Bits = Bits(4);
    pub const REFUSE: Bits = Bits(8);

    pub fn has(self, other: Bits) -> bool {
        self.0 & other.0 != 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Base {
    Int,
    Char,
    Atom,
    String,
}

impl Base {
    pub const ALL: [Base; 4] = [Base::Int, Base::Char, Base::Atom, Base::String];

    pub fn whole(self) -> Type {
        Type(Type::INT.0 + self as u32)
    }
}

/// The kinds whose types have components.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Family {
    Tuple,
    Cons,
    Record,
    Function,
    Array,
    Map,
}

impl Family {
    pub const ALL: [Family; 6] =
        [Family::Tuple, Family::Cons, Family::Record, Family::Function, Family::Array, Family::Map];
    pub const PRODUCTS: [Family; 3] = [Family::Tuple, Family::Cons, Family::Record];

    pub fn is_product(self) -> bool {
        Family::PRODUCTS.contains(&self)
    }

    pub fn whole(self) -> Type {
        Type(Type::TUPLE.0 + self as u32)
    }

    /// The clause without shapes.
    pub fn whole_clause(self) -> ClauseId {
        ClauseId(self as u32)
    }

    pub fn whole_union(self) -> UnionId {
        UnionId(self as u32 + 1)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct RangesId(pub u32);

/// A sorted set of clauses of one family.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct UnionId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct ClauseId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct ShapeId(pub u32);

impl RangesId {
    pub const EMPTY: RangesId = RangesId(0);
}

impl UnionId {
    pub const EMPTY: UnionId = UnionId(0);
}

pub(crate) type Shapes = SmallVec<[ShapeId; 4]>;

/// The values of a family that are in every positive shape and in no negative one. Both lists are sorted sets.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Clause {
    pub family: Family,
    pub positive: Shapes,
    pub negative: Shapes,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Shape {
    Product(Product),
    /// A whole intersection is one shape, so that negating a union of overloaded functions stays linear.
    Function(Arc<[Arrow]>),
    Container(Container),
}

/// A record; or a tuple or cell, as a closed record whose keys are positions.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Fields<Storage> {
    /// Sorted by key.
    pub fields: Storage,
    pub open: bool,
}

pub(crate) type Product = Fields<Arc<[(u32, Type)]>>;
/// A product that is being worked on.
pub(crate) type Row = Fields<Vec<(u32, Type)>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Arrow {
    pub domain: Type,
    pub result: Type,
    /// The function may refuse an argument in the domain.
    pub refuses: bool,
}

/// The arrays or maps whose parameters (element, or key and value) each lie between a lower and an upper bound.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Container {
    pub bounds: SmallVec<[(Type, Type); 2]>,
    /// The minimal interpretation of a gradual container. Invariance leaves no least instance, so this stands for
    /// whichever instance fits: it is inside every container whose bounds overlap its own.
    pub flexible: bool,
}

/// What occurs in a type, at any depth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Flags(u8);

impl Flags {
    pub const NONE: Flags = Flags(0);
    pub const GRADUAL: Flags = Flags(1);
    pub const VARIABLES: Flags = Flags(2);
    /// A function, array or map type narrower than its whole kind.
    pub const HIGHER_ORDER: Flags = Flags(4);
    /// A pending node, so the other flags may still grow.
    pub const UNFINISHED: Flags = Flags(8);

    pub fn has(self, other: Flags) -> bool {
        self.0 & other.0 != 0
    }

    pub fn without(self, other: Flags) -> Flags {
        Flags(self.0 & !other.0)
    }

    pub fn is_static(self) -> bool {
        !self.has(Flags::GRADUAL | Flags::UNFINISHED)
    }
}

impl BitOr for Flags {
    type Output = Flags;
    fn bitor(self, other: Flags) -> Flags {
        Flags(self.0 | other.0)
    }
}

pub(crate) type Table<T> = IndexSet<T, FxBuildHasher>;

impl Leaf {
    pub fn base(&self, base: Base) -> RangesId {
        self.bases[base as usize]
    }

    pub fn family(&self, family: Family) -> UnionId {
        self.families[family as usize]
    }

    pub fn with_base(mut self, base: Base, ranges: RangesId) -> Leaf {
        self.bases[base as usize] = ranges;
        self
    }

    pub fn with_family(mut self, family: Family, union: UnionId) -> Leaf {
        self.families[family as usize] = union;
        self
    }

    pub fn has_base_values(&self) -> bool {
        self.bits != Bits::default() || self.bases != [RangesId::EMPTY; 4]
    }
}

impl<Storage: AsRef<[(u32, Type)]>> Fields<Storage> {
    pub fn get(&self, key: u32) -> Type {
        let fields = self.fields.as_ref();
        fields.binary_search_by_key(&key, |field| field.0).map_or(self.unnamed(), |index| fields[index].1)
    }

    /// The type of the fields that are not listed.
    pub fn unnamed(&self) -> Type {
        if self.open { Type::ANY_OR_ABSENT } else { Type::ABSENT }
    }

    /// Each key at which `other` may say more than `self`, with both types.
    pub fn against<'a>(&'a self, other: &'a Product) -> impl Iterator<Item = (u32, Type, Type)> + 'a {
        let shared = other.fields.iter().map(|&(key, theirs)| (key, self.get(key), theirs));
        let own = if other.open { &[] } else { self.fields.as_ref() };
        let unshared = own.iter().filter(|field| other.fields.binary_search_by_key(&field.0, |field| field.0).is_err());
        shared.chain(unshared.map(|&(key, own)| (key, own, Type::ABSENT)))
    }
}

impl Row {
    pub fn positional(components: &[Type]) -> Row {
        Row { fields: (0..).zip(components.iter().copied()).collect(), open: false }
    }

    pub fn whole(family: Family) -> Row {
        match family {
            Family::Cons => Row::positional(&[Type::ANY; 2]),
            _ => Row { fields: Vec::new(), open: true },
        }
    }

    pub fn set(&mut self, key: u32, component: Type) {
        match self.fields.binary_search_by_key(&key, |field| field.0) {
            Ok(index) => self.fields[index].1 = component,
            Err(index) => self.fields.insert(index, (key, component)),
        }
    }

    pub fn into_product(mut self) -> Product {
        let unnamed = self.unnamed();
        self.fields.retain(|field| field.1 != unnamed);
        Product { fields: self.fields.into(), open: self.open }
    }
}

impl Product {
    pub fn to_row(&self) -> Row {
        Row { fields: self.fields.to_vec(), open: self.open }
    }
}

impl Clause {
    pub fn shapes(&self) -> impl Iterator<Item = ShapeId> + '_ {
        self.positive.iter().chain(&self.negative).copied()
    }
}

impl Shape {
    pub fn for_each_component(&self, mut visit: impl FnMut(Type)) {
        match self {
            Shape::Product(product) => product.fields.iter().for_each(|field| visit(field.1)),
            Shape::Function(arrows) => arrows.iter().flat_map(|arrow| [arrow.domain, arrow.result]).for_each(visit),
            Shape::Container(container) => container.bounds.iter().flat_map(|pair| [pair.0, pair.1]).for_each(visit),
        }
    }
}
