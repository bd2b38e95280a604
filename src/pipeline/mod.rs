//! Joins the internal crates. The command and the tests use it through `worra::internal`.

mod executable;
mod failure;
mod files;
mod report;
mod session;
mod unit;

pub use executable::{Ending, Executable};
pub(crate) use files::Overlay;
pub use files::{Disk, describe_io, read_source};
pub use report::{CastReport, Findings, ReportedFile};
pub use session::Session;
pub use unit::{Mark, Settings, Unit};

/// Every pass recurses over the tree. This holds the deepest one that `worra_frontend::limits` admits.
const STACK_BYTES: usize = 512 << 20;

/// Runs `work` on a stack that is big enough for the compiler. Only the pages in use take memory.
pub fn on_big_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::grow(STACK_BYTES.min(worra_runtime::available_memory() / 4), work)
}
