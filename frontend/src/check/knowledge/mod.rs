//! What the checker knows of values: terms, the facts about them, and how one fact leads to others.

pub(super) mod facts;
pub(super) mod refine;
pub(super) mod summaries;
pub(super) mod terms;
