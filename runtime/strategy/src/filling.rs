//! Puts the poses that were chosen into a graph.

use taskc_ir::{Action, Among, Base, Choice, Chosen, Constraint, Graph, Piece, Place, WORLD, World};
use taskc_kinematics::{isometry, to_pose};

/// Those of the graph itself, and then those of each call in turn.
pub fn choices(graph: &Graph) -> Vec<&Choice> {
    let of_calls = graph
        .arcs
        .iter()
        .flat_map(|arc| if let Action::Call { graph, .. } = &arc.action { choices(graph) } else { Vec::new() });
    graph.contract.iter().flat_map(|contract| &contract.choices).chain(of_calls).collect()
}

/// The frame that a choice stands for. `None` if it has no such region.
pub fn chosen_place(world: &World, among: &Among, made: &Chosen) -> Option<Place> {
    let frame = match among {
        Among::Grasps { declared: regions, .. } | Among::Regions(regions) if !regions.is_empty() => {
            let region = regions.get(made.region)?;
            let offset = isometry(&region.anchor.offset) * isometry(&made.pose) * isometry(&region.offset);
            return Some(Place { base: region.anchor.base.clone(), offset: to_pose(&offset) });
        }
        Among::Grasps { object, .. } | Among::Pushes { object, .. } => world.objects[*object].frame,
        Among::Placements { .. } | Among::Regions(_) => WORLD,
    };
    Some(Place { offset: made.pose, ..frame.into() })
}

/// `made` has an entry for each of the graph's [`choices`]. One without a pose stays open.
pub fn fill<'a>(world: &World, graph: &mut Graph, made: impl IntoIterator<Item = Option<&'a Chosen>>) {
    Filler { world, known: Vec::new() }.graph(graph, &mut made.into_iter());
}

struct Filler<'a> {
    world: &'a World,
    /// The choices in scope, by their ids.
    known: Vec<(usize, Place)>,
}

impl Filler<'_> {
    fn graph(&mut self, graph: &mut Graph, made: &mut dyn Iterator<Item = Option<&Chosen>>) {
        let outer = self.known.len();
        for choice in graph.contract.iter_mut().flat_map(|contract| &mut contract.choices) {
            if let Among::Grasps { declared: regions, .. } | Among::Regions(regions) = &mut choice.among {
                regions.iter_mut().for_each(|region| self.place(&mut region.anchor));
            }
            choice.made = made.next().flatten().cloned();
            let place = choice.made.as_ref().and_then(|made| chosen_place(self.world, &choice.among, made));
            self.known.extend(place.map(|place| (choice.id, place)));
        }
        graph
            .nodes
            .iter_mut()
            .flat_map(|node| &mut node.constraints)
            .for_each(|constraint| self.constraint(constraint));
        for arc in &mut graph.arcs {
            let guides = arc.guides.iter_mut().map(|guide| &mut guide.constraint);
            arc.constraints.iter_mut().chain(guides).for_each(|constraint| self.constraint(constraint));
            match &mut arc.action {
                Action::Call { graph, .. } => self.graph(graph, made),
                Action::Branch(branch) => self.constraint(&mut branch.when),
                _ => {}
            }
        }
        self.known.truncate(outer);
    }

    fn constraint(&self, constraint: &mut Constraint) {
        constraint.rewrite(&mut |piece| {
            if let Piece::Place(place) = piece {
                self.place(place);
            }
        });
    }

    fn place(&self, place: &mut Place) {
        match &mut place.base {
            Base::Frame(_) => {}
            Base::Mixed { origin, axes } => [origin, axes].into_iter().for_each(|place| self.place(place)),
            Base::Initial(inner) => self.place(inner),
            Base::Chosen(id) => {
                if let Some((_, known)) = self.known.iter().rev().find(|(known, _)| known == id) {
                    *place = Place {
                        base: known.base.clone(),
                        offset: to_pose(&(isometry(&known.offset) * isometry(&place.offset))),
                    };
                }
            }
        }
    }
}
