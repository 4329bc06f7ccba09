//! A motion that is made up first. The scene and the task are built around it, so that a plan is known to exist.

use super::Random;
use super::robots::{hard_range, unit, usable_range};
use crate::geometry::Pose;
use crate::model::{Action, FrameId, Hold, JointId, Role, State, World};

/// The postures of one move. They must lie closer together than a link is thick.
const POSTURES_PER_MOVE: usize = 20;

/// Bodies on the witness stay this much further apart than they must.
pub const MARGIN: f64 = 3e-3;

const NEWTON_STEPS: usize = 4;
const DIFFERENCE_STEP: f64 = 1e-6;
const ON_MANIFOLD: f64 = 1e-8;

pub struct Step {
    pub action: Action,
    pub robot: usize,
    pub postures: Vec<Vec<f64>>,
    pub holds: Vec<Hold>,
    /// The task names the last posture itself, so that what follows can rely on it.
    pub ends_exactly: bool,
}

impl Step {
    pub fn states(&self, world: &World) -> Vec<State> {
        self.postures.iter().map(|q| world.state(q.clone(), &self.holds)).collect()
    }

    /// A state on the straight line between the ends, which a planner would try first.
    pub fn shortcut(&self, world: &World, fraction: f64) -> State {
        world.state(lerp(&self.postures[0], &self.postures[self.postures.len() - 1], fraction), &self.holds)
    }
}

pub struct Witness {
    pub steps: Vec<Step>,
    /// Where the last step ended.
    pub q: Vec<f64>,
    holds: Vec<Hold>,
}

impl Witness {
    pub fn new(world: &World) -> Self {
        Self { steps: Vec::new(), q: world.start(), holds: Vec::new() }
    }

    pub fn state(&self, world: &World) -> State {
        world.state(self.q.clone(), &self.holds)
    }

    pub fn add(&mut self, action: Action, robot: usize, postures: Vec<Vec<f64>>) -> &mut Step {
        self.q = postures[postures.len() - 1].clone();
        self.steps.push_mut(Step { action, robot, postures, holds: self.holds.clone(), ends_exactly: false })
    }

    /// Adds a step in which nothing moves.
    pub fn add_pause(&mut self, action: Action, robot: usize) {
        self.add(action, robot, vec![self.q.clone()]);
    }

    /// Adds a step in which one joint moves.
    pub fn add_stroke(&mut self, action: Action, world: &World, joint: JointId, target: f64) {
        let mut end = self.q.clone();
        end[joint] = target;
        let postures = fractions().map(|fraction| lerp(&self.q, &end, fraction)).collect();
        self.add(action, world.joints[joint].robot, postures);
    }

    /// Adds a move along a parabola in joint space, so that the straight line is not the way.
    pub fn add_move(&mut self, random: &mut Random, world: &World, robot: usize) -> &mut Step {
        let end = nearby(random, world, robot, &self.q, 0.9);
        let control = nearby(random, world, robot, &lerp(&self.q, &end, 0.5), 0.7);
        let along = |fraction| lerp(&lerp(&self.q, &control, fraction), &lerp(&control, &end, fraction), fraction);

        let step = self.add(Action::Move, robot, fractions().map(along).collect());
        step.ends_exactly = random.chance(0.35);
        step
    }

    /// Adds a move on which these of the tool's x, y, z, roll and pitch stay as they are at its start.
    pub fn add_pinned_move(&mut self, random: &mut Random, world: &World, pinned: &[usize]) -> Option<()> {
        let tool = world.robots[0].tool;
        let initial_from_world = self.state(world).world_from_frame[tool].inverse();
        let residuals = |q: &[f64]| {
            let coordinates = coordinates(initial_from_world * world.state(q.to_vec(), &[]).world_from_frame[tool]);
            pinned.iter().map(|&index| coordinates[index]).collect()
        };

        let joints = world.planned_joints(0);
        let target = nearby(random, world, 0, &self.q, 0.9);
        let mut postures = vec![self.q.clone()];
        while postures.len() < POSTURES_PER_MOVE {
            let mut q = lerp(&postures[postures.len() - 1], &target, 1.0 / POSTURES_PER_MOVE as f64);
            project(&mut q, &joints, residuals)?;
            if !joints.iter().all(|&joint| usable_range(world, joint).contains(q[joint])) {
                return None;
            }
            postures.push(q);
        }

        self.add(Action::Move, 0, postures);
        Some(())
    }

