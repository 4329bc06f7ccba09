//! Turns spans that count from their item, and each query's own mesh numbers, into those of one program.

use std::collections::HashMap;

use taskc_ir::{
    Action, Among, Arc, Choice, Condition, Constraint, Diagnostic, Graph, Region, Shape, Span, Task, World,
};

/// Where a file or an item lies among the program's sources.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub source: u32,
    pub offset: u32,
}

/// By the number that a span's `source` has held so far.
#[derive(Default)]
pub(crate) struct Origins(pub HashMap<u32, Origin>);

impl Origins {
    fn relocate(&self, span: &mut Span) {
        *span = match self.0.get(&span.source) {
            Some(&Origin { source, offset }) => Span { source, start: span.start + offset, end: span.end + offset },
            None => Span::default(),
        };
    }

    fn relocate_all<'a>(&self, spans: impl Iterator<Item = &'a mut Span>) {
        spans.for_each(|span| self.relocate(span));
    }

    pub fn relocate_diagnostic(&self, diagnostic: &mut Diagnostic) {
        self.relocate_all(diagnostic.labels.iter_mut().map(|label| &mut label.span));
    }

    pub fn relocate_world(&self, world: &mut World) {
        // Every field is named, so that a new one cannot be overlooked here.
        let World { frames, joints, bodies, meshes: _, curves: _, groups: _, robots, objects, grippers, allowed } =
            world;

        for joint in joints {
            self.relocate(&mut joint.span);
            if let Some(soft_limits) = &mut joint.soft_limits {
                self.relocate(&mut soft_limits.span);
            }
        }
        self.relocate_all(frames.iter_mut().map(|frame| &mut frame.span));
        self.relocate_all(bodies.iter_mut().map(|body| &mut body.span));
        self.relocate_all(robots.iter_mut().flat_map(|robot| [&mut robot.span, &mut robot.start_span]));
        self.relocate_all(objects.iter_mut().map(|object| &mut object.span));
        self.relocate_all(grippers.iter_mut().map(|gripper| &mut gripper.span));
        self.relocate_all(allowed.iter_mut().map(|pair| &mut pair.span));
    }

    /// `mesh_numbers` has the program's number for each of the task's meshes.
    pub fn relocate_task(&self, task: &mut Task, mesh_numbers: &[usize]) {
        TaskRelocation { origins: self, mesh_numbers }.task(task);
    }
}

struct TaskRelocation<'a> {
    origins: &'a Origins,
    mesh_numbers: &'a [usize],
}

impl TaskRelocation<'_> {
    fn task(&self, task: &mut Task) {
        self.origins.relocate(&mut task.span);
        self.graph(&mut task.graph);

        let running = &mut task.running;
        self.origins.relocate_all(running.disturbances.iter_mut().map(|disturbance| &mut disturbance.span));
        running.grasps.iter_mut().for_each(|choice| self.choice(choice));
        for mode in &mut running.modes {
            self.origins.relocate(&mut mode.span);
            self.constraints(&mut mode.constraints);
        }

        for skill in task.goal.iter_mut().flat_map(|goal| &mut goal.skills) {
            self.graph(&mut skill.graph);
            self.origins.relocate_all(skill.effects.iter_mut().map(|effect| &mut effect.span));
        }
    }

    fn choice(&self, choice: &mut Choice) {
        self.origins.relocate(&mut choice.span);
        if let Among::Grasps { declared: regions, .. } | Among::Regions(regions) = &mut choice.among {
            regions.iter_mut().for_each(|region| self.region(&mut region.position));
        }
    }

    fn graph(&self, graph: &mut Graph) {
        if let Some(contract) = graph.contract.as_deref_mut() {
            let literals = contract.requires.iter_mut().chain(&mut contract.ensures);
            self.origins.relocate_all(literals.map(|literal| &mut literal.span));
            contract.choices.iter_mut().for_each(|choice| self.choice(choice));
        }
        for node in &mut graph.nodes {
            self.origins.relocate(&mut node.span);
            self.constraints(&mut node.constraints);
        }
        graph.arcs.iter_mut().for_each(|arc| self.arc(arc));
    }

    fn arc(&self, arc: &mut Arc) {
        self.origins.relocate(&mut arc.span);
        self.origins.relocate_all(arc.takes.iter_mut().map(|(_, span)| span));
        self.origins.relocate_all(arc.allowed.iter_mut().map(|pair| &mut pair.span));
        self.constraints(&mut arc.constraints);
        arc.guides.iter_mut().for_each(|guide| self.constraint(&mut guide.constraint));

        match &mut arc.action {
            Action::Call { graph, .. } => self.graph(graph),
            Action::Branch(branch) => self.constraint(&mut branch.when),
            _ => {}
        }
    }

    fn constraints(&self, constraints: &mut [Constraint]) {
        constraints.iter_mut().for_each(|constraint| self.constraint(constraint));
    }

    fn constraint(&self, constraint: &mut Constraint) {
        self.origins.relocate(&mut constraint.span);
        match &mut constraint.condition {
            Condition::All(parts) | Condition::Any(parts) => self.constraints(parts),
            Condition::Not(part) => self.constraint(part),
            Condition::Vector { region, .. } => self.region(region),
            _ => {}
        }
    }

    fn region(&self, region: &mut Region) {
        if let Region::Solid(Shape::Mesh { mesh, .. }) = region {
            *mesh = self.mesh_numbers[*mesh];
        }
    }
}
