//! What a tuple, cell or record remembers in its header: the number of a set of facts about it.

use super::matcher::Matcher;
use super::{Casts, Target};
use crate::value::Value;
use rustc_hash::FxHashMap;

/// Past so many sets, a new fact replaces the old ones, which keeps the remaining numbers for single facts.
const MAX_COMBINATIONS: usize = 48 << 10;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Fact {
    Passed,
    Failed,
    /// A cast has nothing left to wrap or tighten.
    Converted,
}

type Facts = Vec<(Target, Fact)>;

pub(super) struct Memos {
    /// Each is sorted, and the first is empty.
    sets: Vec<Facts>,
    numbers: FxHashMap<Facts, u16>,
}

impl Default for Memos {
    fn default() -> Memos {
        Memos { sets: vec![Facts::new()], numbers: FxHashMap::default() }
    }
}

/// What each set means for one target.
pub(super) type Cache = Vec<Option<Entry>>;

#[derive(Clone, Copy)]
pub(super) struct Entry {
    holds: [bool; 3],
    /// The set with each fact added, or 0 until that is needed.
    with: [u16; 3],
}

impl Entry {
    pub fn holds(&self, fact: Fact) -> bool {
        self.holds[fact as usize]
    }
}

impl Casts {
    #[inline(always)]
    pub(super) fn recall(&mut self, value: Value, target: Target) -> Entry {
        match self.matchers[target as usize].memo_cache.get(value.memo() as usize) {
            Some(Some(entry)) => *entry,
            _ => *self.memos.entry(&mut self.matchers[target as usize], value.memo(), target),
        }
    }

    #[inline(always)]
    pub(super) fn remember(&mut self, value: Value, target: Target, fact: Fact) {
        value.set_memo(match self.recall(value, target).with[fact as usize] {
            0 => self.add_fact(value.memo(), target, fact),
            memo => memo,
        });
    }

    #[cold]
    fn add_fact(&mut self, memo: u16, target: Target, fact: Fact) -> u16 {
        let memos = &mut self.memos;
        let mut facts =
            if memos.sets.len() < MAX_COMBINATIONS { memos.sets[memo as usize].clone() } else { Facts::new() };
        if let Err(position) = facts.binary_search(&(target, fact)) {
            facts.insert(position, (target, fact));
        }
        let number = match (memos.numbers.get(&facts), u16::try_from(memos.sets.len())) {
            (Some(number), _) => *number,
            (None, Ok(number)) => {
                memos.sets.push(facts.clone());
                memos.numbers.insert(facts, number);
                number
            }
            (None, Err(_)) => memo,
        };
        memos.entry(&mut self.matchers[target as usize], memo, target).with[fact as usize] = number;
        number
    }

    /// For when arrays have been loosened again, after a cast that failed halfway.
    pub(super) fn forget_conversions(&mut self) {
        self.memos.sets.iter_mut().for_each(|facts| facts.retain(|fact| fact.1 != Fact::Converted));
        self.memos.numbers.retain(|facts, _| facts.iter().all(|fact| fact.1 != Fact::Converted));
        self.matchers.iter_mut().for_each(|matcher| matcher.memo_cache.clear());
    }
}

impl Memos {
    #[cold]
    fn entry<'a>(&self, matcher: &'a mut Matcher, memo: u16, target: Target) -> &'a mut Entry {
        let cache = &mut matcher.memo_cache;
        let memo = memo as usize;
        cache.resize(cache.len().max(memo + 1), None);
        cache[memo].get_or_insert_with(|| {
            let holds = |fact| self.sets[memo].binary_search(&(target, fact)).is_ok();
            Entry { holds: [Fact::Passed, Fact::Failed, Fact::Converted].map(holds), with: [0; 3] }
        })
    }
}
