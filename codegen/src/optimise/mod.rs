//! The passes over the low-level IR, and their order.

mod audit;
mod base_case;
mod bounds;
mod clean;
mod curried;
mod fields;
mod flatten;
mod inline;
mod loops;
mod ranges;
mod scalars;
mod select;
mod thread;
mod variables;
mod version;

pub use curried::twin;
pub use flatten::flatten;
pub use inline::inline;
pub use loops::homes;

use crate::build::{Known, rebuild};
use crate::low::{Function, Graph};

/// One pass often makes work for another, but seldom for long.
const MAX_ROUNDS: usize = 6;

/// The passes that are safe to run before a function is inlined. It must come straight from a builder.
fn simplify(function: &mut Function, known: &Known) {
    for _ in 0..MAX_ROUNDS {
        let may_fold = clean::clean(function);
        let graph = Graph::new(function);
        let changed = may_fold
            || scalars::replace_mutable_objects(function, &graph)
            || thread::thread_jumps(function, &graph)
            || scalars::split_parameters(function, &graph);
        if !changed {
            return;
        }
        *function = rebuild(function, known);
    }
    clean::clean(function);
}

/// The passes that run once, after all inlining. Gives the final graph.
pub fn finish(function: &mut Function, known: &Known) -> Graph {
    let mut graph = Graph::new(function);
    let mut run = |pass: &dyn Fn(&mut Function, &Graph) -> bool, needs_loops: bool| {
        if (!needs_loops || !graph.loops.is_empty()) && pass(function, &graph) {
            *function = rebuild(function, known);
            simplify(function, known);
            graph = Graph::new(function);
        }
    };
    run(&|function, graph| curried::fuse_calls(function, graph, known), false);
    run(&loops::rotate, true);
    run(&loops::hoist, true);
    run(&|function, graph| ranges::remove_checks(function, graph, known), false);
    run(&loops::hoist, true);
    run(&version::version_loops, true);
    run(&|function, graph| ranges::remove_checks(function, graph, known), true);
    run(&select::select_without_branching, false);
    clean::sink_allocations(function, &graph);
    if !graph.loops.is_empty() {
        loops::copy_invariants(function, &graph);
    }
    if let Some(support) = &known.audit {
        audit::expand_audits(function, &graph, support);
    }
    graph
}
