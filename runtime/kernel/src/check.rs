//! Checks many configurations against the scene, a vector of them at a time.
//!
//! The lanes are spread along the whole edge, so that a hit comes early. This is the "rake" of vector-accelerated
//! motion planning, VAMP (Thomason, Kingston and Kavraki, "Motions in Microseconds", 2024).
//!
//! A moving body meets an obstacle in three stages: the box around its slot against sixteen obstacles' boxes at once,
//! the sphere around its slot against the obstacle's true shape, and then its sphere tree.

use taskc_ir::BodyId;
use taskc_kinematics::{Geometry, Pair, Tree};

use crate::cover::Covers;
use crate::frame::{Frame, Point, StoredFrame};
use crate::model::{BodySpheres, Member, Model, Obstacle, ObstacleShape, Slot, curve_rows};
use crate::simd::{InstructionSet, Job, LANE_NUMBERS, Lanes, MAX_LANES, Row};
use crate::target::{Spheres, Target};

/// A gap that may be under `wanted` is suspect. One that is surely under `least` blocks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Margin {
    pub wanted: f32,
    pub least: f32,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Margins {
    /// To obstacles and other robots.
    pub spaced: Margin,
    /// Within a robot.
    pub own: Margin,
}

/// The spheres cannot tell whether these bodies keep their margin at this sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Suspect {
    pub bodies: [BodyId; 2],
    pub spaced: bool,
    pub sample: usize,
}

/// The working memory of one vector of configurations.
pub(crate) struct Batch {
    /// One for each active variable.
    pub columns: Vec<Row>,
    /// `world_from_slot` for each slot.
    pub frames: Vec<StoredFrame>,
    /// Of each slot's bounding sphere, in the world.
    centres: Vec<[Row; 3]>,
    /// Lane `l` holds sample `first + l * stride`.
    first: usize,
    stride: usize,
    suspects: Vec<Suspect>,
    blockers: [BodyId; 2],
}

pub struct Kernel {
    pub(crate) instructions: InstructionSet,
    pub(crate) model: Model,
    pub(crate) batch: Batch,
}

impl Kernel {
    /// Configurations will have one value for each variable in `active`; the others stay as they are in `q`.
    /// `pairs` are those that `active` moves.
    pub fn new(
        instructions: InstructionSet,
        geometry: &Geometry,
        covers: &Covers,
        tree: &Tree,
        q: &[f64],
        active: &[usize],
        pairs: &[Pair],
    ) -> Self {
        let model = Model::new(geometry, covers, tree, q, active, pairs);
        let mut batch = Batch {
            columns: vec![Row::default(); active.len()],
            frames: vec![StoredFrame::default(); model.slots.len()],
            centres: vec![Default::default(); model.slots.len()],
            first: 0,
            stride: 1,
            suspects: Vec::new(),
            blockers: [0; 2],
        };

        // The first slot is the world, which no step poses.
        for axis in 0..3 {
            batch.frames[0][axis][axis] = Row([1.0; MAX_LANES]);
            batch.centres[0][axis] = Row([model.slots[0].centre[axis]; MAX_LANES]);
        }
        Self { instructions, model, batch }
    }

    /// Checks at least `steps` evenly spaced configurations after `from`, up to and with `to`.
    /// Returns how many, or `None` if one is blocked. Sample `i` of `n` lies `(i + 1) / n` of the way.
    pub fn check_edge(&mut self, from: &[f32], to: &[f32], steps: usize, margins: &Margins) -> Option<usize> {
        self.instructions.run(Sweep {
            model: &self.model,
            batch: &mut self.batch,
            samples: Samples::Edge(from, to),
            count: steps,
            margins,
        })
    }

    /// Checks configurations that lie one after another in `points`. False if one is blocked.
    pub fn check_points(&mut self, points: &[f32], margins: &Margins) -> bool {
        let count = points.len() / self.batch.columns.len();
        let free = self.instructions.run(Sweep {
            model: &self.model,
            batch: &mut self.batch,
            samples: Samples::Points(points),
            count,
            margins,
        });

        // The spare lanes have repeated the last point.
        self.batch.suspects.retain(|suspect| suspect.sample < count);
        free.is_some()
    }

    /// The bodies that blocked the last check that was blocked.
    pub fn blockers(&self) -> [BodyId; 2] {
        self.batch.blockers
    }

    /// What the last check that was not blocked left undecided, in no order and with repeats.
    pub fn suspects(&mut self) -> &mut Vec<Suspect> {
        &mut self.batch.suspects
    }
}

