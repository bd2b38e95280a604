//! Where a node came from: its site, and the sites of the inlined calls around it.

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A trace is short, so the outer calls of a deep nest are forgotten.
const MAX_DEPTH: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place(u32);
entity_impl!(Place);

#[derive(Debug, Default)]
pub struct Places {
    /// The site and the caller of each place.
    entries: PrimaryMap<Place, (u32, Place)>,
    known: FxHashMap<(u32, Place), Place>,
}

impl Place {
    pub const NONE: Place = Place(u32::MAX);
}

impl Places {
    pub fn at(&mut self, site: u32) -> Place {
        if site == 0 { Place::NONE } else { self.intern(site, Place::NONE) }
    }

    /// What `inner` becomes when its function is inlined at `caller`.
    pub fn within(&mut self, inner: Place, caller: Place) -> Place {
        if inner == Place::NONE || caller == Place::NONE {
            return if inner == Place::NONE { caller } else { inner };
        }
        let sites = self.sites(inner);
        if sites.len() >= MAX_DEPTH {
            return inner;
        }
        sites.iter().rev().fold(caller, |caller, site| self.intern(*site, caller))
    }

    /// Innermost first.
    pub fn sites(&self, mut place: Place) -> SmallVec<[u32; 4]> {
        let mut sites = SmallVec::new();
        while place != Place::NONE && sites.len() < MAX_DEPTH {
            let (site, caller) = self.entries[place];
            sites.push(site);
            place = caller;
        }
        sites
    }

    fn intern(&mut self, site: u32, caller: Place) -> Place {
        *self.known.entry((site, caller)).or_insert_with(|| self.entries.push((site, caller)))
    }
}
