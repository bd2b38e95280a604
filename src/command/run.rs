//! `worra run`.

use super::arguments::{Run, Stage};
use super::{Exit, console, program};
use std::path::Path;

/// Shows no warnings, so that standard error holds only what the run puts there.
pub fn run(mut options: Run) -> Result<(), Exit> {
    let file = options.words.remove(0);
    let (mut unit, inserted) = program::load(Path::new(&file), options.stand_in.text.as_deref())?;
    let (inserted, settings) = (inserted?, program::settings(options.elision.level));
    let elided = unit.elide(&inserted, settings)?;
    console::print_exactly(&worra_casts::print(&elided, &mut unit.types))
}
