//! One period of a run: send a set point, take in the reading, update what is believed, and record it all.
//!
//! Whatever moves the robot does so through a [`ControlLoop`]. It also brings the model in line with the belief.

use std::sync::Arc;

use taskc_ir::{Constraint, Diagnostic, Drive, Event, EventKind, FrameId, ObjectId, Owner, WORLD, World};
use taskc_kinematics::{Geometry, Iso};
use taskc_reactive::{DisplacedBody, Plant};
use taskc_strategy::Scene;

use crate::belief::Belief;
use crate::codes;
use crate::connection::Connection;
use crate::depenetrate::out_of_robots;
use crate::estimate::JointEstimator;
use crate::grasps::GraspMonitor;
use crate::model::{is_held, parent_of};
use crate::record::Record;
use crate::settings::Watcher;
use crate::surprise::Surprise;

pub(crate) struct ControlLoop<'a> {
    pub robot: Connection<'a>,
    pub belief: Belief,
    pub grasps: GraspMonitor,
    pub estimator: Option<JointEstimator>,
    /// Whether the estimator has asked for the model to be revised.
    pub is_grip_strained: bool,
    /// An object that is meant to move by itself.
    pub pushed_object: Option<ObjectId>,
    /// What the robot keeps while it waits and dodges.
    pub keeps: Vec<Constraint>,
    /// Those of the present mode, which are watched.
    pub mode_constraints: Vec<Constraint>,
    pub record: Record,
    pub warnings: Vec<Diagnostic>,
    watcher: &'a mut dyn Watcher,
}

impl<'a> ControlLoop<'a> {
    /// `relevant` says for each object whether the task speaks of it.
    pub fn new(robot: Connection<'a>, watcher: &'a mut dyn Watcher, geometry: &Geometry, relevant: &[bool]) -> Self {
        Self {
            belief: Belief::new(geometry, &robot.info, relevant),
            robot,
            grasps: GraspMonitor::new(geometry.world),
            estimator: None,
            is_grip_strained: false,
            pushed_object: None,
            keeps: Vec::new(),
            mode_constraints: Vec::new(),
            record: Record::default(),
            warnings: Vec::new(),
            watcher,
        }
    }

    pub fn note(&mut self, what: &str) {
        self.watcher.note(self.robot.time, what);
    }

    /// Once for each code and place.
    pub fn warn(&mut self, warning: Diagnostic) {
        let place = |diagnostic: &Diagnostic| diagnostic.labels.first().map(|label| label.span);
        if !self.warnings.iter().any(|known| known.code == warning.code && place(known) == place(&warning)) {
            self.warnings.push(warning);
        }
    }

    /// The event is recorded at the time `t`, and goes out with the next set point.
    pub fn announce(&mut self, t: f64, kind: EventKind) {
        if self.robot.fault.is_some() {
            return;
        }
        if let EventKind::Attach { .. } = kind {
            self.grasps.last_attach = t;
        }
        self.robot.events.push(kind.clone());
        self.record.events.push(Event { t, kind });
    }

    /// Sends the set point and records it.
    pub fn send(&mut self, geometry: &Geometry, scene: &Scene) {
        self.send_unrecorded(geometry, scene);
        self.record_set_point();
    }

    pub fn record_set_point(&mut self) {
        self.record.trajectory.push(self.robot.time, &self.robot.set_point);
    }

    /// Sends a set point that brakes each joint by itself, or stays at rest.
    pub fn brake(&mut self, plant: &Plant, scene: &Scene) {
        for variable in 0..self.robot.variables.len() {
            plant.brake(&mut self.robot.set_point, variable, self.robot.info.period);
        }
        self.send(plant.geometry, scene);
    }

    /// Sends the set point, and takes in the answer.
    pub fn send_unrecorded(&mut self, geometry: &Geometry, scene: &Scene) {
        let world = geometry.world;
        if !self.robot.exchange(world, &scene.tree) {
            return;
        }

        if let Some(estimator) = &mut self.estimator {
            estimator.hide_object(world, &scene.tree, &mut self.robot.reading);
            self.is_grip_strained |= estimator.observe(world, scene, &self.robot);
        }

        let is_sample_due = self.update_belief(geometry, scene);
        if is_sample_due {
            for displaced in self.belief.displaced_bodies(geometry, scene) {
                if geometry.rig(&scene.tree, displaced.body) == 0 {
                    let frame = world.bodies[displaced.body].frame;
                    self.record.add_sighting(world, self.robot.time, frame, WORLD, &displaced.pose);
                }
            }
        }
        self.grasps.observe(geometry, scene, &self.robot, &self.belief);
    }

    /// Brings the belief up to the last reading. Returns whether it is time to record it.
    pub fn update_belief(&mut self, geometry: &Geometry, scene: &Scene) -> bool {
        self.belief.observe(geometry, scene, &self.robot.measured_q(), &self.robot.reading.objects, self.robot.time)
    }

