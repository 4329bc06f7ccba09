//! The kinematic tree of several parts: a minimum spanning tree of their joints, grown from the world as by Prim.

use taskc_fitting::{GivenNoise, Noise, least};
use taskc_ir::Interval;
use taskc_kinematics::Iso;

use crate::choose::learn_joint;
use crate::joint::Joint;
use crate::loops;
use crate::mechanism::{Closure, History, Mechanism, Part, PartState, moving_ancestry, parent_pose};
use crate::model::{Kind, Model};
use crate::samples::Track;

/// A joint with this noise costs nothing.
const USUAL_NOISE: Noise = Noise { position: 0.002, rotation: 0.01 };
/// What a joint costs beyond the logarithms of its noise. A curve can mimic any two joints that were moved in turn.
const RIGID_COST: f64 = -2.0;
const CURVE_COST: f64 = 6.0;
/// For all samples being outliers.
const OUTLIER_COST: f64 = 8.0;
/// For each joint between its parent and the world.
const DEPTH_COST: f64 = 0.7;
/// A loose joint is the last resort.
const LOOSE_COST: f64 = 1e6;
/// A joint that costs no more than this above the tree's joint of its part may close a loop.
const LOOP_COST: f64 = 4.0;

/// One part, with an entry for each instant at which any part was seen.
pub struct Sightings {
    pub name: String,
    pub poses: Vec<Option<Iso>>,
    pub oriented: bool,
}

/// A joint from a part of the tree, or from the world, to a part that is still outside.
struct Edge {
    parent: Option<usize>,
    /// Among the sightings.
    child: usize,
    joint: Joint,
}

impl Edge {
    fn cost(&self) -> f64 {
        let Joint { fit, data, model, outliers, .. } = &self.joint;
        if self.joint.is_loose() {
            return LOOSE_COST + self.child as f64;
        }

        let position = 2.0 * (fit.noise.position / USUAL_NOISE.position).ln();
        let rotation = if data.oriented { 3.0 * (fit.noise.rotation / USUAL_NOISE.rotation).ln() } else { 0.0 };
        let kind = match model.kind() {
            Kind::Rigid => RIGID_COST,
            Kind::Prismatic | Kind::Revolute => 0.0,
            Kind::Curve => CURVE_COST,
        };
        position + rotation + OUTLIER_COST * outliers + kind
    }
}

pub fn learn_parts(sightings: &[Sightings], given: GivenNoise) -> Result<Mechanism, String> {
    let mut tree = Builder { sightings, given, ..Builder::default() };
    let mut outside: Vec<_> = (0..sightings.len()).collect();
    while let Some(&first) = outside.first() {
        let refusal = tree.add_edges_from_newest(&outside);
        let Some(edge) = tree.take_cheapest_edge() else {
            return Err(refusal.unwrap_or_else(|| format!("`{}` has too few samples", sightings[first].name)));
        };
        outside.retain(|&other| other != edge.child);
        tree.add_part(edge)?;
    }

    let Builder { parts, histories, loop_candidates, notes, has_floating_base, .. } = tree;
    let freedom = parts.iter().filter(|part| part.joint.model.kind() != Kind::Rigid).count();
    if freedom == 0 && !has_floating_base {
        return Err("too little motion to tell: no part moves clearly".to_owned());
    }
    let mut mechanism =
        Mechanism { tracks: Vec::new(), parts, elsewhere: Vec::new(), loops: Vec::new(), freedom, prior: None, notes };
    loops::close(&mut mechanism, loop_candidates, &histories);
    Ok(mechanism)
}

#[derive(Default)]
struct Builder<'a> {
    sightings: &'a [Sightings],
    given: GivenNoise,
    parts: Vec<Part>,
    /// For each of `parts`.
    histories: Vec<History>,
    edges: Vec<Edge>,
    loop_candidates: Vec<Closure>,
    notes: Vec<String>,
    has_floating_base: bool,
}

