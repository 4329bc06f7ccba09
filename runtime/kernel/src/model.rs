//! Compiles a scene into the flat tape that the checks run.
//!
//! Joints that stay still are folded away. Each one that is left gets a *slot*: a frame whose z is the joint's axis,
//! with the spheres of everything that it carries.

use std::ops::Range;
use std::sync::Arc;

use taskc_ir::{BodyId, Owner};
use taskc_kinematics::{Ball, Bent, Convex, Geometry, Iso, Pair, Rotation, Solid, Tree, Vec3, apply, perpendiculars};

use crate::cover::Covers;
use crate::frame::{Fixed, single};
use crate::simd::{MAX_LANES, Row};
use crate::target::{Cylinder, Node, RoundedBox, Triangles};

/// Poses slot `n + 1` from its parent, for the tape's `n`th step.
pub(crate) struct Step {
    pub parent: usize,
    pub origin: Fixed,
    pub slides: bool,
    pub column: usize,
    pub factor: f32,
    pub offset: f32,
    /// Takes the place of the factor and the offset.
    pub curve: Option<Arc<Bent>>,
}

/// A curve's values and slopes in each lane. Few scenes have one, so this stays out of the loops that call it.
#[cold]
#[inline(never)]
pub(crate) fn along(bent: &Bent, arguments: &Row) -> [Row; 2] {
    let both = arguments.0.map(|argument| bent.curve.at(argument.into()));
    [0, 1].map(|order| Row(both.map(|lane| lane[order] as f32)))
}

/// A body's range of [`Model::nodes`].
#[derive(Clone)]
pub(crate) struct Member {
    pub body: BodyId,
    pub nodes: Range<usize>,
}

#[derive(Default)]
pub(crate) struct Slot {
    pub centre: [f32; 3],
    pub radius: f32,
    /// Each with the start of its words in [`Model::wanted`].
    pub members: Vec<(Member, usize)>,
    /// The blocks that hold obstacles which any member is checked against, with their bits.
    pub blocks: Vec<(usize, u16)>,
}

pub(crate) enum Form {
    RoundedBox(RoundedBox),
    Cylinder(Cylinder),
    Mesh(Arc<Triangles>),
}

/// One part of an object that stays still.
pub(crate) struct Obstacle {
    pub body: BodyId,
    pub obstacle_from_world: Fixed,
    pub form: Form,
}

/// The boxes, along the world's axes, around sixteen obstacles.
#[derive(Clone, Default)]
pub(crate) struct Block {
    pub low: [Row; 3],
    pub negated_high: [Row; 3],
}

/// The pairs of bodies between two slots, and whether each keeps the clearance.
pub(crate) struct SlotPair {
    pub slots: [usize; 2],
    pub members: Vec<([Member; 2], bool)>,
}

#[derive(Default)]
pub(crate) struct Model {
    pub steps: Vec<Step>,
    pub slots: Vec<Slot>,
    pub nodes: Vec<Node>,
    pub obstacles: Vec<Obstacle>,
    pub blocks: Vec<Block>,
    /// For each member, one word for each block: the obstacles that it is checked against.
    pub wanted: Vec<u16>,
    pub slot_pairs: Vec<SlotPair>,
    /// For each rig, its slot and `slot_from_rig`.
    pub seats: Vec<(usize, Iso)>,
}

impl Model {
    /// The variables in `active` move; the others stay as they are in `q`.
    pub fn new(geometry: &Geometry, covers: &Covers, tree: &Tree, q: &[f64], active: &[usize], pairs: &[Pair]) -> Self {
        let mut model = Self::default();
        model.lay_out_joints(tree, q, active);
        let bodies = &geometry.world.bodies;
        let seat = |body: BodyId| {
            let mount = &tree.mounts[bodies[body].frame];
            let (slot, slot_from_rig) = model.seats[mount.rig];
            (slot, slot_from_rig * mount.rig_from_frame)
        };
        let seats: Vec<(usize, Iso)> = (0..bodies.len()).map(seat).collect();
        let mut builder = Builder {
            model,
            geometry,
            covers,
            seats,
            members: vec![None; bodies.len()],
            parts: vec![None; bodies.len()],
        };
        let mut against_obstacles = Vec::new();
        for &Pair { bodies: [first, second], spaced } in pairs {
            if builder.seats[first].0 != 0 || matches!(bodies[first].owner, Owner::Robot(_)) {
                builder.add_pair([first, second], spaced);
            } else {
                against_obstacles.push((builder.member(second), builder.obstacles(first)));
            }
        }
        builder.finish(against_obstacles)
    }

