//! What the compiler tells about a program: its definitions and its casts.

use crate::Place;

/// How far the compiler goes in removing checks. Each level includes those before it, and none changes what a program
/// does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Level {
    /// Nothing is removed.
    None,
    /// Checks that a type test, or an earlier check of the same value, proves.
    Occurrence,
    /// Casts that an inferred arrow makes needless.
    Arrows,
    /// Checks that the whole program's data flow proves.
    #[default]
    Flow,
}

/// A top-level definition.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Definition {
    /// The name that it binds.
    pub name: String,
    /// Its type, in Worra's syntax.
    pub type_text: String,
    /// Where the name stands.
    pub place: Place,
}

/// A cast that standard gradual typing would insert, and what became of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cast {
    /// Where the expression that is cast starts.
    pub place: Place,
    /// That expression's source, up to the end of its first line.
    pub text: String,
    /// The type that the expression is declared to have.
    pub from: String,
    /// The type that its use needs.
    pub to: String,
    /// Whether it can fail.
    pub kind: CastKind,
    /// Whether it is still in the compiled program.
    pub status: CastStatus,
    /// The level that removed it, wholly or in part.
    pub by: Option<Level>,
    /// Why it was removed or kept, for people.
    pub reason: String,
    /// The place that `reason` calls "here".
    pub cause: Option<Place>,
    /// An annotation that would remove a kept check, for people.
    pub suggestion: Option<String>,
    /// How often control passed it, if the program counts.
    pub reached: Option<u64>,
    /// How often a check really ran for it, if the program counts.
    pub checked: Option<u64>,
}

/// The direction of a cast.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CastKind {
    /// A value is used at a more precise type, which can fail.
    Check,
    /// A value is passed to `?`.
    Inject,
}

/// What became of a cast.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CastStatus {
    /// It never runs.
    Removed,
    /// It is removed in some compiled versions of its function, and kept in others.
    Partial,
    /// It runs whenever control passes it.
    Kept,
}

impl Level {
    /// Every level, from the least.
    pub const ALL: &[Level] = &[Level::None, Level::Occurrence, Level::Arrows, Level::Flow];

    /// The word that `--elide` takes.
    pub fn name(self) -> &'static str {
        ["none", "occurrence", "arrows", "flow"][self as usize]
    }

    pub(crate) fn to_internal(self) -> worra_casts::Level {
        use worra_casts::Level::*;
        [None, Occurrence, Arrows, Flow][self as usize]
    }

    pub(crate) fn from_internal(level: worra_casts::Level) -> Level {
        Level::ALL[level as usize]
    }
}
