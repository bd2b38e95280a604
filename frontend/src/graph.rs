//! Strongly connected components.

use petgraph::adj::List;
use petgraph::algo::TarjanScc;

/// The number of each node's component. An edge never leads to a component with a higher number, and otherwise
/// the numbers follow the order of the nodes.
pub fn components(successors: &[Vec<usize>]) -> Vec<usize> {
    let mut graph: List<(), usize> = List::with_capacity(successors.len());
    for targets in successors {
        graph.add_node_from_edges(targets.iter().map(|&target| (target, ())));
    }
    let mut numbers = vec![0; successors.len()];
    let mut count = 0;
    TarjanScc::new().run(&graph, |members| {
        members.iter().for_each(|&member| numbers[member] = count);
        count += 1;
    });
    numbers
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_cycle_is_one_component_after_what_it_needs() {
        let successors = [vec![1], vec![2, 3], vec![0], vec![], vec![4, 1]];
        assert_eq!(super::components(&successors), [1, 1, 1, 0, 2]);
    }
}