    fn lay_out_joints(&mut self, tree: &Tree, q: &[f64], active: &[usize]) {
        self.seats.push((0, Iso::identity()));
        for rig in &tree.rigs[1..] {
            let (parent, slot_from_parent) = self.seats[rig.parent];
            let Some(column) = active.iter().position(|&variable| variable == rig.variable) else {
                self.seats.push((parent, slot_from_parent * rig.parent_from_rig(q)));
                continue;
            };
            let [x, y] = perpendiculars(&rig.axis);
            let rig_from_slot =
                Iso::from_parts(Vec3::zeros().into(), Rotation::from_basis_unchecked(&[x, y, rig.axis]));
            let origin = (slot_from_parent * rig.origin * rig_from_slot).into();
            self.steps.push(Step {
                parent,
                origin,
                slides: rig.slides,
                column,
                factor: rig.factor as f32,
                offset: rig.offset as f32,
                curve: rig.curve.clone(),
            });
            self.seats.push((self.steps.len(), rig_from_slot.inverse()));
        }
        self.slots.resize_with(self.steps.len() + 1, Slot::default);
    }
}

struct Builder<'a> {
    model: Model,
    geometry: &'a Geometry<'a>,
    covers: &'a Covers,
    /// For each body, its slot and `slot_from_body`.
    seats: Vec<(usize, Iso)>,
    members: Vec<Option<Member>>,
    /// For each body, its range of obstacles.
    parts: Vec<Option<Range<usize>>>,
}

impl Builder<'_> {
    fn member(&mut self, body: BodyId) -> Member {
        let nodes = &mut self.model.nodes;
        let add = || {
            let first = nodes.len();
            nodes.extend(self.covers.of(body).spheres(&self.geometry.shapes[body]).iter().map(|node| Node {
                centre: single(&apply(&self.seats[body].1, &node.sphere.centre)),
                outer: node.sphere.outer as f32,
                inner: node.sphere.inner as f32,
                size: node.size,
            }));
            Member { body, nodes: first..nodes.len() }
        };
        self.members[body].get_or_insert_with(add).clone()
    }

    fn add_pair(&mut self, bodies: [BodyId; 2], spaced: bool) {
        let (slots, members) = (bodies.map(|body| self.seats[body].0), bodies.map(|body| self.member(body)));
        let pairs = &mut self.model.slot_pairs;
        match pairs.iter_mut().rev().find(|pair| pair.slots == slots) {
            Some(pair) => pair.members.push((members, spaced)),
            None => pairs.push(SlotPair { slots, members: vec![(members, spaced)] }),
        }
    }

    fn obstacles(&mut self, body: BodyId) -> Range<usize> {
        if let Some(known) = &self.parts[body] {
            return known.clone();
        }
        let (shape, first) = (&self.geometry.shapes[body], self.model.obstacles.len());
        for (index, part) in shape.parts.iter().enumerate() {
            let form = match part.solid {
                Solid::Convex(Convex::Rounded { half, radius }) => {
                    Form::RoundedBox(RoundedBox { half: single(&half), radius: radius as f32 })
                }
                Solid::Convex(Convex::Cylinder { radius, half_length }) => {
                    Form::Cylinder(Cylinder { radius: radius as f32, half_length: half_length as f32 })
                }
                _ => Form::Mesh(self.covers.of(body).triangles(shape, index).expect("every other part is a mesh")),
            };
            let (pose, [low, high]) = (self.seats[body].1 * part.pose, part.solid.extent());
            let centre = apply(&pose, &((low + high) / 2.0));
            let half = pose.rotation.to_rotation_matrix().into_inner().abs() * (high - low) / 2.0;
            let (block, lane) = (self.model.obstacles.len() / MAX_LANES, self.model.obstacles.len() % MAX_LANES);
            self.model.blocks.resize(block + 1, Block::default());
            for axis in 0..3 {
                self.model.blocks[block].low[axis].0[lane] = (centre[axis] - half[axis]) as f32;
                self.model.blocks[block].negated_high[axis].0[lane] = -(centre[axis] + half[axis]) as f32;
            }
            self.model.obstacles.push(Obstacle { body, obstacle_from_world: pose.inverse().into(), form });
        }
        self.parts[body].insert(first..self.model.obstacles.len()).clone()
    }

    fn finish(self, against_obstacles: Vec<(Member, Range<usize>)>) -> Model {
        let Self { mut model, seats, members, .. } = self;
        let words = model.blocks.len();
        let mut first_words = vec![0; members.len()];
        for member in members.into_iter().flatten() {
            first_words[member.body] = model.wanted.len();
            model.slots[seats[member.body].0].members.push((member, model.wanted.len()));
            model.wanted.resize(model.wanted.len() + words, 0);
        }
        for (member, obstacles) in against_obstacles {
            obstacles.for_each(|index| {
                model.wanted[first_words[member.body] + index / MAX_LANES] |= 1 << (index % MAX_LANES)
            });
        }
        for slot in &mut model.slots {
            let root = |(member, _): &(Member, usize)| {
                let node = &model.nodes[member.nodes.start];
                Ball { centre: node.centre.map(f64::from).into(), radius: node.outer.into() }
            };
            let ball = Ball::around(slot.members.iter().map(root));
            (slot.centre, slot.radius) = (single(&ball.centre), ball.radius as f32);
            let any_member =
                |block: usize| slot.members.iter().fold(0, |bits, (_, first)| bits | model.wanted[first + block]);
            slot.blocks = (0..words).map(|block| (block, any_member(block))).filter(|block| block.1 != 0).collect();
        }
        model
    }
}
