//! Newton projection onto restraints, for a vector of configurations at once.

use taskc_ir::Interval;
use taskc_kinematics::{Measure, Mount, Restraint};

use crate::Kernel;
use crate::check::Batch;
use crate::frame::{Fixed, Frame, Point, single};
use crate::model::Model;
use crate::simd::{Job, Lanes, Row};

const MOST_STEPS: usize = 7;
/// Damping, as a share of each equation's own size. It keeps equations that repeat each other solvable.
const DAMPING: f32 = 1e-4;
/// No variable changes more than this in one step.
const LONGEST_STEP: f32 = 0.3;

#[derive(Clone, Copy)]
enum Form {
    Along([f32; 3]),
    Radius { flat: bool },
    Dot([f32; 3], [f32; 3]),
    Trace,
}

struct Equation {
    form: Form,
    range: [f32; 2],
    slack: f32,
}

/// The restraints between one frame and one anchor.
struct Group {
    /// Each with its slot.
    ends: [(usize, Fixed); 2],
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
    factor: Vec<Row>,
}

impl Kernel {
    /// `ranges` has one entry for each active variable.
    pub fn manifold(&self, restraints: &[Restraint], ranges: impl Iterator<Item = Interval>) -> Manifold {
        let model = &self.model;
        let same = |a: &Mount, b: &Mount| a.rig == b.rig && a.rig_from_frame == b.rig_from_frame;
        let group = |restraints: &[Restraint]| {
            let ends = [restraints[0].frame, restraints[0].anchor]
                .map(|mount| (model.seats[mount.rig].0, (model.seats[mount.rig].1 * mount.rig_from_frame).into()));
            let ([(mut frame, _), (mut anchor, _)], mut chain) = (ends, Vec::new());
            while frame != anchor {
                let (lower, sign) = if frame > anchor { (&mut frame, 1.0) } else { (&mut anchor, -1.0) };
                chain.push((*lower, sign));
                *lower = model.steps[*lower - 1].parent;
            }
            let equation = |restraint: &Restraint| {
                let form = match restraint.measure {
                    Measure::Along(axis) => Form::Along(single(&axis)),
                    Measure::Radius { flat } => Form::Radius { flat },
                    Measure::Dot(ours, theirs) => Form::Dot(single(&ours), single(&theirs)),
                    Measure::Trace => Form::Trace,
                };
                Equation {
                    form,
                    range: [restraint.range.low as f32, restraint.range.high as f32],
                    slack: restraint.slack as f32,
                }
            };
            Group { ends, chain, equations: restraints.iter().map(equation).collect() }
        };
        let groups =
            restraints.chunk_by(|a, b| same(&a.frame, &b.frame) && same(&a.anchor, &b.anchor)).map(group).collect();
        let (ranges, count): (Vec<_>, _) =
            (ranges.map(|range| [range.low as f32, range.high as f32]).collect(), restraints.len());
        let rows = |count: usize| vec![Row::default(); count];
        Manifold {
            groups,
            jacobian: rows(count * ranges.len()),
            residuals: rows(count),
            factor: rows(count * count),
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
        let (width, mut arrived) = (batch.columns.len(), 0);
        for points in points.chunks_mut(width * V::COUNT) {
            let count = points.len() / width;
            for lane in 0..V::COUNT {
                for (column, value) in batch.columns.iter_mut().zip(&points[lane.min(count - 1) * width..]) {
                    column.0[lane] = *value;
                }
            }
            let mut astray = 0;
            for step in 0..=MOST_STEPS {
                batch.pose::<V>(model);
                let rows;
                (rows, astray) = manifold.linearise::<V>(model, batch);
                if astray == 0 || step == MOST_STEPS {
                    break;
                }
                manifold.step::<V>(rows, batch);
            }
            for (lane, point) in points.chunks_exact_mut(width).enumerate() {
                for (value, column) in point.iter_mut().zip(&batch.columns) {
                    *value = column.0[lane];
                }
            }
            arrived += (astray.trailing_zeros() as usize).min(count);
            if astray != 0 {
                break;
            }
        }
        arrived
    }
}

impl Manifold {
    /// Returns the number of rows, and the lanes that miss a restraint.
    #[inline(always)]
    fn linearise<V: Lanes>(&mut self, model: &Model, batch: &Batch) -> (usize, u32) {
        let (zero, width, mut rows, mut astray) = (V::splat(0.0), self.ranges.len(), 0, 0);
        let nothing = Point(zero, zero, zero);
        for Group { ends: [ours, theirs], chain, equations } in &self.groups {
            let frame = Frame::<V>::load(&batch.frames[ours.0]).then(&Frame::splat(&ours.1));
            let anchor = Frame::<V>::load(&batch.frames[theirs.0]).then(&Frame::splat(&theirs.1));
            for Equation { form, range: [low, high], slack } in equations {
                // The value, and its gradient as a force at the frame's origin or as a torque.
                let (value, force, torque) = match form {
                    Form::Along(axis) => {
                        let axis = anchor.turn(Point::splat(axis));
                        (axis.dot(frame.origin.minus(anchor.origin)), axis, nothing)
                    }
                    Form::Radius { flat } => {
                        let mut apart = frame.origin.minus(anchor.origin);
                        if *flat {
                            apart = apart.minus(anchor.z.times(anchor.z.dot(apart)));
                        }
                        let radius = apart.dot(apart).sqrt();
                        (radius, apart.times(radius.max(V::splat(1e-9)).recip()), nothing)
                    }
                    Form::Dot(ours, theirs) => {
                        let (ours, theirs) = (frame.turn(Point::splat(ours)), anchor.turn(Point::splat(theirs)));
                        (ours.dot(theirs), nothing, ours.cross(theirs))
                    }
                    Form::Trace => {
                        let torque =
                            frame.x.cross(anchor.x).minus(anchor.y.cross(frame.y)).minus(anchor.z.cross(frame.z));
                        (frame.x.dot(anchor.x) + frame.y.dot(anchor.y) + frame.z.dot(anchor.z), nothing, torque)
                    }
                };
                let residual = value - value.max(V::splat(*low)).min(V::splat(*high));
                // Not a number is not within the slack either.
                astray |= !residual.abs().below(V::splat(*slack)) & ((1 << V::COUNT) - 1);
                if low != high && zero.below(residual.abs()) == 0 {
                    continue;
                }
                let applies =
                    if low == high { V::splat(1.0) } else { zero.if_below(residual.abs(), V::splat(1.0), zero) };
                let row = &mut self.jacobian[rows * width..][..width];
                row.fill(Row::default());
                for &(slot, sign) in chain {
                    let (step, [.., axis, origin]) = (&model.steps[slot - 1], &batch.frames[slot]);
                    let load = if step.slides {
                        force
                    } else {
                        torque.minus(force.cross(frame.origin.minus(Point::load(origin))))
                    };
                    let (q, [low, high]) = (V::load(&batch.columns[step.column]), self.ranges[step.column]);
                    let slope = match &step.curve {
                        None => V::splat(sign * step.factor),
                        Some(bent) => {
                            V::splat(sign) * V::load(&crate::model::along(bent, &batch.columns[step.column])[1])
                        }
                    };
                    // A variable at its limit is left out.
                    let weight = zero.if_below((q - V::splat(low)).min(V::splat(high) - q), applies * slope, zero);
                    Point::load(axis)
                        .dot(load)
                        .mul_add(weight, V::load(&row[step.column]))
                        .store(&mut row[step.column]);
                }
                residual.store(&mut self.residuals[rows]);
                rows += 1;
            }
        }
        (rows, astray)
    }

