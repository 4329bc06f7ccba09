//! Newton projection onto restraints, for a vector of configurations at once.
//!
//! Each step is one of damped least squares: the least change of the joints that would mend the linearised residuals.
//! An inequality counts only in the lanes that violate it.

use taskc_ir::Interval;
use taskc_kinematics::{Measure, Mount, Restraint};

use crate::check::{Batch, Kernel};
use crate::frame::{Frame, Point, Transform, single};
use crate::model::{Model, curve_rows};
use crate::simd::{Job, Lanes, Row};

/// A lane that has not arrived after this many is given up.
const MOST_STEPS: usize = 7;
/// Damping, as a share of each equation's own size. It keeps equations that repeat each other solvable.
const DAMPING: f32 = 1e-4;
/// No variable changes more than this in one step.
const LONGEST_STEP: f32 = 0.3;
/// A smaller radius has no direction, and its gradient fades to zero.
const LEAST_RADIUS: f32 = 1e-9;
/// Keeps the pivot of a row that is all zeros from being zero.
const LEAST_PIVOT: f32 = 1e-12;

/// A [`Measure`] in single precision.
#[derive(Clone, Copy)]
enum Quantity {
    Along([f32; 3]),
    Radius { flat: bool },
    Dot([f32; 3], [f32; 3]),
    Trace,
}

struct Equation {
    quantity: Quantity,
    range: [f32; 2],
    slack: f32,
}

/// The restraints between one frame and one anchor.
struct Group {
    /// The frame and the anchor, each as its slot and its pose there.
    ends: [(usize, Transform); 2],
    /// The slots in between, each with +1 if it carries the frame and -1 if the anchor.
    chain: Vec<(usize, f32)>,
    equations: Vec<Equation>,
}

/// Restraints compiled for one kernel, with working memory.
pub struct Manifold {
    groups: Vec<Group>,
    ranges: Vec<[f32; 2]>,
    /// One row of the Jacobian after another, for the equations that any lane needs.
    jacobian: Vec<Row>,
    residuals: Vec<Row>,
    /// Of the damped `J Jᵀ`, with the diagonal kept inverted.
    cholesky: Vec<Row>,
}

impl Equation {
    fn new(restraint: &Restraint) -> Self {
        let quantity = match restraint.measure {
            Measure::Along(axis) => Quantity::Along(single(&axis)),
            Measure::Radius { flat } => Quantity::Radius { flat },
            Measure::Dot(ours, theirs) => Quantity::Dot(single(&ours), single(&theirs)),
            Measure::Trace => Quantity::Trace,
        };
        let range = [restraint.range.low as f32, restraint.range.high as f32];
        Self { quantity, range, slack: restraint.slack as f32 }
    }
}

impl Group {
    /// All `restraints` have the same frame and the same anchor.
    fn new(model: &Model, restraints: &[Restraint]) -> Self {
        let frame = model.locate(&restraints[0].frame);
        let anchor = model.locate(&restraints[0].anchor);

        // A parent comes before its children, so the later end climbs until the two meet.
        let mut chain = Vec::new();
        let mut frame_slot = frame.slot;
        let mut anchor_slot = anchor.slot;
        while frame_slot != anchor_slot {
            let (later, sign) =
                if frame_slot > anchor_slot { (&mut frame_slot, 1.0) } else { (&mut anchor_slot, -1.0) };
            chain.push((*later, sign));
            *later = model.steps[*later - 1].parent;
        }

        let ends = [frame, anchor].map(|end| (end.slot, end.slot_from_frame.into()));
        Self { ends, chain, equations: restraints.iter().map(Equation::new).collect() }
    }
}

impl Kernel {
    /// `ranges` has one entry for each active variable.
    pub fn manifold(&self, restraints: &[Restraint], ranges: impl Iterator<Item = Interval>) -> Manifold {
        let is_same = |a: &Mount, b: &Mount| a.rig == b.rig && a.rig_from_frame == b.rig_from_frame;
        let with_same_ends = restraints.chunk_by(|a, b| is_same(&a.frame, &b.frame) && is_same(&a.anchor, &b.anchor));
        let groups = with_same_ends.map(|restraints| Group::new(&self.model, restraints)).collect();

        let ranges: Vec<_> = ranges.map(|range| [range.low as f32, range.high as f32]).collect();
        let count = restraints.len();
        Manifold {
            groups,
            jacobian: vec![Row::default(); count * ranges.len()],
            residuals: vec![Row::default(); count],
            cholesky: vec![Row::default(); count * count],
            ranges,
        }
    }

