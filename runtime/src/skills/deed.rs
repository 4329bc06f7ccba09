//! A skill with its choices, a stage of them, and the aims that a new one is given.

use std::sync::Arc;

use rand::RngExt;
use taskc_choices::wishes;
use taskc_constraints::{Rng, uniform};
use taskc_ir::{
    Among, Chosen, Condition, Constraint, Fact, Interval, ObjectId, Owner, Place, Region, Scalar, Skill, Vector, WORLD,
};
use taskc_kinematics::to_pose;
use taskc_strategy::{Act, choices};

use super::Situation;
use super::sketch::Sketcher;
use crate::posture::Posture;

/// How many metres an object is pushed or dragged when the goal does not say.
const SHOVE: Interval = Interval::new(0.02, 0.25);

#[derive(Clone)]
pub(crate) struct Deed {
    pub act: Act,
    /// For each choice of its graph.
    pub choices: Vec<Option<Chosen>>,
    /// What must hold where it lets its object go, if its own steps leave that open.
    pub aims: Arc<[Constraint]>,
    pub is_directed: bool,
    /// By node, counted from its start.
    pub postures: Vec<(usize, Posture)>,
    /// For the nodes that have none.
    pub seed: Option<Posture>,
}

impl Deed {
    /// Those that it moves.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.postures.iter().take(1).flat_map(|(_, posture)| posture.values.iter().map(|(variable, _)| *variable))
    }
}

#[derive(Clone)]
pub(crate) struct Stage {
    pub deeds: Vec<Deed>,
    pub end: Situation,
    pub cost: f64,
}

pub(super) fn cost(row: &[Stage]) -> f64 {
    row.iter().map(|stage| stage.cost).sum()
}

/// The objects that no hand holds when `skill` is done with them.
pub(super) fn released(skill: &Skill) -> impl Iterator<Item = ObjectId> {
    let keeps = |object: ObjectId| {
        skill.effects.iter().any(|it| it.holds && matches!(it.fact, Fact::Holding(_, held) if held == object))
    };
    skill.handles.iter().copied().filter(move |&object| !keeps(object))
}

impl Sketcher<'_> {
    /// One with nothing chosen yet.
    pub fn deed(&self, act: Act, is_directed: bool, situation: &Situation, rng: &mut Rng) -> Deed {
        let graph = act.graph(self.task);
        let own = choices(&graph);
        let is_placed =
            |object: &ObjectId| own.iter().any(|choice| choice.among == Among::Placements { object: *object });
        let objects = self.skill(act).into_iter().flat_map(released).filter(|object| !is_placed(object));
        let aims = objects.flat_map(|object| match is_directed {
            true => wishes(self.task, object).cloned().collect(),
            false => self.whim(object, situation, rng),
        });
        let aims = aims.collect();
        let seed = if let Act::Aside(robot) = act { Some(self.elsewhere(robot, situation, rng)) } else { None };
        Deed { act, choices: vec![None; own.len()], aims, is_directed, postures: Vec::new(), seed }
    }

    /// Some other state for an object: of its joints if it has any, and else some way from where it is.
    fn whim(&self, object: ObjectId, Situation { scene, q }: &Situation, rng: &mut Rng) -> Vec<Constraint> {
        let (this, tree) = (&self.world.objects[object], &scene.tree);
        let own =
            tree.variables.iter().filter(|variable| self.world.joints[variable.joint].owner == Owner::Object(object));
        let of_joint = |variable: &taskc_kinematics::Variable| {
            let bounded = if variable.range.width().is_finite() { variable.range } else { Interval::new(-3.0, 3.0) };
            Condition::Scalar {
                value: Scalar::Joint(variable.joint),
                dimension: variable.kind.dimension(),
                range: Interval::exactly(uniform(rng, bounded)),
            }
        };
        let mut conditions: Vec<Condition> = own.map(of_joint).collect();
        if conditions.is_empty() && scene.holders(object).next().is_none() {
            conditions.push(Condition::Vector {
                feature: Vector::Position(this.frame.into()),
                anchor: Place { offset: to_pose(&tree.pose(&tree.poses(q), this.frame)), ..WORLD.into() },
                region: Region::Sphere {
                    radius: Interval::new(uniform(rng, SHOVE), f64::INFINITY),
                    sector: Interval::ALL,
                },
            });
        }
        conditions.into_iter().map(|condition| Constraint { condition, span: this.span }).collect()
    }

    /// Where a robot began, or some way from there.
    fn elsewhere(&self, robot: usize, situation: &Situation, rng: &mut Rng) -> Posture {
        let tree = &situation.scene.tree;
        let variables: Vec<usize> =
            self.world.robots[robot].moves.iter().filter_map(|&joint| tree.variable_of(joint)).collect();
        let is_home = variables.iter().all(|&variable| (situation.q[variable] - self.start.q[variable]).abs() < 1e-3);
        let spread = if is_home || rng.random_range(0..3) == 0 { 1.0 } else { 0.0 };
        let value = |variable: usize| {
            (
                variable,
                tree.variables[variable]
                    .range
                    .clamp(self.start.q[variable] + uniform(rng, Interval::new(-spread, spread))),
            )
        };
        Posture { values: variables.into_iter().map(value).collect(), corners: None }
    }
}
