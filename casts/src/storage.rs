//! What types say about containers.

use crate::ir::{Bounds, Part, Storage};
use worra_types::{Type, Types};

impl Storage {
    pub(crate) fn of_new_array(bounds: Bounds, types: &mut Types) -> Storage {
        if types.is_equivalent(bounds.upper, Type::FLOAT) { Storage::Floats } else { Storage::Tagged }
    }

    /// The storage of any array of the type that flow analysis has not laid out.
    pub(crate) fn of(arrays: Type, types: &mut Types) -> Storage {
        let each = Part::ArrayElement.bounds(arrays, types).into_iter().map(|bounds| Storage::within(bounds, types));
        each.reduce(Storage::either).unwrap_or(Storage::Unknown)
    }

    /// The storage of an array that a cast may tighten to any element type within the bounds. One whose element type
    /// is empty has no element to get wrong.
    pub(crate) fn within(bounds: Bounds, types: &mut Types) -> Storage {
        if !types.is_subtype(Type::FLOAT, bounds.upper) || !types.is_subtype(bounds.lower, Type::FLOAT) {
            Storage::Tagged
        } else if bounds.is_exact(types) {
            Storage::Floats
        } else {
            Storage::Unknown
        }
    }

    pub(crate) fn either(self, other: Storage) -> Storage {
        if self == other { self } else { Storage::Unknown }
    }
}

impl Bounds {
    /// Whether no cast can tighten the container.
    pub(crate) fn is_exact(self, types: &mut Types) -> bool {
        types.is_subtype(self.upper, self.lower)
    }
}

impl Part {
    /// The position of the map among the operands of a primitive that stores into one, and of one that reads.
    pub(crate) const STORED_INTO: usize = 2;
    pub(crate) const READ_FROM: usize = 1;

    /// The operands that a primitive stores in a map, by position.
    pub(crate) fn stored_by(primitive: &str) -> &'static [(usize, Part)] {
        match primitive {
            "map_set" => &[(0, Part::MapKey), (1, Part::MapValue)],
            "map_set_at" => &[(1, Part::MapValue)],
            _ => &[],
        }
    }

    /// The part of a map that a primitive gives.
    pub(crate) fn read_by(primitive: &str) -> Option<Part> {
        match primitive {
            "map_key_at" => Some(Part::MapKey),
            "map_value_at" => Some(Part::MapValue),
            _ => None,
        }
    }

    /// The bounds of this part in each member of a type. The bounds of a container lie within those of some member.
    pub(crate) fn bounds(self, containers: Type, types: &mut Types) -> Vec<Bounds> {
        let containers =
            types.intersection(containers, if self == Part::ArrayElement { Type::ARRAY } else { Type::MAP });
        let view = types.view(containers);
        let bounds = |(lower, upper)| Bounds { lower, upper };
        match self {
            Part::ArrayElement => view.arrays.iter().copied().map(bounds).collect(),
            Part::MapKey => view.maps.iter().map(|map| bounds(map.0)).collect(),
            Part::MapValue => view.maps.iter().map(|map| bounds(map.1)).collect(),
        }
    }

    /// The bounds that a new container starts with. Its type has one member.
    pub(crate) fn of_new(self, container: Type, types: &mut Types) -> Bounds {
        self.bounds(container, types).pop().unwrap_or(Bounds { lower: Type::EMPTY, upper: Type::EMPTY })
    }

    /// All that this part of these containers may hold.
    pub(crate) fn widest(self, containers: Type, types: &mut Types) -> Type {
        let uppers: Vec<Type> = self.bounds(containers, types).iter().map(|bounds| bounds.upper).collect();
        types.union_all(&uppers)
    }
}
