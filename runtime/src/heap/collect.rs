//! The collector. A minor collection copies what lives in the nursery to old space; a major one copies everything.

use super::space::Space;
use super::{Heap, MIN_GROWTH};
use crate::abi::context::{HEAP_TOP, REMEMBERED_TOP};
use crate::abi::{NURSERY_BYTES, kind};
use crate::failure::{Failure, Outcome};
use crate::platform::mapping::HUGE_PAGE;
use crate::platform::prefetch;
use crate::stack::Roots;
use crate::value::{Value, flag};
use std::ops::Range;

const PREFETCH_BYTES: usize = 392;
const MIN_WINDOW: usize = 512 << 10;
/// The window doubles when more than one part in so many survives.
const SURVIVAL_TO_GROW: usize = 32;
/// It halves when less than one part in so many has survived, several times in a row.
const SURVIVAL_TO_SHRINK: usize = 512;
const QUIET_TO_SHRINK: usize = 8;

/// When to collect what.
#[derive(Default)]
pub(super) struct Policy {
    /// What the last major collection left.
    live: usize,
    /// The most that one routine has put in old space's chunks since then, and the largest object made. Both are likely
    /// to be in use still, as a file and what was parsed from it are.
    burst: usize,
    largest: usize,
    /// No major collection comes below this size, since it would only copy a burst that has just been made.
    floor: usize,
    /// The size of old space's chunks after the last collection.
    settled: usize,
    collections: usize,
    /// How many collections in a row next to nothing has survived.
    quiet: usize,
    minors_in_a_row: usize,
}

impl Policy {
    pub fn note_large_object(&mut self, bytes: usize) {
        self.largest = self.largest.max(bytes);
    }

    fn note_burst(&mut self, bytes: usize, old_bytes: usize) {
        // Each must be twice the last, or a loop of them would put the collection off for ever.
        if bytes > MIN_GROWTH.max(2 * self.burst) {
            self.floor = old_bytes + bytes / 2;
        }
        self.burst = self.burst.max(bytes);
    }

    fn threshold(&self, limit: usize) -> usize {
        let expected = self.live + self.burst.max(self.largest);
        let roomy = expected + (expected + expected / 4).max(MIN_GROWTH);
        // Some growth is allowed even at the limit, or collections would follow each other without a pause.
        roomy.max(self.floor).min(limit).max(self.live + self.live / 8)
    }
}

impl Heap {
    /// Collects, and gives the new address of `result`.
    pub fn collect(&mut self, roots: &mut Roots, mut result: Value) -> Outcome<Value> {
        let young = self.context.get(HEAP_TOP)..self.window.end;
        let before = self.old.bytes();
        self.policy.note_burst(before - self.policy.settled, self.old_bytes());
        let major = self.needs_major_collection()
            || (self.stress && self.policy.minors_in_a_row > 2 + (self.policy.live + roots.stack_bytes()) / 256);
        self.old.reserve(young.len() + if major { before } else { 0 }).ok_or_else(Failure::out_of_memory)?;
        if major {
            self.collect_everything(roots, &mut result);
        } else {
            self.collect_nursery(roots, &mut result);
        }
        self.move_window(young, self.old.bytes().saturating_sub(before));
        self.policy.settled = self.old.bytes();
        self.policy.collections += 1;
        self.wants_collection = self.stress;
        self.empty_nursery();
        if major && self.policy.live > self.limit { self.full() } else { Ok(result) }
    }

    pub(super) fn needs_major_collection(&self) -> bool {
        self.old_bytes() > self.policy.threshold(self.limit)
    }