    /// Moves the configurations in `points` onto the manifold. Returns how many, from the first, have arrived.
    pub fn project(&mut self, manifold: &mut Manifold, points: &mut [f32]) -> usize {
        self.instructions.run(Projection { model: &self.model, batch: &mut self.batch, manifold, points })
    }

    /// How many configurations it handles at once.
    pub fn lanes(&self) -> usize {
        struct Count;
        impl Job for Count {
            type Output = usize;

            fn run<V: Lanes>(self) -> usize {
                V::COUNT
            }
        }
        self.instructions.run(Count)
    }
}

struct Projection<'a> {
    model: &'a Model,
    batch: &'a mut Batch,
    manifold: &'a mut Manifold,
    points: &'a mut [f32],
}

impl Job for Projection<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Lanes>(self) -> usize {
        let Self { model, batch, manifold, points } = self;
        let width = batch.columns.len();
        let mut arrived = 0;

        for points in points.chunks_mut(width * V::COUNT) {
            // Spare lanes repeat the last point.
            let count = points.len() / width;
            for lane in 0..V::COUNT {
                for (column, value) in batch.columns.iter_mut().zip(&points[lane.min(count - 1) * width..]) {
                    column.0[lane] = *value;
                }
            }

            let mut unconverged = 0;
            for step in 0..=MOST_STEPS {
                batch.forward_kinematics::<V>(model);
                let Linearisation { rows, violating_lanes } = manifold.linearise::<V>(model, batch);
                unconverged = violating_lanes;
                if unconverged == 0 || step == MOST_STEPS {
                    break;
                }
                manifold.newton_step::<V>(rows, batch);
            }

            for (lane, point) in points.chunks_exact_mut(width).enumerate() {
                for (value, column) in point.iter_mut().zip(&batch.columns) {
                    *value = column.0[lane];
                }
            }
            arrived += (unconverged.trailing_zeros() as usize).min(count);
            if unconverged != 0 {
                break;
            }
        }
        arrived
    }
}

struct Linearisation {
    /// Of the Jacobian.
    rows: usize,
    /// One bit for each lane that misses a restraint.
    violating_lanes: u32,
}

/// A quantity's value, and its gradient as a force at the frame's origin and a torque.
struct Measured<V> {
    value: V,
    force: Point<V>,
    torque: Point<V>,
}

impl Quantity {
    /// Both poses are in the world.
    #[inline(always)]
    fn measure<V: Lanes>(&self, frame: &Frame<V>, anchor: &Frame<V>) -> Measured<V> {
        let zero = V::splat(0.0);
        let nothing = Point(zero, zero, zero);
        match self {
            Self::Along(axis) => {
                let axis = anchor.rotate(Point::splat(axis));
                Measured { value: axis.dot(frame.origin.minus(anchor.origin)), force: axis, torque: nothing }
            }
            Self::Radius { flat } => {
                let mut apart = frame.origin.minus(anchor.origin);
                if *flat {
                    apart = apart.minus(anchor.z.times(anchor.z.dot(apart)));
                }
                let radius = apart.dot(apart).sqrt();
                let force = apart.times(radius.max(V::splat(LEAST_RADIUS)).recip());
                Measured { value: radius, force, torque: nothing }
            }
            Self::Dot(ours, theirs) => {
                let ours = frame.rotate(Point::splat(ours));
                let theirs = anchor.rotate(Point::splat(theirs));
                Measured { value: ours.dot(theirs), force: nothing, torque: ours.cross(theirs) }
            }
            Self::Trace => {
                let value = frame.x.dot(anchor.x) + frame.y.dot(anchor.y) + frame.z.dot(anchor.z);
                let torque = frame.x.cross(anchor.x).minus(anchor.y.cross(frame.y)).minus(anchor.z.cross(frame.z));
                Measured { value, force: nothing, torque }
            }
        }
    }
}

