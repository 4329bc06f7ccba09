//! Brings the robot to rest and keeps it out of harm's way, until the world is calm enough to plan in.

use taskc_ir::{Drive, Owner};
use taskc_reactive::{Aim, Controller, Orders, Plant, STRAY_MARGIN, Stray};
use taskc_strategy::Scene;

use crate::belief::QUIET;
use crate::link::Link;

/// For so many seconds it waits for the world to be calm.
const PATIENCE: f64 = 30.0;

impl Link<'_> {
    /// The one among `strays` that a robot at `q` is within `distance` of, after so many `seconds`.
    pub fn nearby(
        plant: &Plant,
        scene: &Scene,
        strays: &[Stray],
        (q, seconds): (&[f64], f64),
        distance: impl Fn(&Stray) -> f64,
    ) -> Option<Stray> {
        let (geometry, tree, poses) = (plant.geometry, &scene.tree, scene.tree.poses(q));
        let is_driven = |rig: usize| tree.variables[tree.rigs[rig].variable].drive == Drive::Planned;
        let driven = || (0..geometry.shapes.len()).filter(|&body| tree.chain(geometry.rig(tree, body)).any(is_driven));
        strays.iter().copied().find(|stray| {
            let there = taskc_kinematics::Iso::from(stray.velocity * seconds) * stray.pose;
            driven().filter(|&body| body != stray.body && !plant.exemptions.permits([stray.body, body])).any(|body| {
                let pose = there.inv_mul(&geometry.pose(tree, &poses, body));
                !geometry.shapes[stray.body].stays_apart(&geometry.shapes[body], &pose, distance(stray), 0.0)
            })
        })
    }

    /// Dodges what comes near, within `keeps`, until `is_over`, which is asked only at rest. False if that took too long.
    pub fn hold(
        &mut self,
        plant: Plant,
        scene: &Scene,
        patience: f64,
        is_over: impl FnMut(&Self, &[Stray]) -> bool,
    ) -> bool {
        self.hold_unless(plant, scene, patience, is_over, |_| false)
    }

    /// The same, but it returns at once, and perhaps in motion, when the model `is_outdated`.
    fn hold_unless(
        &mut self,
        plant: Plant,
        scene: &Scene,
        patience: f64,
        mut is_over: impl FnMut(&Self, &[Stray]) -> bool,
        is_outdated: impl Fn(&Self) -> bool,
    ) -> bool {
        let (geometry, began) = (plant.geometry, self.time);
        let (mut keeps, state) =
            (plant.bind(&scene.tree, &self.motion.q, &self.keeps), plant.state(&scene.tree, &self.motion.q));
        // What a push has broken is for the next plan to mend.
        keeps.retain(|keep| keep.holds(&state) && self.straying().is_none());
        let orders = Orders { aim: Aim::Rest, keeps, jaws: Vec::new(), allowed: Vec::new(), delicate: Vec::new() };
        let mut controller = Controller::new(plant, scene, orders, &self.motion.q, self.traits.period);
        let mut deadline = None;
        loop {
            let strays = if self.must_stop() { Vec::new() } else { self.belief.strays(geometry, scene) };
            let is_late = self.time > began + patience;
            if plant.is_still(&self.motion) && (self.must_stop() || is_over(self, &strays)) {
                return true;
            }
            if is_late && plant.is_still(&self.motion) || !self.must_stop() && is_outdated(self) {
                return false;
            }
            self.rebase();
            self.watch_mode(&plant, scene, &strays);
            let is_threatened = !strays.is_empty() || geometry.world.timed_joint().is_some() && !self.must_stop();
            let is_idle = !is_threatened && plant.is_still(&self.motion);
            // A stop keeps what it can, but not for longer than twice what plain braking takes.
            let is_stopping = self.must_stop()
                && (self.time > *deadline.get_or_insert(self.time + 2.0 * plant.time_to_stop(&self.motion))
                    || self.motion.v.iter().all(|v| v.abs() < 0.05));
            if is_late || is_idle || is_stopping {
                self.stay(&plant, scene);
            } else {
                controller.step(&mut self.motion, &strays);
                self.send(geometry, scene);
            }
        }
    }

    /// Waits until the robot, the `relevant` objects and those near the robot have been still for a while.
    /// The robot's last `unrest` was at that time. It leaves off, perhaps in motion, when the model `is_outdated`.
    pub fn calm(
        &mut self,
        plant: Plant,
        scene: &Scene,
        relevant: &[bool],
        mut unrest: f64,
        is_outdated: impl Fn(&Self) -> bool,
    ) -> bool {
        let (world, mut last) = (plant.geometry.world, self.motion.q.clone());
        let is_over = |link: &Self, strays: &[Stray]| {
            let is_near = |object: usize| {
                let own = strays.iter().find(|it| world.bodies[it.body].owner == Owner::Object(object));
                own.is_some_and(|&it| {
                    Self::nearby(&plant, scene, &[it], (&link.motion.q, 0.0), |_| 4.0 * STRAY_MARGIN).is_some()
                })
            };
            let has_moved = plant
                .variables
                .iter()
                .zip(&last)
                .zip(&link.motion.q)
                .any(|((it, a), b)| it.drive == Drive::Planned && a != b);
            if has_moved || link.straying().is_some() {
                (unrest, last) = (link.time, link.motion.q.clone());
            }
            let is_restless =
                |it: usize| link.belief.still_since(it) > link.time - QUIET && (relevant[it] || is_near(it));
            link.time >= unrest + QUIET && !(0..relevant.len()).any(is_restless)
        };
        self.hold_unless(plant, scene, PATIENCE, is_over, is_outdated)
    }

    /// Does `work` at rest. A robot whose world goes on meanwhile gets its set points, and dodges.
    pub fn meanwhile<T: Send>(&mut self, plant: Plant, scene: &Scene, work: impl FnOnce() -> T + Send) -> T {
        if !self.traits.is_real_time {
            return work();
        }
        let (start, is_first) = (self.motion.clone(), self.record.curve.end() == 0.0);
        let result = std::thread::scope(|scope| {
            let thread =
                std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, work).expect("a thread to plan on");
            self.hold(plant, scene, f64::INFINITY, |_, _| thread.is_finished());
            if self.fault.is_some() {
                self.interrupt.request();
            }
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        // The run's clock starts with its first motion.
        if is_first && self.motion.q == start.q && self.record.sightings.is_empty() {
            self.belief.rewind(self.time);
            self.record.curve.knots.truncate(1);
            self.time = 0.0;
        }
        result
    }
}
