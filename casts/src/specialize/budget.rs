//! What the analysis may spend, and on what.
//!
//! A *step* is a step of the `types` crate, a point interpreted, or an object or a reader looked at. Each is charged to
//! the point that was being interpreted. A point has some steps of its own, and draws any more from its version's
//! *account*. When both are gone the point is *coarse*: its operands and its result escape, and it knows their declared
//! types alone. The other points go on as before, so a costly part of the top level does not take the rest with it.
//!
//! A function has an account for each *root*, which is the function that the top level called to get to it. So one part
//! of a program cannot use up a helper that another part needs.

use super::points::Point;
use super::{Analysis, VersionId};
use crate::ir::FunctionId;

const STEPS_OF_A_POINT: u32 = 400;
/// Unrelated modules share the account of the top level, so its points must be able to do without it.
const STEPS_OF_A_TOP_LEVEL_POINT: u32 = 10_000;
const STEPS_OF_AN_ACCOUNT: u64 = 30_000;
const STEPS_OF_AN_ACCOUNT_PER_POINT: u64 = 400;
/// Further roots share the function's own account, so that the work stays linear in the size of the program.
const MOST_ACCOUNTS: u32 = 32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct AccountId(pub usize);

pub(super) struct Account {
    pub root: FunctionId,
    pub steps: u64,
    /// How many versions it pays for.
    pub versions: u32,
}

#[derive(Default)]
pub(super) struct Meter {
    /// The steps taken outside the `types` crate.
    pub steps: u64,
    /// The steps that are charged to a point already.
    charged: u64,
    /// How many steps the current point may take, and how many it took before a callee was interpreted.
    allowed: u64,
    taken: u64,
}

/// The meter of a point whose callee is being interpreted.
pub(super) struct Paused {
    allowed: u64,
    taken: u64,
}

fn own_steps(version: VersionId) -> u32 {
    if version == VersionId::TOP { STEPS_OF_A_TOP_LEVEL_POINT } else { STEPS_OF_A_POINT }
}

impl Analysis<'_> {
    /// The account that pays for what `creator` has a function do.
    pub(super) fn account(&mut self, function: FunctionId, creator: VersionId) -> AccountId {
        let root = if creator == VersionId::TOP { function } else { self.root_of(creator) };
        if let Some(&known) = self.account_ids.get(&(function, root)) {
            return known;
        } else if root != function && self.account_counts[function.index()] >= MOST_ACCOUNTS {
            return self.account(function, VersionId::TOP);
        }
        let steps = STEPS_OF_AN_ACCOUNT + STEPS_OF_AN_ACCOUNT_PER_POINT * self.code.points(function).count() as u64;
        let account = AccountId(self.accounts.len());
        self.accounts.push(Account { root, steps, versions: 0 });
        self.account_ids.insert((function, root), account);
        self.account_counts[function.index()] += 1;
        account
    }

    fn root_of(&self, version: VersionId) -> FunctionId {
        self.accounts[self.versions[version.0].account.0].root
    }

    pub(super) fn spend(&mut self, steps: usize) {
        self.meter.steps += steps as u64;
    }

    fn uncharged(&self) -> u64 {
        self.meter.steps + self.types.steps() - self.meter.charged
    }

    /// Whether the current point has taken all that it may. A search must then give its safe answer at once.
    pub(super) fn is_overdrawn(&self) -> bool {
        self.meter.taken + self.uncharged() > self.meter.allowed
    }

    /// Starts the meter for a point. Returns false if the point is coarse.
    pub(super) fn start_point(&mut self, version: VersionId, point: Point, spent: &[u32]) -> bool {
        let own = own_steps(version) - spent[point as usize];
        self.meter.allowed = u64::from(own) + self.accounts[self.versions[version.0].account.0].steps;
        self.meter.taken = 1;
        self.meter.allowed > 0
    }

    pub(super) fn charge_point(&mut self, version: VersionId, point: Point, spent: &mut [u32]) {
        let taken = self.pause().taken;
        let own = taken.min(u64::from(own_steps(version) - spent[point as usize]));
        spent[point as usize] += own as u32;
        let account = &mut self.accounts[self.versions[version.0].account.0];
        account.steps = account.steps.saturating_sub(taken - own);
    }

    pub(super) fn pause(&mut self) -> Paused {
        let uncharged = self.uncharged();
        self.meter.charged += uncharged;
        Paused { allowed: self.meter.allowed, taken: self.meter.taken + uncharged }
    }

    pub(super) fn resume(&mut self, paused: Paused) {
        self.meter.allowed = paused.allowed;
        self.meter.taken = paused.taken;
    }
}