enum Samples<'a> {
    Edge(&'a [f32], &'a [f32]),
    Points(&'a [f32]),
}

struct Sweep<'a> {
    model: &'a Model,
    batch: &'a mut Batch,
    samples: Samples<'a>,
    count: usize,
    margins: &'a Margins,
}

impl Job for Sweep<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn run<V: Lanes>(self) -> Option<usize> {
        let Self { model, batch, samples, count, margins } = self;
        batch.suspects.clear();
        batch.stride = count.div_ceil(V::COUNT);
        let total = batch.stride * V::COUNT;
        let span = batch.stride.next_power_of_two();

        for turn in 0..span {
            // In bit-reversed order, each vector falls halfway between those before it.
            let back = turn.reverse_bits().unbounded_shr(usize::BITS - span.trailing_zeros());
            if back >= batch.stride {
                continue;
            }
            batch.first = batch.stride - 1 - back;

            match samples {
                Samples::Edge(from, to) => {
                    let numbers = V::load(&LANE_NUMBERS)
                        .mul_add(V::splat(batch.stride as f32), V::splat(batch.first as f32 + 1.0));
                    let fractions = numbers * V::splat(1.0 / total as f32);
                    for ((column, from), to) in batch.columns.iter_mut().zip(from).zip(to) {
                        fractions.mul_add(V::splat(to - from), V::splat(*from)).store(column);
                    }
                }
                Samples::Points(points) => {
                    let width = batch.columns.len();
                    for lane in 0..V::COUNT {
                        let sample = (batch.first + lane * batch.stride).min(count - 1);
                        for (column, value) in batch.columns.iter_mut().zip(&points[sample * width..]) {
                            column.0[lane] = *value;
                        }
                    }
                }
            }

            batch.forward_kinematics::<V>(model);
            batch.against_obstacles::<V>(model, margins.spaced)?;
            batch.against_each_other::<V>(model, margins)?;
        }
        Some(total)
    }
}

impl Batch {
    /// Poses every slot, and its bounding sphere, for the configurations in `columns`.
    #[inline(always)]
    pub fn forward_kinematics<V: Lanes>(&mut self, model: &Model) {
        for (index, step) in model.steps.iter().enumerate() {
            let value = match &step.curve {
                None => V::load(&self.columns[step.column]).mul_add(V::splat(step.factor), V::splat(step.offset)),
                Some(bent) => V::load(&curve_rows(bent, &self.columns[step.column])[0]),
            };

            let mut frame = Frame::<V>::splat(&step.origin);
            if step.parent != 0 {
                frame = Frame::load(&self.frames[step.parent]).compose(&frame);
            }

            // The joint's axis is the slot's z.
            if step.slides {
                frame.origin = frame.z.mul_add(value, frame.origin);
            } else {
                let (sin, cos) = value.sin_cos();
                let Frame { x, y, .. } = frame;
                frame.x = x.mul_add(cos, y.times(sin));
                frame.y = y.times(cos).minus(x.times(sin));
            }

            frame.store(&mut self.frames[index + 1]);
            frame.apply(Point::splat(&model.slots[index + 1].centre)).store(&mut self.centres[index + 1]);
        }
    }

    /// Here and below, `None` is blocked.
    #[inline(always)]
    fn against_obstacles<V: Lanes>(&mut self, model: &Model, margin: Margin) -> Option<()> {
        // The far end of an arm hits most.
        for (index, slot) in model.slots.iter().enumerate().rev() {
            if slot.blocks.is_empty() {
                continue;
            }

            // One box around the slot's sphere in all lanes. Its lanes then stand for obstacles, not samples.
            let centre = Point::<V>::load(&self.centres[index]);
            let reach = V::splat(slot.radius + margin.wanted);
            let zero = V::splat(0.0);
            let high = [
                reach - (zero - centre.0).least(),
                reach - (zero - centre.1).least(),
                reach - (zero - centre.2).least(),
            ];
            let negated_low = [reach - centre.0.least(), reach - centre.1.least(), reach - centre.2.least()];

            for &(block, mask) in &slot.blocks {
                let boxes = &model.blocks[block];
                let mut near = 0;
                for first in (0..MAX_LANES).step_by(V::COUNT) {
                    let mut gap = V::splat(f32::MIN);
                    for axis in 0..3 {
                        gap = gap.max(V::read(&boxes.low[axis].0[first..]) - high[axis]);
                        gap = gap.max(V::read(&boxes.negated_high[axis].0[first..]) - negated_low[axis]);
                    }
                    near |= gap.below(zero) << first;
                }
                near &= u32::from(mask);

                while near != 0 {
                    let obstacle = block * MAX_LANES + near.trailing_zeros() as usize;
                    near &= near - 1;
                    match &model.obstacles[obstacle].shape {
                        ObstacleShape::RoundedBox(target) => {
                            self.against_obstacle::<V>(model, index, slot, obstacle, target, margin)?
                        }
                        ObstacleShape::Cylinder(target) => {
                            self.against_obstacle::<V>(model, index, slot, obstacle, target, margin)?
                        }
                        ObstacleShape::Mesh(target) => {
                            self.against_obstacle::<V>(model, index, slot, obstacle, &**target, margin)?
                        }
                    }
                }
            }
        }
        Some(())
    }

