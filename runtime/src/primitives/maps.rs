//! Hash maps that keep the order of insertion: an array of entries, and an index into it with linear probing.

use crate::abi::{self, kind};
use crate::compare::equal_within;
use crate::failure::{FailureKind, Outcome, fail};
use crate::hash::hash;
use crate::heap::Heap;
use crate::routines::binding::{Never, routines};
use crate::runtime::Runtime;
use crate::value::{MAP_WORDS, Value};

routines! {
    Stays map_size(Value) -> usize = |_, map| Ok(size(map));
    Stays map_find(Value, Value) -> i64 = |runtime, key, map| Ok(position(find_within(runtime, map, key, 0)?));
    Stays map_previous(i64, Value) -> i64 = |_, from, map| Ok(position(previous_entry(map, from as usize)));
    Stays map_key_at(i64, Value) -> Value = |_, entry, map| Ok(key_at(map, entry as usize));
    Stays map_value_at(i64, Value) -> Value = |_, entry, map| Ok(value_at(map, entry as usize));
    Collects map_set(Value, Value, Value) -> () = set;
    Collects map_set_at(i64, Value, Value) -> () =
        |runtime, entry, value, map| { set_value_at(&mut runtime.heap, map, entry as usize, value); Ok(()) };
    Collects map_remove(Value, Value) -> () = remove;
    Collects map_clear(Value) -> () = |runtime, map| clear(&mut runtime.heap, map);
    Stays map_missing(Value) -> Never =
        |runtime, key| fail(FailureKind::Index, format!("the map has no key {}", runtime.shortened(key)));
}

const SIZE: usize = 0;
const ENTRIES: usize = 1;
/// How many entries have been filled, those since removed included.
const USED: usize = 2;
/// Twice as many slots as there is room for entries. A slot is 0, or holds a hash above an entry's number plus one.
const INDEX: usize = 3;

const FIRST_CAPACITY: usize = 4;
const MAX_CAPACITY: usize = 1 << 27;
/// The key of a removed entry: an atom that no program has.
const REMOVED: Value = Value(!abi::IMMEDIATE_MASK | abi::ATOM_TAG);

fn position(entry: Option<usize>) -> i64 {
    entry.map_or(-1, |entry| entry as i64)
}

pub(crate) fn create(heap: &mut Heap, contents: u32) -> Outcome<Value> {
    let map = heap.object(abi::header(kind::MAP, contents), &[Value::int(0); MAP_WORDS])?;
    clear(heap, map)?;
    Ok(map)
}

fn clear(heap: &mut Heap, map: Value) -> Outcome<()> {
    install(heap, map, FIRST_CAPACITY)?;
    map.set_field(SIZE, Value::int(0));
    map.set_field(USED, Value::int(0));
    Ok(())
}

/// Gives the map an empty array of entries and an empty index.
fn install(heap: &mut Heap, map: Value, capacity: usize) -> Outcome<()> {
    let entries = heap.array(abi::header(kind::ARRAY, 0), 2 * capacity, Value::int(0))?;
    let index = heap.bytes(16 * capacity)?;
    heap.store(map, ENTRIES, entries);
    heap.store(map, INDEX, index);
    Ok(())
}

pub(crate) fn size(map: Value) -> usize {
    map.field(SIZE).as_count()
}

pub(crate) fn key_at(map: Value, entry: usize) -> Value {
    map.field(ENTRIES).field(1 + 2 * entry)
}

pub(crate) fn value_at(map: Value, entry: usize) -> Value {
    map.field(ENTRIES).field(2 + 2 * entry)
}

/// The new key must have the same hash.
pub(crate) fn set_key_at(heap: &mut Heap, map: Value, entry: usize, key: Value) {
    heap.store(map.field(ENTRIES), 1 + 2 * entry, key);
}

pub(crate) fn set_value_at(heap: &mut Heap, map: Value, entry: usize, value: Value) {
    heap.store(map.field(ENTRIES), 2 + 2 * entry, value);
}

/// The first entry at or after `from`.
pub(crate) fn next_entry(map: Value, from: usize) -> Option<usize> {
    (from..map.field(USED).as_count()).find(|entry| key_at(map, *entry) != REMOVED)
}

/// The last entry before `from`.
fn previous_entry(map: Value, from: usize) -> Option<usize> {
    (0..from.min(map.field(USED).as_count())).rfind(|entry| key_at(map, *entry) != REMOVED)
}

pub(crate) fn entries(map: Value) -> impl Iterator<Item = usize> {
    std::iter::successors(next_entry(map, 0), move |entry| next_entry(map, entry + 1))
}

#[derive(Clone, Copy)]
struct Index(Value);

impl Index {
    fn of(map: Value) -> Index {
        Index(map.field(INDEX))
    }

    fn mask(self) -> usize {
        self.0.byte_length() / 8 - 1
    }

    /// The hash and the entry in a slot.
    #[inline]
    fn get(self, slot: usize) -> Option<(u32, usize)> {
        let word = self.0.field(1 + slot).0;
        (word != 0).then(|| ((word >> 32) as u32, word as u32 as usize - 1))
    }

