//! The executor's end of a driver: sends set points, and checks what comes back.
//!
//! After a fault it goes on taking set points, and gathers them for the driver's last message. So the same code brakes
//! for Ctrl-C and for a driver that no longer answers.

use taskc_drivers::{Command, Driver, Fault, Reading, Traits};
use taskc_ir::{
    Constraint, Diagnostic, Drive, Event, EventKind, FrameId, ObjectId, Samples, Sighting, Vector, WORLD, World,
};
use taskc_kinematics::{Geometry, Iso, Variable, Vec3, to_pose, variables};
use taskc_reactive::{Motion, Plant};
use taskc_runtime::Interrupt;
use taskc_strategy::Scene;

use crate::belief::Belief;
use crate::estimate::Estimator;
use crate::grips::{Grips, closure};
use crate::record::Record;
use crate::survey::frame_of;
use crate::{Watcher, codes};

/// A reading has jumped if it moves this many times as fast as the joint can. One without a limit can go this fast.
const JUMP: (f64, f64) = (2.0, 10.0);
/// A gripper that should be open may lack this share of its stroke, for so many seconds.
const OPENING: (f64, f64) = (0.2, 0.2);

pub(crate) struct Link<'a> {
    pub driver: &'a mut dyn Driver,
    pub watcher: &'a mut dyn Watcher,
    pub interrupt: Interrupt,
    pub traits: Traits,
    pub variables: Vec<Variable>,
    sensors: Vec<FrameId>,
    pub time: f64,
    /// The set point that was sent last, or is sent next.
    pub motion: Motion,
    pub reading: Reading,
    pub belief: Belief,
    pub grips: Grips,
    pub record: Record,
    /// An object that is meant to move by itself.
    pub pushed: Option<ObjectId>,
    pub estimator: Option<Estimator>,
    pub fault: Option<Fault>,
    events: Vec<EventKind>,
    pub last_grasp: f64,
    is_rebased: bool,
    pub is_asked: bool,
    ramp: Samples,
    /// What the robot keeps while it waits and dodges.
    pub keeps: Vec<Constraint>,
    /// Those of the present mode, which are watched.
    pub promised: Vec<Constraint>,
    pub warnings: Vec<Diagnostic>,
    /// When the grippers that should be open were last so.
    last_open: f64,
}

impl<'a> Link<'a> {
    pub fn open(
        (driver, watcher): (&'a mut dyn Driver, &'a mut dyn Watcher),
        (geometry, relevant): (&Geometry, &[bool]),
        sensors: Vec<FrameId>,
        interrupt: Interrupt,
    ) -> Result<Self, Fault> {
        let ((traits, reading), variables) = (driver.start(&sensors)?, variables(geometry.world));
        let q =
            variables.iter().zip(&reading.q).map(|(it, read)| read.unwrap_or(geometry.world.joints[it.joint].start));
        let (motion, belief) = (Motion::resting(q.collect()), Belief::new(geometry, &traits, relevant));
        let (record, pushed, fault, events, ramp) = Default::default();
        let (time, last_grasp, is_rebased, is_asked) = (0.0, 0.0, false, false);
        Ok(Self {
            driver,
            watcher,
            interrupt,
            traits,
            variables,
            sensors,
            time,
            motion,
            reading,
            belief,
            grips: Grips::new(geometry.world),
            record,
            pushed,
            estimator: None,
            fault,
            events,
            last_grasp,
            is_rebased,
            is_asked,
            ramp,
            keeps: Vec::new(),
            promised: Vec::new(),
            warnings: Vec::new(),
            last_open: 0.0,
        })
    }

    pub fn close(&mut self, reason: &str) {
        self.driver.stop(reason, &self.ramp);
    }

    pub fn must_stop(&self) -> bool {
        self.fault.is_some() || self.interrupt.is_requested()
    }

    pub fn note(&mut self, what: &str) {
        self.watcher.note(self.time, what);
    }

