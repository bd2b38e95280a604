//! Strongly connected components.

use petgraph::adj::List;
use petgraph::algo::TarjanScc;

/// The components of the nodes that `roots` reach. Each comes after all that it has an edge to.
pub fn components(edges: &[Vec<usize>], roots: impl IntoIterator<Item = usize>) -> Vec<Vec<usize>> {
    // The search starts at node 0, which is added to lead to the roots. What it finishes later, they do not reach.
    let edge = |target: usize| (target as u32 + 1, ());
    let mut graph: List<(), u32> = List::with_capacity(edges.len() + 1);
    graph.add_node_from_edges(roots.into_iter().map(edge));
    for targets in edges {
        graph.add_node_from_edges(targets.iter().copied().map(edge));
    }
    let mut found = Vec::new();
    let mut is_done = false;
    TarjanScc::new().run(&graph, |members| {
        is_done |= members == [0];
        if !is_done {
            found.push(members.iter().map(|member| *member as usize - 1).collect());
        }
    });
    found
}

#[cfg(test)]
mod tests {
    use super::components;

    #[test]
    fn cycles_are_found_and_come_before_their_callers() {
        let edges = [vec![1, 4], vec![2], vec![3, 1], vec![3], vec![2, 0], vec![0]];
        assert_eq!(components(&edges, [0]), [vec![3], vec![2, 1], vec![4, 0]]);
    }
}