    /// `q -= Jᵀ (J Jᵀ + damping)⁻¹ residuals`, by Cholesky's method with the diagonal kept inverted.
    #[inline(always)]
    fn step<V: Lanes>(&mut self, rows: usize, batch: &mut Batch) {
        let (width, zero, Self { jacobian, residuals, factor, ranges, .. }) = (self.ranges.len(), V::splat(0.0), self);
        for i in 0..rows {
            let mut weight = V::load(&residuals[i]);
            for j in 0..=i {
                let mut rest = zero;
                for (a, b) in jacobian[i * width..][..width].iter().zip(&jacobian[j * width..]) {
                    rest = V::load(a).mul_add(V::load(b), rest);
                }
                let size = rest;
                for k in 0..j {
                    rest = rest - V::load(&factor[i * rows + k]) * V::load(&factor[j * rows + k]);
                }
                let entry = match i == j {
                    true => size.mul_add(V::splat(DAMPING), rest.max(zero) + V::splat(1e-12)).sqrt().recip(),
                    false => rest * V::load(&factor[j * rows + j]),
                };
                entry.store(&mut factor[i * rows + j]);
                weight = if i == j { weight * entry } else { weight - entry * V::load(&residuals[j]) };
            }
            weight.store(&mut residuals[i]);
        }
        for i in (0..rows).rev() {
            let mut weight = V::load(&residuals[i]);
            for k in i + 1..rows {
                weight = weight - V::load(&factor[k * rows + i]) * V::load(&residuals[k]);
            }
            (weight * V::load(&factor[i * rows + i])).store(&mut residuals[i]);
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