    /// Once for each code and place.
    pub fn warn(&mut self, warning: Diagnostic) {
        let key = |it: &Diagnostic| (it.code, it.labels.first().map(|label| label.span));
        if self.warnings.iter().all(|known| key(known) != key(&warning)) {
            self.warnings.push(warning);
        }
    }

    /// The event goes out with the next set point.
    pub fn announce(&mut self, t: f64, kind: EventKind) {
        if self.fault.is_none() {
            self.last_grasp = if let EventKind::Attach { .. } = kind { t } else { self.last_grasp };
            self.events.push(kind.clone());
            self.record.events.push(Event { t, kind });
        }
    }

    /// The set point where nothing is measured.
    pub fn measured(&self) -> Vec<f64> {
        self.reading.q.iter().zip(&self.motion.q).map(|(read, &sent)| read.unwrap_or(sent)).collect()
    }

    /// Goes on from where the joints are, of those that are not where they should be.
    pub fn rebase(&mut self) {
        if self.fault.is_none() && self.straying().is_some() {
            let read = self.variables.iter().zip(&self.reading.q).zip(&mut self.motion.q);
            read.filter(|((it, _), _)| it.drive == Drive::Planned)
                .for_each(|((it, read), q)| *q = it.range.clamp(read.unwrap_or(*q)));
            self.is_rebased = true;
        }
    }

    pub fn straying(&self) -> Option<usize> {
        let is_off = |it: usize| {
            self.reading.q[it].is_some_and(|read| (read - self.motion.q[it]).abs() > self.traits.joint_error)
        };
        (0..self.variables.len()).find(|&it| self.variables[it].drive == Drive::Planned && is_off(it))
    }

    /// Sends `motion` and records it.
    pub fn send(&mut self, geometry: &Geometry, scene: &Scene) {
        self.exchange(geometry, scene);
        self.record.curve.push(self.time, &self.motion);
    }

    /// Sends the set point that stays at rest.
    pub fn stay(&mut self, plant: &Plant, scene: &Scene) {
        (0..self.variables.len()).for_each(|it| plant.follow(&mut self.motion, it, [0.0; 2], self.traits.period));
        self.send(plant.geometry, scene);
    }

    /// Sends `motion`, and takes in the answer.
    pub fn exchange(&mut self, geometry: &Geometry, scene: &Scene) {
        self.time += self.traits.period;
        let Motion { q, v, a } = &self.motion;
        if self.fault.is_some() {
            self.ramp.t.push((self.ramp.t.len() + 1) as f64 * self.traits.period);
            [(&mut self.ramp.q, q), (&mut self.ramp.v, v), (&mut self.ramp.a, a)]
                .into_iter()
                .for_each(|(rows, row)| rows.push(row.clone()));
            return;
        }
        let answer = self.driver.step(Command { q, v, a, events: &self.events, is_rebased: self.is_rebased });
        (self.events, self.is_rebased) = (Vec::new(), false);
        match answer.and_then(|reading| self.without_jumps(geometry.world, reading)) {
            Ok(reading) => self.reading = reading,
            Err(fault) => return self.fault = Some(fault),
        }
        self.fault = self.unopened(geometry.world, scene);
        for ((variable, read), q) in self.variables.iter().zip(&self.reading.q).zip(&mut self.motion.q) {
            *q = read.filter(|_| matches!(variable.drive, Drive::Timed { .. })).unwrap_or(*q);
        }
        if let Some(mut estimator) = self.estimator.take() {
            estimator.blind(geometry.world, &scene.tree, &mut self.reading);
            let force = |frame: FrameId| self.load(scene, &Vector::Force(frame.into()), &Iso::identity());
            self.is_asked |=
                estimator.observe(geometry.world, scene, [&self.motion.q, &self.measured()], self.time, force);
            self.estimator = Some(estimator);
        }
        if self.look(geometry, scene) {
            for stray in self.belief.strays(geometry, scene).iter().filter(|it| geometry.rig(&scene.tree, it.body) == 0)
            {
                self.sight(geometry.world, self.time, (geometry.world.bodies[stray.body].frame, WORLD), &stray.pose);
            }
        }
        self.watch_grips(geometry, scene);
    }

