//! Compiles a scene into the flat tape that the checks run.
//!
//! Joints that stay still are folded away. Each one that is left gets a *slot*: a frame whose z is the joint's axis,
//! with the spheres of everything that it carries.

use std::ops::Range;
use std::sync::Arc;

use taskc_ir::{BodyId, Owner};
use taskc_kinematics::{
    Ball, Bent, Convex, Geometry, Iso, Mount, Pair, Rotation, Solid, Tree, Vec3, apply, perpendiculars,
};

use crate::cover::Covers;
use crate::frame::{Transform, single};
use crate::simd::{MAX_LANES, Row};
use crate::target::{Cylinder, RoundedBox, SphereNode, Triangles};

/// Poses slot `n + 1` from its parent, for the tape's `n`th step.
pub(crate) struct Step {
    pub parent: usize,
    /// With the joint at zero.
    pub origin: Transform,
    pub slides: bool,
    /// The joint's value is `factor * q[column] + offset`.
    pub column: usize,
    pub factor: f32,
    pub offset: f32,
    /// Takes the place of the factor and the offset.
    pub curve: Option<Arc<Bent>>,
}

/// A curve's values and slopes in each lane. Few scenes have one, so this stays out of the loops that call it.
#[cold]
#[inline(never)]
pub(crate) fn curve_rows(bent: &Bent, arguments: &Row) -> [Row; 2] {
    let lanes = arguments.0.map(|argument| bent.curve.at(argument.into()));
    [0, 1].map(|order| Row(lanes.map(|lane| lane[order] as f32)))
}

/// A body's sphere tree, as its range of [`Model::nodes`].
#[derive(Clone)]
pub(crate) struct BodySpheres {
    pub body: BodyId,
    pub nodes: Range<usize>,
}

/// A body that a slot carries.
pub(crate) struct Member {
    pub spheres: BodySpheres,
    /// Where its words begin in [`Model::obstacle_masks`].
    pub first_mask: usize,
}

#[derive(Default)]
pub(crate) struct Slot {
    /// Of a sphere around all members.
    pub centre: [f32; 3],
    pub radius: f32,
    pub members: Vec<Member>,
    /// The blocks that hold obstacles which any member is checked against, with their bits.
    pub blocks: Vec<(usize, u16)>,
}

pub(crate) enum ObstacleShape {
    RoundedBox(RoundedBox),
    Cylinder(Cylinder),
    Mesh(Arc<Triangles>),
}

/// One part of an object that stays still.
pub(crate) struct Obstacle {
    pub body: BodyId,
    pub obstacle_from_world: Transform,
    pub shape: ObstacleShape,
}

/// The axis-aligned bounding boxes of sixteen obstacles, one in each lane.
#[derive(Clone, Default)]
pub(crate) struct Block {
    pub low: [Row; 3],
    /// Negated, so that both ends are tested in the same way.
    pub negated_high: [Row; 3],
}

/// The pairs of bodies between two slots, and whether each keeps the clearance.
pub(crate) struct SlotPair {
    pub slots: [usize; 2],
    pub members: Vec<([BodySpheres; 2], bool)>,
}

/// Where a frame is fixed in a slot.
#[derive(Clone, Copy)]
pub(crate) struct InSlot {
    pub slot: usize,
    pub slot_from_frame: Iso,
}

#[derive(Default)]
pub(crate) struct Model {
    pub steps: Vec<Step>,
    /// The first is the world.
    pub slots: Vec<Slot>,
    pub nodes: Vec<SphereNode>,
    pub obstacles: Vec<Obstacle>,
    pub blocks: Vec<Block>,
    /// For each member, one word for each block: the obstacles that it is checked against.
    pub obstacle_masks: Vec<u16>,
    pub slot_pairs: Vec<SlotPair>,
    /// One for each rig of the tree.
    rigs: Vec<InSlot>,
}

