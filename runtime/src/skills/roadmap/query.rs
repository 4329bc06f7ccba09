//! The cheapest way through the transitions, found lazily: a motion counts as a straight line until it lies on the
//! cheapest way, and only then is it sketched (Dellin and Srinivasa, 2016).

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use taskc_constraints::Rng;
use taskc_ir::Chosen;
use taskc_kinematics::to_pose;
use taskc_strategy::Act;

use super::{Contacts, DOCK};
use crate::posture::Posture;
use crate::skills::deed::Stage;

/// Motions that one query may sketch.
const MOST_SKETCHES: usize = 40;
/// A transition that has failed so often is at fault itself, whatever came before it.
const MOST_FAULTS: u32 = 2;
/// A straight line counts this many times its cost, for the skill's own steps and for detours. A first plan is wanted
/// soon, which a higher factor gives.
const INFLATION: (f64, f64) = (3.0, 1.3);

/// A pick or a place at a transition, as `2 * transition + is_place`.
type Vertex = usize;
const START: Vertex = usize::MAX;

#[derive(Default)]
pub(super) struct Memory {
    /// For each motion that has been sketched, its stage if it has one.
    stages: BTreeMap<[Vertex; 2], Option<Stage>>,
    faults: BTreeMap<Vertex, u32>,
    /// The checked edges of the network, for each placement and for each grasp, as `2 * index + is_grasp`.
    edges: BTreeMap<usize, BTreeMap<[u32; 2], bool>>,
    /// The least cost of a skill beyond the straight line to it.
    overhead: Option<f64>,
}

