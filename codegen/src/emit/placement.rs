//! Chooses where in a cache line a function starts.
//!
//! A processor fetches one line of code at a time, so a short loop that straddles two can take half as long again.
//! Cranelift does not align loops, but moving the whole function moves them.

use crate::low::Graph;
use crate::platform::LINE;
use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::{Block, Function, SourceLoc};
use std::ops::Range;

/// A branch in a hot innermost loop has this plus the loop's number as its source location.
const FIRST_LOOP: u32 = 1 << 30;
/// A loop is taken to run so many times as often as the one around it, up to a depth.
const TRIPS: f64 = 4.0;
const DEEPEST: usize = 8;

struct ShortLoop {
    code: Range<usize>,
    weight: f64,
}

/// Marks the branch that ends a block of a loop, by which `best_offset` finds the loop's code.
pub fn mark_loop(function: &mut Function, block: Block, number: usize) {
    let last = function.layout.last_inst(block).filter(|last| function.dfg.insts[*last].opcode().is_branch());
    if let Some(branch) = last {
        function.set_srcloc(branch, SourceLoc::new(FIRST_LOOP + number as u32));
    }
}

/// The offset from a line's start at which the function's innermost loops cross the fewest lines.
pub fn best_offset(compiled: &CompiledCode, graph: &Graph) -> usize {
    let mut extents: Vec<Option<Range<u32>>> = vec![None; graph.loops.len()];
    for branch in compiled.buffer.get_srclocs_sorted() {
        if let Some(extent) = branch.loc.bits().checked_sub(FIRST_LOOP).and_then(|it| extents.get_mut(it as usize)) {
            let block = compiled.bb_starts.partition_point(|start| *start <= branch.start).saturating_sub(1);
            extent.get_or_insert(compiled.bb_starts[block]..0).end = branch.end;
        }
    }
    let weigh = |(number, extent): (usize, Option<Range<u32>>)| {
        let depth = std::iter::successors(Some(number), |inner| graph.loops[*inner].parent).take(DEEPEST).count();
        extent.map(|it| ShortLoop { code: it.start as usize..it.end as usize, weight: TRIPS.powi(depth as i32) })
    };
    let loops: Vec<ShortLoop> = extents.into_iter().enumerate().filter_map(weigh).collect();
    // A closure holds the address of its code, which must not look like a pointer.
    least_crossing(&loops, (compiled.buffer.alignment as usize).max(2))
}

fn least_crossing(loops: &[ShortLoop], alignment: usize) -> usize {
    let cost = |offset: usize| -> f64 {
        // The shorter the loop, the greater the share of its time that one more line takes.
        let slowdown = |code: &Range<usize>| {
            let start = (offset + code.start) % LINE;
            // Other things being equal, a loop is best near the start of a line.
            ((start + code.len()).div_ceil(LINE) as f64 + start as f64 / 1024.0) / code.len().div_ceil(LINE) as f64
        };
        loops.iter().map(|each| each.weight * slowdown(&each.code)).sum()
    };
    (0..LINE).step_by(alignment).min_by(|a, b| cost(*a).total_cmp(&cost(*b))).unwrap_or(0)
}

#[test]
fn the_heavier_loop_gets_a_line_to_itself() {
    let loops = [ShortLoop { code: 40..100, weight: 4.0 }, ShortLoop { code: 138..198, weight: 16.0 }];
    assert_eq!(least_crossing(&loops[..1], 2), 24);
    assert_eq!(least_crossing(&loops, 2), 54);
    assert_eq!(least_crossing(&[], 2), 0);
}
