//! An elastic band in space and time, which fits a motion of a given duration to constraints that change with time.
//!
//! It starts as the leg's path, from rest to rest. In turns, each knot's displacement is set to what bends least between
//! its neighbours', and projected onto the constraints at its time. That is projected Gauss-Seidel, coarse to fine.

use taskc_constraints::{Bound, Context, Projector, State};
use taskc_ir::Interval;
use taskc_timing::Spline;

use crate::ranges::SplitConstraints;
use crate::request::{Request, Workspace};

/// The number of the last knot.
const LAST: usize = 48;
/// Knots this far apart are relaxed in turn. Neighbours alone would take thousands of rounds to reach across the band.
const STRIDES: [usize; 4] = [8, 4, 2, 1];
const ROUNDS: usize = 120;
/// How many tolerances inside its timed inequalities a knot is kept, for the sake of the curve between knots. It keeps
/// a third of that from the others.
const INSET: f64 = 15.0;
/// The ends are given, and may lie on an edge. So the inset fades in over this many knots.
const FADE_KNOTS: f64 = 10.0;

struct Band<'a> {
    during: Interval,
    /// For each knot.
    nominal: Vec<Vec<f64>>,
    displacements: Vec<Vec<f64>>,
    bounds: Vec<Vec<Bound>>,
    ranges: Vec<Interval>,
    state: State<'a>,
    projector: Projector,
}

/// A spline in time from rest to rest, along `path` (or still, without one) as far as `timed` permits.
pub(crate) fn elastic_band(
    workspace: &Workspace,
    request: &Request,
    path: Option<&Spline>,
    timed: &[Bound],
    during: Interval,
) -> Spline {
    let step = during.width() / LAST as f64;
    let nominal_at = |knot: usize| {
        let Some(path) = path else { return request.start.clone() };
        let x = knot as f64 / LAST as f64;
        // Smoothstep.
        path.at(path.length() * x * x * (3.0 - 2.0 * x)).collect()
    };
    let bounds_at = |knot: usize| {
        let inset = (knot.min(LAST - knot) as f64 / FADE_KNOTS).powi(2).min(1.0) * INSET;
        let timed = timed.iter().map(|bound| bound.tightened(inset, step));
        timed.chain(request.keep.iter().map(|bound| bound.tightened(inset / 3.0, 0.0))).collect()
    };

    let mut band = Band {
        during,
        nominal: (0..=LAST).map(nominal_at).collect(),
        displacements: vec![vec![0.0; request.start.len()]; LAST + 1],
        bounds: (0..LAST).map(bounds_at).collect(),
        ranges: SplitConstraints::new(request, &request.movable).ranges,
        state: State::new(Context { geometry: workspace.geometry, tree: &request.tree }, &request.start),
        projector: Projector::default(),
    };
    for stride in STRIDES {
        if stride != STRIDES[0] {
            band.interpolate_new_knots(stride);
        }
        for _ in 0..ROUNDS {
            for knot in (stride..LAST).step_by(stride) {
                band.relax(knot, stride);
            }
        }
    }
    band.into_spline()
}

impl Band<'_> {
    fn time_from_start(&self, knot: usize) -> f64 {
        self.during.width() / LAST as f64 * knot as f64
    }

    fn interpolate_new_knots(&mut self, stride: usize) {
        for knot in (stride..LAST).step_by(2 * stride) {
            let neighbours = self.displacements[knot - stride].iter().zip(&self.displacements[knot + stride]);
            self.displacements[knot] = neighbours.map(|(before, after)| (before + after) / 2.0).collect();
        }
    }

    fn relax(&mut self, knot: usize, stride: usize) {
        // Mirrored at the ends, where the robot rests.
        let neighbour_sum = |distance: usize, column: usize| {
            let before = knot.abs_diff(distance);
            let after = LAST - LAST.abs_diff(knot + distance);
            self.displacements[before][column] + self.displacements[after][column]
        };
        // The bending is least where the fourth difference is zero.
        self.state.change(|q| {
            for (column, value) in q.iter_mut().enumerate() {
                let displacement = (4.0 * neighbour_sum(stride, column) - neighbour_sum(2 * stride, column)) / 6.0;
                *value = self.nominal[knot][column] + displacement;
            }
        });

        self.state.time = self.during.low + self.time_from_start(knot);
        self.projector.project(&self.bounds[knot], &mut self.state, &self.ranges);
        for (column, displacement) in self.displacements[knot].iter_mut().enumerate() {
            *displacement = self.state.q()[column] - self.nominal[knot][column];
        }
    }

    fn into_spline(self) -> Spline {
        let mut spline = Spline::new(self.ranges.len());
        for (knot, (nominal, displacement)) in self.nominal.iter().zip(&self.displacements).enumerate() {
            let q = nominal.iter().zip(displacement).map(|(nominal, displacement)| nominal + displacement);
            spline.push(self.time_from_start(knot), q, nominal.iter().map(|_| 0.0));
        }
        spline.smooth([true; 2]);
        spline.confine(&self.ranges);
        spline
    }
}
