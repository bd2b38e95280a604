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
    pub contents: u32,
    /// What keys, and elements or values, must be cast to, unless the old bounds prove it.
    pub keys: Option<Target>,
    pub values: Option<Target>,
    /// A bit for each class of an array's element that is sure to pass unchanged.
    pub sure_elements: u32,
    pub flattens: bool,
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
        let limit = self.limit(container, value, is_key);
        self.cast(value, limit, site).map_err(|stop| self.blame_store(stop, container, is_key))
    }

    /// The target for a value that is about to be stored.
    #[inline]
    pub(super) fn limit(&mut self, container: Value, value: Value, is_key: bool) -> Target {
        match self.casts.containers.limits.get(container.payload() as usize) {
            Some(Some(limits)) => limits[usize::from(is_key)],
            _ => self.find_limit(container, value, is_key),
        }
    }

    #[cold]
    fn find_limit(&mut self, container: Value, value: Value, is_key: bool) -> Target {
        let limits = match self.tables.contents[container.payload() as usize] {
            Contents::Array(element) => [element; 2],
            Contents::Map(key, value) => [value, key],
            Contents::Undecided(union) => return self.decide_by_write(container, union, value, is_key),
        };
        let limits = limits.map(|bounds| self.tables.target(bounds.upper));
        self.casts.containers.limits.resize(self.tables.contents.len(), None);
        self.casts.containers.limits[container.payload() as usize] = Some(limits);
        limits[usize::from(is_key)]
    }

    pub(super) fn tighten(&mut self, conversion: &mut Conversion, container: Value, target: Target) -> Outcome<()> {
        let last_change = self.casts.matchers[target as usize].last_change;
        let change = match last_change {
            Some((contents, change)) if contents == container.payload() => Some(change),
            _ if self.needs_a_choice(target) || self.is_undecided(container) => self.change_in_union(container, target),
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

    pub(super) fn flatten(&mut self, array: Value) {
        (1..=array.length()).for_each(|index| array.set_field(index, Value(array.field(index).as_float().to_bits())));
        array.set_kind_and_payload(kind::FLOAT_ARRAY, array.payload());
        self.heap.note_flattened(array);
    }

    #[cold]
    fn find_change(&mut self, contents: u32, target: Target) -> Option<Change> {
        let view = self.view(target);
        let unchanged = Change { contents, keys: None, values: None, sure_elements: 0, flattens: false };
        // The target needs no choice, so it has one member of each kind.
        match self.tables.contents[contents as usize] {
            Contents::Array(old) => {
                let (element, values) = self.narrow(old, *view.arrays.first()?)?;
                Some(Change {
                    contents: self.tables.contents(Contents::Array(element)),
                    values,
                    sure_elements: values.map_or(u32::MAX, |target| self.unchanged_classes(target)),
                    flattens: self.types.is_subtype(element.upper, Type::FLOAT),
                    ..unchanged
                })
            }
            Contents::Map(old_key, old_value) => {
                let wanted = view.maps.first()?;
                let (key, keys) = self.narrow(old_key, wanted.0)?;
                let (value, values) = self.narrow(old_value, wanted.1)?;
                Some(Change { contents: self.tables.contents(Contents::Map(key, value)), keys, values, ..unchanged })
            }
            Contents::Undecided(_) => None,
        }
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

    pub(super) fn flatten_if_due(&mut self, Tightening { container, change, .. }: &Tightening) {
        if change.flattens && container.kind() == kind::ARRAY {
            self.flatten(*container);
        }
    }

    pub(super) fn cast_contents(&mut self, conversion: &mut Conversion, tightening: Tightening) -> Outcome<()> {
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
