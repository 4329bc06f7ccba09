//! The temporal half of TDCSP-RRT: for each node of a graph, the times that a path so far leaves for it.
//!
//! Time counts in ticks. An edge holds on the ticks after that of its first node, up to and with that of its second.
//! Of two assignments that an edge permits, the earlier times are permitted too. So arc consistency decides whether
//! there is a solution, and the earliest time of each node is one.

/// A closed range of ticks.
pub type Ticks = (i32, i32);

/// Later than any plan ends.
pub const NEVER: i32 = 1 << 24;

#[derive(Clone, Copy)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub takes: Ticks,
}

/// A piece of a path: for so many ticks, the edges whose bits are set have their constraints met.
#[derive(Clone, Copy)]
pub struct Piece {
    pub ticks: i32,
    pub met: u64,
}

pub struct Network {
    pub edges: Vec<Edge>,
    pub first: usize,
    pub last: usize,
    /// For each edge, the bits of those that lie before or after it.
    pub in_line: Vec<u64>,
    nodes: usize,
}

/// What a path has left possible.
#[derive(Clone)]
pub struct Restrictions {
    pub now: i32,
    /// For each node, ranges in order.
    times: Vec<Vec<Ticks>>,
    /// For each edge, the ranges that both of its nodes may lie in together. The last never ends.
    spells: Vec<Vec<Ticks>>,
}

fn common(a: Ticks, b: Ticks) -> Option<Ticks> {
    Some((a.0.max(b.0), a.1.min(b.1))).filter(|range| range.0 <= range.1)
}

/// Those of `times` that lie `offset` after one of `others`, in the same spell.
fn supported(times: &[Ticks], others: &[Ticks], offset: Ticks, spells: &[Ticks]) -> Vec<Ticks> {
    let mut kept: Vec<Ticks> = Vec::new();
    for &spell in spells {
        for other in others.iter().filter_map(|&other| common(other, spell)) {
            let Some(reach) = common((other.0 + offset.0, other.1 + offset.1), spell) else { continue };
            kept.extend(times.iter().filter_map(|&own| common(own, reach)));
        }
    }
    kept.sort_unstable();
    kept.dedup_by(|next, earlier| {
        let joins = next.0 <= earlier.1 + 1;
        earlier.1 = if joins { earlier.1.max(next.1) } else { earlier.1 };
        joins
    });
    kept
}

impl Network {
    pub fn new(edges: Vec<Edge>, first: usize, last: usize) -> Self {
        let nodes = 1 + edges.iter().map(|edge| edge.from.max(edge.to)).max().unwrap_or(0);
        let mut leads: Vec<u64> = (0..nodes).map(|node| 1 << node).collect();
        for _ in 0..nodes {
            edges.iter().for_each(|edge| leads[edge.from] |= leads[edge.to]);
        }
        let is_before = |a: &Edge, b: &Edge| leads[a.to] >> b.from & 1 == 1;
        let in_line = |a: &Edge| {
            edges.iter().enumerate().map(|(bit, b)| u64::from(is_before(a, b) || is_before(b, a)) << bit).sum()
        };
        Self { in_line: edges.iter().map(in_line).collect(), edges, first, last, nodes }
    }

    /// For the tree that grows back from the goal.
    pub fn reversed(&self) -> Self {
        let turned = self.edges.iter().map(|edge| Edge { from: edge.to, to: edge.from, takes: edge.takes });
        Self::new(turned.collect(), self.last, self.first)
    }

    pub fn at_start(&self) -> Option<Restrictions> {
        let mut times = vec![vec![(0, NEVER)]; self.nodes];
        times[self.first] = vec![(0, 0)];
        self.consistent(Restrictions { now: 0, times, spells: vec![vec![(0, NEVER)]; self.edges.len()] })
    }

    /// `None` if no path that goes on in this way can satisfy the graph.
    pub fn after(&self, before: &Restrictions, pieces: &[Piece]) -> Option<Restrictions> {
        let mut next = before.clone();
        for piece in pieces {
            for (_, spells) in next.spells.iter_mut().enumerate().filter(|(edge, _)| piece.met >> edge & 1 == 0) {
                let begun = spells.pop().expect("one never ends").0;
                spells.extend((begun < next.now).then_some((begun, next.now)));
                spells.push((next.now + piece.ticks, NEVER));
            }
            next.now += piece.ticks;
        }
        let end = &mut next.times[self.last];
        *end = end.iter().filter_map(|&range| common(range, (next.now, NEVER))).collect();
        self.consistent(next)
    }

    /// Arc consistency.
    fn consistent(&self, mut state: Restrictions) -> Option<Restrictions> {
        let mut waiting = (1_u64 << self.edges.len()) - 1;
        while waiting != 0 {
            let index = waiting.trailing_zeros() as usize;
            let Edge { from, to, takes } = self.edges[index];
            for (node, other, offset) in [(to, from, takes), (from, to, (-takes.1, -takes.0))] {
                let kept = supported(&state.times[node], &state.times[other], offset, &state.spells[index]);
                if kept.is_empty() {
                    return None;
                }
                if kept != state.times[node] {
                    state.times[node] = kept;
                    let touches = |(bit, edge): (usize, &Edge)| u64::from(edge.from == node || edge.to == node) << bit;
                    waiting |= self.edges.iter().enumerate().map(touches).sum::<u64>();
                }
            }
            waiting &= !(1 << index);
        }
        Some(state)
    }

    /// Whether the edge may be under way at a tick within `ahead` of the next.
    pub fn may_be_open(&self, state: &Restrictions, edge: usize, ahead: i32) -> bool {
        let Edge { from, to, .. } = self.edges[edge];
        state.times[from][0].0 <= state.now + ahead && state.times[to].iter().any(|range| range.1 > state.now)
    }

    /// Whether a whole path satisfies the graph.
    pub fn is_solved_by(&self, pieces: &[Piece]) -> bool {
        let whole = self.at_start().and_then(|start| self.after(&start, pieces));
        let Some(state) = whole.filter(|state| state.times[self.last][0].0 == state.now) else { return false };
        // The earliest times are checked against the definition, so that no success is the propagation's mistake.
        let met: Vec<u64> =
            pieces.iter().flat_map(|piece| std::iter::repeat_n(piece.met, piece.ticks as usize)).collect();
        for (bit, edge) in self.edges.iter().enumerate() {
            let [from, to] = [edge.from, edge.to].map(|node| state.times[node][0].0);
            assert!((edge.takes.0..=edge.takes.1).contains(&(to - from)));
            assert!(met[from as usize..to as usize].iter().all(|met| met >> bit & 1 == 1));
        }
        true
    }
}
