//! Internal to Worra: cast insertion and elision.

mod audit;
mod discharge;
mod graph;
mod insert;
pub mod ir;
mod print;
mod proved;
mod report;
mod specialize;
mod splitting;
mod storage;
mod suggest;
mod verify;

pub use audit::audit;
pub use insert::{Session, insert};
pub use print::print;
pub use report::{SiteReport, Status, report};
pub use suggest::{Subject, Suggestion, suggest};
pub use verify::verify;

use worra_frontend::check::notes::Proof;
use worra_types::Types;

/// How much is removed. Each level includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Level {
    None,
    Occurrence,
    Arrows,
    #[default]
    Flow,
}

/// Removes the casts that the level proves needless, and the code that nothing reaches. Sites keep their numbers.
pub fn elide(program: &ir::Program, level: Level, types: &mut Types) -> ir::Program {
    let mut program = without_proved_checks(program, level, types);
    if level >= Level::Arrows {
        return specialize::specialize(&program, level, types).program;
    }
    program.drop_unused_functions();
    program
}

/// The same for an audit, in which each check that is removed runs all the same.
pub fn elide_audited(program: &ir::Program, level: Level, types: &mut Types) -> ir::Program {
    let mut audited = match level {
        Level::Flow => specialize::with_conditions_enforced(&without_proved_checks(program, level, types), types),
        _ => elide(program, level, types),
    };
    audit(&mut audited, types);
    audited
}

fn without_proved_checks(program: &ir::Program, level: Level, types: &mut Types) -> ir::Program {
    let mut program = program.clone();
    discharge::discharge(&mut program, types);
    if level >= Level::Occurrence {
        proved::remove(&mut program, Proof::Occurrence);
    }
    if level >= Level::Arrows {
        proved::remove(&mut program, Proof::Arrows);
    }
    program
}
