//! What every form of the cast report says.

use crate::command::console::{counted, grouped};
use worra::{Cast, CastKind, CastStatus, Level};

/// How many of the hottest checks are listed.
const HOTTEST: usize = 8;

/// What became of a cast, or of one execution of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    Occurrence,
    Arrows,
    Flow,
    Partial,
    Kept,
}

/// A count for each `Fate`.
#[derive(Clone, Copy, Default)]
pub struct Tally([u64; 5]);

pub struct Summary {
    pub check_sites: Tally,
    pub injection_sites: Tally,
    /// The executions of checks and of injections, if the program ran.
    pub executions: Option<(Tally, Tally)>,
}

impl Fate {
    pub const ALL: [Fate; 5] = [Fate::Occurrence, Fate::Arrows, Fate::Flow, Fate::Partial, Fate::Kept];

    pub fn of(cast: &Cast) -> Fate {
        if cast.status == CastStatus::Partial { Fate::Partial } else { Fate::by(cast.by) }
    }

    fn by(technique: Option<Level>) -> Fate {
        match technique {
            Some(Level::Occurrence) => Fate::Occurrence,
            Some(Level::Arrows) => Fate::Arrows,
            Some(Level::Flow) => Fate::Flow,
            _ => Fate::Kept,
        }
    }

    pub fn name(self) -> &'static str {
        ["occurrence", "arrows", "flow", "partial", "kept"][self as usize]
    }

    pub fn describe(self) -> &'static str {
        ["removed by occurrence", "removed by arrows", "removed by flow", "partly removed", "kept"][self as usize]
    }
}

impl Tally {
    pub fn of(&self, fate: Fate) -> u64 {
        self.0[fate as usize]
    }

    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }

    pub fn remaining(&self) -> u64 {
        self.of(Fate::Partial) + self.of(Fate::Kept)
    }
}

impl Summary {
    pub fn new(casts: &[Cast], ran: bool) -> Summary {
        let [mut sites, mut executions] = [[Tally::default(); 2]; 2];
        for cast in casts {
            let kind = usize::from(cast.kind == CastKind::Inject);
            sites[kind].0[Fate::of(cast) as usize] += 1;
            let reached = cast.reached.unwrap_or(0);
            let checked = cast.checked.unwrap_or(0);
            let ran = if cast.kind == CastKind::Inject && cast.status == CastStatus::Kept { reached } else { checked };
            executions[kind].0[Fate::Kept as usize] += ran;
            if cast.status != CastStatus::Kept {
                executions[kind].0[Fate::by(cast.by) as usize] += reached.saturating_sub(ran);
            }
        }
        Summary { check_sites: sites[0], injection_sites: sites[1], executions: ran.then_some(executions.into()) }
    }

    pub fn columns(&self) -> Vec<(&'static str, Tally)> {
        let mut columns = vec![("checks", self.check_sites), ("injections", self.injection_sites)];
        if let Some((checks, injections)) = self.executions {
            columns.extend([("checks executed", checks), ("injections executed", injections)]);
        }
        columns
    }

    pub fn rows(&self) -> Vec<Vec<String>> {
        let columns = self.columns();
        let row = |name: &str, cell: &dyn Fn(&(&str, Tally)) -> String| {
            [name.to_owned()].into_iter().chain(columns.iter().map(cell)).collect()
        };
        let mut rows = vec![row("", &|column| column.0.to_owned())];
        rows.extend(Fate::ALL.map(|fate| row(fate.describe(), &|column| grouped(column.1.of(fate)))));
        rows.push(row("total", &|column| grouped(column.1.total())));
        rows
    }

    pub fn headline(&self, level: Level) -> String {
        let kept = grouped(self.check_sites.remaining());
        let all = counted(self.check_sites.total(), "check");
        let ran = self.executions.map(|(checks, _)| {
            format!(" The run needed {} of {}.", grouped(checks.remaining()), counted(checks.total(), "execution"))
        });
        format!("Kept at --elide {}: {kept} of {all}.{}", level.name(), ran.unwrap_or_default())
    }
}

/// The checks that ran most often, hottest first.
pub fn hottest(casts: &[Cast]) -> Vec<&Cast> {
    let mut hot: Vec<_> = casts.iter().filter(|cast| cast.checked > Some(0)).collect();
    hot.sort_by_key(|cast| std::cmp::Reverse(cast.checked));
    hot.truncate(HOTTEST);
    hot
}

pub fn kind_name(cast: &Cast) -> &'static str {
    if cast.kind == CastKind::Check { "check" } else { "inject" }
}

/// Why the cast is removed or kept, with the place of the cause.
pub fn explanation(cast: &Cast) -> String {
    let place = match &cast.cause {
        Some(cause) if cause.file == cast.place.file => format!("{}:{}", cause.line, cause.column),
        Some(cause) => cause.to_string(),
        None => return cast.reason.clone(),
    };
    cast.reason.replacen(" here", &format!(" at {place}"), 1)
}

pub fn counts(cast: &Cast) -> Option<String> {
    let reached = format!("reached {}", counted(cast.reached?, "time"));
    Some(if cast.kind == CastKind::Check { format!("{reached}, checked {}", grouped(cast.checked?)) } else { reached })
}
