//! Finds the postures and paths of one stage, without timing or proving them.

use rand::{RngExt, SeedableRng};
use taskc_choices::Manner;
use taskc_constraints::{Needs, Rng};
use taskc_ir::{Action, Skill, Task, World};
use taskc_search::{Leg, Workspace};
use taskc_strategy::{Act, Flow, Role, Rule, Run, Scene, fill, sequence};
use taskc_verify::Verifier;

use super::Situation;
use super::deed::{Deed, Stage};
use crate::Options;
use crate::dead_end::{Cause, DeadEnd};
use crate::portfolio::Portfolio;
use crate::posture::Posture;
use crate::route::{Change, Search};
use crate::step::{History, Step, Travel};

/// Why a stage failed.
pub(crate) struct Mishap {
    /// Whose nodes and arcs `trouble` names.
    pub task: Task,
    pub dead_end: DeadEnd,
    pub deeds: Vec<Deed>,
}

impl Mishap {
    /// A search that is stopped may have found no trouble.
    pub(super) fn trouble_or_stop(found: Option<Box<DeadEnd>>) -> DeadEnd {
        found.map_or(DeadEnd { depth: 0, is_final: false, cause: Cause::Rough { node: 0 } }, |dead_end| *dead_end)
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
                if let Err(dead_end) = self.choose(
                    &deed.act.graph(self.task),
                    &mut deed.choices,
                    slots,
                    &situation,
                    manner(deed.is_directed),
                    rng,
                ) {
                    return Err(Box::new(Mishap { task: self.spell(&[]), dead_end: *dead_end, deeds }));
                }
            }
            let task = self.spell(&[&deeds]);
            let found = self.searching(&task, &deeds.iter().collect::<Vec<_>>(), rng, |search| {
                let steps = search
                    .connect_from(from, router)
                    .ok_or_else(|| search.furthest.take().map(|finding| Box::new(finding.dead_end)))?;
                Ok(self.stage(&deeds, search.verifier.flow, &steps))
            });
            match found.map_err(Mishap::trouble_or_stop) {
                Ok(stage) => return Ok(stage),
                Err(DeadEnd { cause: Cause::Unchosen { slots, situation, .. }, .. }) => {
                    let (mut index, mut first) = (0, slots.start);
                    while first >= deeds[index].choices.len() {
                        (first, index) = (first - deeds[index].choices.len(), index + 1);
                    }
                    due.push((index, first..first + slots.len(), *situation));
                }
                Err(dead_end) => {
                    return Err(Box::new(Mishap { task, dead_end, deeds }));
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

impl<'a> Search<'a, '_> {
    /// One try at the whole flow, with its paths shortened.
    fn connect_from(&mut self, from: &Situation, router: &mut dyn FnMut(&mut Leg)) -> Option<Vec<Step<'a>>> {
        let (run, history) = (
            Run::from_scene(self.verifier.flow, from.scene.clone()),
            History { had_choice: true, ..History::default() },
        );
        let first = self.pass(&run, (0, 0.0), &from.q, |run, moment| run.reach(&[0], moment));
        let mut steps = vec![
            first
                .map_err(|breach| self.note(DeadEnd { depth: 0, is_final: false, cause: Cause::Breach(breach) }, &[]))
                .ok()?,
        ];
        let is_known = self.postures.iter().any(Option::is_some);
        let vary = vec![!is_known && self.rng.random_range(0..5) == 0; from.q.len()];
        // No second try: another choice is the better cure.
        self.sketch(&mut steps, &history, 1, &mut 0, &mut Change { vary, forget: vec![true; from.q.len()] })?;
        for step in &mut steps {
            if let Travel::Move(movement) = &mut step.travel
                && !movement.leg.has_manifold()
            {
                router(&mut movement.leg);
            }
        }
        self.connect_all(&mut steps, &history).ok()?;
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