    pub fn hold(&mut self, world: &World, object: FrameId, holder: Option<FrameId>) {
        self.holds.push(self.state(world).hold(object, holder));
    }

    /// Exempts the links of one robot that meet on the way. Fails if any other bodies do.
    pub fn settle_collisions(&self, random: &mut Random, world: &mut World, clearance: f64) -> Option<()> {
        for step in &self.steps {
            let states = step.states(world);
            for pair in world.collision_pairs(&step.holds) {
                let [a, b] = pair.map(|body| world.frames[body].robot);
                if matches!(step.action, Action::Close { on: Some(object), .. } if pair.contains(&object)) {
                    continue;
                }

                let needed = MARGIN + if world.needs_clearance(pair, &step.holds) { clearance } else { 0.0 };
                if states.iter().all(|state| world.gap(state, pair, needed) >= needed) {
                    continue;
                }

                let robot = a.filter(|_| a == b)?;
                if random.chance(0.2) {
                    world.allowed_pairs.push(pair);
                } else {
                    world.robots[robot].disabled_pairs.get_or_insert_default().push(pair);
                }
            }
        }

        for robot in &mut world.robots {
            robot.disabled_pairs.take_if(|pairs| pairs.is_empty() && random.chance(0.3));
        }
        Some(())
    }
}

fn fractions() -> impl Iterator<Item = f64> {
    (0..POSTURES_PER_MOVE).map(|index| index as f64 / (POSTURES_PER_MOVE - 1) as f64)
}

fn lerp(from: &[f64], to: &[f64], fraction: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| from + (to - from) * fraction).collect()
}

/// A posture in which each of the robot's joints differs by at most this angle, or the like distance.
fn nearby(random: &mut Random, world: &World, robot: usize, q: &[f64], angle: f64) -> Vec<f64> {
    let mut q = q.to_vec();
    let passes_soft_limits = random.chance(0.05);
    for (id, joint) in world.joints.iter().enumerate() {
        if joint.robot == robot && joint.role == Role::Planned {
            let range = if passes_soft_limits { hard_range(world, id) } else { usable_range(world, id) };
            q[id] = range.clamp(q[id] + random.between(-angle, angle) * unit(joint.kind));
        }
    }
    q
}

fn coordinates(pose: Pose) -> [f64; 5] {
    let [roll, pitch, _] = pose.rotation.rpy();
    [pose.position.x, pose.position.y, pose.position.z, roll, pitch]
}

/// Newton's method for the least change of the joints that brings the residuals to zero.
fn project(q: &mut [f64], joints: &[JointId], residuals: impl Fn(&[f64]) -> Vec<f64>) -> Option<()> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();

    for _ in 0..NEWTON_STEPS {
        let mut errors = residuals(q);
        if errors.iter().all(|error| error.abs() < ON_MANIFOLD) {
            return Some(());
        }

        let mut jacobian = vec![vec![0.0; q.len()]; errors.len()];
        for &joint in joints {
            let mut nudged = q.to_vec();
            nudged[joint] += DIFFERENCE_STEP;
            for (row, error) in residuals(&nudged).into_iter().enumerate() {
                jacobian[row][joint] = (error - errors[row]) / DIFFERENCE_STEP;
            }
        }

        // Gram-Schmidt on the rows lets each equation be solved without undoing those before it.
        for row in 0..errors.len() {
            let gradient = jacobian[row].clone();
            let length_squared = dot(&gradient, &gradient);
            if length_squared < ON_MANIFOLD {
                return None;
            }
            for &joint in joints {
                q[joint] -= gradient[joint] * errors[row] / length_squared;
            }
            for later in row + 1..errors.len() {
                let overlap = dot(&jacobian[later], &gradient) / length_squared;
                errors[later] -= overlap * errors[row];
                for &joint in joints {
                    jacobian[later][joint] -= overlap * gradient[joint];
                }
            }
        }
    }
    None
}