    /// `index` is that of `slot`, and `target` is the obstacle's shape.
    #[inline(always)]
    fn against_obstacle<V: Lanes>(
        &mut self,
        model: &Model,
        index: usize,
        slot: &Slot,
        obstacle: usize,
        target: &impl Target,
        margin: Margin,
    ) -> Option<()> {
        let Obstacle { body, obstacle_from_world, .. } = &model.obstacles[obstacle];
        let obstacle_from_world = Frame::<V>::splat(obstacle_from_world);
        if !target.is_near(obstacle_from_world.apply(Point::load(&self.centres[index])), slot.radius + margin.wanted) {
            return Some(());
        }

        let obstacle_from_slot = obstacle_from_world.compose(&Frame::load(&self.frames[index]));
        for Member { spheres, first_mask } in slot.members.iter().rev() {
            if model.obstacle_masks[first_mask + obstacle / MAX_LANES] >> (obstacle % MAX_LANES) & 1 != 0 {
                let lanes = suspect_lanes(model, spheres, &obstacle_from_slot, target, margin);
                self.record([*body, spheres.body], true, lanes)?;
            }
        }
        Some(())
    }

    #[inline(always)]
    fn against_each_other<V: Lanes>(&mut self, model: &Model, margins: &Margins) -> Option<()> {
        let widest = margins.spaced.wanted.max(margins.own.wanted);
        for pair in &model.slot_pairs {
            let [a, b] = pair.slots;
            let apart = Point::<V>::load(&self.centres[a]).minus(Point::load(&self.centres[b]));
            let reach = model.slots[a].radius + model.slots[b].radius + widest;
            if apart.dot(apart).below(V::splat(reach * reach)) == 0 {
                continue;
            }

            let a_from_b = Frame::<V>::load(&self.frames[a]).inverse_compose(&Frame::load(&self.frames[b]));
            for ([first, second], spaced) in &pair.members {
                let margin = if *spaced { margins.spaced } else { margins.own };
                let lanes =
                    suspect_lanes(model, second, &a_from_b, &Spheres(&model.nodes[first.nodes.clone()]), margin);
                self.record([first.body, second.body], *spaced, lanes)?;
            }
        }
        Some(())
    }

    /// `lanes` is what [`suspect_lanes`] says of the pair.
    #[inline(always)]
    fn record(&mut self, bodies: [BodyId; 2], spaced: bool, lanes: Option<u32>) -> Option<()> {
        match lanes {
            None => self.blockers = bodies,
            Some(0) => {}
            Some(lanes) => self.record_suspects(bodies, spaced, lanes),
        }
        lanes.map(drop)
    }

    #[cold]
    fn record_suspects(&mut self, bodies: [BodyId; 2], spaced: bool, lanes: u32) {
        let lanes = (0..MAX_LANES).filter(|lane| lanes >> lane & 1 != 0);
        self.suspects.extend(lanes.map(|lane| Suspect { bodies, spaced, sample: self.first + lane * self.stride }));
    }
}

/// Walks a body's sphere tree. Returns the lanes in which it may be too near `target`; `None` if it surely is.
#[inline(always)]
fn suspect_lanes<V: Lanes>(
    model: &Model,
    spheres: &BodySpheres,
    target_from_slot: &Frame<V>,
    target: &impl Target,
    margin: Margin,
) -> Option<u32> {
    let nodes = &model.nodes[spheres.nodes.clone()];
    let mut index = 0;
    let mut lanes = 0;

    while let Some(node) = nodes.get(index) {
        let centre = target_from_slot.apply(Point::splat(&node.centre));
        if node.size == 1 {
            lanes |= target.suspects(centre, node.outer + margin.wanted, node.inner + margin.least)?;
        } else if !target.is_near(centre, node.outer + margin.wanted) {
            // Skips all that is under it.
            index += node.size as usize - 1;
        }
        index += 1;
    }
    Some(lanes)
}
