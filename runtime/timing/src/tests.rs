use taskc_fixtures::Dice;
use taskc_ir::Interval;

use crate::*;

fn limits(width: usize, velocity: f64, acceleration: f64, jerk: f64) -> Limits {
    Limits { velocity: vec![velocity; width], acceleration: vec![acceleration; width], jerk: vec![jerk; width] }
}

fn line(from: f64, to: f64) -> Spline {
    let mut line = Spline::new(1);
    line.push(0.0, [from], [1.0]);
    line.push(to - from, [to], [1.0]);
    line
}

fn random_spline(dice: &mut Dice) -> Spline {
    let mut spline = Spline::new(3);
    (0..6).for_each(|knot| spline.push(f64::from(knot), dice.values(3, 1.0), [0.0; 3]));
    spline.smooth([false; 2]);
    spline
}

/// The largest velocity, acceleration and jerk, from positions alone, with rest before and after.
fn peaks(motion: &Motion) -> [f64; 3] {
    const STEP: f64 = 1e-3;
    let sample =
        |index: i32| motion.at((f64::from(index) * STEP).clamp(0.0, motion.duration())).map(|[q, ..]| q).collect();
    differences((-3..(motion.duration() / STEP) as i32 + 4).map(sample).collect(), STEP)
}

/// The largest first, second and third difference quotient.
fn differences(mut rows: Vec<Vec<f64>>, step: f64) -> [f64; 3] {
    [0; 3].map(|_| {
        rows =
            rows.windows(2).map(|pair| pair[0].iter().zip(&pair[1]).map(|(a, b)| (b - a) / step).collect()).collect();
        rows.iter().flatten().fold(0.0, |peak: f64, value| peak.max(value.abs()))
    })
}

#[test]
fn a_line_takes_the_textbook_time() {
    let no_jerk = f64::INFINITY;
    // A trapezoid, a triangle, a slow slide, and an S-curve.
    for (length, limits, least) in [
        (3.0, limits(1, 1.0, 2.0, no_jerk), 3.5),
        (0.5, limits(1, 9.0, 2.0, no_jerk), 1.0),
        (0.4, limits(1, 0.1, 8.0, no_jerk), 4.0125),
        (3.0, limits(1, 1.0, 2.0, 10.0), 3.7),
    ] {
        let duration = Course::new(&[&line(0.0, length)], &limits, None).fastest().duration();
        assert!((least - 1e-9..1.02 * least).contains(&duration), "{duration} for {least}");
    }
}

#[test]
fn random_paths_use_their_limits_and_keep_them() {
    for seed in 0..12 {
        let spline = random_spline(&mut Dice::new(seed));
        let free = Course::new(&[&spline], &limits(3, 1.5, 4.0, f64::INFINITY), None).fastest();
        let [velocity, acceleration, _] = peaks(&free);
        assert!(velocity <= 1.5 + 1e-6 && (3.9..4.0 + 1e-5).contains(&acceleration), "{velocity} {acceleration}");
        let smooth = Course::new(&[&spline], &limits(3, 1.5, 4.0, 40.0), None).fastest();
        let [velocity, acceleration, jerk] = peaks(&smooth);
        assert!(velocity <= 1.5 && acceleration <= 4.0 && jerk <= 40.0, "{velocity} {acceleration} {jerk}");
        assert!(smooth.duration() < 1.4 * free.duration());
        assert!(smooth.at(smooth.duration() - 1e-9).zip(spline.point(5)).all(|([q, ..], end)| (q - end).abs() < 1e-9));
    }
}

#[test]
fn a_slowed_leg_takes_its_time_without_a_stop() {
    let (legs, limits) = ([line(0.0, 1.0), line(1.0, 2.0), line(2.0, 3.0)], limits(1, 1.0, 2.0, f64::INFINITY));
    let mut course = Course::new(&legs.each_ref(), &limits, None);
    while course.ease(&course.fastest(), &[0.0, 4.0, 0.0]) {}
    let motion = course.lasting(&course.fastest(), &[0.0, 4.0, 0.0]);
    assert!((motion.taken(1) - 4.0).abs() < 1e-7 && motion.taken(0) < 1.5);
    assert!(motion.at(motion.taken(0)).all(|[q, v, ..]| (q - 1.0).abs() < 1e-9 && v > 0.2));
    assert!(peaks(&motion)[1] <= 2.0 + 1e-5);
}

#[test]
fn a_confined_spline_stays_in_range() {
    let mut spline = Spline::new(1);
    [0.0, 1.0, 1.0, 0.0].into_iter().enumerate().for_each(|(knot, q)| spline.push(knot as f64, [q], [0.0]));
    spline.smooth([false; 2]);
    let highest = |spline: &Spline| (0..300).flat_map(|step| spline.at(f64::from(step) / 100.0)).fold(0.0, f64::max);
    assert!((highest(&spline) - 1.15).abs() < 1e-9);
    spline.confine(&[Interval::new(0.0, 1.0)]);
    assert!(highest(&spline) <= 1.0);
}

#[test]
fn windows_give_the_earliest_times_or_their_conflict() {
    let window = |from, to, low, high| Window { from, to, range: Interval::new(low, high) };
    // The last step is short and must end late, so the one before it waits.
    let windows = [window(0, 3, 9.0, 10.0), window(2, 3, 0.0, 2.0), window(0, 1, 0.0, 1.5)];
    assert_eq!(earliest_times(&[1.0, 1.0, 1.0], &windows), Ok(vec![0.0, 1.0, 7.0, 9.0]));
    assert_eq!(earliest_times(&[1.0, 1.0, 2.5], &windows), Err(Conflict { deadlines: vec![1], overrun: 0.5 }));
}

