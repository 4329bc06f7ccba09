//! Plans pushes with a simulation as the forward model (Jäkel, 2013, section 3.4.4).
//!
//! A simulation cannot run backwards, so one tree grows from the start, best first. Its edges are straight strokes of
//! the closed hand, and its nodes are where the object comes to rest. Only the first stroke is made before it plans again.

use rand::{RngExt, SeedableRng};
use taskc_choices::{Chooser, Manner, wishes};
use taskc_constraints::Rng;
use taskc_drivers::Dynamics;
use taskc_ir::{
    Action, Allowed, Among, Arc, BodyId, Choice, Chosen, Condition, Constraint, Dimension, Graph, GripperId, Interval,
    Node, ObjectId, Place, Running, Scalar, Task, WORLD,
};
use taskc_kinematics::{Iso, Vec3, isometry, to_pose};
use taskc_reactive::Plant;
use taskc_strategy::{Grip, Scene, body_of};

/// In metres: from how far back a stroke begins, its greatest length, and how often the object is judged on the way.
const RUN_UP: f64 = 0.025;
const LONGEST_STROKE: f64 = 0.35;
const JUDGING_STEP: f64 = 0.005;
/// A stroke is broken off once the object is this many metres further from the goal than it was at best.
const OVERSHOOT: f64 = 0.03;
/// Or once the cosine of its tilt is below this.
const UPRIGHT: f64 = 0.995;
/// In m/s: slow enough that the object stops with the hand.
const SPEED: f64 = 0.08;
/// Of the simulation, in seconds.
const PERIOD: f64 = 0.01;
const MOST_EXPANSIONS: usize = 4;
/// From each node. The second half are variations of the best so far, with this spread.
const STROKES_PER_NODE: usize = 32;
const VARIATION: f64 = 0.15;
/// The object is pushed this many tolerances into the goal's regions, and has arrived within the second.
const INSET: f64 = 150.0;
const ARRIVAL_INSET: f64 = INSET / 4.0;
/// The arm is lifted this many metres out of the simulation. The planner of the stroke keeps it clear.
const OUT_OF_THE_WAY: f64 = 100.0;

#[derive(Clone, Copy)]
struct Stroke {
    /// Of the gripper, in the world. It moves along its x.
    start: Iso,
    length: f64,
}

#[derive(Clone, Copy)]
struct Rating {
    /// From the middle of the goal, in metres.
    distance: f64,
    has_arrived: bool,
}

/// Where a stroke leaves the object.
#[derive(Clone, Copy)]
struct Outcome {
    stroke: Stroke,
    pose: Iso,
    rating: Rating,
}

struct SearchNode {
    /// On the way to it.
    first_stroke: Option<Stroke>,
    pose: Iso,
    distance: f64,
}

/// The choice of a skill that pushes.
pub(crate) fn push_choice(skill: &Graph) -> Option<&Choice> {
    skill.contract.as_ref()?.choices.iter().find(|choice| matches!(choice.among, Among::Pushes { .. }))
}

pub(crate) struct PushPlanner<'a> {
    plant: Plant<'a>,
    scene: &'a Scene,
    choice: &'a Choice,
    pub object: ObjectId,
    gripper: GripperId,
    body: BodyId,
    /// With the gripper closed.
    q: Vec<f64>,
}

impl<'a> PushPlanner<'a> {
    /// `None` unless the goal asks of the object what does not hold yet.
    pub fn new(plant: Plant<'a>, scene: &'a Scene, q: &[f64], choice: &'a Choice) -> Option<Self> {
        let Among::Pushes { object, gripper } = choice.among else { return None };
        let world = plant.geometry.world;
        let mut q = q.to_vec();
        Grip::shut(world, &scene.tree, gripper, &mut q);

        if plant.all_hold(&scene.tree, &q, wishes(plant.task, object)) {
            return None;
        }
        Some(Self { plant, scene, choice, object, gripper, body: body_of(world, object)?, q })
    }

