//! What became of each cast, and why.

use crate::ir::{CastKind, CastSite, Pass, Program, SiteId};
use crate::specialize::{Outcome, specialize};
use crate::{Level, without_proved_checks};
use rustc_hash::FxHashMap;
use worra_frontend::check::notes::Proof;
use worra_frontend::source::Span;
use worra_types::Types;

#[derive(Clone, Debug)]
pub struct SiteReport {
    pub site: SiteId,
    pub status: Status,
    /// The lowest level that removes the cast as far as it is removed.
    pub by: Option<Level>,
    /// One sentence, which may speak of the place in `cause` as "here".
    pub reason: String,
    pub cause: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Kept,
    /// Removed in some compiled versions of its function and kept in others.
    Partial,
    Removed,
}

/// Reports on every site of a cast, listed or not. The program is as it was inserted.
pub fn report(program: &Program, level: Level, is_whole: bool, types: &mut Types) -> Vec<SiteReport> {
    let proved = without_proved_checks(program, level, types);
    let needless = needless_sites(&proved);
    let levels = [Level::Arrows, Level::Flow].into_iter().filter(|&each| each <= level);
    let analyses: Vec<_> = levels.map(|each| (each, specialize(&proved, each, types).outcomes)).collect();
    let mut reports = Vec::new();
    for (site, cast) in (0..).map(SiteId).zip(&program.sites).filter_map(|pair| Some((pair.0, pair.1.cast.as_ref()?))) {
        if needless.get(&site) == Some(&true) {
            continue;
        }
        let outcomes: Vec<(Level, Outcome)> =
            analyses.iter().filter_map(|(level, outcomes)| Some((*level, *outcomes.get(&site)?))).collect();
        let proving_level =
            cast.proof.map(|proof| if proof == Proof::Occurrence { Level::Occurrence } else { Level::Arrows });
        let (status, by) = match proving_level.filter(|&proving| proving <= level) {
            Some(proving) => (Status::Removed, Some(proving)),
            None => {
                let status = outcomes.last().map_or(Status::Kept, |outcome| status_of(outcome.1));
                let first = outcomes.iter().find(|outcome| status_of(outcome.1) >= status);
                (status, first.map(|outcome| outcome.0).filter(|_| status != Status::Kept))
            }
        };
        let origin =
            outcomes.last().and_then(|outcome| outcome.1.origin).map(|origin| program.sites[origin.index()].span);
        let is_compiled =
            level < Level::Arrows || !cast.listed || outcomes.last().is_some_and(|outcome| outcome.0 == level);
        let (reason, cause) = match (status, by) {
            (Status::Kept, _) if is_whole && !is_compiled => {
                ("no compiled code reaches it, so it never runs".into(), None)
            }
            (Status::Kept, _) => why_kept(cast, level, origin),
            (Status::Partial, _) => {
                let (kept, cause) = why_kept(cast, level, origin);
                (
                    format!(
                        "it is removed where a caller, or one test before a loop, shows the type; elsewhere {kept}"
                    ),
                    cause,
                )
            }
            (Status::Removed, by) => why_removed(cast, by, types),
        };
        reports.push(SiteReport { site, status, by, reason, cause });
    }
    reports
}

/// For each site, whether it is discharged wherever it stands. Then the program's types call for no cast there.
fn needless_sites(program: &Program) -> FxHashMap<SiteId, bool> {
    let mut needless = FxHashMap::default();
    let blocks = program.functions.iter().flat_map(|function| &function.blocks);
    for instruction in blocks.flat_map(|block| &block.instructions) {
        let is_discharged = instruction.removal.is_some_and(|removal| removal.by == Pass::Discharge);
        *needless.entry(instruction.site).or_insert(true) &= is_discharged;
    }
    needless
}

fn status_of(outcome: Outcome) -> Status {
    match (outcome.removed, outcome.kept) {
        (0, _) => Status::Kept,
        (_, 0) => Status::Removed,
        _ => Status::Partial,
    }
}

fn why_kept(cast: &CastSite, level: Level, origin: Option<Span>) -> (String, Option<Span>) {
    let (reason, cause) = match (cast.kind, level, origin) {
        (_, Level::None, _) => ("nothing is removed at this level", None),
        (CastKind::Inject, ..) => ("the value goes where values of any type may, so it carries its tag", None),
        _ if cast.to == worra_types::Type::UNKNOWN => {
            ("what the function accepts, or the container may hold, is known only at run time", None)
        }
        (_, Level::Flow, Some(origin)) => {
            ("the value, or what holds it, comes from code that cannot be followed, here", Some(origin))
        }
        (_, Level::Flow, None) => ("values that may not fit reach it", None),
        _ => ("no test, earlier check or inferred arrow shows the value's type", None),
    };
    (reason.into(), cause)
}

fn why_removed(cast: &CastSite, by: Option<Level>, types: &mut Types) -> (String, Option<Span>) {
    let from = types.promise(cast.from);
    let to = types.show(cast.to);
    let from = types.show(from);
    match (by, cast.kind, cast.proof) {
        (Some(Level::Occurrence), ..) if cast.cause.is_some() => {
            (format!("the test or check here shows that the value is `{from}`"), cast.cause)
        }
        (Some(Level::Occurrence), ..) => {
            (format!("the way the value was made or last written shows that it is `{from}`"), None)
        }
        (Some(Level::Arrows), CastKind::Inject, _) => {
            (format!("the callee has an inferred arrow for `{from}`, and the call enters its code"), None)
        }
        (Some(Level::Arrows), _, Some(_)) => {
            (format!("the function's inferred arrows already give it the type `{to}`"), None)
        }
        (Some(Level::Arrows), ..) => {
            ("every call enters code for an inferred arrow, whose domain proves it".into(), None)
        }
        (_, CastKind::Inject, _) => ("the value's type is followed from here, so it needs no tag".into(), None),
        _ if cast.to == worra_types::Type::UNKNOWN => {
            ("every container that reaches it can hold every value that does".into(), None)
        }
        _ => (format!("every value that flows to it is `{to}`"), None),
    }
}
