//! Finds the postures and paths of one stage, without timing or proving them.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use taskc_choices::{Manner, wishes};
use taskc_constraints::{Needs, Rng, uniform};
use taskc_ir::{
    Action, Among, Chosen, Condition, Constraint, Fact, Interval, ObjectId, Owner, Place, Region, Scalar, Skill, Task,
    Vector, WORLD, World,
};
use taskc_kinematics::to_pose;
use taskc_search::{Leg, Workspace};
use taskc_strategy::{Act, Flow, Role, Rule, Run, Scene, choices, fill, sequence};
use taskc_verify::Verifier;

use super::Situation;
use crate::Options;
use crate::portfolio::Portfolio;
use crate::posture::Posture;
use crate::route::{Change, Search};
use crate::step::{Past, Step, Travel};
use crate::trouble::{Cause, Trouble};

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

/// Why a stage failed.
pub(crate) struct Mishap {
    /// Whose nodes and arcs `trouble` names.
    pub task: Task,
    pub trouble: Trouble,
    pub deeds: Vec<Deed>,
}

impl Mishap {
    /// A search that is stopped may have found no trouble.
    pub(super) fn trouble_or_stop(found: Option<Box<Trouble>>) -> Trouble {
        found.map_or(Trouble { depth: 0, is_final: false, cause: Cause::Rough { node: 0 } }, |trouble| *trouble)
    }
}

pub(crate) struct Sketcher<'a> {
    /// For the task as it is written.
    pub base: &'a Verifier<'a>,
    pub world: &'a World,
    pub task: &'a Task,
    pub workspace: Workspace<'a>,
    pub options: &'a Options,
    pub start: Situation,
}

/// The objects that no hand holds when `skill` is done with them.
pub(super) fn released(skill: &Skill) -> impl Iterator<Item = ObjectId> {
    let keeps = |object: ObjectId| {
        skill.effects.iter().any(|it| it.holds && matches!(it.fact, Fact::Holding(_, held) if held == object))
    };
    skill.handles.iter().copied().filter(move |&object| !keeps(object))
}