impl Manifold {
    /// Fills in the residuals and the Jacobian.
    #[inline(always)]
    fn linearise<V: Lanes>(&mut self, model: &Model, batch: &Batch) -> Linearisation {
        let zero = V::splat(0.0);
        let width = self.ranges.len();
        let mut rows = 0;
        let mut violating_lanes = 0;

        for Group { ends, chain, equations } in &self.groups {
            let [(frame_slot, slot_from_frame), (anchor_slot, slot_from_anchor)] = ends;
            let frame = Frame::<V>::load(&batch.frames[*frame_slot]).compose(&Frame::splat(slot_from_frame));
            let anchor = Frame::<V>::load(&batch.frames[*anchor_slot]).compose(&Frame::splat(slot_from_anchor));

            for Equation { quantity, range: [low, high], slack } in equations {
                let Measured { value, force, torque } = quantity.measure(&frame, &anchor);
                let residual = value - value.max(V::splat(*low)).min(V::splat(*high));
                // Not a number is not within the slack either.
                violating_lanes |= !residual.abs().below(V::splat(*slack)) & ((1 << V::COUNT) - 1);

                // An inequality that holds in every lane needs no row.
                if low != high && zero.below(residual.abs()) == 0 {
                    continue;
                }
                let is_active =
                    if low == high { V::splat(1.0) } else { zero.if_below(residual.abs(), V::splat(1.0), zero) };

                let row = &mut self.jacobian[rows * width..][..width];
                row.fill(Row::default());
                for &(slot, sign) in chain {
                    // The derivative is the load that the gradient puts on the joint's axis.
                    let step = &model.steps[slot - 1];
                    let [.., axis, origin] = &batch.frames[slot];
                    let load = if step.slides {
                        force
                    } else {
                        torque.minus(force.cross(frame.origin.minus(Point::load(origin))))
                    };

                    let q = V::load(&batch.columns[step.column]);
                    let [low, high] = self.ranges[step.column];
                    let slope = match &step.curve {
                        None => V::splat(sign * step.factor),
                        Some(bent) => V::splat(sign) * V::load(&curve_rows(bent, &batch.columns[step.column])[1]),
                    };
                    // A variable at its limit is left out.
                    let weight = zero.if_below((q - V::splat(low)).min(V::splat(high) - q), is_active * slope, zero);

                    let entry = &mut row[step.column];
                    Point::load(axis).dot(load).mul_add(weight, V::load(entry)).store(entry);
                }

                residual.store(&mut self.residuals[rows]);
                rows += 1;
            }
        }
        Linearisation { rows, violating_lanes }
    }

    /// `q -= Jᵀ (J Jᵀ + damping)⁻¹ residuals`, by Cholesky's method. The residuals become the multipliers on the way.
    #[inline(always)]
    fn newton_step<V: Lanes>(&mut self, rows: usize, batch: &mut Batch) {
        let Self { jacobian, residuals, cholesky, ranges, .. } = self;
        let width = ranges.len();
        let zero = V::splat(0.0);

        // The factorisation, row by row, and the forward substitution with it.
        for i in 0..rows {
            let mut multiplier = V::load(&residuals[i]);
            for j in 0..=i {
                let mut product = zero;
                for (a, b) in jacobian[i * width..][..width].iter().zip(&jacobian[j * width..]) {
                    product = V::load(a).mul_add(V::load(b), product);
                }
                let mut rest = product;
                for k in 0..j {
                    rest = rest - V::load(&cholesky[i * rows + k]) * V::load(&cholesky[j * rows + k]);
                }

                let entry = if i == j {
                    product.mul_add(V::splat(DAMPING), rest.max(zero) + V::splat(LEAST_PIVOT)).sqrt().recip()
                } else {
                    rest * V::load(&cholesky[j * rows + j])
                };
                entry.store(&mut cholesky[i * rows + j]);
                multiplier = if i == j { multiplier * entry } else { multiplier - entry * V::load(&residuals[j]) };
            }
            multiplier.store(&mut residuals[i]);
        }

        // The back substitution.
        for i in (0..rows).rev() {
            let mut multiplier = V::load(&residuals[i]);
            for k in i + 1..rows {
                multiplier = multiplier - V::load(&cholesky[k * rows + i]) * V::load(&residuals[k]);
            }
            (multiplier * V::load(&cholesky[i * rows + i])).store(&mut residuals[i]);
        }

        for (column, (q, [low, high])) in batch.columns.iter_mut().zip(ranges).enumerate() {
            let mut step = zero;
            for row in 0..rows {
                step = V::load(&jacobian[row * width + column]).mul_add(V::load(&residuals[row]), step);
            }
            let step = step.max(V::splat(-LONGEST_STEP)).min(V::splat(LONGEST_STEP));
            (V::load(q) - step).max(V::splat(*low)).min(V::splat(*high)).store(q);
        }
    }
}
