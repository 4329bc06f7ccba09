//! Motions that come round again: a cap that is unscrewed, a spoon that stirs.
//!
//! Their ends say nothing of them, and takes with different numbers of turns cannot be aligned. So such a stretch is set
//! apart, and gets a node at each quarter turn that all takes make.

use std::f64::consts::{FRAC_PI_2, TAU};

use taskc_kinematics::Vec3;

use super::cast::Cast;
use super::fit::around_centre;
use super::path::Path;
use super::phase::Spans;
use super::segment::{Cut, Segmented};
use super::tuning::{DEGREE, LEVER};
use super::{least, median};

/// The median take turns this far about an axis, or goes this far round a circle. Every take does three quarters of it.
/// Up to half a turn about a level axis is told by the tilt, as in pouring.
const LEAST_SPIN: f64 = 150.0 * DEGREE;
const LEAST_TUMBLE: f64 = 210.0 * DEGREE;
const LEAST_ORBIT: f64 = 320.0 * DEGREE;
/// What is left out at each end, where noise decides; and what is left for the last step at least.
const TRIM: f64 = 4.0 * DEGREE;
const LAST_STEP: f64 = 30.0 * DEGREE;
/// The takes' axes lie this near to their mean.
const ALIKE: f64 = 60.0 * DEGREE;
pub const MOST_QUARTERS: usize = 40;

/// A part of a phase. Only a winding has its nodes already.
pub struct Stretch {
    pub spans: Spans,
    pub quarters: Option<Segmented>,
}

/// In one take.
struct Winding {
    axis: Vec3,
    /// From the centre to where a circle is entered.
    outward: Option<Vec3>,
    /// The take's sample at which `angles` begin.
    first: usize,
    angles: Vec<f64>,
}

impl Winding {
    fn angle(&self) -> f64 {
        self.angles[self.angles.len() - 1]
    }

    fn span(&self) -> [usize; 2] {
        [self.first, self.first + self.angles.len() - 1]
    }
}

/// The stations between which summed `turns` differ most, and the axis of that difference.
fn widest(turns: &[Vec3]) -> Option<([usize; 2], Vec3)> {
    let pairs = (0..turns.len()).flat_map(|to| (0..to).map(move |from| [from, to]));
    let [from, to] = least(pairs, |&[from, to]| -(turns[to] - turns[from]).norm())?;
    let axis = (turns[to] - turns[from]).try_normalize(TRIM)?;
    let between = |a: usize, b: usize| axis.dot(&(turns[b] - turns[a]));
    let from = (from..to).rfind(|&own| between(from, own) < TRIM)?;
    Some(([from, (from + 1..=to).find(|&own| between(own, to) < TRIM)?], axis))
}

fn spin(path: &Path) -> Option<Winding> {
    let turn = |point: usize| path.points[point].fixed_rows::<3>(3) / LEVER;
    let (ends, axis) = widest(&path.stations.iter().map(|&point| turn(point)).collect::<Vec<_>>())?;
    let [from, to] = ends.map(|station| path.stations[station]);
    let angles = (from..=to).map(|point| axis.dot(&(turn(point) - turn(from)))).collect();
    Some(Winding { axis, outward: None, first: path.first + from, angles })
}

fn signed_angle(axis: &Vec3, from: &Vec3, to: &Vec3) -> f64 {
    axis.dot(&from.cross(to)).atan2(from.dot(to) - axis.dot(from) * axis.dot(to))
}

fn orbit(path: &Path) -> Option<Winding> {
    let place = |point: usize| Vec3::from(path.points[point].fixed_rows::<3>(0));
    let places: Vec<Vec3> = path.stations.iter().map(|&point| place(point)).collect();
    let bend = |three: &[Vec3]| {
        let (before, after) = (three[1] - three[0], three[2] - three[1]);
        // A reversal has no axis.
        let axis = before.cross(&after).try_normalize(1e-12).filter(|_| before.dot(&after) > 0.0);
        axis.map_or(Vec3::zeros(), |axis| axis * before.angle(&after))
    };
    let bends: Vec<Vec3> = [Vec3::zeros()].into_iter().chain(places.windows(3).map(bend)).collect();
    let sum = |sum: &mut Vec3, bend: &Vec3| Some(*sum + bend).inspect(|next| *sum = *next);
    let turns: Vec<Vec3> = bends.iter().scan(Vec3::zeros(), sum).collect();
    let ([from, to], rough) = widest(&turns)?;
    // The middle is surely on the circle, and says how much of the rest is.
    let progress = |station: usize| rough.dot(&(turns[station] - turns[from]));
    let passing = |share: f64| (from..=to).find(|&station| progress(station) >= share * progress(to));
    let (middle, half) = (&places[passing(0.25)?..=passing(0.75)?], passing(0.5)?);
    let centre = around_centre(middle)?;
    let axis = centre.rotation * Vec3::z();
    let (axis, centre) = (axis * axis.dot(&rough).signum(), centre.translation.vector);
    let polar = |place: &Vec3| [(place - centre).cross(&axis).norm(), (place - centre).dot(&axis)];
    let radius = median(middle.iter().map(|place| polar(place)[0]));
    let is_on = |place: &Vec3| (polar(place)[0] - radius).hypot(polar(place)[1]) < 0.35 * radius;
    let from = (0..=half).rev().take_while(|&station| is_on(&places[station])).last()?;
    let to = (half..places.len()).take_while(|&station| is_on(&places[station])).last()?;
    let [from, to] = [from, to].map(|station| path.stations[station]);
    let advance = |angle: &mut f64, point: usize| {
        *angle += signed_angle(&axis, &(place(point.max(from + 1) - 1) - centre), &(place(point) - centre));
        Some(*angle)
    };
    let angles: Vec<f64> = (from..=to).scan(0.0, advance).collect();
    // The way in and the way out begin on the circle, but make no progress along it.
    let first = angles.iter().rposition(|angle| *angle < TRIM)?;
    let last = first + angles[first..].iter().position(|angle| *angle > angles[angles.len() - 1] - TRIM)?;
    let outward = (place(from + first) - centre).try_normalize(1e-9);
    let angles = angles[first..=last].iter().map(|angle| angle - angles[first]).collect();
    Some(Winding { axis, outward, first: path.first + from + first, angles })
}

