//! Walks over graphs, frames and constraints.

use taskc_ir::{Condition, Constraint, FrameId, Graph, Place, Scalar, Vector, WORLD, World};

/// A directed graph, as the indices of the arcs at each node.
pub(super) struct Links {
    pub ends: Vec<(usize, usize)>,
    pub leaving: Vec<Vec<usize>>,
    pub entering: Vec<Vec<usize>>,
}

impl Links {
    pub fn new(nodes: usize, ends: impl Iterator<Item = (usize, usize)>) -> Self {
        let ends: Vec<_> = ends.collect();
        let (mut leaving, mut entering) = (vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
        for (arc, &(from, to)) in ends.iter().enumerate() {
            leaving[from].push(arc);
            entering[to].push(arc);
        }
        Self { ends, leaving, entering }
    }

    pub fn of(graph: &Graph) -> Self {
        Self::new(graph.nodes.len(), graph.arcs.iter().map(|arc| (arc.from, arc.to)))
    }

    /// For each node, whether it is one of `roots` or follows one.
    pub fn after(&self, roots: impl IntoIterator<Item = usize>) -> Vec<bool> {
        self.flood(roots, |node| self.leaving[node].iter().map(|&arc| self.ends[arc].1))
    }

    /// For each node, whether it is `root` or leads to it.
    pub fn before(&self, root: usize) -> Vec<bool> {
        self.flood([root], |node| self.entering[node].iter().map(|&arc| self.ends[arc].0))
    }

    pub fn flood<I: Iterator<Item = usize>>(
        &self,
        roots: impl IntoIterator<Item = usize>,
        next: impl Fn(usize) -> I,
    ) -> Vec<bool> {
        let mut seen = vec![false; self.leaving.len()];
        let mut pending: Vec<_> = roots.into_iter().collect();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut seen[node], true) {
                pending.extend(next(node));
            }
        }
        seen
    }

    /// The nodes, each before those that it leads to, or else the arcs of one cycle.
    pub fn order(&self) -> Result<Vec<usize>, Vec<usize>> {
        let mut waiting: Vec<_> = self.entering.iter().map(Vec::len).collect();
        let mut ready: Vec<_> = (0..waiting.len()).filter(|&node| waiting[node] == 0).collect();
        let mut order = Vec::new();
        while let Some(node) = ready.pop() {
            order.push(node);
            for to in self.leaving[node].iter().map(|&arc| self.ends[arc].1) {
                waiting[to] -= 1;
                ready.extend((waiting[to] == 0).then_some(to));
            }
        }
        // A node that still waits does so for another that waits.
        let blocker = |node: usize| self.entering[node].iter().copied().find(|&arc| waiting[self.ends[arc].0] > 0);
        let blockers: Vec<_> = (0..waiting.len()).map(blocker).collect();
        cycle(&blockers, |arc| self.ends[arc].0).map_or(Ok(order), Err)
    }
}

/// Each arc after those that lead to it; as written if there is a loop.
pub(crate) fn arcs_in_order(graph: &Graph) -> Vec<&taskc_ir::Arc> {
    let links = Links::of(graph);
    let sorted =
        |order: Vec<usize>| order.iter().flat_map(|&node| &links.leaving[node]).map(|&arc| &graph.arcs[arc]).collect();
    links.order().map_or_else(|_| graph.arcs.iter().collect(), sorted)
}

/// The arcs of a cycle, in their order, if following each node's one `entering` arc backwards comes round.
pub(super) fn cycle(entering: &[Option<usize>], source: impl Fn(usize) -> usize) -> Option<Vec<usize>> {
    let mut visitor = vec![None; entering.len()];
    for start in 0..entering.len() {
        let (mut node, mut path) = (start, Vec::new());
        while let (None, Some(arc)) = (visitor[node], entering[node]) {
            visitor[node] = Some((start, path.len()));
            path.push(arc);
            node = source(arc);
        }
        if let Some((_, first)) = visitor[node].filter(|(by, _)| *by == start) {
            return Some(path.drain(first..).rev().collect());
        }
    }
    None
}

/// `frame` and its parents, up to the world.
pub(crate) fn ancestry(world: &World, frame: FrameId) -> impl Iterator<Item = FrameId> {
    std::iter::successors(Some(frame), |&frame| (frame != WORLD).then(|| world.frames[frame].parent))
}

/// The conditions inside every `and`, `or` and `not`.
pub(crate) fn leaves(constraint: &Constraint) -> Vec<&Condition> {
    match &constraint.condition {
        Condition::All(parts) | Condition::Any(parts) => parts.iter().flat_map(leaves).collect(),
        Condition::Not(part) => leaves(part),
        leaf => vec![leaf],
    }
}

/// The parts that must each hold.
pub(crate) fn conjuncts(constraints: &[Constraint]) -> Vec<&Constraint> {
    let parts = constraints.iter().map(|constraint| match &constraint.condition {
        Condition::All(parts) => conjuncts(parts),
        _ => vec![constraint],
    });
    parts.flatten().collect()
}

pub(crate) fn place_of(feature: &Vector) -> Option<&Place> {
    match feature {
        Vector::Position(of)
        | Vector::Direction { of, .. }
        | Vector::Orientation(of)
        | Vector::Velocity(of)
        | Vector::Force(of)
        | Vector::Moment(of) => Some(of),
        Vector::ContactPoint(_) | Vector::ContactNormal(_) => None,
    }
}

/// The measurements inside all arithmetic.
pub(super) fn terms(scalar: &Scalar) -> Vec<&Scalar> {
    match scalar {
        Scalar::Sum(pair) | Scalar::Difference(pair) | Scalar::Product(pair) | Scalar::Quotient(pair) => {
            pair.iter().flat_map(terms).collect()
        }
        term => vec![term],
    }
}

/// The places that one of the [`leaves`] reads.
pub(super) fn places(leaf: &Condition) -> Vec<&Place> {
    match leaf {
        Condition::Vector { feature, anchor, .. } => place_of(feature).into_iter().chain([anchor]).collect(),
        Condition::Pose { frame, anchor, .. } => vec![frame, anchor],
        Condition::Scalar { value, .. } => (terms(value).into_iter())
            .flat_map(|term| match term {
                Scalar::Distance(pair) | Scalar::Angle(pair) => pair.iter().filter_map(place_of).collect(),
                Scalar::Speed(of) => vec![of],
                _ => Vec::new(),
            })
            .collect(),
        _ => Vec::new(),
    }
}

/// Whether one of the [`leaves`] reads no time, velocity or force.
pub(crate) fn is_about_posture(leaf: &Condition) -> bool {
    match leaf {
        Condition::Vector { feature, .. } => {
            !matches!(feature, Vector::Velocity(_) | Vector::Force(_) | Vector::Moment(_))
        }
        Condition::Scalar { value, .. } => {
            !terms(value).into_iter().any(|term| matches!(term, Scalar::Time | Scalar::Speed(_)))
        }
        _ => true,
    }
}
