//! The passes over the low-level IR, and their order.

mod audit;
mod base_case;
mod clean;
mod curried;
mod fields;
mod flatten;
mod inline;
mod loops;
mod motion;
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

/// The passes that are safe to run before a function is inlined. It must come straight from a builder. Gives its graph.
fn simplify(function: &mut Function, known: &Known) -> Graph {
    for _ in 0..MAX_ROUNDS {
        let cleaned = clean::clean(function);
        if let Some(graph) = cleaned.map(|graph| graph.completed(function))
            && !scalars::replace_mutable_objects(function, &graph)
            && !thread::thread_jumps(function, &graph)
            && !scalars::split_parameters(function, &graph)
        {
            return graph;
        }
        *function = rebuild(function, known);
    }
    clean::clean(function);
    Graph::new(function)
}

/// The passes that run once, after all inlining. Gives the final graph.
pub fn finish(function: &mut Function, known: &Known) -> Graph {
    let mut graph = Graph::new(function);
    let mut run = |pass: &dyn Fn(&mut Function, &Graph) -> bool, needs_loops: bool| {
        if (!needs_loops || !graph.loops.is_empty()) && pass(function, &graph) {
            *function = rebuild(function, known);
            graph = simplify(function, known);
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