    pub fn is_lost(&self, geometry: &Geometry, scene: &Scene, object: ObjectId) -> bool {
        self.grasps.is_lost(geometry, scene, object, &self.robot, &self.belief)
    }

    /// Whether its joint has moved while no robot holds it.
    fn has_swung(&self, world: &World, scene: &Scene, object: ObjectId) -> bool {
        !is_held(scene, object) && self.robot.is_object_joint_off(world, object)
    }

    /// What the last reading shows that the model did not expect. Only moves of the `relevant` objects count.
    pub fn surprise(&mut self, geometry: &Geometry, scene: &Scene, relevant: &[bool]) -> Option<Surprise> {
        if let Some(variable) = self.robot.pushed_variable() {
            return Some(Surprise::Pushed(variable));
        }

        let objects = (0..relevant.len()).filter(|&object| self.pushed_object != Some(object));
        if let Some(object) = objects.clone().find(|&object| self.is_lost(geometry, scene, object)) {
            return Some(Surprise::Lost(object));
        }
        for object in objects {
            let has_shifted = relevant[object]
                && self.belief.model_error(geometry, scene, object).is_some()
                && !self.grasps.is_being_released(geometry.world, scene, object);
            if has_shifted || self.has_swung(geometry.world, scene, object) {
                return Some(Surprise::Moved(object));
            }
        }

        std::mem::take(&mut self.is_grip_strained).then_some(Surprise::StrainedGrip)
    }

    /// Warns if the present mode does not hold with the `displaced` bodies where they are seen.
    pub fn check_mode(&mut self, plant: &Plant, scene: &Scene, displaced: &[DisplacedBody]) {
        if self.mode_constraints.is_empty() {
            return;
        }
        let world = plant.geometry.world;
        let mut tree = scene.tree.clone();
        for seen in displaced {
            tree = Arc::new(tree.placed(world, world.bodies[seen.body].frame, WORLD, seen.pose));
        }

        let state = plant.state(&tree, &self.robot.set_point.q);
        for bound in plant.bind(&tree, &self.robot.set_point.q, &self.mode_constraints) {
            if !bound.holds(&state) {
                let message = format!("at {:.3} s a disturbance has broken a constraint of a mode", self.robot.time);
                self.warn(
                    Diagnostic::warning(codes::LAPSE, message).label(bound.span, "this did not hold for a while"),
                );
            }
        }
    }

    /// Moves an object of the model to `pose` in the world, from the time `t` of the record on. It stays on its parent.
    pub fn move_object(&mut self, world: &World, scene: &mut Scene, object: ObjectId, pose: &Iso, t: f64) {
        let parent = parent_of(&scene.tree, world.objects[object].frame);
        self.move_object_onto(world, scene, object, parent, pose, t);
    }

    /// The same, but it moves with `parent` from then on.
    pub fn move_object_onto(
        &mut self,
        world: &World,
        scene: &mut Scene,
        object: ObjectId,
        parent: FrameId,
        pose: &Iso,
        t: f64,
    ) {
        let frame = world.objects[object].frame;
        let tree = &scene.tree;
        let parent_from_object = tree.pose(&tree.poses(&self.robot.set_point.q), parent).inv_mul(pose);
        scene.tree = Arc::new(tree.placed(world, frame, parent, parent_from_object));
        self.record.add_sighting(world, t, frame, parent, &parent_from_object);
    }

    /// Takes the model's objects for which `counts` holds to where they are seen. Returns those that it moved.
    pub fn update_model(
        &mut self,
        geometry: &Geometry,
        scene: &mut Scene,
        counts: impl Fn(&Belief, ObjectId) -> bool,
    ) -> Vec<ObjectId> {
        let world = geometry.world;
        let mut moved = Vec::new();
        for object in 0..world.objects.len() {
            if !counts(&self.belief, object) {
                continue;
            }
            if self.has_swung(world, scene, object) {
                self.adopt_joint_readings(world, object);
                moved.push(object);
            } else if let Some(pose) = self.corrected_pose(geometry, scene, object) {
                self.move_object(world, scene, object, &pose, self.robot.time);
                moved.push(object);
            }
        }
        moved
    }

    fn adopt_joint_readings(&mut self, world: &World, object: ObjectId) {
        let Connection { variables, reading, set_point, .. } = &mut self.robot;
        for (index, variable) in variables.iter().enumerate() {
            if variable.drive == Drive::Passive
                && world.joints[variable.joint].owner == Owner::Object(object)
                && let Some(read) = reading.q[index]
            {
                set_point.q[index] = read;
            }
        }
    }

    /// Where the model should have the object, if that is not where it has it.
    fn corrected_pose(&self, geometry: &Geometry, scene: &Scene, object: ObjectId) -> Option<Iso> {
        let q = &self.robot.set_point.q;
        self.belief.model_error(geometry, scene, object)?;
        let seen = self.belief.settled_pose(geometry, scene, q, object)?;

        match out_of_robots(geometry, scene, q, object, seen) {
            Some(free) if self.belief.is_consistent_with(object, &free) => Some(free),
            _ => Some(seen),
        }
    }
}