impl Contacts<'_> {
    fn posture(&self, vertex: Vertex) -> &[f64] {
        if vertex == START { &self.sketcher.start.q } else { &self.transitions[vertex / 2].posture }
    }

    /// The contact in which the motion to `vertex` lies.
    fn contact_before(&self, vertex: Vertex) -> usize {
        let transition = &self.transitions[vertex / 2];
        if vertex.is_multiple_of(2) { 2 * transition.placement } else { 2 * transition.grasp + 1 }
    }

    fn act(&self, vertex: Vertex) -> Act {
        if vertex.is_multiple_of(2) { self.shape.pick.0 } else { self.shape.place.0 }
    }

    fn cheapest_way(&self, inflation: f64, bound: f64) -> Option<Vec<Vertex>> {
        let (mut entries, fees) =
            (BTreeMap::<usize, Vec<Vertex>>::new(), [0, 1].map(|vertex| self.sketcher.fee(self.act(vertex))));
        for vertex in (0..2 * self.transitions.len())
            .filter(|vertex| self.memory.faults.get(vertex).is_none_or(|&faults| faults < MOST_FAULTS))
        {
            entries.entry(self.contact_before(vertex)).or_default().push(vertex);
        }
        let (mut best, mut queue) =
            (vec![(f64::INFINITY, START); 2 * self.transitions.len()], BinaryHeap::from([(Reverse(0), START)]));
        while let Some((Reverse(bits), from)) = queue.pop() {
            let cost = f64::from_bits(bits);
            if from != START && cost > best[from].0 {
                continue;
            }
            if from != START && from % 2 == 1 && self.placements[self.transitions[from / 2].placement].1 {
                let mut way: Vec<Vertex> =
                    std::iter::successors(Some(from), |&vertex| best.get(vertex).map(|it| it.1)).collect();
                way.reverse();
                return Some(way);
            }
            let contact = if from == START { 2 * DOCK } else { self.contact_before(from ^ 1) };
            for &to in entries.get(&contact).into_iter().flatten().filter(|&&to| to / 2 != from / 2) {
                let step = match self.memory.stages.get(&[from, to]) {
                    Some(stage) => stage.as_ref().map_or(f64::INFINITY, |stage| stage.cost),
                    None => {
                        fees[to % 2]
                            + self.memory.overhead.unwrap_or(1.0)
                            + inflation * self.sketcher.way(&[self.posture(from), self.posture(to)])
                    }
                };
                if cost + step < best[to].0.min(bound) {
                    best[to] = (cost + step, from);
                    queue.push((Reverse((cost + step).to_bits()), to));
                }
            }
        }
        None
    }

    /// Sketches the motion from `from`, which follows `row`, to `to`.
    fn sketch(&mut self, row: &[Stage], [from, to]: [Vertex; 2], rng: &mut Rng) {
        let (sketcher, transition, contact) = (self.sketcher, &self.transitions[to / 2], self.contact_before(to));
        let situation = sketcher.before(row, row.len());
        let mut deed =
            sketcher.deed(self.act(to), to % 2 == 0 || self.placements[transition.placement].1, situation, rng);
        deed.choices[0] = Some(match to % 2 {
            0 => Chosen { name: self.shape.pick.1.name.clone(), ..self.grasps[transition.grasp].0.clone() },
            _ => Chosen {
                name: self.shape.place.1.name.clone(),
                region: 0,
                pose: to_pose(&self.placements[transition.placement].0),
            },
        });
        deed.seed = Some(Posture {
            values: self
                .network
                .variables
                .iter()
                .map(|&(variable, _)| (variable, transition.posture[variable]))
                .collect(),
            corners: None,
        });
        let (network, known, mut is_routed) = (&mut self.network, self.memory.edges.entry(contact).or_default(), true);
        let stage = sketcher.sketch_with(situation, vec![deed], rng, &mut |leg| {
            network.route(leg, known);
            is_routed &= leg.is_connected();
        });
        match &stage {
            Ok(stage) => {
                let own =
                    stage.cost - sketcher.fees(&stage.deeds) - sketcher.way(&[self.posture(from), self.posture(to)]);
                self.memory.overhead = Some(self.memory.overhead.unwrap_or(own).min(own).max(0.0));
                // What the trees had to find is a way through a narrow place, which other contacts need too.
                let corners = stage.deeds[0]
                    .postures
                    .iter()
                    .filter(|_| !is_routed)
                    .flat_map(|(_, posture)| posture.corners.iter().flat_map(|corners| corners.iter()));
                for corner in corners {
                    let mut q = sketcher.start.q.clone();
                    self.network.variables.iter().for_each(|&(variable, _)| q[variable] = corner[variable]);
                    self.network.add(q);
                }
            }
            Err(mishap) => {
                let is_path = matches!(
                    mishap.dead_end.cause,
                    crate::dead_end::Cause::Leg { setback: taskc_search::Setback::NoPath { .. }, .. }
                );
                *self.memory.faults.entry(to).or_default() += if is_path { 1 } else { MOST_FAULTS };
            }
        }
        self.memory.stages.insert([from, to], stage.ok());
    }

    pub(super) fn query(&mut self, bound: f64, rng: &mut Rng) -> Option<Vec<Stage>> {
        let (sketcher, mut sketches) = (self.sketcher, 0);
        let finish = |row: &[Stage], rng: &mut Rng| {
            let end = sketcher.before(row, row.len());
            sketcher.sketch(end, vec![sketcher.deed(Act::Goal, true, end, rng)], rng).ok()
        };
        if sketcher.chooser(&sketcher.start).is_wished(self.shape.object, &self.placements[DOCK].0)
            && let Some(only) = finish(&[], rng)
        {
            return Some(vec![only]);
        }
        while sketches < MOST_SKETCHES && !(sketcher.workspace.must_stop)() {
            let (way, mut row) =
                (self.cheapest_way(if bound.is_finite() { INFLATION.1 } else { INFLATION.0 }, bound)?, Vec::new());
            let known = sketches;
            for ends in way.windows(2).map(|ends| [ends[0], ends[1]]) {
                if !self.memory.stages.contains_key(&ends) {
                    sketches += 1;
                    self.sketch(&row, ends, rng);
                }
                let Some(stage) = &self.memory.stages[&ends] else { break };
                row.push(stage.clone());
            }
            // With a bound, a way is taken only once it is still the cheapest with all its motions known.
            if row.len() + 1 == way.len() && (bound.is_infinite() || sketches == known || sketches >= MOST_SKETCHES) {
                // Whether it is taken or fails, the next query is to find another.
                self.memory.faults.insert(way[way.len() - 1], MOST_FAULTS);
                match finish(&row, rng) {
                    Some(last) => return Some(row.into_iter().chain([last]).collect()),
                    None => sketches += 1,
                }
            }
        }
        None
    }
}