fn quarters(windings: &[Winding]) -> Segmented {
    // On a circle the nodes are the same places for all takes, wherever each enters it.
    let usual: Vec3 = windings.iter().filter_map(|winding| winding.outward).sum();
    let ahead = |winding: &Winding| {
        let lead = winding.outward.map_or(0.0, |outward| signed_angle(&winding.axis, &outward, &usual));
        (lead + FRAC_PI_2 - LAST_STEP).rem_euclid(TAU) + LAST_STEP
    };
    let cut = |quarter: usize| {
        let sample = |winding: &Winding| {
            let angle = ahead(winding) + quarter as f64 * FRAC_PI_2;
            let point = winding.angles.iter().position(|own| *own >= angle)?;
            (angle + LAST_STEP < winding.angle()).then_some(winding.first + point)
        };
        let samples = windings.iter().map(sample).collect::<Option<_>>()?;
        Some(Cut { samples, pause: false, contact: false, is_quarter: true, corner: 0.0 })
    };
    Segmented { cuts: (0..MOST_QUARTERS).map_while(cut).collect(), costs: Vec::new() }
}

/// `spans` in parts, in order. `notes` gets what the nodes do not hold.
pub fn stretches(cast: &Cast, subject: usize, spans: Spans, notes: &mut Vec<String>) -> Vec<Stretch> {
    let paths: Vec<_> = spans.iter().enumerate().map(|(take, span)| Path::new(cast, &[subject], take, *span)).collect();
    let (name, mut unlike) = (&cast.things[subject].name, None);
    for (find, least, verb) in [(spin as fn(&Path) -> _, LEAST_SPIN, "turns"), (orbit, LEAST_ORBIT, "goes")] {
        let found: Vec<Option<Winding>> = paths.iter().map(find).collect();
        let axis: Vec3 = found.iter().flatten().map(|winding| winding.axis).sum();
        let is_level = median(found.iter().flatten().map(|winding| winding.axis.z.abs())) < 0.8;
        let least = if is_level { least.max(LEAST_TUMBLE) } else { least };
        if median(found.iter().map(|winding| winding.as_ref().map_or(0.0, Winding::angle))) < least {
            continue;
        }
        let is_usual = |winding: &Winding| winding.angle() > 0.75 * least && winding.axis.angle(&axis) < ALIKE;
        let Some(windings) = found.into_iter().map(|it| it.filter(is_usual)).collect::<Option<Vec<_>>>() else {
            unlike = Some(format!(
                "`{name}` {verb} round in most takes, but not the same way in all; the strategy may not ask for that"
            ));
            continue;
        };
        let quarters = quarters(&windings);
        if quarters.cuts.len() == MOST_QUARTERS {
            notes.push(format!(
                "`{name}` {verb} round more often than the {} times that are written",
                MOST_QUARTERS / 4
            ));
        }
        let part = |ends: fn([usize; 2], [usize; 2]) -> [usize; 2]| -> Spans {
            spans.iter().zip(&windings).map(|(span, winding)| ends(*span, winding.span())).collect()
        };
        let mut all = stretches(cast, subject, part(|whole, own| [whole[0], own[0]]), notes);
        all.push(Stretch { spans: part(|_, own| own), quarters: Some(quarters) });
        all.extend(stretches(cast, subject, part(|whole, own| [own[1], whole[1]]), notes));
        return joined(cast, subject, all);
    }
    notes.extend(unlike);
    vec![Stretch { spans, quarters: None }]
}

/// A stretch in which the subject stands still becomes part of the winding beside it.
fn joined(cast: &Cast, subject: usize, mut all: Vec<Stretch>) -> Vec<Stretch> {
    let is_idle = |own: &Stretch| {
        own.quarters.is_none() && super::phase::travel(cast, subject, &own.spans) <= cast.still(subject)
    };
    while let Some(index) = all.iter().position(is_idle).filter(|_| all.len() > 1) {
        let idle = all.remove(index);
        let (neighbour, end) = if index == 0 { (0, 0) } else { (index - 1, 1) };
        all[neighbour].spans.iter_mut().zip(idle.spans).for_each(|(span, idle)| span[end] = idle[end]);
    }
    all
}
