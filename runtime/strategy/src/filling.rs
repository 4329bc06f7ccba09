//! Substitutes the poses that were chosen for a graph's choices.

use taskc_ir::{Action, Among, Base, Choice, Chosen, Constraint, Graph, Piece, Place, WORLD, World};
use taskc_kinematics::{isometry, to_pose};

/// Those of the graph itself, and then those of each call in turn.
pub fn choices(graph: &Graph) -> Vec<&Choice> {
    let mut all = Vec::new();
    if let Some(contract) = &graph.contract {
        all.extend(&contract.choices);
    }
    for arc in &graph.arcs {
        if let Action::Call { graph: callee, .. } = &arc.action {
            all.extend(choices(callee));
        }
    }
    all
}

/// The frame that a choice stands for. `None` if it has no such region.
pub fn chosen_place(world: &World, among: &Among, made: &Chosen) -> Option<Place> {
    match among {
        Among::Grasps { declared: regions, .. } | Among::Regions(regions) if !regions.is_empty() => {
            let region = regions.get(made.region)?;
            let offset = isometry(&region.anchor.offset) * isometry(&made.pose) * isometry(&region.offset);
            Some(Place { base: region.anchor.base.clone(), offset: to_pose(&offset) })
        }
        Among::Grasps { object, .. } | Among::Pushes { object, .. } => {
            Some(Place { base: Base::Frame(world.objects[*object].frame), offset: made.pose })
        }
        Among::Placements { .. } | Among::Regions(_) => Some(Place { base: Base::Frame(WORLD), offset: made.pose }),
    }
}

/// `made` has an entry for each of the graph's [`choices`]. One without a pose stays open.
pub fn fill<'a>(world: &World, graph: &mut Graph, made: impl IntoIterator<Item = Option<&'a Chosen>>) {
    Substitution { world, scope: Vec::new() }.fill_graph(graph, &mut made.into_iter());
}

struct Substitution<'a> {
    world: &'a World,
    /// The id and the frame of each choice in scope, the innermost last.
    scope: Vec<(usize, Place)>,
}

impl Substitution<'_> {
    fn fill_graph(&mut self, graph: &mut Graph, made: &mut dyn Iterator<Item = Option<&Chosen>>) {
        let outer_scope = self.scope.len();
        if let Some(contract) = &mut graph.contract {
            for choice in &mut contract.choices {
                self.make_choice(choice, made.next().flatten());
            }
        }

        for constraint in graph.nodes.iter_mut().flat_map(|node| &mut node.constraints) {
            self.fill_constraint(constraint);
        }
        for arc in &mut graph.arcs {
            for constraint in &mut arc.constraints {
                self.fill_constraint(constraint);
            }
            for guide in &mut arc.guides {
                self.fill_constraint(&mut guide.constraint);
            }
            match &mut arc.action {
                Action::Call { graph: callee, .. } => self.fill_graph(callee, made),
                Action::Branch(branch) => self.fill_constraint(&mut branch.when),
                _ => {}
            }
        }

        self.scope.truncate(outer_scope);
    }

    fn make_choice(&mut self, choice: &mut Choice, made: Option<&Chosen>) {
        // Its regions may be anchored to an earlier choice.
        if let Among::Grasps { declared: regions, .. } | Among::Regions(regions) = &mut choice.among {
            for region in regions {
                self.fill_place(&mut region.anchor);
            }
        }

        choice.made = made.cloned();
        if let Some(place) = made.and_then(|made| chosen_place(self.world, &choice.among, made)) {
            self.scope.push((choice.id, place));
        }
    }

    fn fill_constraint(&self, constraint: &mut Constraint) {
        constraint.rewrite(&mut |piece| {
            if let Piece::Place(place) = piece {
                self.fill_place(place);
            }
        });
    }

    fn fill_place(&self, place: &mut Place) {
        match &mut place.base {
            Base::Frame(_) => {}
            Base::Mixed { origin, axes } => {
                self.fill_place(origin);
                self.fill_place(axes);
            }
            Base::Initial(inner) => self.fill_place(inner),
            Base::Chosen(wanted) => {
                if let Some((_, chosen)) = self.scope.iter().rfind(|(id, _)| id == wanted) {
                    let offset = isometry(&chosen.offset) * isometry(&place.offset);
                    *place = Place { base: chosen.base.clone(), offset: to_pose(&offset) };
                }
            }
        }
    }
}
