//! The strongly connected components of a graph.

use petgraph::graph::DiGraph;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Component {
    pub number: u32,
    pub size: u32,
}

/// Gives the component of each of so many nodes.
pub fn components(nodes: usize, edges: impl Iterator<Item = [u32; 2]>) -> Vec<Component> {
    // A loop puts the last node in the graph, and so all that have no edge.
    let last = nodes.checked_sub(1).map(|last| [last as u32; 2]);
    let graph = DiGraph::<(), ()>::from_edges(last.into_iter().chain(edges).map(|[from, to]| (from, to)));
    let mut found = vec![Component::default(); nodes];
    for (members, number) in petgraph::algo::kosaraju_scc(&graph).into_iter().zip(0..) {
        members
            .iter()
            .for_each(|node| found[node.index()] = Component { number, size: members.len() as u32 });
    }
    found
}
