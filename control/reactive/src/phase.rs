//! One controller of a plan, as plain data, and what tells when it is done.

use std::sync::Arc;

use taskc_ir::{BodyId, Constraint, EventKind, FrameId, GripperId, ObjectId};
use taskc_strategy::{Grip, Scene};

use crate::controller::{ControlTask, Controller, StepReport};
use crate::gaps::DisplacedBody;
use crate::objective::Objective;
use crate::plant::{JointState, Plant};
use crate::state::Hold;

/// A posture is passed at this many radians, and a waypoint at this many metres.
const POSTURE_RADIUS: f64 = 0.15;
const WAYPOINT_RADIUS: f64 = 4e-3;
/// A goal is reached within this share of its tolerance, at no more than this many metres a second.
const SETTLED_EXCESS: f64 = 0.25;
const SETTLED_SPEED: f64 = 1e-3;
/// A controller is stuck once its distance has not fallen by this share in so many seconds. The time is for a
/// deceleration of 1 m/s^2.
const LEAST_PROGRESS: f64 = 0.02;
const STALL_TIME: f64 = 0.9;
/// Jaws that are on their way count as progress for so many seconds.
const LONGEST_STROKE: f64 = 30.0;

#[derive(Clone, Debug)]
pub(crate) enum Target {
    Rest,
    Posture(Vec<f64>),
    /// The posture, but for no longer than this.
    Towards {
        posture: Vec<f64>,
        seconds: f64,
    },
    /// It is passed without a stop.
    Waypoint(Vec<Constraint>),
    Goal(Vec<Constraint>),
}

/// The change of mode with which a phase ends, once the jaws have moved.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Switch {
    Take(Hold),
    /// With the frame that carries the object from then on, if that moves.
    Release(Hold, Option<FrameId>),
}

