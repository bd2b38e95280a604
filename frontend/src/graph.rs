//! Strongly connected components, by Tarjan's algorithm.

/// The number of each node's component. An edge never leads to a component with a higher number, and otherwise
/// the numbers follow the order of the nodes.
pub fn components(successors: &[Vec<usize>]) -> Vec<usize> {
    const NONE: usize = usize::MAX;
    let (mut component, mut lowest) = (vec![NONE; successors.len()], vec![NONE; successors.len()]);
    let (mut unassigned, mut count) = (Vec::new(), 0);
    for root in 0..successors.len() {
        // Each entry is a node, its place in `unassigned` and its next edge.
        let mut path = if lowest[root] == NONE { vec![(root, 0, 0)] } else { Vec::new() };
        while let Some((node, place, edge)) = path.pop() {
            if lowest[node] == NONE {
                lowest[node] = place;
                unassigned.push(node);
            }
            match successors[node].get(edge) {
                Some(&next) if lowest[next] == NONE => path.extend([(node, place, edge), (next, unassigned.len(), 0)]),
                Some(&next) => {
                    if component[next] == NONE {
                        lowest[node] = lowest[node].min(lowest[next]);
                    }
                    path.push((node, place, edge + 1));
                }
                None if lowest[node] == place => {
                    unassigned.drain(place..).for_each(|member| component[member] = count);
                    count += 1;
                }
                None => {}
            }
        }
    }
    component
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_cycle_is_one_component_after_what_it_needs() {
        let successors = [vec![1], vec![2, 3], vec![0], vec![], vec![4, 1]];
        assert_eq!(super::components(&successors), [1, 1, 1, 0, 2]);
    }
}