impl Model {
    /// The variables in `active` move; the others stay as they are in `q`.
    pub fn new(geometry: &Geometry, covers: &Covers, tree: &Tree, q: &[f64], active: &[usize], pairs: &[Pair]) -> Self {
        let mut model = Self::default();
        model.lay_out_joints(tree, q, active);

        let bodies = &geometry.world.bodies;
        let mut builder = Builder {
            places: bodies.iter().map(|body| model.locate(&tree.mounts[body.frame])).collect(),
            model,
            geometry,
            covers,
            spheres: vec![None; bodies.len()],
            obstacles: vec![None; bodies.len()],
        };

        // An object that stays still keeps its true shape. Anything else becomes spheres.
        let mut against_obstacles = Vec::new();
        for &Pair { bodies: [first, second], spaced } in pairs {
            if builder.places[first].slot != 0 || matches!(bodies[first].owner, Owner::Robot(_)) {
                builder.add_pair([first, second], spaced);
            } else {
                against_obstacles.push((builder.spheres_of(second).body, builder.obstacles_of(first)));
            }
        }
        builder.finish(against_obstacles)
    }

    pub fn locate(&self, mount: &Mount) -> InSlot {
        let InSlot { slot, slot_from_frame: slot_from_rig } = self.rigs[mount.rig];
        InSlot { slot, slot_from_frame: slot_from_rig * mount.rig_from_frame }
    }

    fn lay_out_joints(&mut self, tree: &Tree, q: &[f64], active: &[usize]) {
        self.rigs.push(InSlot { slot: 0, slot_from_frame: Iso::identity() });

        for rig in &tree.rigs[1..] {
            let InSlot { slot: parent, slot_from_frame: slot_from_parent } = self.rigs[rig.parent];
            let Some(column) = active.iter().position(|&variable| variable == rig.variable) else {
                self.rigs.push(InSlot { slot: parent, slot_from_frame: slot_from_parent * rig.parent_from_rig(q) });
                continue;
            };

            let [x, y] = perpendiculars(&rig.axis);
            let rig_from_slot =
                Iso::from_parts(Vec3::zeros().into(), Rotation::from_basis_unchecked(&[x, y, rig.axis]));
            self.steps.push(Step {
                parent,
                origin: (slot_from_parent * rig.origin * rig_from_slot).into(),
                slides: rig.slides,
                column,
                factor: rig.factor as f32,
                offset: rig.offset as f32,
                curve: rig.curve.clone(),
            });
            self.rigs.push(InSlot { slot: self.steps.len(), slot_from_frame: rig_from_slot.inverse() });
        }

        self.slots.resize_with(self.steps.len() + 1, Slot::default);
    }

    fn add_obstacle(&mut self, body: BodyId, shape: ObstacleShape, solid: &Solid, world_from_obstacle: Iso) {
        let [low, high] = solid.extent();
        let centre = apply(&world_from_obstacle, &((low + high) / 2.0));
        let half = world_from_obstacle.rotation.to_rotation_matrix().into_inner().abs() * (high - low) / 2.0;

        let block = self.obstacles.len() / MAX_LANES;
        let lane = self.obstacles.len() % MAX_LANES;
        self.blocks.resize(block + 1, Block::default());
        for axis in 0..3 {
            self.blocks[block].low[axis].0[lane] = (centre[axis] - half[axis]) as f32;
            self.blocks[block].negated_high[axis].0[lane] = -(centre[axis] + half[axis]) as f32;
        }

        self.obstacles.push(Obstacle { body, obstacle_from_world: world_from_obstacle.inverse().into(), shape });
    }

    /// Gives each slot what lets a check pass over all of its members at once.
    fn summarise_slots(&mut self) {
        for slot in &mut self.slots {
            let root_ball = |member: &Member| {
                let root = &self.nodes[member.spheres.nodes.start];
                Ball { centre: root.centre.map(f64::from).into(), radius: root.outer.into() }
            };
            let ball = Ball::around(slot.members.iter().map(root_ball));
            slot.centre = single(&ball.centre);
            slot.radius = ball.radius as f32;

            for block in 0..self.blocks.len() {
                let mask =
                    slot.members.iter().fold(0, |mask, member| mask | self.obstacle_masks[member.first_mask + block]);
                if mask != 0 {
                    slot.blocks.push((block, mask));
                }
            }
        }
    }
}

