//! Spells a task with a goal out as the graph of the skills that reach it.

use std::borrow::Cow;
use std::collections::BTreeMap;

use taskc_ir::{Action, Arc, Graph, Node, Plan, RobotId, SkillUse, Task, World};

use crate::{choices, fill};

/// What a stage of a sequence does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Act {
    /// By its index in the goal.
    Skill(usize),
    /// Any motion that takes a robot out of another's way.
    Aside(RobotId),
    /// The motion to the goal's constraints, which ends every sequence.
    Goal,
}

const ASIDE: &str = "move_aside";

impl Act {
    pub fn graph(self, task: &Task) -> Cow<'_, Graph> {
        match self {
            Self::Skill(index) => Cow::Borrowed(&task.goal.as_ref().expect("a task with a goal").skills[index].graph),
            Self::Goal => Cow::Borrowed(&task.graph),
            Self::Aside(_) => {
                let mut graph = Graph::new(task.span);
                graph.nodes.push(Node { name: "clear".to_owned(), constraints: Vec::new(), span: task.span });
                graph.arcs.push(Arc::plain(0, 1, Action::Move, task.span));
                Cow::Owned(graph)
            }
        }
    }

    /// The skill, and its arguments.
    pub fn name(self, world: &World, task: &Task) -> (String, Vec<String>) {
        match self {
            Self::Aside(robot) => (ASIDE.to_owned(), vec![world.robots[robot].name.clone()]),
            _ => self
                .graph(task)
                .contract
                .as_ref()
                .map(|it| (it.skill.clone(), it.arguments.clone()))
                .unwrap_or_default(),
        }
    }

    /// All but the last.
    pub fn all(world: &World, task: &Task) -> impl Iterator<Item = Self> + use<> {
        let skills = (0..task.goal.as_ref().map_or(0, |goal| goal.skills.len())).map(Self::Skill);
        skills.chain((0..world.robots.len()).map(Self::Aside))
    }
}

/// The task that does the acts of each stage at the same time, and one stage after another. It has one arc for each act.
pub fn sequence(world: &World, task: &Task, stages: &[Vec<Act>]) -> Task {
    let (mut graph, mut counts) = (Graph::new(task.span), BTreeMap::new());
    for (from, stage) in stages.iter().enumerate() {
        graph.nodes.push(Node { name: format!("#{}", from + 1), constraints: Vec::new(), span: task.span });
        for act in stage {
            let skill = act.name(world, task).0;
            let count = *counts.entry(skill.clone()).and_modify(|count| *count += 1).or_insert(1);
            let name = if count == 1 { skill } else { format!("{skill}#{count}") };
            graph.arcs.push(Arc::plain(
                from,
                from + 1,
                Action::Call { name, graph: act.graph(task).into_owned() },
                task.span,
            ));
        }
    }
    let Task { name, tolerance, clearance, given, loose, held, span, .. } = task;
    Task {
        name: name.clone(),
        tolerance: *tolerance,
        clearance: *clearance,
        graph,
        goal: None,
        given: given.clone(),
        loose: loose.clone(),
        held: held.clone(),
        running: Default::default(),
        span: *span,
    }
}

/// The task with the skills and poses that `plan` has chosen, or why they are not the task's. A trace names none.
pub fn as_planned<'a>(world: &World, task: &'a Task, plan: &Plan) -> Result<Cow<'a, Task>, String> {
    if plan.sightings.is_some() {
        return Ok(Cow::Borrowed(task));
    }
    let mut stages: Vec<Vec<Act>> = Vec::new();
    for SkillUse { skill, arguments, stage, .. } in &plan.skills {
        let is_it = |act: &Act| task.goal.is_some() && act.name(world, task) == (skill.clone(), arguments.clone());
        let act = Act::all(world, task)
            .find(is_it)
            .ok_or_else(|| format!("it uses `{skill}({})`, which the task may not", arguments.join(", ")))?;
        stages.extend((*stage == stages.len()).then(Vec::new));
        let is_last = *stage + 1 == stages.len();
        stages.last_mut().filter(|_| is_last).ok_or("its stages are not in order")?.push(act);
    }
    stages.push(vec![Act::Goal]);
    let mut filled = if task.goal.is_some() { Cow::Owned(sequence(world, task, &stages)) } else { Cow::Borrowed(task) };
    let due = choices(&filled.graph);
    if !due.iter().map(|choice| &choice.name).eq(plan.choices.iter().map(|made| &made.name)) {
        return Err("its `choices` are not those of its skills".to_owned());
    }
    if !due.is_empty() {
        fill(world, &mut filled.to_mut().graph, plan.choices.iter().map(Some));
    }
    Ok(filled)
}
