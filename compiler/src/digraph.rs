//! Reachability, topological order and cycles in a directed graph.
//!
//! The order is Kahn's: take a node that no remaining arc enters, remove its arcs, and repeat
//! (Kahn, "Topological sorting of large networks", 1962).

use taskc_ir::{Arc, Graph};

/// A directed graph, as the indices of the arcs at each node.
pub(crate) struct Digraph {
    /// Where each arc comes from, and where it goes.
    ends: Vec<(usize, usize)>,
    pub leaving: Vec<Vec<usize>>,
    pub entering: Vec<Vec<usize>>,
}

impl Digraph {
    pub fn new(node_count: usize, ends: impl Iterator<Item = (usize, usize)>) -> Self {
        let ends: Vec<_> = ends.collect();
        let mut leaving = vec![Vec::new(); node_count];
        let mut entering = vec![Vec::new(); node_count];
        for (arc, &(from, to)) in ends.iter().enumerate() {
            leaving[from].push(arc);
            entering[to].push(arc);
        }
        Self { ends, leaving, entering }
    }

    pub fn of(graph: &Graph) -> Self {
        Self::new(graph.nodes.len(), graph.arcs.iter().map(|arc| (arc.from, arc.to)))
    }

    fn source(&self, arc: usize) -> usize {
        self.ends[arc].0
    }

    fn target(&self, arc: usize) -> usize {
        self.ends[arc].1
    }

    /// For each node, whether it is `root` or follows it.
    pub fn reachable_from(&self, root: usize) -> Vec<bool> {
        self.flood_fill(root, |node| self.leaving[node].iter().map(|&arc| self.target(arc)))
    }

    /// For each node, whether it is `root` or leads to it.
    pub fn leading_to(&self, root: usize) -> Vec<bool> {
        self.flood_fill(root, |node| self.entering[node].iter().map(|&arc| self.source(arc)))
    }

    /// For each node, whether steps to `neighbours` get there from `root`.
    pub fn flood_fill<I: Iterator<Item = usize>>(&self, root: usize, neighbours: impl Fn(usize) -> I) -> Vec<bool> {
        let mut seen = vec![false; self.leaving.len()];
        let mut pending = vec![root];
        while let Some(node) = pending.pop() {
            if !seen[node] {
                seen[node] = true;
                pending.extend(neighbours(node));
            }
        }
        seen
    }

    /// The nodes, each before those that it leads to, or else the arcs of one cycle.
    pub fn topological_order(&self) -> Result<Vec<usize>, Vec<usize>> {
        let mut in_degree: Vec<_> = self.entering.iter().map(Vec::len).collect();
        let mut ready: Vec<_> = (0..in_degree.len()).filter(|&node| in_degree[node] == 0).collect();

        let mut order = Vec::new();
        while let Some(node) = ready.pop() {
            order.push(node);
            for &arc in &self.leaving[node] {
                let target = self.target(arc);
                in_degree[target] -= 1;
                if in_degree[target] == 0 {
                    ready.push(target);
                }
            }
        }

        // A node that is left over is entered from another that is, so going backwards must come round.
        let blocking_arc = |arcs: &Vec<usize>| arcs.iter().copied().find(|&arc| in_degree[self.source(arc)] > 0);
        let blocking_arcs: Vec<_> = self.entering.iter().map(blocking_arc).collect();
        match predecessor_cycle(&blocking_arcs, |arc| self.source(arc)) {
            Some(cycle) => Err(cycle),
            None => Ok(order),
        }
    }
}

/// Each arc after those that lead to it; as written if there is a loop.
pub(crate) fn arcs_in_order(graph: &Graph) -> Vec<&Arc> {
    let digraph = Digraph::of(graph);
    match digraph.topological_order() {
        Ok(order) => order.iter().flat_map(|&node| &digraph.leaving[node]).map(|&arc| &graph.arcs[arc]).collect(),
        Err(_) => graph.arcs.iter().collect(),
    }
}

/// The arcs of a cycle, in their order, if following each node's one `entering` arc backwards comes round.
pub(crate) fn predecessor_cycle(entering: &[Option<usize>], source: impl Fn(usize) -> usize) -> Option<Vec<usize>> {
    // For each node, the start of the walk that first came by, and after how many arcs.
    let mut visits = vec![None; entering.len()];

    for start in 0..entering.len() {
        let mut node = start;
        let mut path = Vec::new();
        while visits[node].is_none()
            && let Some(arc) = entering[node]
        {
            visits[node] = Some((start, path.len()));
            path.push(arc);
            node = source(arc);
        }

        if let Some((walk, depth)) = visits[node]
            && walk == start
        {
            return Some(path.drain(depth..).rev().collect());
        }
    }
    None
}
