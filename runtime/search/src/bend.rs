//! Bends two legs to one slope at the node between them, so that the robot flows through it.

use taskc_kinematics::dot;
use taskc_timing::Spline;

use crate::leg::Leg;
use crate::round::{refine, spline_is_free};
use crate::space::Space;

/// A slope is projected onto the legs' manifolds by steps of this length, in so many rounds.
const PROBE_STEP: f64 = 4e-3;
const PROJECTION_ROUNDS: usize = 4;
/// The sum of the two slopes, and a slope after its projection, have no clear direction if they are this short.
const SHORTEST_SUM: f64 = 0.3;
const SHORTEST_PROJECTION: f64 = 0.15;
/// Below this cosine between a leg's own slope and the common one, stopping is quicker than the loop.
const SHARPEST_TURN: f64 = -0.35;
const SHARPEST_TURN_ON_MANIFOLD: f64 = 0.3;
/// A bend takes at most this share of its leg, whose other end may be bent too; and at most this length.
const LONGEST_SHARE: f64 = 0.48;
const LONGEST_BEND: f64 = 1.2;
/// So many lengths are tried, each half the last.
const LENGTH_TRIES: u32 = 6;
/// The knots that a bend adds.
const BEND_KNOTS: usize = 12;
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Start,
    End,
}

fn normalised(vector: &[f64], shortest: f64) -> Option<Vec<f64>> {
    let length = dot(vector, vector).sqrt();
    (length > shortest).then(|| vector.iter().map(|value| value / length).collect())
}

/// False, with both splines as they were, if the robot must stop. `wanted` prescribes the direction.
pub fn flow_through<'a>(
    before: (&mut Leg<'a>, &mut Spline),
    after: (&mut Leg<'a>, &mut Spline),
    wanted: Option<Vec<f64>>,
) -> bool {
    let (first_leg, first) = before;
    let (second_leg, second) = after;

    let Some(slope) = common_slope(&mut first_leg.space, first, &mut second_leg.space, second, wanted) else {
        return false;
    };
    let Some(bent_first) = bend(&mut first_leg.space, first, Side::End, &slope) else { return false };
    let Some(bent_second) = bend(&mut second_leg.space, second, Side::Start, &slope) else { return false };
    *first = bent_first;
    *second = bent_second;
    true
}

/// A direction that is tangent to both manifolds.
fn common_slope(
    first_space: &mut Space,
    first: &Spline,
    second_space: &mut Space,
    second: &Spline,
    wanted: Option<Vec<f64>>,
) -> Option<Vec<f64>> {
    let arriving = normalised(first.slope(first.knots().len() - 1), 0.0)?;
    let leaving = normalised(second.slope(0), 0.0)?;
    let mut slope = match &wanted {
        Some(wanted) => normalised(wanted, 0.0)?,
        None => {
            // A joint that only one of the legs moves rests at the node.
            let sum_at =
                |joint| if first.moves(joint) && second.moves(joint) { arriving[joint] + leaving[joint] } else { 0.0 };
            normalised(&(0..leaving.len()).map(sum_at).collect::<Vec<_>>(), SHORTEST_SUM)?
        }
    };

    let node = second.point(0);
    for _ in 0..PROJECTION_ROUNDS {
        slope = tangent(first_space, node, &slope, -PROBE_STEP)?;
        slope = tangent(second_space, node, &slope, PROBE_STEP)?;
    }

    let turns_back = |own: &[f64], space: &Space| {
        dot(own, &slope) < if space.has_manifold() { SHARPEST_TURN_ON_MANIFOLD } else { SHARPEST_TURN }
    };
    if wanted.is_none() && (turns_back(&arriving, first_space) || turns_back(&leaving, second_space)) {
        return None;
    }
    Some(slope)
}

/// `slope` at `node`, projected onto the manifold by a finite difference.
fn tangent(space: &mut Space, node: &[f64], slope: &[f64], step: f64) -> Option<Vec<f64>> {
    let mut q: Vec<f64> = node.iter().zip(slope).map(|(q, slope)| q + step * slope).collect();
    if !space.project(&mut q) {
        return None;
    }
    let difference: Vec<f64> = q.iter().zip(node).map(|(q, node)| (q - node) / step).collect();
    normalised(&difference, SHORTEST_PROJECTION)
}

fn bend(space: &mut Space, spline: &Spline, side: Side, slope: &[f64]) -> Option<Spline> {
    let longest = (LONGEST_SHARE * spline.length()).min(LONGEST_BEND);
    (0..LENGTH_TRIES).find_map(|halvings| bend_within(space, spline, side, slope, longest / f64::from(1 << halvings)))
}

fn end_slopes(spline: &Spline) -> Vec<f64> {
    [spline.slope(0), spline.slope(spline.knots().len() - 1)].concat()
}

/// Adds a displacement that has the missing slope at the end, no curvature there, and fades out smoothly over `length`.
fn bend_within(space: &mut Space, spline: &Spline, side: Side, slope: &[f64], length: f64) -> Option<Spline> {
    let end = if side == Side::End { spline.length() } else { 0.0 };
    let inward = if side == Side::End { -1.0 } else { 1.0 };
    let missing: Vec<f64> =
        slope.iter().zip(spline.derivatives(end)).map(|(wanted, [_, own, ..])| wanted - own).collect();

    let spacing = length / BEND_KNOTS as f64;
    let mut knots: Vec<f64> =
        spline.knots().iter().copied().filter(|s| (s - end).abs() > length + spacing / 4.0).collect();
    knots.extend((0..=BEND_KNOTS).map(|index| end + inward * spacing * index as f64));
    knots.sort_by(f64::total_cmp);

    let mut bent = Spline::new(spline.width());
    for s in knots {
        // The quintic Hermite basis function for the slope, and its derivative.
        let u = ((s - end).abs() / length).min(1.0);
        let basis = (s - end) * (1.0 - u).powi(3) * (1.0 + 3.0 * u);
        let basis_slope = (1.0 - u).powi(2) * (1.0 + 2.0 * u - 15.0 * u * u);

        let mut q = Vec::with_capacity(missing.len());
        let mut slopes = Vec::with_capacity(missing.len());
        for ([value, own_slope, ..], missing) in spline.derivatives(s).zip(&missing) {
            q.push(value + basis * missing);
            slopes.push(own_slope + basis_slope * missing);
        }

        let is_displaced = u > 0.0 && u < 1.0;
        if is_displaced && !make_feasible(space, &mut q) {
            return None;
        }
        bent.push(s, q, slopes);
    }

    let wanted_slopes = end_slopes(&bent);
    if space.has_manifold() {
        bent = refine(space, bent, [true; 2], 0)?;
    }
    bent.confine(&space.ranges);

    let has_kept_slopes = end_slopes(&bent).iter().zip(&wanted_slopes).all(|(a, b)| (a - b).abs() < ROUNDING);
    let fade_out = end + inward * length;
    (has_kept_slopes && spline_is_free(space, &bent, end.min(fade_out), end.max(fade_out))).then_some(bent)
}

/// Projects `q` onto the manifold. Without one, it only checks the ranges.
fn make_feasible(space: &mut Space, q: &mut [f64]) -> bool {
    if space.has_manifold() {
        return space.project(q);
    }
    q.iter().zip(&space.ranges).all(|(&value, range)| range.excess(value) < ROUNDING)
}
