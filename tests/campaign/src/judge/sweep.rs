//! Walks along the motion in small steps, and checks constraints and collisions at each.

use super::collision::Monitor;
use super::steps::Timeline;
use super::{Bezier, Faults, Hermite, Plan, Rule};
use crate::coverage;
use crate::geometry::{Solid, Vec3};
use crate::model::{Arc, Case, Constraint, Hold, Instant, Phase, State, World};
use crate::write;

/// No frame travels much further than this between two instants. A smooth feature then cannot leave its region by
/// more than a fraction of the tolerance unseen. Collisions are refined further where they are close.
const MAX_TRAVEL: f64 = 4e-3;

/// A turn counts as the travel of a point this far from the frame's origin.
const LEVER: f64 = 0.15;

/// Velocities swing between samples even where little moves, so each piece has several instants when they matter.
const INSTANTS_FOR_VELOCITY: usize = 6;

/// The step, in seconds, of the central difference that gives a frame's velocity.
const DIFFERENCE_STEP: f64 = 1e-6;

/// The motion between two samples.
pub struct Piece<'a> {
    world: &'a World,
    pub holds: &'a [Hold],
    curves: Vec<Bezier>,
    start_time: f64,
    duration: f64,
}

impl Piece<'_> {
    pub fn time(&self, fraction: f64) -> f64 {
        self.start_time + fraction * self.duration
    }

    pub fn state(&self, fraction: f64) -> State {
        self.world.state(self.curves.iter().map(|curve| curve.at(fraction)).collect(), self.holds)
    }

    fn joint_velocities(&self, fraction: f64) -> Vec<f64> {
        self.curves.iter().map(|curve| curve.derivative().at(fraction)).collect()
    }
}

pub fn check(case: &Case, plan: &Plan, timeline: &Timeline, hermite: Hermite, faults: &mut Faults) {
    let world = &case.world;
    let node_states: Vec<State> =
        timeline.node_samples.iter().map(|&sample| timeline.state(world, plan, sample)).collect();
    check_nodes(case, plan, timeline, &node_states, faults);

    let parts: Vec<Vec<Solid>> =
        world.frames.iter().map(|frame| frame.solids.iter().flat_map(Solid::parts).collect()).collect();
    let mut monitor = Monitor::new(case, plan, timeline, &parts);
    let mut previous = node_states[0].clone();
    monitor.check_start(&previous, faults);

    for (sample, [from, to]) in plan.samples.array_windows().enumerate() {
        let piece = Piece {
            world,
            holds: timeline.holds(sample),
            curves: (0..world.joints.len()).map(|joint| hermite.between(from, to, joint)).collect(),
            start_time: from.time,
            duration: to.time - from.time,
        };
        monitor.begin_piece(sample);

        let is_open = |arc: &&Arc| timeline.node_samples[arc.from] <= sample && sample < timeline.node_samples[arc.to];
        let open_arcs: Vec<_> = case.task.arcs.iter().filter(is_open).collect();
        let reads_velocity = open_arcs.iter().flat_map(|arc| &arc.keep).any(Constraint::reads_velocity);

        let end = piece.state(1.0);
        let least_count = if reads_velocity { INSTANTS_FOR_VELOCITY } else { 2 };
        let count = ((travel(&previous, &end) / MAX_TRAVEL).ceil() as usize).max(least_count);

        for step in 1..=count {
            let fraction = step as f64 / count as f64;
            let state = if step == count { end.clone() } else { piece.state(fraction) };
            monitor.advance(&piece, ((step - 1) as f64 / count as f64, &previous), (fraction, &state), faults);

            let mut velocities = Vec::new();
            if reads_velocity {
                velocities = frame_velocities(world, &state.q, &piece.joint_velocities(fraction), piece.holds);
            }
            for arc in &open_arcs {
                let instant = Instant {
                    world,
                    state: &state,
                    initial: &node_states[arc.from],
                    velocities: &velocities,
                    time: piece.time(fraction),
                    phase: Phase::Between,
                };
                check_constraints(case, &arc.keep, &instant, faults);
            }
            previous = state;
        }
    }
}

/// Checks each node's own constraints, and each `keep` at both ends of its arc.
fn check_nodes(case: &Case, plan: &Plan, timeline: &Timeline, node_states: &[State], faults: &mut Faults) {
    let world = &case.world;
    for arc in &case.task.arcs {
        for (node, phase) in [(arc.from, Phase::Start), (arc.to, Phase::End)] {
            let index = timeline.node_samples[node];
            let sample = &plan.samples[index];
            let instant = Instant {
                world,
                state: &node_states[node],
                initial: &node_states[arc.from],
                velocities: &frame_velocities(world, &sample.q, &sample.v, timeline.holds(index)),
                time: sample.time,
                phase,
            };

            check_constraints(case, &arc.keep, &instant, faults);
            if phase == Phase::End {
                check_constraints(case, &case.task.nodes[node].constraints, &instant, faults);
            }
        }
    }
}

fn check_constraints(case: &Case, constraints: &[Constraint], instant: &Instant, faults: &mut Faults) {
    let tolerance = &case.task.tolerance;
    for constraint in constraints.iter().filter(|constraint| !constraint.holds(instant, tolerance)) {
        let rule = Rule::Constraint(coverage::constraint_kind(constraint));
        if !faults.has(&rule) {
            let excess = constraint.excess(instant, tolerance);
            let source = write::constraint(&case.world, constraint);
            faults.add(rule, format!("off by {excess:.3} tolerances at {} s: {source}", instant.time));
        }
    }
}

fn travel(from: &State, to: &State) -> f64 {
    let poses = from.world_from_frame.iter().zip(&to.world_from_frame);
    poses.map(|(from, to)| from.displacement(to, LEVER)).fold(0.0, f64::max)
}

fn frame_velocities(world: &World, q: &[f64], v: &[f64], holds: &[Hold]) -> Vec<Vec3> {
    let [before, after] = [-DIFFERENCE_STEP, DIFFERENCE_STEP]
        .map(|step| world.state(q.iter().zip(v).map(|(q, v)| q + v * step).collect(), holds).world_from_frame);
    before
        .iter()
        .zip(&after)
        .map(|(before, after)| (after.position - before.position) * (0.5 / DIFFERENCE_STEP))
        .collect()
}
