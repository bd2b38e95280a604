//! Arrays and maps keep their identity under a cast, which narrows the bounds of their element types for good.

use super::Target;
use super::convert::Conversion;
use crate::abi::kind;
use crate::failure::{Outcome, Stop};
use crate::image::{Bounds, Contents};
use crate::primitives::maps;
use crate::runtime::Runtime;
use crate::value::Value;
use rustc_hash::FxHashMap;
use worra_types::Type;

#[derive(Default)]
pub(super) struct Containers {
    /// By contents and target. `None` if the cast is refused.
    changes: FxHashMap<(u32, Target), Option<Change>>,
    /// By contents, the targets for a new element or value and for a new key.
    limits: Vec<Option<[Target; 2]>>,
}

/// What a cast does to a container.
#[derive(Clone, Copy)]
pub(super) struct Change {
    contents: u32,
    /// What keys, and elements or values, must be cast to, unless the old bounds prove it.
    keys: Option<Target>,
    values: Option<Target>,
    /// A bit for each class of an array's element that is sure to pass unchanged.
    sure_elements: u32,
    flattens: bool,
}

/// A container whose header has changed, and whose contents are still to be cast.
#[derive(Clone, Copy)]
pub(super) struct Tightening {
    container: Value,
    old_header: u64,
    old_site: u32,
    change: Change,
}

impl Tightening {
    pub fn undo(&self) {
        self.container.set_header(self.old_header);
    }
}

/// A place in a container.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Element(usize),
    Key,
    Value(usize),
}

impl Runtime {
    /// Casts what is about to be stored to the type that the container has now.
    #[inline]
    pub fn check_element(&mut self, container: Value, value: Value, is_key: bool, site: u32) -> Outcome<Value> {
        let limits = match self.casts.containers.limits.get(container.payload() as usize) {
            Some(Some(limits)) => *limits,
            _ => self.find_limits(container.payload()),
        };
        self.cast(value, limits[usize::from(is_key)], site).map_err(|stop| self.blame_store(stop, container, is_key))
    }

    #[cold]
    fn find_limits(&mut self, contents: u32) -> [Target; 2] {
        let limits = match self.tables.contents[contents as usize] {
            Contents::Array(element) => [element; 2],
            Contents::Map(key, value) => [value, key],
        };
        let limits = limits.map(|bounds| self.tables.target(bounds.upper));
        self.casts.containers.limits.resize(self.tables.contents.len(), None);
        self.casts.containers.limits[contents as usize] = Some(limits);
        limits
    }

    pub(super) fn tighten(&mut self, conversion: &mut Conversion, container: Value, target: Target) -> Outcome<()> {
        let change = match self.casts.matchers[target as usize].last_change {
            Some((contents, change)) if contents == container.payload() => Some(change),
            _ => self.look_up_change(container.payload(), target),
        };
        let Some(change) = change else { return Err(self.blame_bounds(conversion, container, target).into()) };
        if change.contents != container.payload() {
            let old_header = container.header();
            let old_site = container.note();
            conversion.tightened.push(Tightening { container, old_header, old_site, change });
            container.set_kind_and_payload(container.kind(), change.contents);
            container.set_note(conversion.site);
        }
        Ok(())
    }

    fn look_up_change(&mut self, contents: u32, target: Target) -> Option<Change> {
        let change = self.casts.containers.changes.get(&(contents, target)).copied().unwrap_or_else(|| {
            let change = self.find_change(contents, target);
            self.casts.containers.changes.insert((contents, target), change);
            change
        });
        self.casts.matchers[target as usize].last_change = change.map(|change| (contents, change));
        change
    }

    /// Does the commonest casts of a container, which leave every element as it is, with no `Conversion`.
    #[inline]
    pub(super) fn tighten_at_once(&mut self, container: Value, target: Target, site: u32) -> bool {
        let last = self.casts.matchers[target as usize].last_change.filter(|last| last.0 == container.payload());
        let Some((contents, change)) = last else { return false };
        if change.contents == contents {
            return true;
        }
        let is_sure = |element: &Value| change.sure_elements >> element.class() & 1 == 1;
        if container.kind() != kind::ARRAY || !container.fields()[1..].iter().all(is_sure) {
            return false;
        }
        container.set_kind_and_payload(kind::ARRAY, change.contents);
        container.set_note(site);
        if change.flattens {
            self.flatten(container);
        }
        true
    }

    fn flatten(&mut self, array: Value) {
        (1..=array.length()).for_each(|index| array.set_field(index, Value(array.field(index).as_float().to_bits())));
        array.set_kind_and_payload(kind::FLOAT_ARRAY, array.payload());
        self.heap.note_flattened(array);
    }

