//! Motions that come round again: a cap that is unscrewed (a spin), a spoon that stirs (an orbit).
//!
//! Their ends say nothing of them, and takes with different numbers of turns cannot be aligned. So such a stretch is
//! set apart, and gets a keyframe at each quarter turn that all takes make.

use std::f64::consts::{FRAC_PI_2, TAU};

use taskc_fitting::least;
use taskc_kinematics::Vec3;

use super::dataset::{Dataset, Spans};
use super::geometry::fit_circle;
use super::path::Path;
use super::segment::{Keyframe, Segmentation};
use super::statistics::median;
use super::tuning::{DEGREE, LEVER};

/// The median take turns this far about an axis, or goes this far round a circle.
const LEAST_SPIN: f64 = 150.0 * DEGREE;
const LEAST_ORBIT: f64 = 320.0 * DEGREE;
/// About a level axis it must turn further, since up to half a turn is told by the tilt, as in pouring.
const LEAST_TUMBLE: f64 = 210.0 * DEGREE;
/// An axis is level if its vertical part is below this.
const LEVEL_AXIS: f64 = 0.8;
/// Every take does this share of the least angle, about an axis that is this near to the mean.
const LEAST_SHARE: f64 = 0.75;
const SAME_AXIS: f64 = 60.0 * DEGREE;
/// What is left out at each end, where noise decides.
const TRIM: f64 = 4.0 * DEGREE;
/// The steps before the first keyframe and after the last turn at least this far.
const LEAST_STEP: f64 = 30.0 * DEGREE;
/// A point is on a circle if it is within this share of the radius from it.
const ON_CIRCLE: f64 = 0.35;
const MOST_QUARTER_TURNS: usize = 40;

/// The samples of a phase. Only a winding has its keyframes already.
pub struct Stretch {
    pub spans: Spans,
    pub quarter_turns: Option<Segmentation>,
}

/// In one take.
struct Winding {
    axis: Vec3,
    /// From the centre to where an orbit is entered.
    entry_direction: Option<Vec3>,
    /// The take's sample at which `angles` begin.
    first_sample: usize,
    /// How far it has turned at each sample.
    angles: Vec<f64>,
}

impl Winding {
    fn total_angle(&self) -> f64 {
        self.angles[self.angles.len() - 1]
    }

    fn last_sample(&self) -> usize {
        self.first_sample + self.angles.len() - 1
    }
}

struct Detector {
    find: fn(&Path) -> Option<Winding>,
    least_angle: f64,
    verb: &'static str,
}

const DETECTORS: [Detector; 2] = [
    Detector { find: find_spin, least_angle: LEAST_SPIN, verb: "turns" },
    Detector { find: find_orbit, least_angle: LEAST_ORBIT, verb: "goes" },
];

/// Splits `spans` into the subject's windings and what lies between them. `notes` gets what the keyframes do not hold.
pub fn split(data: &Dataset, subject: usize, spans: Spans, notes: &mut Vec<String>) -> Vec<Stretch> {
    let paths = Path::of_each_take(data, &[subject], &spans);
    let name = &data.entities[subject].name;

    let mut disagreement = None;
    for Detector { find, least_angle, verb } in DETECTORS {
        let found: Vec<Option<Winding>> = paths.iter().map(find).collect();
        let is_level = median(found.iter().flatten().map(|winding| winding.axis.z.abs())) < LEVEL_AXIS;
        let least_angle = if is_level { least_angle.max(LEAST_TUMBLE) } else { least_angle };
        if median(found.iter().map(|winding| winding.as_ref().map_or(0.0, Winding::total_angle))) < least_angle {
            continue;
        }

        let Some(windings) = if_all_alike(found, least_angle) else {
            disagreement = Some(format!(
                "`{name}` {verb} round in most takes, but not the same way in all; the strategy may not ask for that"
            ));
            continue;
        };
        let quarter_turns = quarter_turns(&windings);
        if quarter_turns.keyframes.len() == MOST_QUARTER_TURNS {
            let turns = MOST_QUARTER_TURNS / 4;
            notes.push(format!("`{name}` {verb} round more often than the {turns} times that are written"));
        }

        let takes = || spans.iter().zip(&windings);
        let before = takes().map(|(&[from, _], winding)| [from, winding.first_sample]).collect();
        let during = windings.iter().map(|winding| [winding.first_sample, winding.last_sample()]).collect();
        let after = takes().map(|(&[_, to], winding)| [winding.last_sample(), to]).collect();

        let mut stretches = split(data, subject, before, notes);
        stretches.push(Stretch { spans: during, quarter_turns: Some(quarter_turns) });
        stretches.extend(split(data, subject, after, notes));
        return absorb_idle(data, subject, stretches);
    }

    notes.extend(disagreement);
    vec![Stretch { spans, quarter_turns: None }]
}

