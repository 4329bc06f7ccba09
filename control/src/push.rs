//! Plans pushes with a simulation as the forward model (Jäkel, 2013, section 3.4.4).
//!
//! A simulation cannot run backwards, so one tree grows from the start. Its edges are straight strokes of the closed
//! hand, and its nodes are where the object comes to rest. Only the first stroke is made before it plans again.

use rand::{RngExt, SeedableRng};
use taskc_choices::{Chooser, Manner, wishes};
use taskc_constraints::Rng;
use taskc_drivers::Dynamics;
use taskc_ir::{
    Action, Allowed, Among, Arc, BodyId, Choice, Chosen, Condition, Constraint, Dimension, Graph, Interval, Node,
    ObjectId, Place, Scalar, Task, WORLD,
};
use taskc_kinematics::{Iso, Vec3, isometry, to_pose};
use taskc_reactive::Plant;
use taskc_strategy::{Scene, body_of};

/// In metres: from how far back a stroke begins, its greatest length, and how often the object is judged on the way.
const STROKE: [f64; 3] = [0.025, 0.35, 0.005];
/// In m/s: slow enough that the object stops with the hand.
const SPEED: f64 = 0.08;
/// In seconds.
const PERIOD: f64 = 0.01;
/// Strokes that are tried from each node, and nodes that are expanded.
const TRIES: (usize, usize) = (32, 4);
/// The object is pushed this many tolerances into the goal's regions.
const INSET: f64 = 150.0;

#[derive(Clone, Copy)]
struct Stroke {
    /// Of the gripper. It moves along its x.
    from: Iso,
    length: f64,
}

/// A stroke, where it leaves the object, and the cost of that.
type Outcome = (Stroke, Iso, (f64, bool));

pub(crate) struct Pusher<'a> {
    plant: Plant<'a>,
    scene: &'a Scene,
    choice: &'a Choice,
    pub object: ObjectId,
    gripper: usize,
    body: BodyId,
    /// With the gripper closed.
    q: Vec<f64>,
}

/// The choice of a skill that pushes.
pub(crate) fn push_of(graph: &Graph) -> Option<&Choice> {
    graph
        .contract
        .iter()
        .flat_map(|contract| &contract.choices)
        .find(|choice| matches!(choice.among, Among::Pushes { .. }))
}

impl<'a> Pusher<'a> {
    /// `None` unless the goal asks of the object what does not hold yet.
    pub fn new(plant: Plant<'a>, scene: &'a Scene, q: &[f64], choice: &'a Choice) -> Option<Self> {
        let (Among::Pushes { object, gripper }, world, mut q) = (&choice.among, plant.geometry.world, q.to_vec())
        else {
            return None;
        };
        taskc_strategy::Grip::shut(world, &scene.tree, *gripper, &mut q);
        let state = plant.state(&scene.tree, &q);
        plant.bind(&scene.tree, &q, wishes(plant.task, *object)).iter().any(|wish| !wish.holds(&state)).then_some(())?;
        Some(Self { plant, scene, choice, object: *object, gripper: *gripper, body: body_of(world, *object)?, q })
    }

    fn with(&self, pose: Iso) -> Scene {
        self.scene.with(self.plant.geometry.world, self.object, WORLD, pose)
    }

    /// How far the object is from the middle of the goal, in metres, and whether it is well inside.
    fn cost(&self, pose: Iso) -> (f64, bool) {
        let scene = self.with(pose);
        let (state, wishes) = (
            self.plant.state(&scene.tree, &self.q),
            self.plant.bind(&scene.tree, &self.q, wishes(self.plant.task, self.object)),
        );
        let lever = |dimension| {
            if dimension == Dimension::ANGLE { 2.0 * self.plant.geometry.shapes[self.body].ball.radius } else { 1.0 }
        };
        let misses = wishes
            .iter()
            .map(|wish| wish.tightened(INSET, 0.0).miss(&state))
            .map(|miss| miss.amount * lever(miss.dimension));
        (misses.sum(), wishes.iter().all(|wish| wish.tightened(INSET / 4.0, 0.0).holds(&state)))
    }

    fn hand(&self) -> Vec<BodyId> {
        let geometry = self.plant.geometry;
        self.scene.moving_with(geometry, geometry.world.grippers[self.gripper].frame).collect()
    }

