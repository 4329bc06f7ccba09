//! The kinematic tree of several parts: a spanning tree of their joints, grown from the world by the best fit.

use taskc_fitting::{GivenNoise, least};
use taskc_kinematics::Iso;

use crate::choose::{Joint, learn_joint};
use crate::data::Track;
use crate::model::{Kind, Model};
use crate::{Closure, Mechanism, Part, loops};

/// What a joint costs beyond the logarithms of its noise: for each kind, for all samples being outliers, and for each
/// joint between its parent and the world. A curve can mimic any two joints that were moved one after the other.
const KIND_COSTS: [f64; 4] = [-2.0, 0.0, 0.0, 6.0];
const OUTLIER_COST: f64 = 8.0;
const DEPTH_COST: f64 = 0.7;
/// A joint that costs no more than this above the tree's joint of its part may close a loop.
const LOOP_COST: f64 = 4.0;

/// One part, with an entry for each instant at which any part was seen.
pub struct Sightings {
    pub name: String,
    pub poses: Vec<Option<Iso>>,
    pub oriented: bool,
}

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
            return 1e6 + self.child as f64;
        }
        let turns = if data.oriented { 3.0 * (fit.noise.rotation / 0.01).ln() } else { 0.0 };
        2.0 * (fit.noise.position / 0.002).ln() + turns + OUTLIER_COST * outliers + KIND_COSTS[model.kind() as usize]
    }
}

/// Where a part of the tree is at each instant, by its model, and its joint's value.
pub(crate) type Course = Vec<Option<(Iso, f64)>>;

pub(crate) fn parent_pose(courses: &[Course], parent: Option<usize>, instant: usize) -> Option<Iso> {
    parent.map_or(Some(Iso::identity()), |parent| Some(courses[parent][instant]?.0))
}

pub fn learn_parts(all: &[Sightings], given: GivenNoise) -> Result<Mechanism, String> {
    let instants = all.first().map_or(0, |part| part.poses.len());
    let (mut parts, mut courses, mut notes) = (Vec::<Part>::new(), Vec::<Course>::new(), Vec::new());
    let (mut waiting, mut edges, mut spare) = ((0..all.len()).collect::<Vec<_>>(), Vec::<Edge>::new(), Vec::new());
    let mut is_carried = false;
    while let Some(&first) = waiting.first() {
        let newest = parts.len().checked_sub(1);
        let relative = |courses: &[Course], parent, child: usize, instant: usize| {
            Some(parent_pose(courses, parent, instant)?.inv_mul(&all[child].poses[instant]?))
        };
        let mut refusal = None;
        for &child in &waiting {
            let poses = (0..instants).filter_map(|instant| relative(&courses, newest, child, instant)).collect();
            match learn_joint(&Track { poses, oriented: all[child].oriented }, given) {
                Ok(joint) => edges.push(Edge { parent: newest, child, joint }),
                Err(cause) => refusal = refusal.or(Some(format!("`{}` has {cause}", all[child].name))),
            }
        }
        let depth = |parent: Option<usize>| crate::loops::chain(&parts, parent).len() as f64;
        let Some(best) = least(0..edges.len(), |&slot| edges[slot].cost() + DEPTH_COST * depth(edges[slot].parent))
        else {
            return Err(refusal.unwrap_or_else(|| format!("`{}` has too few samples", all[first].name)));
        };
        let best = edges.remove(best);
        let (limit, Edge { parent, child, mut joint }) = (best.cost() + LOOP_COST, best);
        let name = all[child].name.clone();
        let others = edges.extract_if(.., |edge| edge.child == child);
        let closes =
            |edge: &Edge| edge.cost() < limit && edge.joint.doubt.is_none() && edge.joint.model.axis().is_some();
        spare.extend(others.filter(closes).map(|edge| Closure {
            parent: edge.parent,
            child: parts.len(),
            joint: edge.joint,
        }));
        waiting.retain(|&other| other != child);

        let is_loose = joint.is_loose();
        if is_loose && !parts.is_empty() {
            return Err(format!("no joint with one degree of freedom ties `{name}` to another part or to the world"));
        }
        let place = |instant: usize| {
            let above = parent_pose(&courses, parent, instant)?;
            let value = match joint.model {
                _ if is_loose => return Some((all[child].poses[instant]?, 0.0)),
                Model::Rigid(_) => 0.0,
                _ => joint.value_of(&relative(&courses, parent, child, instant)?)?,
            };
            Some((above * joint.model.pose(value), value))
        };
        let course: Course = (0..instants).map(place).collect();
        if is_loose {
            notes.push(format!("`{name}` moves freely, and is written where it was first seen"));
            (joint.model, is_carried) = (Model::Rigid(joint.data.poses[0]), true);
        } else if let Some(doubt) = joint.doubt.as_ref().filter(|_| joint.model.kind() != Kind::Rigid) {
            notes.push(format!("`{name}` is written without a joint: {doubt}"));
            joint.model = Model::Rigid(joint.model.pose(joint.start));
        }
        if joint.model.kind() == Kind::Rigid {
            joint.range = taskc_ir::Interval::exactly(0.0);
            // A part that stands still, or carries the rest, takes the world's place.
            edges.retain(|edge| edge.parent.is_some() || parent.is_some());
        }
        notes.extend(joint.unexplained(&name).filter(|_| !is_loose));
        courses.push(course);
        parts.push(Part { name, parent, joint, follows: None });
    }
    let freedom = parts.iter().filter(|part| part.joint.model.kind() != Kind::Rigid).count();
    if freedom == 0 && !is_carried {
        return Err("too little motion to tell: no part moves clearly".to_owned());
    }
    let mut mechanism =
        Mechanism { tracks: Vec::new(), parts, elsewhere: Vec::new(), loops: Vec::new(), freedom, prior: None, notes };
    loops::close(&mut mechanism, spare, &courses);
    Ok(mechanism)
}
