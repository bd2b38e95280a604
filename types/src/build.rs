//! The type constructors.

use crate::boolean::Operation;
use crate::node::{Arrow, Base, Bits, Clause, ClauseId, Container, Family, Leaf, Node, Row, Shape, ShapeId, Shapes};
use crate::ranges::{Range, UNNAMED};
use crate::{Atom, Label, StringId, Type, TypeVariable, Types};
use smallvec::SmallVec;

/// A shape in normal form, or what it came down to.
pub(crate) enum Built {
    Nothing,
    Everything,
    Shape(ShapeId),
}

impl Types {
    pub fn int(&mut self, value: i64) -> Type {
        self.interval(Some(value), Some(value))
    }

    /// Both ends are included.
    pub fn interval(&mut self, low: Option<i64>, high: Option<i64>) -> Type {
        let low = low.unwrap_or(i64::MIN).max(Type::MIN_INT);
        let high = high.unwrap_or(i64::MAX).min(Type::MAX_INT);
        if low > high { Type::EMPTY } else { self.base_type(Base::Int, &[(low, high)]) }
    }

    pub fn char(&mut self, value: char) -> Type {
        self.base_type(Base::Char, &[(value as i64, value as i64)])
    }

    pub fn string(&mut self, value: StringId) -> Type {
        self.base_type(Base::String, &[(value.0.into(), value.0.into())])
    }

    pub fn atom(&mut self, value: Atom) -> Type {
        self.base_type(Base::Atom, &[(value.0.into(), value.0.into())])
    }

    pub fn variable(&mut self, variable: TypeVariable) -> Type {
        self.intern(Node::Branch { variable, inside: Type::ANY, outside: Type::EMPTY })
    }

    pub fn tuple(&mut self, elements: &[Type]) -> Type {
        self.product_type(Family::Tuple, Row::positional(elements))
    }

    pub fn cons(&mut self, head: Type, tail: Type) -> Type {
        self.product_type(Family::Cons, Row::positional(&[head, tail]))
    }

    /// The type of an optional field holds `ABSENT`. Of two fields with one label, the last counts.
    pub fn record(&mut self, fields: &[(Label, Type)], open: bool) -> Type {
        let mut fields: Vec<_> = fields.iter().rev().map(|&(label, field)| (label.0, field)).collect();
        fields.sort_by_key(|field| field.0);
        fields.dedup_by_key(|field| field.0);
        self.product_type(Family::Record, Row { fields, open })
    }

    pub fn arrow(&mut self, domain: Type, result: Type) -> Type {
        let built = self.build_function(vec![Arrow { domain, result, refuses: false }]);
        self.built_type(Family::Function, built)
    }

    pub fn array(&mut self, element: Type) -> Type {
        let stored = self.storable(element);
        let array = self.array_between((stored, stored));
        if stored != element {
            self.name_type("Array", &[element], array);
        }
        array
    }

    pub fn map(&mut self, key: Type, value: Type) -> Type {
        let stored = self.storable(value);
        let map = self.map_between((key, key), (stored, stored));
        if stored != value {
            self.name_type("Map", &[key, value], map);
        }
        map
    }

    /// The arrays whose element type lies between a lower and an upper bound.
    pub fn array_between(&mut self, element: (Type, Type)) -> Type {
        let built = self.build_container(Container { bounds: SmallVec::from_slice(&[element]), flexible: false });
        self.built_type(Family::Array, built)
    }

    /// The same for maps, with bounds for the keys and for the values.
    pub fn map_between(&mut self, key: (Type, Type), value: (Type, Type)) -> Type {
        let built = self.build_container(Container { bounds: [key, value].into(), flexible: false });
        self.built_type(Family::Map, built)
    }

    pub(crate) fn base_type(&mut self, base: Base, ranges: &[Range]) -> Type {
        let ranges = self.intern_ranges(ranges);
        self.leaf_type(Leaf::default().with_base(base, ranges))
    }

