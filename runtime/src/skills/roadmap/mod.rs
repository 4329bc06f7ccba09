//! RMR* (Schmitt, 2020, chapter 3): sampled grasps and placements, the transitions between them, and one roadmap of the
//! arm for the motions within each. The start's own placement is docked to these for each query, and is not stored.

mod digest;
mod network;
mod query;
mod shape;

use std::sync::Arc;

use rand::RngExt;
use rand::seq::IndexedRandom;
use taskc_choices::Manner;
use taskc_constraints::{Bound, Context, Projector, Rng, State};
use taskc_ir::{Chosen, Diagnostic, Drive, Interval, Owner, Roadmap, Transition, WORLD};
use taskc_kinematics::{Exemptions, Iso, Vec3, isometry, to_pose, turning};
use taskc_search::{Probe, Request};
use taskc_strategy::{Grip, body_of, chosen_place};
use taskc_verify::codes;

use self::network::Network;
use self::shape::Shape;
use super::Situation;
use super::deed::Stage;
use super::sketch::Sketcher;
use crate::Failure;

/// What each round adds: nodes, grasps, placements anywhere, and placements at the goal.
const NODES: usize = 100;
const GRASPS: usize = 16;
const PLACEMENTS: usize = 12;
const GOAL_PLACEMENTS: usize = 4;
/// Projections for a transition.
const SEEDS: usize = 3;
/// A roadmap that is to be stored has at least so many rounds, and none has more than so many: its transitions grow
/// with their square.
const ROUNDS: (usize, usize) = (3, 16);
/// The placement at which the object starts.
const DOCK: usize = 0;

pub(super) struct Contacts<'a> {
    sketcher: &'a Sketcher<'a>,
    shape: Shape<'a>,
    network: Network<'a>,
    /// Each with the gripper's pose in the object.
    grasps: Vec<(Chosen, Iso)>,
    /// Each with whether it meets the goal.
    placements: Vec<(Iso, bool)>,
    /// With whole configurations.
    transitions: Vec<Transition>,
    /// How many grasps and placements have been tried with each other, and how many grasps with the dock.
    paired: (usize, usize),
    docked: usize,
    /// Whether the last query has used all that there is.
    is_spent: bool,
    memory: query::Memory,
}