/// The nodes of each deed, in the flow of a sequence.
pub(super) fn nodes_of_deeds(flow: &Flow) -> Vec<std::ops::Range<usize>> {
    let starts: Vec<usize> =
        flow.arcs.iter().filter(|arc| arc.graph == 0).filter_map(|arc| arc.callee).chain([flow.nodes.len()]).collect();
    starts.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

impl<'a> Sketcher<'a> {
    pub fn new(portfolio: &Portfolio<'a>, must_stop: &'a (dyn Fn() -> bool + Sync)) -> Self {
        let (base, options) = (portfolio.verifier, portfolio.options);
        let (world, task) = (base.flow.world, base.flow.task);
        let start = Situation { scene: Scene::of(base.tree.clone(), world, task), q: base.tree.start(world) };
        Self { base, world, task, workspace: portfolio.workspace(must_stop), options, start }
    }

    pub fn skill(&self, act: Act) -> Option<&'a Skill> {
        if let Act::Skill(index) = act { self.task.goal.as_ref()?.skills.get(index) } else { None }
    }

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

    /// The task that does `stages`.
    pub fn spell(&self, stages: &[&[Deed]]) -> Task {
        let acts: Vec<Vec<Act>> = stages.iter().map(|deeds| deeds.iter().map(|deed| deed.act).collect()).collect();
        let mut task = sequence(self.world, self.task, &acts);
        fill(
            self.world,
            &mut task.graph,
            stages.iter().copied().flatten().flat_map(|deed| &deed.choices).map(Option::as_ref),
        );
        task
    }

    /// Has `work` search `task`, which spells `deeds`, with their aims and postures.
    pub fn searching<T>(
        &self,
        task: &Task,
        deeds: &[&Deed],
        rng: &mut Rng,
        work: impl for<'b> FnOnce(&mut Search<'b, '_>) -> T,
    ) -> T {
        let mut flow = Flow::new(self.world, task);
        let mut postures = vec![None; flow.nodes.len()];
        for (deed, nodes) in deeds.iter().zip(nodes_of_deeds(&flow)) {
            postures[nodes.clone()].fill(deed.seed.clone());
            deed.postures.iter().for_each(|(node, posture)| postures[nodes.start + node] = Some(posture.clone()));
            let arcs = || flow.arcs.iter().filter(|arc| nodes.contains(&arc.from));
            let release = arcs()
                .collect::<Vec<_>>()
                .iter()
                .rposition(|arc| matches!(arc.role, Role::Act(Action::Open { .. } | Action::Detach { .. })));
            if let Some(node) =
                arcs().take(release.unwrap_or(0)).filter(|arc| matches!(arc.role, Role::Move)).last().map(|arc| arc.to)
            {
                flow.nodes[node]
                    .rules
                    .extend(deed.aims.iter().map(|constraint| Rule { constraint, needs: Needs::of(constraint) }));
            }
        }
        let (verifier, mut silent) = (Verifier { flow: &flow, ..*self.base }, |_: &str| {});
        let mut search = Search::new(&verifier, self.workspace, Rng::seed_from_u64(rng.random()), 0, &mut silent);
        search.postures = postures;
        work(&mut search)
    }

    pub fn sketch(&self, from: &Situation, deeds: Vec<Deed>, rng: &mut Rng) -> Result<Stage, Box<Mishap>> {
        self.sketch_with(from, deeds, rng, &mut |_| {})
    }

    /// Open choices are made. `router` may give a path to each leg that has no manifold.
    pub fn sketch_with(
        &self,
        from: &Situation,
        mut deeds: Vec<Deed>,
        rng: &mut Rng,
        router: &mut dyn FnMut(&mut Leg),
    ) -> Result<Stage, Box<Mishap>> {
        // Those of the skills themselves are known to come first, which spares a search.
        let own =
            |deed: &Deed| deed.act.graph(self.task).contract.as_ref().map_or(0, |contract| contract.choices.len());
        let mut due: Vec<_> =
            deeds.iter().enumerate().map(|(index, deed)| (index, 0..own(deed), from.clone())).collect();
        loop {
            for (index, slots, situation) in due.drain(..) {
                let (deed, manner) =
                    (&mut deeds[index], |is_directed| if is_directed { Manner::Directed } else { Manner::Any });
                if let Err(trouble) = self.choose(
                    &deed.act.graph(self.task),
                    &mut deed.choices,
                    slots,
                    &situation,
                    manner(deed.is_directed),
                    rng,
                ) {
                    return Err(Box::new(Mishap { task: self.spell(&[]), trouble: *trouble, deeds }));
                }
            }
            let task = self.spell(&[&deeds]);
            let found = self.searching(&task, &deeds.iter().collect::<Vec<_>>(), rng, |search| {
                let steps = search
                    .connect_from(from, router)
                    .ok_or_else(|| search.trouble.take().map(|finding| Box::new(finding.trouble)))?;
                Ok(self.stage(&deeds, search.verifier.flow, &steps))
            });
            match found.map_err(Mishap::trouble_or_stop) {
                Ok(stage) => return Ok(stage),
                Err(Trouble { cause: Cause::Unchosen { slots, situation, .. }, .. }) => {
                    let (mut index, mut first) = (0, slots.start);
                    while first >= deeds[index].choices.len() {
                        (first, index) = (first - deeds[index].choices.len(), index + 1);
                    }
                    due.push((index, first..first + slots.len(), *situation));
                }
                Err(trouble) => {
                    return Err(Box::new(Mishap { task, trouble, deeds }));
                }
            }
        }
    }

    fn stage(&self, deeds: &[Deed], flow: &Flow, steps: &[Step]) -> Stage {
        let (first, last) = (&steps[0], &steps[steps.len() - 1]);
        let (movable, is_alone) =
            (first.run.scene.tree.variables.iter().map(|it| it.drive != taskc_ir::Drive::Gripper), deeds.len() == 1);
        let moved: Vec<usize> = movable
            .enumerate()
            .filter(|&(variable, may)| may && steps.iter().any(|step| step.q[variable] != first.q[variable]))
            .map(|it| it.0)
            .collect();
        let redone = |(deed, nodes): (&Deed, std::ops::Range<usize>)| {
            let variables: Vec<usize> = if is_alone { moved.clone() } else { deed.variables().collect() };
            let of_step = |step: &Step| {
                let Travel::Move(movement) = &step.travel else { return Vec::new() };
                let values = variables.iter().map(|&variable| (variable, step.q[variable])).collect();
                let posture = Posture { values, corners: Some(movement.leg.corners().into()) };
                movement
                    .nodes
                    .iter()
                    .filter(|node| nodes.contains(node))
                    .map(|node| (node - nodes.start, posture.clone()))
                    .collect()
            };
            Deed { postures: steps.iter().flat_map(of_step).collect(), seed: None, ..deed.clone() }
        };
        Stage {
            deeds: deeds.iter().zip(nodes_of_deeds(flow)).map(redone).collect(),
            end: Situation { scene: last.run.scene.clone(), q: last.q.clone() },
            cost: self.cost_of(steps) + self.fees(deeds),
        }
    }

    /// Sketches `stages` again, one after another from `from`, for as long as `is_worthwhile` holds of those so far.
    pub fn replay(
        &self,
        from: &Situation,
        stages: impl Iterator<Item = Vec<Deed>>,
        rng: &mut Rng,
        is_worthwhile: impl Fn(&[Stage]) -> bool,
    ) -> Option<Vec<Stage>> {
        let mut row: Vec<Stage> = Vec::new();
        for deeds in stages {
            row.push(self.sketch(row.last().map_or(from, |stage| &stage.end), deeds, rng).ok()?);
            is_worthwhile(&row).then_some(())?;
        }
        Some(row)
    }

    /// Before the stage at `index`.
    pub fn before<'b>(&'b self, row: &'b [Stage], index: usize) -> &'b Situation {
        index.checked_sub(1).map_or(&self.start, |last| &row[last].end)
    }
}

