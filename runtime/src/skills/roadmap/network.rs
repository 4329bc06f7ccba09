//! The PRM* of the arm alone (Karaman and Frazzoli, 2011), which all contacts share. No edge is checked until a search
//! wants it; then first without the object, once for all contacts, and then with it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::f64::consts::{E, PI};

use taskc_constraints::{Rng, uniform};
use taskc_ir::Interval;
use taskc_kinematics::separation;
use taskc_search::{Leg, Probe};

/// A search gives up after this many edges, and leaves the leg to the trees.
const MOST_CHECKS: usize = 200;

pub(super) struct Network<'a> {
    /// With no object.
    pub bare: Probe<'a>,
    /// Whole configurations.
    pub nodes: Vec<Vec<f64>>,
    pub neighbours: Vec<Vec<u32>>,
    /// The edges that are known to be free with no object.
    free: std::collections::BTreeSet<[u32; 2]>,
    /// Those that nodes differ in, with their ranges.
    pub variables: Vec<(usize, Interval)>,
}

impl<'a> Network<'a> {
    pub fn new(bare: Probe<'a>, variables: Vec<(usize, Interval)>) -> Self {
        Self { bare, nodes: Vec::new(), neighbours: Vec::new(), free: Default::default(), variables }
    }

    fn nearest(&self, q: &[f64]) -> Vec<u32> {
        let count =
            (E * (1.0 + 1.0 / self.variables.len() as f64) * (self.nodes.len() as f64 + 1.0).ln()).ceil() as usize;
        let mut all: Vec<(f64, u32)> =
            self.nodes.iter().zip(0..).map(|(node, index)| (separation(node, q), index)).collect();
        if count < all.len() {
            all.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
        }
        all.into_iter().take(count).map(|(_, index)| index).collect()
    }

    pub fn join(&mut self, [a, b]: [u32; 2]) {
        self.neighbours[a as usize].push(b);
        self.neighbours[b as usize].push(a);
    }

    pub fn add(&mut self, q: Vec<f64>) {
        let (own, others) = (self.nodes.len() as u32, self.nearest(&q));
        self.nodes.push(q);
        self.neighbours.push(Vec::new());
        others.into_iter().for_each(|other| self.join([other, own]));
    }

    /// `around` with random values for the network's variables, within `share` of their ranges from its own.
    pub fn sample(&self, around: &[f64], share: f64, rng: &mut Rng) -> Vec<f64> {
        let mut q = around.to_vec();
        for &(variable, range) in &self.variables {
            let bounded =
                if range.width().is_finite() { range } else { Interval::new(q[variable] - PI, q[variable] + PI) };
            q[variable] += share * (uniform(rng, bounded) - q[variable]);
        }
        q
    }

    fn is_bare_free(&mut self, a: u32, b: u32) -> bool {
        let edge = [a.min(b), a.max(b)];
        if self.free.contains(&edge) || self.bare.line_is_free(&self.nodes[a as usize], &self.nodes[b as usize]) {
            self.free.insert(edge);
            return true;
        }
        [(a, b), (b, a)]
            .into_iter()
            .for_each(|(own, other)| self.neighbours[own as usize].retain(|&node| node != other));
        false
    }

    /// Gives `leg` its shortest path through the network, if one is found. `known` has the edges of its contact.
    pub fn route(&mut self, leg: &mut Leg, known: &mut BTreeMap<[u32; 2], bool>) {
        leg.adopt(&[]);
        if leg.is_connected() {
            return;
        }
        let (ends, first) = ([leg.start().to_vec(), leg.goal().to_vec()], self.nodes.len() as u32);
        let (last, [exits, entries]) = (first + 1, ends.each_ref().map(|end| self.nearest(end)));
        let mut parents: BTreeMap<u32, u32> = BTreeMap::new();
        // Costs are not negative, so their bits are in their order.
        let mut queue = BinaryHeap::from([(Reverse(0), 0_u64, first, first)]);
        while let Some((_, cost, node, parent)) = queue.pop().filter(|_| queue.len() < 40 * MOST_CHECKS) {
            if parents.contains_key(&node) || node.max(parent) < first && !self.is_bare_free(node, parent) {
                continue;
            }
            let at = |node: u32| self.nodes.get(node as usize).unwrap_or_else(|| &ends[(node - first) as usize]);
            let mut check = || leg.line_is_free(at(parent), at(node));
            if node != first
                && !if node.max(parent) < first {
                    *known.entry([node.min(parent), node.max(parent)]).or_insert_with(check)
                } else {
                    check()
                }
            {
                continue;
            }
            parents.insert(node, parent);
            if node == last {
                let back = std::iter::successors(Some(parent), |node| parents.get(node).copied())
                    .take_while(|&node| node != first);
                let mut corners: Vec<Vec<f64>> = back.map(|node| at(node).clone()).collect();
                corners.reverse();
                return leg.adopt(&corners);
            }
            if parents.len() > MOST_CHECKS {
                return;
            }
            let onward = self
                .neighbours
                .get(node as usize)
                .unwrap_or(&exits)
                .iter()
                .copied()
                .chain(entries.contains(&node).then_some(last));
            for next in onward.filter(|next| !parents.contains_key(next)) {
                let cost = f64::from_bits(cost) + separation(at(node), at(next));
                queue.push((Reverse((cost + separation(at(next), &ends[1])).to_bits()), cost.to_bits(), next, node));
            }
        }
    }
}