    /// Brings the belief up to the last reading. Returns whether it is time to record it.
    pub fn look(&mut self, geometry: &Geometry, scene: &Scene) -> bool {
        self.belief.observe(geometry, scene, &self.measured(), &self.reading.objects, self.time)
    }

    /// Records that an object's frame lies at `pose` in another.
    pub fn sight(&mut self, world: &World, t: f64, (frame, on): (FrameId, FrameId), pose: &Iso) {
        let [object, on] = [frame, on].map(|it| world.frames[it].name.clone());
        let new = Sighting { t, object, on, pose: to_pose(pose) };
        let last = self.record.sightings.iter().rfind(|known| known.object == new.object);
        let is_release = |event: &Event| matches!(&event.kind, EventKind::Detach { object } if *object == new.object);
        let let_go = self.record.events.iter().rfind(|event| is_release(event)).map_or(f64::MIN, |event| event.t);
        if last.is_none_or(|last| (&last.on, last.pose) != (&new.on, new.pose) || last.t < let_go) {
            self.record.sightings.push(new);
        }
    }

    /// Closing fingers may stop anywhere, but opening ones must follow.
    fn unopened(&mut self, world: &World, scene: &Scene) -> Option<Fault> {
        let is_shut = |jaw: &taskc_ir::Jaw| {
            scene.tree.variable_of(jaw.joint).is_some_and(|it| {
                closure(jaw, self.motion.q[it]) < 1e-2
                    && self.reading.q[it].is_some_and(|read| closure(jaw, read) > OPENING.0)
            })
        };
        let Some(gripper) = world.grippers.iter().find(|gripper| gripper.jaws.iter().any(is_shut)) else {
            self.last_open = self.time;
            return None;
        };
        (self.time > self.last_open + OPENING.1).then(|| {
            let message = format!("at {:.3} s `{}` is not open", self.time, gripper.name);
            Box::new(Diagnostic::error(codes::SHUT, message).label(gripper.span, "its reading does not follow"))
        })
    }

    fn without_jumps(&self, world: &World, reading: Reading) -> Result<Reading, Fault> {
        let readings = self.variables.iter().zip(reading.q.iter().zip(&self.reading.q));
        for (variable, (now, before)) in readings.filter(|it| matches!(it.0.drive, Drive::Planned | Drive::Gripper)) {
            let (joint, way) =
                (&world.joints[variable.joint], now.zip(*before).map_or(0.0, |(now, before)| (now - before).abs()));
            // Fingers snap shut when they lose an object.
            let play = if variable.drive == Drive::Gripper { variable.range.width() } else { 0.0 };
            if way > JUMP.0 * joint.velocity.unwrap_or(JUMP.1) * self.traits.period + self.traits.joint_error + play {
                let (name, way) = (world.joint_name(variable.joint), joint.kind.dimension().show(way));
                let jump = Diagnostic::error(
                    codes::JUMP,
                    format!("at {:.3} s the reading of `{name}` jumps by {way}", self.time),
                );
                return Err(Box::new(jump.label(joint.span, "this joint cannot move so fast")));
            }
        }
        Ok(reading)
    }

    /// The measured force or moment, for the pose of its place.
    pub fn load(&self, scene: &Scene, feature: &Vector, pose: &Iso) -> Vec3 {
        let (Vector::Force(place) | Vector::Moment(place)) = feature else { return Vec3::zeros() };
        let frame = frame_of(place);
        let [force, moment] =
            self.sensors.iter().position(|&it| it == frame).map_or([Vec3::zeros(); 2], |it| self.reading.loads[it]);
        let lever =
            || scene.tree.pose(&scene.tree.poses(&self.motion.q), frame).translation.vector - pose.translation.vector;
        if let Vector::Force(_) = feature { force } else { moment + lever().cross(&force) }
    }
}
