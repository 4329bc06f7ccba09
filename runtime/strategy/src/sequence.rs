//! Spells a task with a goal out as the graph of the skills that reach it.

use std::borrow::Cow;
use std::collections::BTreeMap;

use taskc_ir::{Action, Arc, Graph, Node, Plan, RobotId, Running, SkillUse, Task, World};

use crate::filling::{choices, fill};

/// The skill's name under which a plan lists [`Act::Aside`].
const MOVE_ASIDE: &str = "move_aside";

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
        if let Self::Aside(robot) = self {
            return (MOVE_ASIDE.to_owned(), vec![world.robots[robot].name.clone()]);
        }
        match &self.graph(task).contract {
            Some(contract) => (contract.skill.clone(), contract.arguments.clone()),
            None => (String::new(), Vec::new()),
        }
    }

    /// All but [`Self::Goal`].
    pub fn all(world: &World, task: &Task) -> impl Iterator<Item = Self> + use<> {
        let skill_count = task.goal.as_ref().map_or(0, |goal| goal.skills.len());
        (0..skill_count).map(Self::Skill).chain((0..world.robots.len()).map(Self::Aside))
    }
}

/// The task that does the acts of each stage at the same time, and one stage after another. It has one arc for each act.
pub fn sequence(world: &World, task: &Task, stages: &[Vec<Act>]) -> Task {
    let mut graph = Graph::new(task.span);
    let mut calls_by_skill: BTreeMap<String, usize> = BTreeMap::new();

    for (from, stage) in stages.iter().enumerate() {
        let to = from + 1;
        graph.nodes.push(Node { name: format!("#{to}"), constraints: Vec::new(), span: task.span });

        for act in stage {
            let (skill, _) = act.name(world, task);
            let calls = calls_by_skill.entry(skill.clone()).or_default();
            *calls += 1;
            let name = if *calls == 1 { skill } else { format!("{skill}#{calls}") };

            let call = Action::Call { name, graph: act.graph(task).into_owned() };
            graph.arcs.push(Arc::plain(from, to, call, task.span));
        }
    }

    Task {
        name: task.name.clone(),
        tolerance: task.tolerance,
        clearance: task.clearance,
        graph,
        goal: None,
        given: task.given.clone(),
        loose: task.loose.clone(),
        held: task.held.clone(),
        running: Running::default(),
        span: task.span,
    }
}

/// The task with the skills and poses that `plan` has chosen, or why they are not the task's. A trace names none.
pub fn as_planned<'a>(world: &World, task: &'a Task, plan: &Plan) -> Result<Cow<'a, Task>, String> {
    let is_trace = plan.sightings.is_some();
    if is_trace {
        return Ok(Cow::Borrowed(task));
    }

    let stages = stages_of(world, task, &plan.skills)?;
    let mut planned = match task.goal {
        Some(_) => Cow::Owned(sequence(world, task, &stages)),
        None => Cow::Borrowed(task),
    };

    let due = choices(&planned.graph);
    if !due.iter().map(|choice| &choice.name).eq(plan.choices.iter().map(|made| &made.name)) {
        return Err("its `choices` are not those of its skills".to_owned());
    }
    if !due.is_empty() {
        fill(world, &mut planned.to_mut().graph, plan.choices.iter().map(Some));
    }
    Ok(planned)
}

fn stages_of(world: &World, task: &Task, skills: &[SkillUse]) -> Result<Vec<Vec<Act>>, String> {
    let mut stages: Vec<Vec<Act>> = Vec::new();
    for used in skills {
        let is_used = |act: &Act| {
            let (skill, arguments) = act.name(world, task);
            task.goal.is_some() && skill == used.skill && arguments == used.arguments
        };
        let Some(act) = Act::all(world, task).find(is_used) else {
            return Err(format!("it uses `{}({})`, which the task may not", used.skill, used.arguments.join(", ")));
        };

        if used.stage == stages.len() {
            stages.push(vec![act]);
        } else if used.stage + 1 == stages.len()
            && let Some(last) = stages.last_mut()
        {
            last.push(act);
        } else {
            return Err("its stages are not in order".to_owned());
        }
    }

    stages.push(vec![Act::Goal]);
    Ok(stages)
}