/// The windings, if every take has one that goes far enough about the common axis.
fn if_all_alike(found: Vec<Option<Winding>>, least_angle: f64) -> Option<Vec<Winding>> {
    let common_axis: Vec3 = found.iter().flatten().map(|winding| winding.axis).sum();
    let is_usual = |winding: &Winding| {
        winding.total_angle() > LEAST_SHARE * least_angle && winding.axis.angle(&common_axis) < SAME_AXIS
    };
    found.into_iter().map(|winding| winding.filter(is_usual)).collect()
}

/// A stretch in which the subject stands still becomes part of the winding beside it.
fn absorb_idle(data: &Dataset, subject: usize, mut stretches: Vec<Stretch>) -> Vec<Stretch> {
    let is_idle = |stretch: &Stretch| {
        stretch.quarter_turns.is_none() && data.travel(subject, &stretch.spans) <= data.motion_threshold(subject)
    };
    while stretches.len() > 1
        && let Some(index) = stretches.iter().position(is_idle)
    {
        let idle = stretches.remove(index);
        for (take, [from, to]) in idle.spans.into_iter().enumerate() {
            if index == 0 {
                stretches[0].spans[take][0] = from;
            } else {
                stretches[index - 1].spans[take][1] = to;
            }
        }
    }
    stretches
}

fn quarter_turns(windings: &[Winding]) -> Segmentation {
    // On a circle the keyframes are the same places for all takes, wherever each enters it.
    let usual_entry: Vec3 = windings.iter().filter_map(|winding| winding.entry_direction).sum();
    let sample_at = |winding: &Winding, quarter: usize| {
        let lead = winding.entry_direction.map_or(0.0, |entry| signed_angle(&winding.axis, &entry, &usual_entry));
        let first_angle = (lead + FRAC_PI_2 - LEAST_STEP).rem_euclid(TAU) + LEAST_STEP;
        let angle = first_angle + quarter as f64 * FRAC_PI_2;
        let point = winding.angles.iter().position(|own| *own >= angle)?;
        (angle + LEAST_STEP < winding.total_angle()).then_some(winding.first_sample + point)
    };

    let mut keyframes = Vec::new();
    for quarter in 0..MOST_QUARTER_TURNS {
        let Some(samples) = windings.iter().map(|winding| sample_at(winding, quarter)).collect() else { break };
        keyframes.push(Keyframe {
            samples,
            is_pause: false,
            changes_contact: false,
            ends_quarter_turn: true,
            corner_angle: 0.0,
        });
    }
    Segmentation { keyframes, alignment_costs: Vec::new() }
}

/// A rotation between two stations.
struct Turn {
    from: usize,
    to: usize,
    axis: Vec3,
}

/// Where the summed rotation vectors in `turned` differ most, trimmed at both ends.
fn largest_turn(turned: &[Vec3]) -> Option<Turn> {
    let pairs = (0..turned.len()).flat_map(|to| (0..to).map(move |from| [from, to]));
    let [from, to] = least(pairs, |&[from, to]| -(turned[to] - turned[from]).norm())?;
    let axis = (turned[to] - turned[from]).try_normalize(TRIM)?;

    let angle_between = |a: usize, b: usize| axis.dot(&(turned[b] - turned[a]));
    let from = (from..to).rfind(|&station| angle_between(from, station) < TRIM)?;
    let to = (from + 1..=to).find(|&station| angle_between(station, to) < TRIM)?;
    Some(Turn { from, to, axis })
}