pub(super) fn cost(row: &[Stage]) -> f64 {
    row.iter().map(|stage| stage.cost).sum()
}

impl<'a> Search<'a, '_> {
    /// One try at the whole flow, with its paths shortened.
    fn connect_from(&mut self, from: &Situation, router: &mut dyn FnMut(&mut Leg)) -> Option<Vec<Step<'a>>> {
        let (run, past) =
            (Run::from_scene(self.verifier.flow, from.scene.clone()), Past { had_choice: true, ..Past::default() });
        let first = self.pass(&run, (0, 0.0), &from.q, |run, moment| run.reach(&[0], moment));
        let mut steps = vec![
            first
                .map_err(|breach| self.note(Trouble { depth: 0, is_final: false, cause: Cause::Breach(breach) }, &[]))
                .ok()?,
        ];
        let is_known = self.postures.iter().any(Option::is_some);
        let vary = vec![!is_known && self.rng.random_range(0..5) == 0; from.q.len()];
        // No second try: another choice is the better cure.
        self.sketch(&mut steps, &past, 1, &mut 0, &mut Change { vary, forget: vec![true; from.q.len()] })?;
        for step in &mut steps {
            if let Travel::Move(movement) = &mut step.travel
                && !movement.leg.has_manifold()
            {
                router(&mut movement.leg);
            }
        }
        self.connect_all(&mut steps, &past).ok()?;
        for step in &mut steps {
            if let Travel::Move(movement) = &mut step.travel
                && !movement.leg.corners().is_empty()
            {
                movement.leg.shorten(&mut self.rng);
            }
        }
        Some(steps)
    }
}