#[test]
fn the_limit_holds_on_both_sides_of_a_jump_in_curvature() {
    let (mut dice, limits) = (Dice::new(5), limits(3, 9.0, 2.0, f64::INFINITY));
    for _ in 0..50 {
        let mut spline = Spline::new(3);
        (0..6).for_each(|knot| spline.push(f64::from(knot), dice.values(3, 1.0), dice.values(3, 1.0)));
        let motion = Course::new(&[&spline], &limits, None).fastest();
        for time in motion.phases.iter().flat_map(|phase| [phase.time.next_down(), phase.time]) {
            motion.at(time).for_each(|[_, _, a, _]| assert!(a.abs() <= 2.0 + 1e-6, "{a} at {time}"));
        }
    }
}

/// The largest velocity, acceleration and jerk of a spline, from positions alone, with rest before and after.
fn fitted_peaks(spline: &Fitted, step: f64) -> [f64; 3] {
    let [begins, ends] = spline.span();
    let sample = |index: i32| spline.at(begins + f64::from(index) * step).map(|(_, [q, ..])| q).collect();
    differences((-3..((ends - begins) / step) as i32 + 4).map(sample).collect(), step)
}

#[test]
fn a_fitted_spline_keeps_the_limits_at_any_rate_and_phase() {
    for seed in 0..300 {
        let mut dice = Dice::new(seed);
        let grid = Grid { rate: [7.0, 30.0, 100.0, 250.0][seed as usize % 4] };
        let limits = limits(3, dice.between(0.1, 2.0), dice.between(1.0, 60.0), f64::INFINITY);
        let motion = Course::new(&[&random_spline(&mut dice)], &limits, None).fastest();
        let padding = grid.padding(&motion);
        let motion = motion.padded(padding);

        let start = dice.between(0.0, 1.0);
        let instants = [start, start + motion.duration()].map(Grid::rounded);
        let splines = motion.fit(&instants, &grid.sample_times(&instants), Fidelity::CutsBends).unwrap();

        let [velocity, acceleration, _] = fitted_peaks(&splines[0], grid.period() / 4.0);
        assert!(velocity <= limits.velocity[0] * 1.00001, "seed {seed}: {velocity} {limits:?}");
        assert!(acceleration <= limits.acceleration[0] * 1.00001, "seed {seed}: {acceleration} {limits:?}");
        assert!(splines[0].strain(&limits) >= velocity / limits.velocity[0] - 1e-9);
        assert!(splines[0].strain(&limits) <= 1.00001);
    }
}

#[test]
fn a_fitted_spline_passes_its_nodes_and_can_stay_on_a_circle() {
    let arc = |from: f64| {
        let mut spline = Spline::new(2);
        for knot in 0..=100 {
            let (sin, cos) = (from + f64::from(knot) / 100.0).sin_cos();
            spline.push(f64::from(knot) / 100.0, [cos, sin], [-sin, cos]);
        }
        spline
    };
    let grid = Grid { rate: 50.0 };
    let motion = Course::new(&[&arc(0.0), &arc(1.0), &arc(2.0)], &limits(2, 2.0, 3.0, f64::INFINITY), None).fastest();
    let motion = motion.padded([grid.full_padding(); 2]);
    let instants = [0.0, motion.taken(0), motion.taken(0) + motion.taken(1), motion.duration()].map(Grid::rounded);

    let strays = [Fidelity::CutsBends, Fidelity::OnPath].map(|fidelity| {
        let spline = motion.fit(&instants, &grid.sample_times(&instants), fidelity).unwrap().remove(0);
        let point = |time: f64| spline.at(time).map(|(_, [q, ..])| q).collect::<Vec<_>>();
        for (node, time) in instants.into_iter().enumerate() {
            let (sin, cos) = (node as f64).sin_cos();
            assert!((point(time)[0] - cos).hypot(point(time)[1] - sin) < 1e-8);
        }
        let points = (0..1000).map(|step| point(motion.duration() * f64::from(step) / 1000.0));
        points.map(|point| (point[0].hypot(point[1]) - 1.0).abs()).fold(0.0, f64::max)
    });
    assert!(strays[0] > 1e-4 && strays[1] < strays[0] / 3.0, "{strays:?}");
}

#[test]
fn a_fitted_spline_that_touches_a_limit_stays_within_it() {
    // A parabola that touches zero from above, while another variable goes on.
    let mut spline = Spline::new(2);
    spline.push(0.0, [1.0, 0.0], [-2.0, 1.0]);
    spline.push(2.0, [1.0, 2.0], [2.0, 1.0]);
    let motion = Course::new(&[&spline], &limits(2, 2.0, 3.0, f64::INFINITY), None).fastest();

    let mut overshoots = 0;
    for rate in 5..40 {
        let grid = Grid { rate: f64::from(rate) };
        let motion = motion.clone().padded([grid.full_padding(); 2]);
        let instants = [0.0, Grid::rounded(motion.duration())];
        let mut fitted = motion.fit(&instants, &grid.sample_times(&instants), Fidelity::OnPath).unwrap().remove(0);

        let lowest = |fitted: &Fitted| {
            let states = (0..5000).flat_map(|step| fitted.at(motion.duration() * f64::from(step) / 5000.0).next());
            states.map(|(_, [q, ..])| q).fold(f64::MAX, f64::min)
        };
        overshoots += usize::from(lowest(&fitted) < 0.0);
        fitted.confine(&[Interval::new(0.0, 1.0), Interval::ALL]);
        assert!((0.0..1e-2).contains(&lowest(&fitted)), "{rate}: {}", lowest(&fitted));
    }
    assert!(overshoots > 0);
}
