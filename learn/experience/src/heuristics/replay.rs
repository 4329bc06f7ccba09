//! Replays plans, and keeps how each motion approached its goal.

use std::collections::BTreeMap;
use std::sync::Arc;

use taskc_constraints::{Context, State};
use taskc_ir::{Base, Condition, FrameId, Place, Plan, Pose, Vector};
use taskc_kinematics::{Geometry, Iso, Tree, Vec3, isometry};
use taskc_strategy::{Flow, FlowArc, Moment, Role, Run};

/// What a node's constraints place: a point of a frame, and those of its axes that they name, relative to an anchor.
#[derive(Clone)]
pub struct Subject {
    pub frame: FrameId,
    pub point: Vec3,
    pub axes: Vec<Vec3>,
    pub anchor: Place,
}

/// The ways in which plans made one motion.
pub struct Approaches {
    pub subject: Subject,
    /// The radius of what moves with the subject.
    pub radius: f64,
    /// At the subject's point, with its frame's axes.
    pub paths: Vec<Vec<Iso>>,
}

fn subject(flow: &Flow, node: usize) -> Option<Subject> {
    let conditions = || flow.nodes[node].rules.iter().map(|rule| &rule.constraint.condition);
    let (frame, point, anchor) = conditions().find_map(|condition| match condition {
        Condition::Vector { feature: Vector::Position(of), anchor, .. } | Condition::Pose { frame: of, anchor, .. } => {
            let Base::Frame(frame) = of.base else { return None };
            Some((frame, of.offset.xyz.into(), Place { offset: Pose::IDENTITY, ..anchor.clone() }))
        }
        _ => None,
    })?;

    let is_own = |place: &Place| place.base == Base::Frame(frame);
    let mut axes = Vec::new();
    for condition in conditions() {
        match condition {
            Condition::Vector { feature: Vector::Direction { of, axis }, .. } if is_own(of) => {
                axes.push(isometry(&of.offset).rotation * Vec3::from(*axis));
            }
            Condition::Vector { feature: Vector::Orientation(of), .. } | Condition::Pose { frame: of, .. }
                if is_own(of) =>
            {
                axes.extend([Vec3::z(), Vec3::x()]);
            }
            _ => {}
        }
    }
    // Two axes fix an orientation.
    axes.truncate(2);
    Some(Subject { frame, point, axes, anchor })
}

/// The configuration at each sample of the plan's first segment.
fn configurations(plan: &Plan, flow: &Flow, tree: &Tree) -> Vec<Vec<f64>> {
    let segment = &plan.segments[0];
    let mut rows = vec![tree.start(flow.world); segment.trajectory.t.len()];
    for column in plan.columns(segment, flow.world) {
        let Some(variable) = column.joint.and_then(|joint| tree.variable_of(joint)) else { continue };
        for (row, given) in rows.iter_mut().zip(&column.samples.q) {
            row[variable] = given[column.index];
        }
    }
    rows
}

/// Of the largest body that moves as one with `frame`.
fn carried_radius(geometry: &Geometry, tree: &Tree, frame: FrameId) -> f64 {
    let carried = (0..geometry.shapes.len()).filter(|&body| geometry.rig(tree, body) == tree.mounts[frame].rig);
    carried.map(|body| geometry.shapes[body].ball.radius).fold(0.0, f64::max)
}

/// Adds the motions of a verified `plan`, up to where a sensor decides, to `all`, which is keyed by arc.
pub fn record(plan: &Plan, flow: &Flow, geometry: &Geometry, all: &mut BTreeMap<usize, Approaches>) {
    let tree = Arc::new(Tree::new(flow.world));
    let rows = configurations(plan, flow, &tree);
    let segment = &plan.segments[0];
    let times = &segment.trajectory.t;

    let mut run = Run::new(flow, tree);
    let mut unreached: Vec<_> = segment.nodes.iter().collect();
    let mut under_way: BTreeMap<usize, Vec<Iso>> = BTreeMap::new();
    let mut node = 0;
    let mut sample = 0;
    for instant in 0.. {
        // Reach the node, which ends the arcs that lead there.
        let time = times[sample];
        let end_of =
            |arc: &FlowArc| unreached.iter().find(|it| it.name == flow.nodes[arc.to].name).map_or(time, |it| it.t);
        let moment = Moment { geometry, instant, time, q: &rows[sample], velocity: None, end_of: &end_of };
        let Ok(passage) = run.reach(&[node], &moment) else { return };
        for &reached in &passage.nodes {
            if let Some(index) = unreached.iter().position(|it| it.name == flow.nodes[reached].name) {
                unreached.remove(index);
            }
            for (arc, path) in under_way.extract_if(.., |&arc, _| flow.arcs[arc].to == reached) {
                all.entry(arc).and_modify(|approaches| approaches.paths.push(path));
            }
        }

        // The next node is the first of the plan's that the graph is ready for.
        let ready = run.ready();
        let ready_node = |name: &str| ready.iter().copied().find(|&node| flow.nodes[node].name == name);
        let Some((next, arrival)) = unreached.iter().find_map(|it| Some((ready_node(&it.name)?, it.t))) else { return };
        let end = times.partition_point(|&time| time < arrival - 1e-9).clamp(sample, times.len() - 1);

        // Every open motion goes on until then.
        let tree = &*run.scene.tree;
        for (open, arc) in run.arcs().filter(|(_, arc)| matches!(arc.role, Role::Move)) {
            let Some(subject) = subject(flow, arc.to) else { continue };
            let anchor_from_subject = |q: &Vec<f64>| {
                let state = State::new(Context { geometry, tree }, q);
                let world_from_subject = tree.pose(state.poses(), subject.frame) * Iso::from(subject.point);
                run.binding(open).pose(&subject.anchor, &state).inv_mul(&world_from_subject)
            };
            under_way.entry(open.arc).or_default().extend(rows[sample..=end].iter().map(anchor_from_subject));

            let radius = carried_radius(geometry, tree, subject.frame);
            all.entry(open.arc).or_insert(Approaches { subject, radius, paths: Vec::new() });
        }
        node = next;
        sample = end;
    }
}