/// Its lists have one entry for each body, which is filled when a pair first needs it.
struct Builder<'a> {
    model: Model,
    geometry: &'a Geometry<'a>,
    covers: &'a Covers,
    places: Vec<InSlot>,
    spheres: Vec<Option<BodySpheres>>,
    /// Ranges of [`Model::obstacles`].
    obstacles: Vec<Option<Range<usize>>>,
}

impl Builder<'_> {
    fn spheres_of(&mut self, body: BodyId) -> BodySpheres {
        if let Some(known) = &self.spheres[body] {
            return known.clone();
        }

        let slot_from_body = &self.places[body].slot_from_frame;
        let nodes = &mut self.model.nodes;
        let first = nodes.len();
        nodes.extend(self.covers.of(body).spheres(&self.geometry.shapes[body]).iter().map(|node| SphereNode {
            centre: single(&apply(slot_from_body, &node.sphere.centre)),
            outer: node.sphere.outer as f32,
            inner: node.sphere.inner as f32,
            size: node.size,
        }));
        self.spheres[body].insert(BodySpheres { body, nodes: first..nodes.len() }).clone()
    }

    fn add_pair(&mut self, bodies: [BodyId; 2], spaced: bool) {
        let slots = bodies.map(|body| self.places[body].slot);
        let spheres = bodies.map(|body| self.spheres_of(body));

        let pairs = &mut self.model.slot_pairs;
        match pairs.iter_mut().rev().find(|pair| pair.slots == slots) {
            Some(pair) => pair.members.push((spheres, spaced)),
            None => pairs.push(SlotPair { slots, members: vec![(spheres, spaced)] }),
        }
    }

    fn obstacles_of(&mut self, body: BodyId) -> Range<usize> {
        if let Some(known) = &self.obstacles[body] {
            return known.clone();
        }

        let body_shape = &self.geometry.shapes[body];
        let world_from_body = self.places[body].slot_from_frame;
        let first = self.model.obstacles.len();
        for (index, part) in body_shape.parts.iter().enumerate() {
            let shape = match part.solid {
                Solid::Convex(Convex::Rounded { half, radius }) => {
                    ObstacleShape::RoundedBox(RoundedBox { half: single(&half), radius: radius as f32 })
                }
                Solid::Convex(Convex::Cylinder { radius, half_length }) => {
                    ObstacleShape::Cylinder(Cylinder { radius: radius as f32, half_length: half_length as f32 })
                }
                _ => {
                    let triangles = self.covers.of(body).triangles(body_shape, index);
                    ObstacleShape::Mesh(triangles.expect("every other part is a mesh"))
                }
            };
            self.model.add_obstacle(body, shape, &part.solid, world_from_body * part.pose);
        }
        self.obstacles[body].insert(first..self.model.obstacles.len()).clone()
    }

    /// `against_obstacles` has the obstacles that each moving body is checked against.
    fn finish(self, against_obstacles: Vec<(BodyId, Range<usize>)>) -> Model {
        let Self { mut model, places, spheres, .. } = self;

        let mut first_masks = vec![0; spheres.len()];
        for spheres in spheres.into_iter().flatten() {
            let first_mask = model.obstacle_masks.len();
            model.obstacle_masks.resize(first_mask + model.blocks.len(), 0);
            first_masks[spheres.body] = first_mask;
            model.slots[places[spheres.body].slot].members.push(Member { spheres, first_mask });
        }

        for (body, obstacles) in against_obstacles {
            for obstacle in obstacles {
                model.obstacle_masks[first_masks[body] + obstacle / MAX_LANES] |= 1 << (obstacle % MAX_LANES);
            }
        }

        model.summarise_slots();
        model
    }
}