    /// The task that makes the first stroke of a way to the goal, or of the way that came nearest.
    pub fn plan(&self, dynamics: &mut dyn Dynamics, seed: u64, must_stop: &dyn Fn() -> bool) -> Option<Task> {
        let mut rng = Rng::seed_from_u64(seed);
        let tree = &self.scene.tree;
        let start = self.plant.geometry.pose(tree, &tree.poses(&self.q), self.body);

        let mut frontier = vec![SearchNode { first_stroke: None, pose: start, distance: 0.0 }];
        let mut best_first_stroke = None;
        let mut least_distance = self.rate(start).distance;
        for _ in 0..MOST_EXPANSIONS {
            frontier.sort_by(|a, b| b.distance.total_cmp(&a.distance));
            let Some(node) = frontier.pop() else { break };
            let outcomes = self.expand(dynamics, node.pose, &mut rng, must_stop);

            for &Outcome { stroke, pose, rating } in &outcomes {
                let first_stroke = node.first_stroke.or(Some(stroke));
                frontier.push(SearchNode { first_stroke, pose, distance: rating.distance });
                if rating.distance < least_distance {
                    best_first_stroke = first_stroke;
                    least_distance = rating.distance;
                }
            }
            if outcomes.iter().any(|outcome| outcome.rating.has_arrived) {
                break;
            }
        }
        best_first_stroke.map(|stroke| self.task_for(stroke))
    }

    /// Tries strokes at the object at `pose`.
    fn expand(
        &self,
        dynamics: &mut dyn Dynamics,
        pose: Iso,
        rng: &mut Rng,
        must_stop: &dyn Fn() -> bool,
    ) -> Vec<Outcome> {
        let scene = self.scene_with_object_at(pose);
        let mut outcomes: Vec<Outcome> = Vec::new();
        for attempt in 0..STROKES_PER_NODE {
            if must_stop() {
                break;
            }

            let best = outcomes.iter().min_by(|a, b| a.rating.distance.total_cmp(&b.rating.distance));
            let like = if 2 * attempt >= STROKES_PER_NODE { best.map(|best| best.stroke) } else { None };
            if let Some(start) = self.sample_start(&scene, pose, like, rng) {
                outcomes.extend(self.simulate(dynamics, &scene, pose, start));
            }
        }
        outcomes
    }

    fn scene_with_object_at(&self, pose: Iso) -> Scene {
        self.scene.with(self.plant.geometry.world, self.object, WORLD, pose)
    }

    fn radius(&self) -> f64 {
        self.plant.geometry.shapes[self.body].ball.radius
    }

    fn hand(&self) -> Vec<BodyId> {
        let geometry = self.plant.geometry;
        self.scene.moving_with(geometry, geometry.world.grippers[self.gripper].frame).collect()
    }

    fn rate(&self, pose: Iso) -> Rating {
        let scene = self.scene_with_object_at(pose);
        let state = self.plant.state(&scene.tree, &self.q);
        let goals = self.plant.bind(&scene.tree, &self.q, wishes(self.plant.task, self.object));

        let mut distance = 0.0;
        for goal in &goals {
            let miss = goal.tightened(INSET, 0.0).miss(&state);
            let lever = if miss.dimension == Dimension::ANGLE { 2.0 * self.radius() } else { 1.0 };
            distance += miss.amount * lever;
        }
        Rating { distance, has_arrived: goals.iter().all(|goal| goal.tightened(ARRIVAL_INSET, 0.0).holds(&state)) }
    }

    /// Where a random stroke at the object at `pose` begins, perhaps `like` another.
    fn sample_start(&self, scene: &Scene, pose: Iso, like: Option<Stroke>, rng: &mut Rng) -> Option<Iso> {
        let Plant { geometry, exemptions, task, .. } = self.plant;
        let chooser = Chooser::new(geometry, exemptions, task, scene, &self.q);
        let known =
            like.map(|like| Chosen { name: String::new(), region: 0, pose: to_pose(&pose.inv_mul(&like.start)) });
        let is_directed: bool = rng.random();
        let manner = match &known {
            Some(known) => Manner::Near(known, VARIATION),
            None if is_directed => Manner::Directed,
            None => Manner::Any,
        };
        let chosen =
            chooser.choose(self.choice, manner, rng).or_else(|_| chooser.choose(self.choice, Manner::Any, rng));
        let touching = pose * isometry(&chosen.ok()?.pose);

        // Half of the strokes miss the centre of mass, which turns the object.
        let sideways = self.radius() * rng.random_range(-0.5..0.5) * f64::from(rng.random_range(0..2));
        Some(touching * Iso::translation(-RUN_UP - sideways.abs(), sideways, 0.0))
    }