    pub(crate) fn product_type(&mut self, family: Family, row: Row) -> Type {
        let built = self.build_product(family, row);
        self.built_type(family, built)
    }

    pub(crate) fn build_product(&mut self, family: Family, row: Row) -> Built {
        if row.fields.iter().any(|field| field.1 == Type::EMPTY) {
            return Built::Nothing;
        }
        let product = row.into_product();
        let is_whole = match family {
            Family::Cons => product.fields.iter().all(|field| field.1 == Type::ANY),
            _ => product.open && product.fields.is_empty(),
        };
        if is_whole { Built::Everything } else { Built::Shape(self.intern_shape(Shape::Product(product))) }
    }

    pub(crate) fn build_function(&mut self, mut arrows: Vec<Arrow>) -> Built {
        arrows.retain(|arrow| arrow.domain != Type::EMPTY && !(arrow.refuses && arrow.result == Type::ANY));
        arrows.sort();
        arrows.dedup();
        if arrows.is_empty() {
            Built::Everything
        } else {
            Built::Shape(self.intern_shape(Shape::Function(arrows.into())))
        }
    }

    pub(crate) fn build_container(&mut self, container: Container) -> Built {
        let is_whole = !container.flexible && container.bounds.iter().all(|&pair| pair == (Type::EMPTY, Type::ANY));
        if is_whole { Built::Everything } else { Built::Shape(self.intern_shape(Shape::Container(container))) }
    }

    pub(crate) fn built_clause(&mut self, family: Family, built: Built, negative: Shapes) -> Option<ClauseId> {
        let positive = match built {
            Built::Nothing => return None,
            Built::Everything => Shapes::new(),
            Built::Shape(shape) => Shapes::from_slice(&[shape]),
        };
        Some(self.intern_clause(Clause { family, positive, negative }))
    }

    pub(crate) fn built_type(&mut self, family: Family, built: Built) -> Type {
        self.built_clause(family, built, Shapes::new()).map_or(Type::EMPTY, |clause| self.clause_type(clause))
    }

    /// Interns the constants of `Type`, in the order of their numbers.
    pub(crate) fn add_constants(&mut self) {
        let wholes: [&[Range]; 4] =
            [&[(Type::MIN_INT, Type::MAX_INT)], &[(0, 0xd7ff), (0xe000, 0x10ffff)], &[(0, UNNAMED)], &[(0, UNNAMED)]];
        self.intern_ranges(&[]);
        self.intern_union(Vec::new());
        let bases = wholes.map(|ranges| self.intern_ranges(ranges));
        let families = Family::ALL.map(|family| {
            let clause = self.intern_clause(Clause { family, positive: Shapes::new(), negative: Shapes::new() });
            self.intern_union(vec![clause])
        });
        self.leaf_type(Leaf::default());
        self.leaf_type(Leaf { bits: Bits(Bits::FLOAT.0 | Bits::BUILDER.0), bases, families });
        self.intern(Node::Gradual { lower: Type::EMPTY, upper: Type::ANY });
        for base in Base::ALL {
            self.base_type(base, wholes[base as usize]);
        }
        for bits in [Bits::FLOAT, Bits::BUILDER, Bits::ABSENT, Bits::REFUSE] {
            self.leaf_type(Leaf { bits, ..Leaf::default() });
        }
        for family in Family::ALL {
            self.clause_type(family.whole_clause());
        }
        for name in Atom::BUILT_IN {
            let atom = self.atom_id(name);
            self.atom(atom);
        }
        self.combine(Operation::Union, Type::FALSE, Type::TRUE);
        self.combine(Operation::Union, Type::ANY, Type::ABSENT);
        let last = self.combine(Operation::Union, Type::ANY, Type::REFUSE);
        debug_assert_eq!(last, Type::ANY_OR_REFUSE);
    }
}