    #[cold]
    fn find_change(&mut self, contents: u32, target: Target) -> Option<Change> {
        let view = self.view(target);
        let changes: Vec<Change> = match self.tables.contents[contents as usize] {
            Contents::Array(old) => Vec::from_iter(view.arrays.iter().filter_map(|wanted| {
                let (element, values) = self.narrow(old, *wanted)?;
                let sure_elements = values.map_or(u32::MAX, |target| self.unchanged_classes(target));
                let flattens = self.types.is_subtype(element.upper, Type::FLOAT);
                Some(Change {
                    contents: self.tables.contents(Contents::Array(element)),
                    keys: None,
                    values,
                    sure_elements,
                    flattens,
                })
            })),
            Contents::Map(old_key, old_value) => Vec::from_iter(view.maps.iter().filter_map(|wanted| {
                let ((key, keys), (value, values)) =
                    (self.narrow(old_key, wanted.0)?, self.narrow(old_value, wanted.1)?);
                Some(Change {
                    contents: self.tables.contents(Contents::Map(key, value)),
                    keys,
                    values,
                    sure_elements: 0,
                    flattens: false,
                })
            })),
        };
        changes.iter().find(|change| change.contents == contents).or(changes.first()).copied()
    }

    /// The bounds that satisfy both, if there are any, and what the contents must then be cast to.
    fn narrow(&mut self, old: Bounds, (lower, upper): (Type, Type)) -> Option<(Bounds, Option<Target>)> {
        let types = &mut self.types;
        // An operand is kept where it can be, so that generated code recognises the result by its number.
        let lower = match () {
            () if types.is_subtype(lower, old.lower) => old.lower,
            () if types.is_subtype(old.lower, lower) => lower,
            () => types.union(old.lower, lower),
        };
        let upper = match () {
            () if types.is_subtype(old.upper, upper) => old.upper,
            () if types.is_subtype(upper, old.upper) => upper,
            () => types.intersection(old.upper, upper),
        };
        let target = (upper != old.upper).then(|| self.tables.target(upper));
        types.is_subtype(lower, upper).then_some((Bounds { lower, upper }, target))
    }

    /// Casts the contents of the tightened containers, which may tighten more.
    pub(super) fn finish_tightening(&mut self, conversion: &mut Conversion) -> Outcome<()> {
        let mut next = 0;
        while let Some(&tightening) = conversion.tightened.get(next) {
            next += 1;
            self.cast_contents(conversion, tightening)?;
        }
        for Tightening { container, change, .. } in &conversion.tightened {
            if change.flattens && container.kind() == kind::ARRAY {
                self.flatten(*container);
            }
        }
        Ok(())
    }

    fn cast_contents(&mut self, conversion: &mut Conversion, tightening: Tightening) -> Outcome<()> {
        let Tightening { container, change, .. } = tightening;
        if container.kind() == kind::MAP {
            for entry in maps::entries(container) {
                if let Some(target) = change.keys {
                    let key = maps::key_at(container, entry);
                    if let Some(key) = self.cast_part(conversion, tightening, Place::Key, key, target)? {
                        maps::set_key_at(&mut self.heap, container, entry, key);
                    }
                }
                if let Some(target) = change.values {
                    let value = maps::value_at(container, entry);
                    if let Some(value) = self.cast_part(conversion, tightening, Place::Value(entry), value, target)? {
                        maps::set_value_at(&mut self.heap, container, entry, value);
                    }
                }
            }
        } else if let Some(target) = change.values {
            // No type tells one float from another.
            let count =
                if container.kind() == kind::FLOAT_ARRAY { container.length().min(1) } else { container.length() };
            for index in 0..count {
                let element = self.heap.tagged(container.element(index))?;
                if let Some(element) = self.cast_part(conversion, tightening, Place::Element(index), element, target)? {
                    self.heap.store(container, 1 + index, element);
                }
            }
        }
        Ok(())
    }

    /// Gives what must replace the part, if anything.
    #[inline]
    fn cast_part(
        &mut self,
        conversion: &mut Conversion,
        tightening: Tightening,
        place: Place,
        part: Value,
        target: Target,
    ) -> Outcome<Option<Value>> {
        if !self.test(part, target) {
            let mut failure = self.blame_contents(conversion, tightening.container, place, part, target);
            failure.related_site = Some(tightening.old_site).filter(|site| *site != 0);
            return Err(failure.into());
        }
        if !part.is_object() {
            return Ok(None);
        }
        Ok(Some(self.convert_data(conversion, part, target)?).filter(|converted| *converted != part))
    }

    #[cold]
    fn blame_store(&mut self, mut stop: Box<Stop>, container: Value, is_key: bool) -> Box<Stop> {
        if let Stop::Failure(failure) = &mut *stop {
            let parts = match (container.kind(), is_key) {
                (kind::MAP, true) => "map's keys",
                (kind::MAP, false) => "map's values",
                _ => "array's elements",
            };
            failure.message = format!("this does not fit the {parts}: {}", failure.message);
            failure.related_site = failure.related_site.or(Some(container.note()).filter(|site| *site != 0));
        }
        stop
    }
}