    fn collect_nursery(&mut self, roots: &mut Roots, result: &mut Value) {
        let recorded = (self.context.get(REMEMBERED_TOP) - self.remembered.start()) / 8;
        // SAFETY: generated code has written so many addresses at the start of the buffer.
        let recorded = unsafe { std::slice::from_raw_parts(self.remembered.start() as *const *mut Value, recorded) };
        self.flattened.sort_unstable_by_key(|range| range.start);
        let is_flat = |slot: usize| {
            let next = self.flattened.partition_point(|range| range.end <= slot);
            self.flattened.get(next).is_some_and(|range| range.contains(&slot))
        };
        let mut copier = Copier::<false>::new(&mut self.old, self.nursery.start(), std::mem::take(&mut self.unscanned));
        for slots in [recorded, &self.stored] {
            for &slot in slots {
                if self.flattened.is_empty() || !is_flat(slot as usize) {
                    copier.visit(slot);
                }
            }
        }
        copier.visit(result);
        roots.visit_recent(|slot| copier.visit(slot));
        copier.finish();
        self.policy.minors_in_a_row += 1;
    }

    fn collect_everything(&mut self, roots: &mut Roots, result: &mut Value) {
        let emptied: Vec<_> = if self.stress { self.old.ranges().collect() } else { Vec::new() };
        self.major_collections += 1;
        let chunks = self.old.flip();
        let mut copier = Copier::<true>::new(&mut self.old, self.nursery.start(), Vec::new());
        copier.visit(result);
        roots.visit_all(|slot| copier.visit(slot));
        copier.finish();
        emptied.into_iter().for_each(poison);
        self.sweep_large_objects();
        self.policy = Policy { live: self.old_bytes(), collections: self.policy.collections, ..Policy::default() };
        self.old.recycle(chunks, self.policy.threshold(self.limit).saturating_sub(self.large_bytes));
    }

    fn sweep_large_objects(&mut self) {
        let Some((newest, words)) = self.large.last().map(|large| (large.value(), large.words())) else {
            return self.spare.clear();
        };
        let dead = self.large.extract_if(.., |large| {
            let header = large.value().header();
            large.value().set_header(header & !flag::MARKED);
            header & flag::MARKED == 0
        });
        self.spare = dead.filter(|large| large.words() == words && large.value() != newest && !self.stress).collect();
        self.large_bytes = self.large.iter().map(|large| large.bytes()).sum();
    }

    /// A small window stays in the cache; a large one gives objects time to die.
    fn move_window(&mut self, young: Range<usize>, survived: usize) {
        let start = self.nursery.start();
        if self.stress {
            // Addresses are not used again soon, so that a root that was missed shows as a fault.
            let end = if young.start - start < NURSERY_BYTES - MIN_WINDOW { self.nursery.end() } else { young.start };
            self.window = end - MIN_WINDOW..end;
            return poison(young);
        }
        let mut size = self.window.len();
        self.policy.quiet = if survived * SURVIVAL_TO_SHRINK < size { self.policy.quiet + 1 } else { 0 };
        if self.policy.collections == 0 {
            self.nursery.prefer_huge_pages(NURSERY_BYTES - HUGE_PAGE);
            size = MIN_WINDOW;
        } else if survived * SURVIVAL_TO_GROW > size {
            size = (2 * size).min(NURSERY_BYTES).min(self.limit.max(MIN_WINDOW) & !7);
        } else if self.policy.quiet == QUIET_TO_SHRINK {
            (size, self.policy.quiet) = (((size / 2) & !7).max(MIN_WINDOW), 0);
        }
        self.window = start..start + size;
    }
}

/// Starts to load what two words that the scan is about to reach point at, if they are pointers.
#[inline(always)]
fn prefetch_targets(address: usize) {
    // SAFETY: the words lie among the copies.
    for word in unsafe { *(address as *const [usize; 2]) } {
        prefetch(if word & 7 == 1 { word } else { address });
    }
}

fn poison(range: Range<usize>) {
    // SAFETY: the range held objects, which have all been moved out.
    unsafe { std::ptr::write_bytes(range.start as *mut u8, 0xd1, range.len()) }
}

