//! What types say about containers.

use crate::ir::{Bounds, Part, Storage};
use worra_types::{Type, Types};

impl Storage {
    pub(crate) fn of_new_array(bounds: Bounds) -> Storage {
        if bounds.upper == Type::FLOAT { Storage::Floats } else { Storage::Tagged }
    }

    /// The storage of any array of the type that flow analysis has not laid out.
    pub(crate) fn of(arrays: Type, types: &mut Types) -> Storage {
        let arrays = types.intersection(arrays, Type::ARRAY);
        let each = types.members(arrays).into_iter().map(|member| {
            let element = types.array_element(member);
            Storage::within(Bounds::of(element, types), types)
        });
        each.reduce(Storage::either).unwrap_or(Storage::Unknown)
    }

    /// The storage of an array that a cast may tighten to any element type within the bounds.
    pub(crate) fn within(bounds: Bounds, types: &mut Types) -> Storage {
        if bounds.upper == Type::FLOAT && bounds.lower == Type::FLOAT {
            Storage::Floats
        } else if types.is_subtype(Type::FLOAT, bounds.upper) && types.is_subtype(bounds.lower, Type::FLOAT) {
            Storage::Unknown
        } else {
            Storage::Tagged
        }
    }

    pub(crate) fn either(self, other: Storage) -> Storage {
        if self == other { self } else { Storage::Unknown }
    }
}

impl Bounds {
    pub(crate) fn of(element: Type, types: &mut Types) -> Bounds {
        Bounds { lower: types.lower(element), upper: types.promise(element) }
    }
}

impl Part {
    /// The gradual type of this part of a container.
    pub(crate) fn of(self, container: Type, types: &mut Types) -> Type {
        match self {
            Part::ArrayElement => types.array_element(container),
            Part::MapKey => types.map_entry(container).0,
            Part::MapValue => types.map_entry(container).1,
        }
    }
}