    /// The stroke from `start` at the object at `pose`, cut where the object is best. `None` if that never moves.
    fn simulate(&self, dynamics: &mut dyn Dynamics, scene: &Scene, pose: Iso, start: Iso) -> Option<Outcome> {
        let geometry = self.plant.geometry;
        let tree = &scene.tree;
        let rig_poses = tree.poses(&self.q);
        let mut poses: Vec<Iso> =
            (0..geometry.shapes.len()).map(|body| geometry.pose(tree, &rig_poses, body)).collect();

        let world_from_gripper = tree.pose(&rig_poses, geometry.world.grippers[self.gripper].frame);
        let hand: Vec<(BodyId, Iso)> =
            self.hand().into_iter().map(|link| (link, world_from_gripper.inv_mul(&poses[link]))).collect();
        for (body, pose) in poses.iter_mut().enumerate() {
            if geometry.rig(tree, body) != 0 {
                pose.translation.z += OUT_OF_THE_WAY;
            }
        }

        let mut best: Option<Outcome> = None;
        let mut last_judged = 0.0;
        for length in (0..).map(|step| f64::from(step) * SPEED * PERIOD).take_while(|&length| length < LONGEST_STROKE) {
            for (link, gripper_from_link) in &hand {
                poses[*link] = start * Iso::translation(length, 0.0, 0.0) * gripper_from_link;
            }
            dynamics.step(&mut poses, &[self.body], PERIOD);

            let now = poses[self.body];
            if (now.rotation * pose.rotation.inverse() * Vec3::z()).z < UPRIGHT {
                break;
            }
            let has_moved = (now.translation.vector - pose.translation.vector).norm() > JUDGING_STEP;
            if !has_moved || length < last_judged + JUDGING_STEP {
                continue;
            }

            last_judged = length;
            let rating = self.rate(now);
            let least_distance = best.map_or(f64::INFINITY, |best| best.rating.distance);
            if rating.distance < least_distance {
                best = Some(Outcome { stroke: Stroke { start, length }, pose: now, rating });
            } else if rating.distance > least_distance + OVERSHOOT {
                break;
            }
        }
        best
    }

    /// The hand shuts, goes to the start of the stroke, makes it, and backs off along the same line.
    fn task_for(&self, stroke: Stroke) -> Task {
        let span = self.choice.span;
        let frame = self.plant.geometry.world.grippers[self.gripper].frame;
        let on_line = |x: Interval| {
            let zero = Interval::exactly(0.0);
            let anchor = Place { offset: to_pose(&stroke.start), ..WORLD.into() };
            let condition = Condition::Pose { frame: frame.into(), anchor, xyz: [x, zero, zero], rpy: [zero; 3] };
            Constraint { condition, span }
        };
        let at = |x: f64| vec![on_line(Interval::exactly(x))];

        let mut graph = Graph::new(span);
        let mut add_step = |name: &str, action: Action, constraints: Vec<Constraint>| {
            graph.arcs.push(Arc::plain(graph.nodes.len() - 1, graph.nodes.len(), action, span));
            graph.nodes.push(Node { name: format!("push/{name}"), constraints, span });
        };
        add_step("shut", Action::Close { gripper: self.gripper, on: None }, Vec::new());
        add_step("poised", Action::Move, at(0.0));
        add_step("pushed", Action::Move, at(stroke.length));
        add_step("clear", Action::Move, at((stroke.length - RUN_UP).max(0.0)));

        let range = Interval::new(0.0, SPEED);
        let slow = Condition::Scalar { value: Scalar::Speed(frame.into()), dimension: Dimension::SPEED, range };
        for in_contact in &mut graph.arcs[2..] {
            in_contact.constraints = vec![on_line(Interval::ALL), Constraint { condition: slow.clone(), span }];
            in_contact.allowed =
                self.hand().into_iter().map(|link| Allowed { bodies: [link, self.body], span }).collect();
        }
        Task { graph, goal: None, running: Running::default(), ..self.plant.task.clone() }
    }
}