impl Builder<'_> {
    fn instants(&self) -> std::ops::Range<usize> {
        0..self.sightings[0].poses.len()
    }

    fn parent_from_child(&self, parent: Option<usize>, child: usize, instant: usize) -> Option<Iso> {
        Some(parent_pose(&self.histories, parent, instant)?.inv_mul(&self.sightings[child].poses[instant]?))
    }

    /// Fits a joint from the newest part, or at first from the world, to each child. Returns why the first one failed.
    fn add_edges_from_newest(&mut self, children: &[usize]) -> Option<String> {
        let parent = self.parts.len().checked_sub(1);
        let mut refusal = None;
        for &child in children {
            let Sightings { name, oriented, .. } = &self.sightings[child];
            let poses = self.instants().filter_map(|instant| self.parent_from_child(parent, child, instant)).collect();
            match learn_joint(&Track { poses, oriented: *oriented }, self.given) {
                Ok(joint) => self.edges.push(Edge { parent, child, joint }),
                Err(cause) => refusal = refusal.or(Some(format!("`{name}` has {cause}"))),
            }
        }
        refusal
    }

    /// The other edges to its child go too. Those that are nearly as good may close loops.
    fn take_cheapest_edge(&mut self) -> Option<Edge> {
        let cost = |edge: &Edge| edge.cost() + DEPTH_COST * moving_ancestry(&self.parts, edge.parent).len() as f64;
        let cheapest = least(0..self.edges.len(), |&index| cost(&self.edges[index]))?;
        let best = self.edges.remove(cheapest);

        let limit = best.cost() + LOOP_COST;
        for edge in self.edges.extract_if(.., |edge| edge.child == best.child) {
            if edge.cost() < limit && edge.joint.doubt.is_none() && edge.joint.model.axis().is_some() {
                self.loop_candidates.push(Closure { parent: edge.parent, child: self.parts.len(), joint: edge.joint });
            }
        }
        Some(best)
    }

    fn add_part(&mut self, edge: Edge) -> Result<(), String> {
        let name = self.sightings[edge.child].name.clone();
        let is_floating = edge.joint.is_loose();
        if is_floating && !self.parts.is_empty() {
            return Err(format!("no joint with one degree of freedom ties `{name}` to another part or to the world"));
        }
        let history = self.instants().map(|instant| self.state_at(&edge, instant)).collect();
        self.histories.push(history);

        let Edge { parent, mut joint, .. } = edge;
        if is_floating {
            self.notes.push(format!("`{name}` moves freely, and is written where it was first seen"));
            self.has_floating_base = true;
            joint.model = Model::Rigid(joint.data.poses[0]);
        } else if let Some(doubt) = joint.doubt.as_ref().filter(|_| joint.model.kind() != Kind::Rigid) {
            self.notes.push(format!("`{name}` is written without a joint: {doubt}"));
            joint.model = Model::Rigid(joint.model.pose(joint.start));
        }

        if joint.model.kind() == Kind::Rigid {
            joint.range = Interval::exactly(0.0);
            // A part that stands still, or carries the rest, takes the world's place.
            if parent.is_none() {
                self.edges.retain(|edge| edge.parent.is_some());
            }
        }
        if !is_floating {
            self.notes.extend(joint.poor_fit_note(&name));
        }
        self.parts.push(Part { name, parent, joint, follows: None });
        Ok(())
    }

    /// A part that floats is where it is seen.
    fn state_at(&self, Edge { parent, child, joint }: &Edge, instant: usize) -> Option<PartState> {
        let world_from_parent = parent_pose(&self.histories, *parent, instant)?;
        if joint.is_loose() {
            return Some(PartState { pose: self.sightings[*child].poses[instant]?, value: 0.0 });
        }

        let value = match joint.model {
            Model::Rigid(_) => 0.0,
            _ => joint.value_of(&self.parent_from_child(*parent, *child, instant)?)?,
        };
        Some(PartState { pose: world_from_parent * joint.model.pose(value), value })
    }
}
