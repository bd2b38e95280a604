//! Sets of ints, chars, atoms and strings, as sorted inclusive ranges that neither touch nor overlap.

use crate::boolean::Operation;
use crate::node::RangesId;
use crate::{Members, Types};
use std::sync::Arc;

pub(crate) type Range = (i64, i64);

/// Atoms and strings are numbered, and a set that holds this number, which is never given out, is cofinite.
pub(crate) const UNNAMED: i64 = u32::MAX as i64;

impl Types {
    pub(crate) fn ranges(&self, id: RangesId) -> &[Range] {
        &self.arena.ranges[id.0 as usize]
    }

    pub(crate) fn intern_ranges(&mut self, ranges: &[Range]) -> RangesId {
        let table = &mut self.arena.ranges;
        RangesId(table.get_index_of(ranges).unwrap_or_else(|| table.insert_full(Arc::from(ranges)).0) as u32)
    }

    pub(crate) fn combine_ranges(&mut self, operation: Operation, a: RangesId, b: RangesId) -> RangesId {
        use Operation::*;
        const NONE: RangesId = RangesId::EMPTY;
        let combined = match (operation, a, b) {
            (Union | Difference, kept, NONE) | (Union, NONE, kept) => return kept,
            (_, NONE, _) | (_, _, NONE) => return NONE,
            (Difference, ..) if a == b => return NONE,
            _ if a == b => return a,
            (Union, ..) => union(self.ranges(a), self.ranges(b)),
            (Intersection, ..) => overlaps(self.ranges(a), self.ranges(b)).collect(),
            (Difference, ..) => overlaps(self.ranges(a), &complement(self.ranges(b))).collect(),
        };
        self.intern_ranges(&combined)
    }

    pub(crate) fn ranges_are_disjoint(&self, a: RangesId, b: RangesId) -> bool {
        a == RangesId::EMPTY || b == RangesId::EMPTY || overlaps(self.ranges(a), self.ranges(b)).next().is_none()
    }

    /// A set of atoms or strings, by its members or by those that it lacks.
    pub(crate) fn listed<T>(&self, id: RangesId, member: fn(u32) -> T) -> Members<T> {
        let list = |ranges: &[Range]| {
            overlaps(ranges, &[(0, UNNAMED)]).flat_map(|(low, high)| low as u32..=high as u32).map(member).collect()
        };
        match self.ranges(id) {
            ranges @ [.., (_, UNNAMED)] => Members::AllBut(list(&complement(ranges))),
            ranges => Members::Only(list(ranges)),
        }
    }
}

fn union(a: &[Range], b: &[Range]) -> Vec<Range> {
    let mut ranges = [a, b].concat();
    ranges.sort();
    ranges.dedup_by(|next, last| {
        let touches = next.0 <= last.1 + 1;
        if touches {
            last.1 = last.1.max(next.1);
        }
        touches
    });
    ranges
}

fn overlaps<'a>(mut a: &'a [Range], mut b: &'a [Range]) -> impl Iterator<Item = Range> + 'a {
    std::iter::from_fn(move || {
        loop {
            let left = *a.first()?;
            let right = *b.first()?;
            if left.1 < right.1 {
                a = &a[1..];
            } else {
                b = &b[1..];
            }
            let common = (left.0.max(right.0), left.1.min(right.1));
            if common.0 <= common.1 {
                return Some(common);
            }
        }
    })
}

/// No member is near the ends of `i64`, so nothing overflows.
fn complement(ranges: &[Range]) -> Vec<Range> {
    let starts = [i64::MIN].into_iter().chain(ranges.iter().map(|range| range.1 + 1));
    starts.zip(ranges.iter().map(|range| range.0 - 1).chain([i64::MAX])).collect()
}
