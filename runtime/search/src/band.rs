//! Fits a motion of a given duration to constraints that change with time.
//!
//! It starts as the leg's path at an even pace. In turns, the knots are projected onto the constraints at their times,
//! and their displacements are smoothed: an elastic band in space and time.

use taskc_constraints::{Bound, Context, Projector, State};
use taskc_ir::Interval;
use taskc_timing::Spline;

use crate::{Leg, Request, Workspace};

const KNOTS: usize = 48;
const ROUNDS: usize = 120;
/// How many tolerances inside its inequalities a knot is kept, for the sake of the curve between knots.
const INSIDE: f64 = 15.0;

impl Leg<'_> {
    /// A spline in time from rest to rest, along `path` (or still, without one) as far as `timed` permits.
    /// It is not checked for collisions.
    pub fn band(
        workspace: &Workspace,
        request: &Request,
        path: Option<&Spline>,
        timed: &[Bound],
        during: Interval,
    ) -> Spline {
        let step = during.width() / KNOTS as f64;
        let paced = |knot: usize| {
            let x = knot as f64 / KNOTS as f64;
            path.map_or(request.start.clone(), |path| path.at(path.length() * x * x * (3.0 - 2.0 * x)).collect())
        };
        let even: Vec<Vec<f64>> = (0..=KNOTS).map(paced).collect();
        // The ends are given, and may lie on an edge.
        let inside = |knot: usize| {
            let share = (knot.min(KNOTS - knot) as f64 / 10.0).powi(2).min(1.0);
            timed
                .iter()
                .map(|bound| bound.tightened(share * INSIDE, step))
                .chain(request.keep.iter().map(|bound| bound.tightened(share * INSIDE / 3.0, 0.0)))
                .collect()
        };
        let bounds: Vec<Vec<Bound>> = (0..KNOTS).map(inside).collect();
        let range = |(index, variable): (usize, &taskc_kinematics::Variable)| {
            if request.movable[index] { variable.range } else { Interval::exactly(request.start[index]) }
        };
        let ranges: Vec<Interval> = request.tree.variables.iter().enumerate().map(range).collect();
        let (mut state, mut projector) = (
            State::new(Context { geometry: workspace.geometry, tree: &request.tree }, &request.start),
            Projector::default(),
        );
        let mut shifts = vec![vec![0.0; ranges.len()]; KNOTS + 1];
        // Coarse to fine: smoothing alone would take thousands of rounds to reach across all the knots.
        for stride in [8, 4, 2, 1] {
            let at = |knot: usize, offset: isize| {
                KNOTS - KNOTS.abs_diff((knot as isize + offset * stride as isize).unsigned_abs())
            };
            for knot in (stride..KNOTS).step_by(2 * stride).filter(|_| stride < 8) {
                shifts[knot] = (0..ranges.len())
                    .map(|column| (shifts[knot - stride][column] + shifts[knot + stride][column]) / 2.0)
                    .collect();
            }
            for knot in (0..ROUNDS).flat_map(|_| (stride..KNOTS).step_by(stride)) {
                // The least bending for the neighbours as they are; mirrored at the ends, where the robot rests.
                let both =
                    |offset: isize, column: usize| shifts[at(knot, -offset)][column] + shifts[at(knot, offset)][column];
                state.change(|q| {
                    q.iter_mut().enumerate().for_each(|(column, value)| {
                        *value = even[knot][column] + (4.0 * both(1, column) - both(2, column)) / 6.0
                    })
                });
                state.time = during.low + step * knot as f64;
                projector.project(&bounds[knot], &mut state, &ranges);
                shifts[knot]
                    .iter_mut()
                    .zip(state.q())
                    .zip(&even[knot])
                    .for_each(|((shift, q), even)| *shift = q - even);
            }
        }
        let mut spline = Spline::new(ranges.len());
        for (knot, (even, shift)) in even.iter().zip(&shifts).enumerate() {
            spline.push(
                step * knot as f64,
                even.iter().zip(shift).map(|(even, shift)| even + shift),
                even.iter().map(|_| 0.0),
            );
        }
        spline.smooth([true; 2]);
        spline.confine(&ranges);
        spline
    }
}