    fn set(self, slot: usize, contents: Option<(u32, usize)>) {
        self.0
            .set_field(1 + slot, Value(contents.map_or(0, |(hash, entry)| u64::from(hash) << 32 | (entry as u64 + 1))));
    }

    #[inline]
    fn insert(self, hash: u32, entry: usize) {
        let mut slot = hash as usize & self.mask();
        while self.get(slot).is_some() {
            slot = (slot + 1) & self.mask();
        }
        self.set(slot, Some((hash, entry)));
    }

    /// Empties a slot, and moves back those that were pushed past it.
    fn vacate(self, mut hole: usize) {
        let mask = self.mask();
        let mut slot = (hole + 1) & self.mask();
        while let Some(contents) = self.get(slot) {
            if slot.wrapping_sub(contents.0 as usize) & mask >= slot.wrapping_sub(hole) & mask {
                self.set(std::mem::replace(&mut hole, slot), Some(contents));
            }
            slot = (slot + 1) & mask;
        }
        self.set(hole, None);
    }
}

/// The slot and the entry of a key.
#[inline(always)]
fn probe(runtime: &Runtime, map: Value, key: Value, hash: u32, nesting: usize) -> Outcome<Option<(usize, usize)>> {
    let index = Index::of(map);
    let mut slot = hash as usize & index.mask();
    while let Some((found, entry)) = index.get(slot) {
        // The same int or string is equal without a look at it; the same float or function need not be.
        let is_same = |stored: Value| stored == key && (key.is_int() || key.is(kind::STRING));
        if found == hash && (is_same(key_at(map, entry)) || equal_within(runtime, key_at(map, entry), key, nesting)?) {
            return Ok(Some((slot, entry)));
        }
        slot = (slot + 1) & index.mask();
    }
    Ok(None)
}

#[inline]
pub(crate) fn find_within(runtime: &Runtime, map: Value, key: Value, nesting: usize) -> Outcome<Option<usize>> {
    Ok(probe(runtime, map, key, hash(key, runtime.library.hash_seed), nesting)?.map(|found| found.1))
}

#[inline]
fn set(runtime: &mut Runtime, key: Value, value: Value, map: Value) -> Outcome<()> {
    let hash = hash(key, runtime.library.hash_seed);
    let entry = match probe(runtime, map, key, hash, 0)? {
        Some((_, entry)) => entry,
        None => add_entry(&mut runtime.heap, map, key, hash)?,
    };
    set_value_at(&mut runtime.heap, map, entry, value);
    Ok(())
}

fn add_entry(heap: &mut Heap, map: Value, key: Value, hash: u32) -> Outcome<usize> {
    if 2 * map.field(USED).as_count() == map.field(ENTRIES).length() {
        rebuild(heap, map)?;
    }
    let entry = map.field(USED).as_count();
    map.set_field(USED, Value::count(entry + 1));
    map.set_field(SIZE, Value::count(size(map) + 1));
    Index::of(map).insert(hash, entry);
    set_key_at(heap, map, entry, key);
    Ok(entry)
}

/// Sizes the map for what it holds, with room to grow, and drops the removed entries. No key is hashed again.
#[cold]
fn rebuild(heap: &mut Heap, map: Value) -> Outcome<()> {
    let capacity = (size(map) + size(map) / 2).next_power_of_two().max(FIRST_CAPACITY);
    if capacity > MAX_CAPACITY {
        return fail(FailureKind::Heap, format!("a map holds at most {MAX_CAPACITY} entries"));
    }
    let old_entries = map.field(ENTRIES);
    let old_index = Index::of(map);
    let used = map.field(USED).as_count();
    let has_gaps = used != size(map);
    install(heap, map, capacity)?;
    let entries = map.field(ENTRIES);
    let index = Index::of(map);
    let keys = (1..=old_entries.length()).step_by(2).take(used);
    for (kept, key) in keys.filter(|key| old_entries.field(*key) != REMOVED).enumerate() {
        entries.set_field(1 + 2 * kept, old_entries.field(key));
        entries.set_field(2 + 2 * kept, old_entries.field(key + 1));
        // The old array is dead, so it can hold each entry's new number.
        old_entries.set_field(key, Value::count(kept));
    }
    for (hash, entry) in (0..=old_index.mask()).filter_map(|slot| old_index.get(slot)) {
        index.insert(hash, if has_gaps { old_entries.field(1 + 2 * entry).as_count() } else { entry });
    }
    map.set_field(USED, map.field(SIZE));
    Ok(())
}

fn remove(runtime: &mut Runtime, key: Value, map: Value) -> Outcome<()> {
    if let Some((slot, entry)) = probe(runtime, map, key, hash(key, runtime.library.hash_seed), 0)? {
        Index::of(map).vacate(slot);
        map.field(ENTRIES).set_field(1 + 2 * entry, REMOVED);
        map.field(ENTRIES).set_field(2 + 2 * entry, Value::UNIT);
        map.set_field(SIZE, Value::count(size(map) - 1));
        // A walk over the entries must not take much longer than their number.
        if map.field(USED).as_count() > 8 * (size(map) + FIRST_CAPACITY) {
            rebuild(&mut runtime.heap, map)?;
        }
    }
    Ok(())
}
