//! Bends two legs to one slope at the node between them, so that the robot flows through it.

use taskc_kinematics::dot;
use taskc_timing::Spline;

use crate::Leg;

/// The step with which a slope is projected onto a leg's manifold.
const PROBE: f64 = 4e-3;
/// The knots that a bend adds.
const BEND_KNOTS: usize = 12;
/// Beyond this cosine between a leg's own slope and the common one, stopping is quicker than the loop.
const SHARPEST: f64 = -0.35;

fn unit(vector: Vec<f64>, least: f64) -> Option<Vec<f64>> {
    let length = dot(&vector, &vector).sqrt();
    (length > least).then(|| vector.iter().map(|value| value / length).collect())
}

/// False, with both splines as they were, if the robot must stop. `wanted` prescribes the direction.
pub fn flow_through<'a>(
    before: (&mut Leg<'a>, &mut Spline),
    after: (&mut Leg<'a>, &mut Spline),
    wanted: Option<Vec<f64>>,
) -> bool {
    let mut bent = || {
        let arriving = unit(before.1.slope(before.1.knots().len() - 1).to_vec(), 0.0)?;
        let leaving = unit(after.1.slope(0).to_vec(), 0.0)?;
        let mean = (0..leaving.len()).map(|index| {
            if before.1.moves(index) && after.1.moves(index) { arriving[index] + leaving[index] } else { 0.0 }
        });
        let (is_prescribed, node) = (wanted.is_some(), after.1.point(0));
        let mut slope = wanted.clone().map_or_else(|| unit(mean.collect(), 0.3), |wanted| unit(wanted, 0.0))?;
        for _ in 0..4 {
            for (leg, step) in [(&mut *before.0, -PROBE), (&mut *after.0, PROBE)] {
                let mut q: Vec<f64> = node.iter().zip(&slope).map(|(q, slope)| q + step * slope).collect();
                leg.space.project(&mut q).then_some(())?;
                slope = unit(q.iter().zip(node).map(|(q, node)| (q - node) / step).collect(), 0.15)?;
            }
        }
        let turns_back =
            |own: &[f64], leg: &Leg| dot(own, &slope) < if leg.space.has_manifold() { 0.3 } else { SHARPEST };
        (is_prescribed || !turns_back(&arriving, before.0) && !turns_back(&leaving, after.0)).then_some(())?;
        Some((bend(before.0, before.1, true, &slope)?, bend(after.0, after.1, false, &slope)?))
    };
    bent().map(|(first, second)| (*before.1, *after.1) = (first, second)).is_some()
}

fn bend(leg: &mut Leg, spline: &Spline, at_end: bool, slope: &[f64]) -> Option<Spline> {
    let longest = (0.48 * spline.length()).min(1.2);
    (0..6).find_map(|halvings| bend_within(leg, spline, at_end, slope, longest / f64::from(1 << halvings)))
}

/// Adds a displacement that has the missing slope at the end, no curvature there, and fades out smoothly at `reach`.
fn bend_within(leg: &mut Leg, spline: &Spline, at_end: bool, slope: &[f64], reach: f64) -> Option<Spline> {
    let (end, inward) = if at_end { (spline.length(), -1.0) } else { (0.0, 1.0) };
    let missing: Vec<f64> =
        slope.iter().zip(spline.derivatives(end)).map(|(wanted, [_, own, ..])| wanted - own).collect();
    let spacing = reach / BEND_KNOTS as f64;
    let mut knots: Vec<f64> =
        spline.knots().iter().copied().filter(|s| (s - end).abs() > reach + spacing / 4.0).collect();
    knots.extend((0..=BEND_KNOTS).map(|index| end + inward * spacing * index as f64));
    knots.sort_by(f64::total_cmp);
    let mut bent = Spline::new(spline.width());
    for s in knots {
        let u = ((s - end).abs() / reach).min(1.0);
        let (shift, tilt) =
            ((s - end) * (1.0 - u).powi(3) * (1.0 + 3.0 * u), (1.0 - u).powi(2) * (1.0 + 2.0 * u - 15.0 * u * u));
        let (mut q, slopes): (Vec<f64>, Vec<f64>) = spline
            .derivatives(s)
            .zip(&missing)
            .map(|([q, own, ..], missing)| (q + shift * missing, own + tilt * missing))
            .unzip();
        if u > 0.0 && u < 1.0 {
            let inside = q.iter().zip(&leg.space.ranges).all(|(value, range)| range.excess(*value) < 1e-9);
            if leg.space.has_manifold() { leg.space.project(&mut q) } else { inside }.then_some(())?;
        }
        bent.push(s, q, slopes);
    }
    let ends = |spline: &Spline| [0, spline.knots().len() - 1].map(|knot| spline.slope(knot).to_vec());
    let wanted = ends(&bent);
    if leg.space.has_manifold() {
        bent = leg.space.refined(bent, [true; 2], 0)?;
    }
    bent.confine(&leg.space.ranges);
    let kept = ends(&bent).iter().flatten().zip(wanted.iter().flatten()).all(|(a, b)| (a - b).abs() < 1e-9);
    let other = end + inward * reach;
    (kept && leg.space.spline_is_free(&bent, end.min(other), end.max(other))).then_some(bent)
}