impl Switch {
    pub fn hold(self) -> Hold {
        match self {
            Self::Take(hold) | Self::Release(hold, _) => hold,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Phase {
    pub(crate) target: Target,
    pub(crate) keeps: Vec<Constraint>,
    /// A gripper that opens on the way.
    pub(crate) opens: Option<GripperId>,
    /// Bodies that may come to touch others.
    pub(crate) may_touch: Vec<BodyId>,
    pub(crate) switch: Option<Switch>,
    /// The written mode that holds at its end.
    pub mode: Option<usize>,
}

impl Phase {
    pub fn start<'a>(&'a self, plant: Plant<'a>, scene: &'a Scene, q: &[f64], period: f64) -> PhaseRunner<'a> {
        let objective = match &self.target {
            Target::Rest => Objective::Rest,
            Target::Posture(posture) | Target::Towards { posture, .. } => Objective::Posture(posture.clone()),
            Target::Waypoint(goal) | Target::Goal(goal) => Objective::Goal(plant.bind(&scene.tree, q, goal)),
        };

        let mut allowed = Vec::new();
        if let Some(Switch::Take(_)) = self.switch {
            for &body in &self.may_touch {
                allowed.extend(self.may_touch.iter().map(|&other| [body, other]));
            }
        }

        let task = ControlTask {
            objective,
            keeps: plant.bind(&scene.tree, q, &self.keeps),
            jaw_targets: self.jaw_targets(&plant, scene, q),
            allowed,
            may_touch: self.may_touch.clone(),
        };
        let mut controller = Controller::new(plant, scene, task, q, period);
        // With its fingers around an object, a hand has nowhere to dodge to.
        controller.gaps.ignores_displaced = self.switch.is_some();
        PhaseRunner { controller, phase: self, time: 0.0, least_distance: f64::MAX, last_progress: 0.0 }
    }

    fn jaw_targets(&self, plant: &Plant, scene: &Scene, q: &[f64]) -> Vec<(usize, f64)> {
        let world = plant.geometry.world;
        let Some(gripper) = self.switch.map(|switch| switch.hold().gripper).or(self.opens) else { return Vec::new() };

        let mut end = q.to_vec();
        match self.switch {
            Some(Switch::Take(hold)) => {
                Grip::new(plant.geometry, &scene.tree, gripper, Some(hold.object)).close(&mut end);
            }
            _ => Grip::open(world, &scene.tree, gripper, &mut end),
        }

        let variables = world.grippers[gripper].jaws.iter().filter_map(|jaw| scene.tree.variable_of(jaw.joint));
        variables.map(|variable| (variable, end[variable])).collect()
    }

    /// The object that it takes or lets go.
    pub fn handles(&self) -> Option<ObjectId> {
        self.switch.map(|switch| switch.hold().object)
    }

    /// Makes its change of mode. `None` if the gripper holds nothing at `q`.
    pub fn finish(&self, plant: &Plant, scene: &mut Scene, q: &[f64]) -> Option<Vec<EventKind>> {
        let Some(switch) = self.switch else { return Some(Vec::new()) };
        let world = plant.geometry.world;
        let hold = switch.hold();
        let gripper = &world.grippers[hold.gripper];
        let object = &world.objects[hold.object];
        let attach_event =
            |holder: FrameId| EventKind::Attach { object: object.name.clone(), to: world.frames[holder].name.clone() };

        match switch {
            Switch::Take(_) => {
                let is_firm = Grip::new(plant.geometry, &scene.tree, hold.gripper, Some(hold.object)).is_firm(q);
                if !is_firm || !scene.attach(world, hold.object, gripper.frame, q, gripper.span) {
                    return None;
                }
                Some(vec![EventKind::Close { gripper: gripper.name.clone() }, attach_event(gripper.frame)])
            }
            Switch::Release(_, carrier) => {
                scene.release(world, q, |_, holder| holder == gripper.frame);
                if let Some(tree) = carrier.and_then(|carrier| scene.tree.rehung(world, object.frame, carrier, q)) {
                    scene.tree = Arc::new(tree);
                }

                // A `detach` event ends every hold, so those that remain are named again.
                let mut events = vec![
                    EventKind::Open { gripper: gripper.name.clone() },
                    EventKind::Detach { object: object.name.clone() },
                ];
                events.extend(scene.holders(hold.object).map(attach_event));
                Some(events)
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    Going,
    Done,
    Stuck,
}

/// A phase under way.
pub struct PhaseRunner<'a> {
    controller: Controller<'a>,
    phase: &'a Phase,
    time: f64,
    /// The distance when it last made progress, and the time of that.
    least_distance: f64,
    last_progress: f64,
}

impl PhaseRunner<'_> {
    pub fn step(&mut self, joints: &mut JointState, displaced: &[DisplacedBody]) -> (Progress, StepReport) {
        let report = self.controller.step(joints, displaced);
        self.time += self.controller.period;

        // A long way shrinks by a small share, however well it goes.
        let least_gain = LEAST_PROGRESS * self.least_distance.min(1.0);
        let jaws_are_moving = !report.have_jaws_arrived && self.time < LONGEST_STROKE;
        if report.distance < self.least_distance - least_gain || jaws_are_moving {
            self.least_distance = report.distance;
            self.last_progress = self.time;
        }

        let progress = if self.is_done(joints, &report) {
            Progress::Done
        } else if self.is_stuck(&report) {
            Progress::Stuck
        } else {
            Progress::Going
        };
        (progress, report)
    }

    fn is_done(&self, joints: &JointState, report: &StepReport) -> bool {
        let has_arrived = match self.phase.target {
            // The jaws may go on opening in the next phase.
            Target::Posture(_) => return report.distance < POSTURE_RADIUS,
            Target::Rest => self.controller.plant.is_still(joints),
            Target::Towards { seconds, .. } => report.distance < POSTURE_RADIUS || self.time >= seconds,
            Target::Waypoint(_) => report.distance < WAYPOINT_RADIUS,
            Target::Goal(_) => report.goal_excess < SETTLED_EXCESS && report.rate < SETTLED_SPEED,
        };
        has_arrived && report.have_jaws_arrived
    }

    fn is_stuck(&self, report: &StepReport) -> bool {
        let has_left_grasp = self.phase.switch.is_some() && report.distance > WAYPOINT_RADIUS;
        has_left_grasp || self.time - self.last_progress > STALL_TIME / self.controller.plant.body_deceleration().sqrt()
    }
}
