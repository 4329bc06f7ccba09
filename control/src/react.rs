//! Runs a sequence of controllers. They follow the objects as these are seen, and dodge what moves.

use taskc_ir::{Diagnostic, NodeTime, WORLD};
use taskc_kinematics::Vec3;
use taskc_reactive::{Leg, Plant, Progress, Stance, Stray};
use taskc_strategy::Scene;

use crate::codes;
use crate::link::Link;
use crate::play::Ending;
use crate::surprise::Surprise;

/// A controller whose objects have moved this often is stuck.
const MOST_REVISIONS: usize = 1000;

impl Link<'_> {
    pub fn react(&mut self, plant: Plant, stance: &mut Stance, legs: &[Leg]) -> Ending {
        let (geometry, world) = (plant.geometry, plant.geometry.world);
        for leg in legs {
            let mut revisions = 0..MOST_REVISIONS;
            let ending = loop {
                if let Some(ending) =
                    revisions.next().map_or(Some(Ending::Surprised(Surprise::Stuck)), |_| self.fly(plant, stance, leg))
                {
                    break ending;
                }
                let moved = self
                    .adopt(geometry, &mut stance.scene, |link, object| link.belief.velocity(object) == Vec3::zeros());
                // Fingers that are closing would miss.
                if let Some(object) = leg.handles().filter(|object| moved.contains(object)) {
                    break Ending::Surprised(Surprise::Moved(object));
                }
            };
            let Ending::Finished = ending else { return ending };
            let Some(events) = leg.finish(&plant, &mut stance.scene, &self.motion.q) else {
                return Ending::Surprised(Surprise::Stuck);
            };
            events.into_iter().for_each(|event| self.announce(self.time, event));
            if let Some(object) = leg
                .handles()
                .filter(|&it| stance.scene.holders(it).next().is_none() && !taskc_strategy::has_joint(world, it))
            {
                let (tree, frame) = (stance.scene.tree.clone(), world.objects[object].frame);
                if tree.ancestry(frame).nth(1).unwrap_or(WORLD) != WORLD {
                    self.put(
                        world,
                        &mut stance.scene,
                        (object, self.time),
                        &tree.pose(&tree.poses(&self.motion.q), frame),
                    );
                }
            }
            if let Some(mode) = leg.mode.filter(|_| leg.mode != stance.mode) {
                self.record.nodes.push(NodeTime { name: plant.task.running.modes[mode].name.clone(), t: self.time });
            }
            stance.mode = leg.mode;
        }
        Ending::Finished
    }

    /// Warns if the present mode does not hold with the `strays` where they are seen.
    pub fn watch_mode(&mut self, plant: &Plant, scene: &Scene, strays: &[Stray]) {
        if self.promised.is_empty() {
            return;
        }
        let (world, q) = (plant.geometry.world, &self.motion.q);
        let seen = strays.iter().fold(scene.tree.clone(), |tree, stray| {
            tree.placed(world, world.bodies[stray.body].frame, WORLD, stray.pose).into()
        });
        let state = plant.state(&seen, q);
        for bound in plant.bind(&seen, q, &self.promised).iter().filter(|bound| !bound.holds(&state)) {
            let message = format!("at {:.3} s a disturbance has broken a constraint of a mode", self.time);
            self.warn(Diagnostic::warning(codes::LAPSE, message).label(bound.span, "this did not hold for a while"));
        }
    }

    /// `None` once the model is out of date.
    fn fly(&mut self, plant: Plant, stance: &Stance, leg: &Leg) -> Option<Ending> {
        let (geometry, scene) = (plant.geometry, &stance.scene);
        let mut pilot = leg.pilot(plant, scene, &self.motion.q, self.traits.period);
        self.promised = stance.mode.map_or(Vec::new(), |mode| plant.task.running.modes[mode].constraints.clone());
        loop {
            self.rebase();
            let strays = self.belief.strays(geometry, scene);
            self.watch_mode(&plant, scene, &strays);
            let (progress, _) = pilot.step(&mut self.motion, &strays);
            self.send(geometry, scene);
            self.rebase();
            let still: Vec<bool> =
                (0..geometry.world.objects.len()).map(|it| self.belief.velocity(it) == Vec3::zeros()).collect();
            match (self.surprise(geometry, scene, &still), progress) {
                _ if self.must_stop() => return Some(Ending::Stopped),
                (Some(Surprise::Moved(_)), _) => return None,
                (Some(surprise), _) => return Some(Ending::Surprised(surprise)),
                (None, Progress::Stuck) => return Some(Ending::Surprised(Surprise::Stuck)),
                (None, Progress::Done) => return Some(Ending::Finished),
                (None, Progress::Going) => {}
            }
        }
    }
}