/// Cheney's algorithm: the copies themselves are the queue of objects to scan.
struct Copier<'a, const MAJOR: bool> {
    space: &'a mut Space,
    top: usize,
    limit: usize,
    nursery: usize,
    /// Large objects to scan.
    large: Vec<Value>,
}

impl<'a, const MAJOR: bool> Copier<'a, MAJOR> {
    fn new(space: &'a mut Space, nursery: usize, large: Vec<Value>) -> Self {
        Copier { top: space.top, limit: space.limit, space, nursery, large }
    }

    /// Copies what a slot points at, if it must move, and updates the slot. A major collection visits a slot only once.
    #[inline(always)]
    fn visit(&mut self, slot: *mut Value) {
        // SAFETY: callers pass a root or a field of an object, and either holds a value.
        let value = unsafe { *slot };
        if !value.is_object() || (!MAJOR && (value.0 as usize).wrapping_sub(self.nursery) >= NURSERY_BYTES) {
            return;
        }
        let header = value.header();
        let moved = if header & 1 == 1 {
            Value(header)
        } else if MAJOR && header & (flag::STATIC | flag::LARGE) != 0 {
            return self.mark(value);
        } else {
            self.copy(value)
        };
        // SAFETY: as above.
        unsafe { *slot = moved };
    }

    #[inline]
    fn mark(&mut self, object: Value) {
        if object.header() & (flag::STATIC | flag::MARKED) == 0 {
            object.set_header(object.header() | flag::MARKED);
            self.large.push(object);
        }
    }

    #[inline(always)]
    fn copy(&mut self, object: Value) -> Value {
        let words = 1 + object.words();
        if self.top + 8 * words > self.limit {
            self.space.top = self.top;
            self.space.next_chunk();
            (self.top, self.limit) = (self.space.top, self.space.limit);
        }
        let from = object.address();
        let to = self.top as *mut u64;
        self.top += 8 * words;
        // SAFETY: both ranges are `words` long, and lie in different spaces. Short objects take two copies of a fixed
        // size, which may overlap each other.
        unsafe {
            if (2..=4).contains(&words) {
                from.copy_to_nonoverlapping(to, 2);
                from.add(words - 2).copy_to_nonoverlapping(to.add(words - 2), 2);
            } else if (5..=8).contains(&words) {
                from.copy_to_nonoverlapping(to, 4);
                from.add(words - 4).copy_to_nonoverlapping(to.add(words - 4), 4);
            } else {
                from.copy_to_nonoverlapping(to, words);
            }
        }
        let moved = Value::at(to);
        object.set_header(moved.0);
        moved
    }

    /// Visits an object's fields, and gives its size in bytes.
    #[inline(always)]
    fn scan(&mut self, object: Value) -> usize {
        let words = object.words();
        if object.kind() < kind::FLOAT || object.kind() == kind::ARRAY {
            (0..words).for_each(|index| self.visit(object.slot(index)));
        }
        8 + 8 * words
    }

    /// Copies all that the objects visited so far can reach.
    fn finish(mut self) {
        loop {
            self.space.top = self.top;
            let (index, offset) = self.space.scanned;
            match self.space.range(index) {
                Some(range) if offset < range.len() => {
                    let mut next = range.start + offset;
                    let mut end = range.end;
                    while next < end {
                        if next + PREFETCH_BYTES + 16 < end {
                            prefetch_targets(next + PREFETCH_BYTES);
                        }
                        next += self.scan(Value::at(next as *mut u64));
                        // Following the top here keeps a long list from leaving this loop at each cell.
                        if next == end && self.space.is_last(index) {
                            end = self.top;
                        }
                    }
                    self.space.scanned.1 = next - range.start;
                }
                Some(_) if !self.space.is_last(index) => self.space.scanned = (index + 1, 0),
                _ => match self.large.pop() {
                    Some(object) => _ = self.scan(object),
                    None => return,
                },
            }
        }
    }
}