impl<'a> Contacts<'a> {
    fn empty(sketcher: &'a Sketcher<'a>) -> Result<Self, &'static str> {
        let (shape, world, Situation { scene, q }) = (shape::of(sketcher)?, sketcher.world, &sketcher.start);
        let (tree, mut movable, mut start) = (&scene.tree, vec![false; q.len()], q.clone());
        let chain = tree.chain(tree.mounts[world.grippers[shape.gripper].frame].rig).map(|rig| tree.rigs[rig].variable);
        chain.for_each(|variable| movable[variable] = tree.variables[variable].drive == Drive::Planned);
        Grip::open(world, tree, shape.gripper, &mut start);
        let own = (0..world.bodies.len()).filter(|&body| world.bodies[body].owner == Owner::Object(shape.object));
        let exemptions = Arc::new(
            Exemptions::clone(sketcher.base.exemptions)
                .with(own.flat_map(|own| (0..world.bodies.len()).map(move |other| [own, other]))),
        );
        let variables: Vec<_> = (0..q.len())
            .filter(|&variable| movable[variable])
            .map(|variable| (variable, tree.variables[variable].range))
            .collect();
        (!variables.is_empty() && body_of(world, shape.object).is_some())
            .then_some(())
            .ok_or("the gripper must move, and the object have a shape")?;
        let request = Request {
            tree: tree.clone(),
            exemptions,
            start,
            movable,
            keep: Vec::new(),
            goal: Vec::new(),
            direct: 0,
            arrival: 0.0,
            guides: Vec::new(),
        };
        Ok(Self {
            network: Network::new(Probe::new(&sketcher.workspace, &request), variables),
            placements: vec![(tree.pose(&tree.poses(q), world.objects[shape.object].frame), false)],
            sketcher,
            shape,
            grasps: Vec::new(),
            transitions: Vec::new(),
            paired: (0, 1),
            docked: 0,
            is_spent: true,
            memory: query::Memory::default(),
        })
    }

    /// `None` if the task has another shape.
    pub fn new(sketcher: &'a Sketcher<'a>) -> Option<Self> {
        Self::empty(sketcher).ok()
    }

    /// One that is to be stored, begun from `stored` if there is that.
    pub fn open(sketcher: &'a Sketcher<'a>, stored: Option<&Roadmap>, rng: &mut Rng) -> Result<Self, Failure> {
        let refusal =
            |message: String| Diagnostic::error(codes::ROADMAP, message).label(sketcher.task.span, "this task");
        let mut contacts =
            Self::empty(sketcher).map_err(|why| refusal("a roadmap does not serve this task".to_owned()).help(why))?;
        match stored {
            Some(stored) => contacts.load(stored).map_err(|why| {
                refusal(format!("the roadmap was made for another scene: {why}"))
                    .help("delete its file, or name another, to have a new one made")
            })?,
            None => (0..ROUNDS.0).for_each(|_| contacts.grow(rng)),
        }
        contacts.is_spent = false;
        Ok(contacts)
    }

    fn load(&mut self, stored: &Roadmap) -> Result<(), String> {
        let now = self.stored();
        if (&stored.gripper, &stored.object) != (&now.gripper, &now.object) {
            return Err(format!("there `{}` moves `{}`", stored.gripper, stored.object));
        }
        digest::difference(&stored.scene, &now.scene).map_or(Ok(()), Err)?;
        (stored.joints == now.joints).then_some(()).ok_or("other joints move there")?;
        let whole = |values: &[f64]| {
            let mut q = self.sketcher.start.q.clone();
            self.network
                .variables
                .iter()
                .zip(values)
                .for_each(|((variable, range), value)| q[*variable] = range.clamp(*value));
            q
        };
        let nodes = stored.nodes.iter().map(|node| whole(node)).collect();
        // One that was found beyond a soft limit would no longer be at its grasp once clamped.
        let is_in_range = |posture: &[f64]| {
            let mut values = self.network.variables.iter().zip(posture);
            values.all(|((_, range), value)| range.excess(*value) <= 2.0 * taskc_ir::LIMIT_ROUNDING)
        };
        self.transitions = stored
            .transitions
            .iter()
            .filter(|it| is_in_range(&it.posture))
            .map(|it| Transition { grasp: it.grasp, placement: it.placement + 1, posture: whole(&it.posture) })
            .collect();
        (self.network.nodes, self.network.neighbours) = (nodes, vec![Vec::new(); stored.nodes.len()]);
        stored.edges.iter().for_each(|&edge| self.network.join(edge));
        for grasp in &stored.grasps {
            self.add_grasp(grasp.clone()).ok_or("the object has other `grasps` there")?;
        }
        stored.placements.iter().for_each(|pose| self.add_placement(isometry(pose)));
        self.paired = (self.grasps.len(), self.placements.len());
        Ok(())
    }

    pub fn stored(&self) -> Roadmap {
        let (world, network) = (self.sketcher.world, &self.network);
        let values =
            |q: &Vec<f64>| network.variables.iter().map(|(variable, _)| (q[*variable] * 1e5).round() / 1e5).collect();
        let edges =
            network.neighbours.iter().zip(0..).flat_map(|(others, own)| {
                others.iter().filter(move |&&other| other < own).map(move |&other| [other, own])
            });
        let transitions = self.transitions.iter().filter(|it| it.placement != DOCK);
        Roadmap {
            gripper: world.grippers[self.shape.gripper].name.clone(),
            object: world.objects[self.shape.object].name.clone(),
            scene: digest::of(world, self.shape.object, self.shape.gripper),
            joints: network
                .variables
                .iter()
                .map(|(variable, _)| world.joint_name(self.sketcher.base.tree.variables[*variable].joint))
                .collect(),
            nodes: network.nodes.iter().map(values).collect(),
            edges: edges.collect(),
            grasps: self.grasps.iter().map(|(grasp, _)| grasp.clone()).collect(),
            placements: self.placements[1..].iter().map(|(pose, _)| to_pose(pose)).collect(),
            transitions: transitions
                .map(|it| Transition { grasp: it.grasp, placement: it.placement - 1, posture: values(&it.posture) })
                .collect(),
        }
    }

    fn add_grasp(&mut self, grasp: Chosen) -> Option<()> {
        let (sketcher, Situation { scene, q }) = (self.sketcher, &self.sketcher.start);
        let state = State::new(Context { geometry: sketcher.base.geometry, tree: &scene.tree }, q);
        let in_world = sketcher
            .chooser(&sketcher.start)
            .binding(&scene.tree)
            .pose(&chosen_place(sketcher.world, &self.shape.pick.1.among, &grasp)?, &state);
        self.grasps.push((grasp, self.placements[DOCK].0.inv_mul(&in_world)));
        Some(())
    }

    fn add_placement(&mut self, pose: Iso) {
        self.placements.push((pose, self.sketcher.chooser(&self.sketcher.start).is_wished(self.shape.object, &pose)));
    }

    fn draw_placements(&mut self, count: usize, manner: Manner, rng: &mut Rng) {
        let chooser = self.sketcher.chooser(&self.sketcher.start);
        let drawn: Vec<Chosen> =
            (0..count).filter_map(|_| chooser.choose(self.shape.place.1, manner, rng).ok()).collect();
        drawn.iter().for_each(|spot| self.add_placement(isometry(&spot.pose)));
    }

    fn grow(&mut self, rng: &mut Rng) {
        let (sketcher, world, start) = (self.sketcher, self.sketcher.world, &self.sketcher.start);
        let drawn: Vec<_> = (0..4 * NODES)
            .map(|_| self.network.sample(&start.q, rng.random_range(0.4..1.6_f64).min(1.0), rng))
            .collect();
        let free: Vec<_> = drawn.into_iter().filter(|q| self.network.bare.is_free(q)).take(NODES).collect();
        free.into_iter().for_each(|q| self.network.add(q));
        let faces =
            body_of(world, self.shape.object).map_or(&[][..], |body| sketcher.base.geometry.shapes[body].faces());
        for draw in 0..GRASPS {
            // Some suit the start. For the others the object floats far from everything, on any of its faces.
            let turn = faces.choose(rng).map(|face| turning(&face.down, &-Vec3::z())).unwrap_or_default();
            let afloat = Situation {
                scene: start.scene.with(
                    world,
                    self.shape.object,
                    WORLD,
                    Iso::from_parts((Vec3::z() * 1e3).into(), turn),
                ),
                q: start.q.clone(),
            };
            let (situation, manner) = match draw % 4 {
                0 => (start, Manner::Directed),
                _ => (&afloat, if draw % 4 == 1 { Manner::Directed } else { Manner::Any }),
            };
            sketcher
                .chooser(situation)
                .choose(self.shape.pick.1, manner, rng)
                .ok()
                .and_then(|grasp| self.add_grasp(grasp));
        }
        self.draw_placements(PLACEMENTS, Manner::Any, rng);
        self.draw_placements(GOAL_PLACEMENTS, Manner::Directed, rng);
        self.pair(rng);
    }

    /// Looks for a transition between each grasp and each placement that have not been tried together.
    fn pair(&mut self, rng: &mut Rng) {
        let (sketcher, Situation { scene, q: start }) = (self.sketcher, &self.sketcher.start);
        let (chooser, mount) =
            (sketcher.chooser(&sketcher.start), scene.tree.mounts[sketcher.world.grippers[self.shape.gripper].frame]);
        let (suits, mut ranges) = (
            chooser.suits(self.shape.object, self.shape.gripper),
            start.iter().map(|&value| Interval::exactly(value)).collect::<Vec<_>>(),
        );
        self.network.variables.iter().for_each(|&(variable, range)| ranges[variable] = range);
        let (mut state, mut projector) =
            (State::new(Context { geometry: sketcher.base.geometry, tree: &scene.tree }, start), Projector::default());
        for (grasp, (_, in_object)) in self.grasps.iter().enumerate().take_while(|_| !(sketcher.workspace.must_stop)())
        {
            for (placement, (pose, _)) in self.placements.iter().enumerate() {
                let is_new = if placement == DOCK {
                    grasp >= self.docked
                } else {
                    grasp >= self.paired.0 || placement >= self.paired.1
                };
                if !is_new || !suits(in_object, pose) {
                    continue;
                }
                let bounds = Bound::placing(mount.rig, pose * in_object * mount.rig_from_frame.inverse());
                let solves = |&seed: &usize| {
                    state.set(&self.network.sample(start, seed as f64 / SEEDS as f64, rng));
                    projector.project(&bounds, &mut state, &ranges) <= 1.0 && self.network.bare.is_free(state.q())
                };
                if (0..SEEDS).find(solves).is_some() {
                    self.transitions.push(Transition { grasp, placement, posture: state.q().to_vec() });
                }
            }
        }
        (self.paired, self.docked) = ((self.grasps.len(), self.placements.len()), self.grasps.len());
    }

    /// Grows if the last query has used what there is, and looks for a row that costs less than `bound`.
    pub fn explore(&mut self, bound: f64, rng: &mut Rng) -> Option<Vec<Stage>> {
        if std::mem::replace(&mut self.is_spent, true) {
            (self.network.nodes.len() < ROUNDS.1 * NODES && self.grasps.len() < ROUNDS.1 * GRASPS).then_some(())?;
            self.grow(rng);
        } else {
            let wanted =
                GOAL_PLACEMENTS.saturating_sub(self.placements.iter().filter(|(_, is_wished)| *is_wished).count());
            self.draw_placements(wanted, Manner::Directed, rng);
            self.pair(rng);
        }
        self.query(bound, rng)
    }
}
