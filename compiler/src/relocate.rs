//! Turns spans that count from their item, and each query's own mesh numbers, into those of one program.

use std::collections::HashMap;

use taskc_ir::{
    Action, Among, Choice, Condition, Constraint, Contract, Diagnostic, Graph, Region, Shape, Span, Task, World,
};

/// For each origin, the index of its source and its offset there.
pub(crate) struct Origins(pub HashMap<u32, (u32, u32)>);

impl Origins {
    fn span(&self, span: &mut Span) {
        *span = match self.0.get(&span.source) {
            Some(&(source, offset)) => Span { source, start: span.start + offset, end: span.end + offset },
            None => Span::default(),
        };
    }

    pub fn diagnostic(&self, diagnostic: &mut Diagnostic) {
        diagnostic.labels.iter_mut().for_each(|label| self.span(&mut label.span));
    }

    pub fn world(&self, world: &mut World) {
        let World { frames, joints, bodies, meshes: _, curves: _, groups: _, robots, objects, grippers, allowed } =
            world;
        for soft_limits in joints.iter_mut().filter_map(|joint| joint.soft_limits.as_mut()) {
            self.span(&mut soft_limits.span);
        }
        (frames.iter_mut().map(|frame| &mut frame.span))
            .chain(joints.iter_mut().map(|joint| &mut joint.span))
            .chain(bodies.iter_mut().map(|body| &mut body.span))
            .chain(robots.iter_mut().flat_map(|robot| [&mut robot.span, &mut robot.start_span]))
            .chain(objects.iter_mut().map(|object| &mut object.span))
            .chain(grippers.iter_mut().map(|gripper| &mut gripper.span))
            .chain(allowed.iter_mut().map(|pair| &mut pair.span))
            .for_each(|span| self.span(span));
    }

    /// `meshes` has the program's number for each of the task's meshes.
    pub fn task(&self, task: &mut Task, meshes: &[usize]) {
        self.span(&mut task.span);
        self.graph(&mut task.graph, meshes);
        task.running.disturbances.iter_mut().for_each(|disturbance| self.span(&mut disturbance.span));
        task.running.grasps.iter_mut().for_each(|choice| self.choice(choice, meshes));
        for mode in &mut task.running.modes {
            self.span(&mut mode.span);
            self.constraints(&mut mode.constraints, meshes);
        }
        for skill in task.goal.iter_mut().flat_map(|goal| &mut goal.skills) {
            self.graph(&mut skill.graph, meshes);
            skill.effects.iter_mut().for_each(|effect| self.span(&mut effect.span));
        }
    }

    fn choice(&self, choice: &mut Choice, meshes: &[usize]) {
        self.span(&mut choice.span);
        if let Among::Grasps { declared: regions, .. } | Among::Regions(regions) = &mut choice.among {
            regions.iter_mut().for_each(|region| renumber(&mut region.position, meshes));
        }
    }

    fn graph(&self, graph: &mut Graph, meshes: &[usize]) {
        if let Some(Contract { requires, choices, ensures, .. }) = graph.contract.as_deref_mut() {
            requires.iter_mut().chain(ensures).for_each(|literal| self.span(&mut literal.span));
            choices.iter_mut().for_each(|choice| self.choice(choice, meshes));
        }
        for node in &mut graph.nodes {
            self.span(&mut node.span);
            self.constraints(&mut node.constraints, meshes);
        }
        for arc in &mut graph.arcs {
            let takes = arc.takes.iter_mut().map(|(_, span)| span);
            let allowed = arc.allowed.iter_mut().map(|pair| &mut pair.span);
            takes.chain(allowed).chain([&mut arc.span]).for_each(|span| self.span(span));
            self.constraints(&mut arc.constraints, meshes);
            for guide in &mut arc.guides {
                self.constraints(std::slice::from_mut(&mut guide.constraint), meshes);
            }
            match &mut arc.action {
                Action::Call { graph, .. } => self.graph(graph, meshes),
                Action::Branch(branch) => self.constraints(std::slice::from_mut(&mut branch.when), meshes),
                _ => {}
            }
        }
    }

    fn constraints(&self, constraints: &mut [Constraint], meshes: &[usize]) {
        for constraint in constraints {
            self.span(&mut constraint.span);
            match &mut constraint.condition {
                Condition::All(parts) | Condition::Any(parts) => self.constraints(parts, meshes),
                Condition::Not(part) => self.constraints(std::slice::from_mut(part), meshes),
                Condition::Vector { region, .. } => renumber(region, meshes),
                _ => {}
            }
        }
    }
}

fn renumber(region: &mut Region, meshes: &[usize]) {
    if let Region::Solid(Shape::Mesh { mesh, .. }) = region {
        *mesh = meshes[*mesh];
    }
}
