//! One controller of a plan, as plain data, and what tells when it is done.

use std::sync::Arc;

use taskc_ir::{BodyId, Constraint, EventKind, FrameId, GripperId, ObjectId};
use taskc_strategy::{Grip, Scene};

use crate::{Aim, Controller, Motion, Orders, Plant, Step, Stray};

/// A posture is passed at this many radians, and a waypoint at this many metres.
const PASSED: (f64, f64) = (0.15, 4e-3);
/// A goal is reached within this share of its tolerance, at no more than this many metres a second.
const SETTLED: (f64, f64) = (0.25, 1e-3);
/// A controller is stuck once its distance has not fallen by this share in so many seconds, at a braking of 1 m/s^2.
const STALL: (f64, f64) = (0.02, 0.9);

#[derive(Clone, Debug)]
pub(crate) enum Target {
    Rest,
    Posture(Vec<f64>),
    /// The posture, but for no longer than these seconds.
    Towards(Vec<f64>, f64),
    Pass(Vec<Constraint>),
    Reach(Vec<Constraint>),
}

/// The change of mode with which a leg ends, once the jaws have moved.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Switch {
    Take(GripperId, ObjectId),
    /// With the frame that carries the object from then on, if that moves.
    Release(GripperId, ObjectId, Option<FrameId>),
}

#[derive(Clone, Debug)]
pub struct Leg {
    pub(crate) target: Target,
    pub(crate) keeps: Vec<Constraint>,
    /// A gripper that opens on the way.
    pub(crate) opens: Option<GripperId>,
    pub(crate) delicate: Vec<BodyId>,
    pub(crate) switch: Option<Switch>,
    /// The written mode that holds at its end.
    pub mode: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    Going,
    Done,
    Stuck,
}

pub struct Pilot<'a> {
    controller: Controller<'a>,
    leg: &'a Leg,
    time: f64,
    /// The least distance so far, and when.
    best: (f64, f64),
}

impl Leg {
    pub fn pilot<'a>(&'a self, plant: Plant<'a>, scene: &'a Scene, q: &[f64], period: f64) -> Pilot<'a> {
        let (world, tree, mut ends, mut allowed) = (plant.geometry.world, &*scene.tree, q.to_vec(), Vec::new());
        let gripper = match (self.switch, self.opens) {
            (Some(Switch::Take(gripper, object)), _) => {
                let grip = Grip::new(plant.geometry, tree, gripper, Some(object));
                grip.close(&mut ends);
                allowed.extend(self.delicate.iter().flat_map(|&a| self.delicate.iter().map(move |&b| [a, b])));
                Some(gripper)
            }
            (Some(Switch::Release(gripper, ..)), _) | (None, Some(gripper)) => {
                Grip::open(world, tree, gripper, &mut ends);
                Some(gripper)
            }
            (None, None) => None,
        };
        let jaws =
            gripper.iter().flat_map(|&it| &world.grippers[it].jaws).filter_map(|jaw| tree.variable_of(jaw.joint));
        let orders = Orders {
            aim: match &self.target {
                Target::Rest => Aim::Rest,
                Target::Posture(posture) | Target::Towards(posture, _) => Aim::Posture(posture.clone()),
                Target::Pass(goal) | Target::Reach(goal) => Aim::Goal(plant.bind(tree, q, goal)),
            },
            keeps: plant.bind(tree, q, &self.keeps),
            jaws: jaws.map(|variable| (variable, ends[variable])).collect(),
            allowed,
            delicate: self.delicate.clone(),
        };
        let mut controller = Controller::new(plant, scene, orders, q, period);
        // With its fingers around an object, a hand has nowhere to dodge to.
        controller.gaps.is_heedless = self.switch.is_some();
        Pilot { controller, leg: self, time: 0.0, best: (f64::MAX, 0.0) }
    }

    /// The object that it takes or lets go.
    pub fn handles(&self) -> Option<ObjectId> {
        self.switch.map(|(Switch::Take(_, object) | Switch::Release(_, object, _))| object)
    }

    /// Makes its change of mode. `None` if the gripper holds nothing at `q`.
    pub fn finish(&self, plant: &Plant, scene: &mut Scene, q: &[f64]) -> Option<Vec<EventKind>> {
        let world = plant.geometry.world;
        let attached = |object: ObjectId, holder: FrameId| EventKind::Attach {
            object: world.objects[object].name.clone(),
            to: world.frames[holder].name.clone(),
        };
        match self.switch {
            None => Some(Vec::new()),
            Some(Switch::Take(gripper, object)) => {
                let this = &world.grippers[gripper];
                let is_firm = Grip::new(plant.geometry, &scene.tree, gripper, Some(object)).is_firm(q);
                (is_firm && scene.attach(world, object, this.frame, q, this.span))
                    .then(|| vec![EventKind::Close { gripper: this.name.clone() }, attached(object, this.frame)])
            }
            Some(Switch::Release(gripper, object, carrier)) => {
                let (this, item) = (&world.grippers[gripper], &world.objects[object]);
                let mut events = vec![
                    EventKind::Open { gripper: this.name.clone() },
                    EventKind::Detach { object: item.name.clone() },
                ];
                scene.release(world, q, |_, holder| holder == this.frame);
                events.extend(scene.holders(object).map(|holder| attached(object, holder)));
                if let Some(tree) = carrier.and_then(|carrier| scene.tree.rehung(world, item.frame, carrier, q)) {
                    scene.tree = Arc::new(tree);
                }
                Some(events)
            }
        }
    }
}

impl Pilot<'_> {
    pub fn step(&mut self, motion: &mut Motion, strays: &[Stray]) -> (Progress, Step) {
        let (target, is_gripping) = (&self.leg.target, self.leg.switch.is_some());
        let (step, plant) = (self.controller.step(motion, strays), &self.controller.plant);
        self.time += self.controller.period;
        let is_there = match target {
            Target::Rest => plant.is_still(motion),
            Target::Posture(_) => step.distance < PASSED.0,
            Target::Towards(_, longest) => step.distance < PASSED.0 || self.time >= *longest,
            Target::Pass(_) => step.distance < PASSED.1,
            Target::Reach(_) => step.excess < SETTLED.0 && step.rate < SETTLED.1,
        };
        // A long way shrinks by a small share, however well it goes.
        if step.distance < self.best.0 - (STALL.0 * self.best.0).min(STALL.0)
            || !step.jaws_are_there && self.time < 30.0
        {
            self.best = (step.distance, self.time);
        }
        let progress = match is_there && (step.jaws_are_there || matches!(target, Target::Posture(_))) {
            true => Progress::Done,
            false if is_gripping && step.distance > PASSED.1 => Progress::Stuck,
            false if self.time - self.best.1 > STALL.1 / plant.braking().sqrt() => Progress::Stuck,
            false => Progress::Going,
        };
        (progress, step)
    }
}