    /// A random stroke at the object at `pose`, perhaps `like` another, cut where the object is best.
    fn try_stroke(
        &self,
        model: &mut dyn Dynamics,
        (pose, like): (Iso, Option<Stroke>),
        rng: &mut Rng,
    ) -> Option<Outcome> {
        let (Plant { geometry, exemptions, task, .. }, scene) = (self.plant, self.with(pose));
        let chooser = Chooser::new(geometry, exemptions, task, &scene, &self.q);
        let near = like.map(|it| Chosen { name: String::new(), region: 0, pose: to_pose(&pose.inv_mul(&it.from)) });
        let manner = near
            .as_ref()
            .map_or(if rng.random() { Manner::Directed } else { Manner::Any }, |it| Manner::Near(it, 0.15));
        let chosen =
            chooser.choose(self.choice, manner, rng).or_else(|_| chooser.choose(self.choice, Manner::Any, rng));
        let touch = pose * isometry(&chosen.ok()?.pose);
        let aside =
            geometry.shapes[self.body].ball.radius * rng.random_range(-0.5..0.5) * f64::from(rng.random_range(0..2));
        let (from, rigs, hand) =
            (touch * Iso::translation(-STROKE[0] - aside.abs(), aside, 0.0), scene.tree.poses(&self.q), self.hand());
        let gripper = scene.tree.pose(&rigs, geometry.world.grippers[self.gripper].frame);
        let mut poses: Vec<Iso> =
            (0..geometry.shapes.len()).map(|body| geometry.pose(&scene.tree, &rigs, body)).collect();
        let grips: Vec<Iso> = hand.iter().map(|&body| gripper.inv_mul(&poses[body])).collect();
        // The arm is left out: the planner of the stroke keeps it clear.
        (0..poses.len())
            .filter(|&body| geometry.rig(&scene.tree, body) != 0)
            .for_each(|body| poses[body].translation.z += 100.0);
        let (mut best, mut judged, first): (Option<Outcome>, f64, _) = (None, 0.0, self.cost(pose).0);
        for length in (0..).map(|step| f64::from(step) * SPEED * PERIOD).take_while(|&length| length < STROKE[1]) {
            hand.iter()
                .zip(&grips)
                .for_each(|(&body, grip)| poses[body] = from * Iso::translation(length, 0.0, 0.0) * grip);
            model.step(&mut poses, &[self.body], PERIOD);
            let (now, is_due) = (poses[self.body], length >= judged + STROKE[2]);
            if (now.rotation * pose.rotation.inverse() * Vec3::z()).z < 0.995 {
                break;
            }
            if is_due && (now.translation.vector - pose.translation.vector).norm() > STROKE[2] {
                let cost = self.cost(now);
                best = best.filter(|best| best.2.0 <= cost.0).or(Some((Stroke { from, length }, now, cost)));
                judged = length;
                if cost.0 > best.map_or(first, |best| best.2.0) + 0.03 {
                    break;
                }
            }
        }
        best
    }

    /// The task that makes the first stroke of a way to the goal, or of the way that came nearest.
    pub fn plan(&self, model: &mut dyn Dynamics, seed: u64, must_stop: &dyn Fn() -> bool) -> Option<Task> {
        let (mut rng, start) = (
            Rng::seed_from_u64(seed),
            self.plant.geometry.pose(&self.scene.tree, &self.scene.tree.poses(&self.q), self.body),
        );
        // Each with the first stroke on the way to it.
        let (mut open, mut best): (Vec<(Option<Stroke>, Iso, f64)>, _) =
            (vec![(None, start, 0.0)], (None, self.cost(start).0));
        for _ in 0..TRIES.1 {
            open.sort_by(|a, b| b.2.total_cmp(&a.2));
            let Some((first, pose, _)) = open.pop() else { break };
            let (mut is_there, mut finest) = (false, (None, f64::MAX));
            for attempt in (0..TRIES.0).take_while(|_| !must_stop()) {
                let like = finest.0.filter(|_| 2 * attempt >= TRIES.0);
                let Some((stroke, end, (cost, is_inside))) = self.try_stroke(model, (pose, like), &mut rng) else {
                    continue;
                };
                open.push((first.or(Some(stroke)), end, cost));
                finest = if cost < finest.1 { (Some(stroke), cost) } else { finest };
                best = if cost < best.1 { (first.or(Some(stroke)), cost) } else { best };
                is_there |= is_inside;
            }
            if is_there {
                break;
            }
        }
        best.0.map(|stroke| self.spell(stroke))
    }

    fn spell(&self, Stroke { from, length }: Stroke) -> Task {
        let (span, frame, zero) =
            (self.choice.span, self.plant.geometry.world.grippers[self.gripper].frame, Interval::exactly(0.0));
        let along = |x: Interval| {
            let anchor = Place { offset: to_pose(&from), ..WORLD.into() };
            Constraint {
                condition: Condition::Pose { frame: frame.into(), anchor, xyz: [x, zero, zero], rpy: [zero; 3] },
                span,
            }
        };
        let slow = Condition::Scalar {
            value: Scalar::Speed(frame.into()),
            dimension: Dimension::SPEED,
            range: Interval::new(0.0, SPEED),
        };
        let mut graph = Graph::new(span);
        let steps = [
            ("shut", None),
            ("poised", Some(0.0)),
            ("pushed", Some(length)),
            ("clear", Some((length - STROKE[0]).max(0.0))),
        ];
        for (index, (name, x)) in steps.into_iter().enumerate() {
            graph.nodes.push(Node {
                name: format!("push/{name}"),
                constraints: x.map(Interval::exactly).map(along).into_iter().collect(),
                span,
            });
            let mut arc = Arc::plain(
                index,
                index + 1,
                if index == 0 { Action::Close { gripper: self.gripper, on: None } } else { Action::Move },
                span,
            );
            if index >= 2 {
                arc.constraints = vec![along(Interval::ALL), Constraint { condition: slow.clone(), span }];
                arc.allowed = self.hand().into_iter().map(|link| Allowed { bodies: [link, self.body], span }).collect();
            }
            graph.arcs.push(arc);
        }
        Task { graph, goal: None, running: Default::default(), ..self.plant.task.clone() }
    }
}
