//! Strongly connected components, by Tarjan's algorithm without recursion.

/// The components of the nodes that `roots` reach. Each comes after all that it has an edge to.
pub fn components(edges: &[Vec<usize>], roots: impl IntoIterator<Item = usize>) -> Vec<Vec<usize>> {
    const NEW: usize = 0;
    const DONE: usize = usize::MAX;
    let mut lowest = vec![NEW; edges.len()];
    let (mut found, mut open, mut path) = (Vec::new(), Vec::new(), Vec::new());
    for root in roots {
        let mut entering = (lowest[root] == NEW).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                open.push(node);
                lowest[node] = open.len();
                path.push((node, open.len(), 0));
            }
            let Some((node, number, next)) = path.last_mut() else { break };
            match edges[*node].get(*next) {
                Some(&target) if lowest[target] == NEW => entering = Some(target),
                Some(&target) => {
                    lowest[*node] = lowest[*node].min(lowest[target]);
                    *next += 1;
                }
                None => {
                    if lowest[*node] == *number {
                        let component: Vec<usize> = open.drain(*number - 1..).rev().collect();
                        component.iter().for_each(|member| lowest[*member] = DONE);
                        found.push(component);
                    }
                    path.pop();
                }
            }
        }
    }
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
