//! Two bodies that are too near, and the words for that.

use taskc_ir::{BodyId, Diagnostic, Dimension, World};
use taskc_kinematics::{Doubt, Geometry, Iso, Pair, Tree};

#[derive(Clone, Copy, Debug)]
pub struct Clash {
    pub bodies: [BodyId; 2],
    /// Negative when they overlap.
    pub gap: f64,
    /// The body whose mesh has the other inside, if that is only so because it is taken as filled in doubt.
    pub(crate) filled: Option<(BodyId, Doubt)>,
}

impl Clash {
    /// Those of `pairs` that collide at `q`, the deepest first.
    pub fn all(geometry: &Geometry, tree: &Tree, pairs: &[Pair], q: &[f64]) -> Vec<Self> {
        let poses = tree.poses(q);
        let collides = |pair: &&Pair| {
            let (first, second, pose) = geometry.pair(tree, &poses, pair.bodies);
            first.collides(second, &pose)
        };
        let mut clashes: Vec<Self> =
            pairs.iter().filter(collides).map(|pair| Self::at(geometry, tree, &poses, pair.bodies)).collect();
        clashes.sort_by(|a, b| a.gap.total_cmp(&b.gap));
        clashes
    }

    /// Of two bodies that collide.
    pub(crate) fn at(geometry: &Geometry, tree: &Tree, poses: &[Iso], bodies: [BodyId; 2]) -> Self {
        let gap = geometry.proximity(tree, poses, bodies, 0.0).map_or(0.0, |found| found.gap);

        let (first, second, pose) = geometry.pair(tree, poses, bodies);
        let outer = bodies[usize::from(second.ball.radius > first.ball.radius)];
        let doubt = first.encloses_either(second, &pose).then(|| geometry.shapes[outer].doubt()).flatten();
        Self { bodies, gap, filled: doubt.map(|doubt| (outer, doubt)) }
    }

    /// Such as "`arm.hand` is 12 mm deep in `table`".
    pub fn describe(&self, world: &World) -> String {
        let [other, moving] = self.bodies.map(|body| world.body_name(body));
        let gap = Dimension::LENGTH.show(self.gap.abs());
        if self.gap < 0.0 {
            format!("`{moving}` is {gap} deep in `{other}`")
        } else {
            format!("`{moving}` is only {gap} from `{other}`")
        }
    }

    pub fn label(&self, world: &World, diagnostic: Diagnostic) -> Diagnostic {
        self.bodies.iter().fold(diagnostic, |diagnostic, &body| {
            let name = world.body_name(body);
            let label = match self.filled.filter(|(filled, _)| *filled == body) {
                None => format!("`{name}` is defined here"),
                Some((_, Doubt::NotClosed)) => format!("the mesh of `{name}` is not closed, so it is taken as filled"),
                Some((_, Doubt::OpposedShells)) => {
                    format!(
                        "the mesh of `{name}` has shells that are wound against each other; all are taken as filled"
                    )
                }
            };
            diagnostic.label(world.bodies[body].span, label)
        })
    }
}