fn find_spin(path: &Path) -> Option<Winding> {
    let turned_at = |point: usize| path.points[point].fixed_rows::<3>(3) / LEVER;
    let turned: Vec<_> = path.stations.iter().map(|&point| turned_at(point)).collect();
    let turn = largest_turn(&turned)?;

    let from = path.stations[turn.from];
    let to = path.stations[turn.to];
    let angles = (from..=to).map(|point| turn.axis.dot(&(turned_at(point) - turned_at(from)))).collect();
    Some(Winding { axis: turn.axis, entry_direction: None, first_sample: path.first_sample + from, angles })
}

fn find_orbit(path: &Path) -> Option<Winding> {
    let position = |point: usize| Vec3::from(path.points[point].fixed_rows::<3>(0));
    let positions: Vec<Vec3> = path.stations.iter().map(|&point| position(point)).collect();
    let CircularArc { centre, axis, from, to } = circular_arc(&positions)?;
    let from = path.stations[from];
    let to = path.stations[to];

    let mut angles = Vec::new();
    let mut angle = 0.0;
    for point in from..=to {
        let previous = point.max(from + 1) - 1;
        angle += signed_angle(&axis, &(position(previous) - centre), &(position(point) - centre));
        angles.push(angle);
    }

    // The way in and the way out begin on the circle, but make no progress along it.
    let first = angles.iter().rposition(|angle| *angle < TRIM)?;
    let last = first + angles[first..].iter().position(|angle| *angle > angles[angles.len() - 1] - TRIM)?;
    Some(Winding {
        axis,
        entry_direction: (position(from + first) - centre).try_normalize(1e-9),
        first_sample: path.first_sample + from + first,
        angles: angles[first..=last].iter().map(|angle| angle - angles[first]).collect(),
    })
}

/// A circle, and the first and last station that lie on it. They go anticlockwise about `axis`.
struct CircularArc {
    centre: Vec3,
    axis: Vec3,
    from: usize,
    to: usize,
}

fn circular_arc(positions: &[Vec3]) -> Option<CircularArc> {
    let turned = tangent_rotations(positions);
    let turn = largest_turn(&turned)?;

    // The middle half is surely on the circle, and says how much of the rest is.
    let progress = |station: usize| turn.axis.dot(&(turned[station] - turned[turn.from]));
    let station_at = |share: f64| (turn.from..=turn.to).find(|&it| progress(it) >= share * progress(turn.to));
    let middle = &positions[station_at(0.25)?..=station_at(0.75)?];
    let halfway = station_at(0.5)?;

    let circle = fit_circle(middle)?;
    let centre = circle.translation.vector;
    let normal = circle.rotation * Vec3::z();
    let axis = normal * normal.dot(&turn.axis).signum();
    let distance_from_axis = |position: &Vec3| (position - centre).cross(&axis).norm();
    let radius = median(middle.iter().map(distance_from_axis));

    let is_on_circle = |&station: &usize| {
        let height = (positions[station] - centre).dot(&axis);
        (distance_from_axis(&positions[station]) - radius).hypot(height) < ON_CIRCLE * radius
    };
    let from = (0..=halfway).rev().take_while(is_on_circle).last()?;
    let to = (halfway..positions.len()).take_while(is_on_circle).last()?;
    Some(CircularArc { centre, axis, from, to })
}

/// For each position but the last, the summed rotation vectors by which the direction of travel has turned so far.
fn tangent_rotations(positions: &[Vec3]) -> Vec<Vec3> {
    let mut sum = Vec3::zeros();
    let mut turned = vec![sum];
    for three in positions.windows(3) {
        let incoming = three[1] - three[0];
        let outgoing = three[2] - three[1];
        // A reversal has no axis.
        if incoming.dot(&outgoing) > 0.0
            && let Some(axis) = incoming.cross(&outgoing).try_normalize(1e-12)
        {
            sum += axis * incoming.angle(&outgoing);
        }
        turned.push(sum);
    }
    turned
}

/// The angle about a unit `axis` between two vectors, as projected on the plane across it.
fn signed_angle(axis: &Vec3, from: &Vec3, to: &Vec3) -> f64 {
    axis.dot(&from.cross(to)).atan2(from.dot(to) - axis.dot(from) * axis.dot(to))
}
