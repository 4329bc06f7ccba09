//! The invariants of tasks and their graphs.

use super::{Check, Checker, each, field, index, interval, not_negative, positive, require, unique};
use crate::{Action, Arc, Graph, Task, Tolerance};

impl Checker<'_> {
    pub(super) fn task(&self, task: &Task) -> Check {
        let Tolerance { length, angle, speed, force, time } = task.tolerance;
        field("tolerance", positive(&[length, angle, speed, force, time]))?;
        field("clearance", not_negative(&[task.clearance]))?;
        field("graph", self.graph(&task.graph))?;
        each("given", &task.given, |_, fact| self.fact(fact))?;
        each("loose", &task.loose, |_, &object| self.object_id(object))?;
        task.goal.iter().try_for_each(|goal| field("goal", self.goal(goal, &task.graph)))?;
        field("running", self.running(task)).and(self.span(task.span))
    }

    pub(super) fn graph(&self, graph: &Graph) -> Check {
        let starts = graph.nodes.first().is_some_and(|node| node.name == "start");
        field("nodes", require(starts, "the first must be `start`"))?;
        field("nodes", unique(graph.nodes.iter().map(|node| &node.name)))?;
        let outer = self.choices.borrow().len();
        graph.contract.iter().try_for_each(|contract| field("contract", self.contract(contract)))?;
        each("nodes", &graph.nodes, |_, node| {
            self.constraints("constraints", &node.constraints).and(self.span(node.span))
        })?;
        each("arcs", &graph.arcs, |_, arc| self.arc(arc, graph))?;
        self.choices.borrow_mut().truncate(outer);
        Ok(())
    }

    fn arc(&self, arc: &Arc, graph: &Graph) -> Check {
        field("from", index(&graph.nodes, arc.from, "node").map(drop))?;
        field("to", index(&graph.nodes, arc.to, "node").map(drop))?;
        field("action", self.action(&arc.action))?;
        self.constraints("constraints", &arc.constraints)?;
        self.allowed(&arc.allowed)?;
        each("guides", &arc.guides, |_, guide| {
            let fits = arc.action == Action::Move || matches!(arc.action, Action::Call { .. }) && !guide.is_followed;
            require(fits, "cannot stand on this action").and(field("constraint", self.constraint(&guide.constraint)))
        })?;
        let takes = match arc.takes {
            Some((takes, span)) => {
                interval(takes).and(require(takes.high >= 0.0, "must not be negative")).and(self.range_of_source(span))
            }
            None => require(arc.action != Action::Wait, "must be given for a wait"),
        };
        field("takes", takes)?;
        self.span(arc.span)
    }

    fn action(&self, action: &Action) -> Check {
        match action {
            Action::Move | Action::Wait => Ok(()),
            Action::Call { graph, .. } => field("call.graph", self.graph(graph)),
            Action::Attach { object, to } => self.object_id(*object).and(self.frame_id(*to)),
            Action::Detach { object } => self.object_id(*object),
            Action::Open { gripper } => self.gripper_id(*gripper),
            Action::Close { gripper, on } => self.gripper_id(*gripper).and(on.map_or(Ok(()), |on| self.object_id(on))),
            Action::Branch(branch) => field("branch.when", self.constraint(&branch.when)),
        }
    }
}
