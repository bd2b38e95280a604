//! The order in which the entries of a `letrec` or of the top level are defined.

use crate::graph;

pub struct Entry {
    pub is_function: bool,
    /// The entries that it mentions.
    pub uses: Vec<usize>,
}

/// Each step is one other entry, or functions that call one another. The other entries keep their order. A function
/// comes as soon as all that it reaches is defined, or earlier if another entry needs it.
pub fn schedule(entries: &[Entry]) -> Vec<Vec<usize>> {
    let calls = |entry: &Entry| {
        entry.uses.iter().copied().filter(|used| entry.is_function && entries[*used].is_function).collect()
    };
    let component = graph::components(&entries.iter().map(calls).collect::<Vec<_>>());
    let mut steps = vec![Vec::new(); component.iter().max().map_or(0, |last| last + 1)];
    component.iter().enumerate().for_each(|(entry, step)| steps[*step].push(entry));
    let uses = |step: usize| steps[step].iter().flat_map(|entry| &entries[*entry].uses).copied();
    let is_function = |step: usize| entries[steps[step][0]].is_function;

    let mut last_reached: Vec<usize> = steps.iter().map(|members| members[members.len() - 1]).collect();
    for step in (0..steps.len()).filter(|step| is_function(*step)) {
        uses(step).for_each(|used| last_reached[step] = last_reached[step].max(last_reached[component[used]]));
    }
    let mut first_needed = vec![usize::MAX; steps.len()];
    let (functions, others): (Vec<_>, Vec<_>) = (0..steps.len()).rev().partition(|step| is_function(*step));
    for step in others.into_iter().chain(functions) {
        let needed = if is_function(step) { first_needed[step] } else { steps[step][0] };
        uses(step).for_each(|used| first_needed[component[used]] = first_needed[component[used]].min(needed));
    }

    let mut order: Vec<usize> = (0..steps.len()).collect();
    order.sort_by_key(|step| match is_function(*step) {
        true => (first_needed[*step], 0).min((last_reached[*step], 2)),
        false => (steps[*step][0], 1),
    });
    order.into_iter().map(|step| steps[step].clone()).collect()
}
