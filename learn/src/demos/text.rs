//! One constraint as source, under a comment with its evidence.

use std::f64::consts::PI;

use taskc_constraints::Family;
use taskc_ir::{Dimension, Interval};
use taskc_kinematics::{Iso, Vec3};
use taskc_source::{Rounding, comment};

use super::cast::Origin;
use super::fit::{Anchor, Bounds, Form, Rule, View, up_axis};
use super::steps::Reach;
use super::tuning::DEGREE;
use super::write::Writer;

const AXES: [&str; 3] = ["x", "y", "z"];
/// In metres.
const LEAST_DEPARTURE: f64 = 0.03;

/// A wide range needs no millimetres.
fn rounding(range: Interval) -> Rounding {
    Rounding { length: if range.width() > 0.04 { 0.005 } else { 0.001 }, ..Rounding::COARSE }
}

/// `slack` names what to add on both sides.
fn range(range: Interval, dimension: Dimension, slack: Option<&str>) -> String {
    let rounding = rounding(range);
    let Some(slack) = slack else { return rounding.range(range, dimension) };
    let middle = rounding.round(range.low.midpoint(range.high), dimension);
    let reach = Interval::new(0.0, (range.high - middle).max(middle - range.low));
    format!("{} +- ({})", rounding.quantity(middle, dimension), at_most(reach, dimension, Some(slack)))
}

fn at_most(range: Interval, dimension: Dimension, slack: Option<&str>) -> String {
    let rounding = rounding(Interval::new(-range.high, range.high));
    let limit = rounding.quantity(rounding.widen(range, dimension).high, dimension);
    slack.map_or(limit.clone(), |slack| format!("{limit} + {slack}"))
}

/// Fitted directions have two decimals.
pub fn direction(frame: &str, axis: &Vec3) -> String {
    taskc_source::direction(frame, axis, 2)
}

impl Writer<'_> {
    /// Where the goal's region holds the step's start too, as a ring or a plane may, standing still must not do.
    pub fn departure(&mut self, reach: &Reach) -> String {
        let view = reach.view(self.cast, true);
        let starts: Vec<_> = reach.spans.iter().map(|span| [span[0]; 2]).collect();
        let holds_start = |rule: &&Rule| {
            let Form::Position { free, family, shell, .. } = rule.form else { return false };
            let pairs = view.bounds(rule).into_iter().zip(View { spans: &starts, ..view }.bounds(rule)).enumerate();
            let mut bounded = pairs.filter(|(index, _)| !free[*index]);
            bounded.all(|(index, (goal, start))| {
                let is_solid = index == 0 && family != Family::Box && !shell;
                start.seen.low <= goal.bound.high && (is_solid || start.seen.high >= goal.bound.low)
            })
        };
        let Some(rule) = reach.goal.iter().find(holds_start) else { return String::new() };
        let ends = view.seen(&rule.subject, &Anchor::InitialLevel);
        let least = ends.iter().flatten().map(|end| end.translation.vector.norm()).fold(f64::INFINITY, f64::min);
        if least < LEAST_DEPARTURE {
            return String::new();
        }
        let (subject, show) = (self.spot(&rule.subject), |way| Rounding::COARSE.quantity(way, Dimension::LENGTH));
        let evidence = comment("//", &format!("Has left its start: by {} or more in {}.", show(least), self.takes()));
        format!("{evidence}distance({subject}.position, initial({subject}).position) >= {}\n", show(0.7 * least))
    }

    pub fn rule(&mut self, rule: &Rule, view: &View) -> String {
        let (bounds, dimension, subject) = (view.bounds(rule), rule.dimension(), self.spot(&rule.subject));
        let spot = rule.anchor.spot().map(|spot| self.spot(spot));
        let anchor = match (&rule.anchor, &spot) {
            (Anchor::Initial, _) => format!("initial({subject})"),
            (Anchor::InitialLevel, _) => format!("frame(origin: initial({subject}), axes: world)"),
            (Anchor::Level(_), Some(spot)) => format!("frame(origin: {spot}, axes: world)"),
            (_, spot) => spot.clone().unwrap_or("world".to_owned()),
        };
        let place = spot.map_or("its start".to_owned(), |spot| format!("`{spot}`"));
        let slack = self.slack(rule);
        let (slack, seen) = (slack.as_deref(), |bounds: &Bounds| Rounding::COARSE.range(bounds.seen, dimension));
        let most = |bounds: &Bounds| Rounding::COARSE.quantity(bounds.seen.high, dimension);
        let verb = if view.is_node { "Is" } else { "Stays" };

        let (claim, evidence, line) = match &rule.form {
            Form::Position { family, offset, free, shell } => {
                let names: &[&str] = if *family == Family::Box { &AXES } else { &["radius", "z"] };
                let (mut arguments, mut evidence) = (Vec::new(), Vec::new());
                for ((name, bounds), _) in names.iter().zip(&bounds).zip(free).filter(|(_, free)| !**free) {
                    let (written, shown) = match *name {
                        "radius" if !shell => {
                            (at_most(bounds.bound, dimension, slack), format!("up to {}", most(bounds)))
                        }
                        "radius" => {
                            let inner = bounds.bound.low.max(if slack.is_some() {
                                self.relaxation.length + super::tuning::HAND_SLACK
                            } else {
                                0.0
                            });
                            (
                                range(Interval::new(inner.min(bounds.bound.high), bounds.bound.high), dimension, slack),
                                seen(bounds),
                            )
                        }
                        _ => (range(bounds.bound, dimension, slack), seen(bounds)),
                    };
                    arguments.push(format!("{name}: {written}"));
                    evidence.push(format!("{name} {shown}"));
                }
                let shape = format!("{family:?}").to_lowercase();
                let offset = if *offset == Iso::identity() {
                    String::new()
                } else {
                    format!(" at {}", Rounding::COARSE.pose(offset))
                };
                let how = match free.iter().filter(|&&free| free).count() {
                    _ if *shell && !offset.is_empty() => "on a circle at",
                    _ if *shell => "at one distance from",
                    0 if view.is_node => "placed from",
                    0 => "in place at",
                    1 => "on a line at",
                    _ => "in a plane at",
                };
                let line = format!("{subject}.position in {shape}({}){offset} at {anchor}", arguments.join(", "));
                (format!("{verb} {how} {place}"), evidence.join(", "), line)
            }
            Form::Direction { axis, toward, band, tilt } => {
                let bound = Interval::new(bounds[0].bound.low.max(0.0), bounds[0].bound.high.min(PI));
                let feature = direction(&subject, axis);
                let angles = if *band { range(bound, dimension, slack) } else { at_most(bound, dimension, slack) };
                let line = match (&rule.anchor, band) {
                    (Anchor::World, _) if slack.is_none() || !band => format!("{feature} in cone({angles})"),
                    (_, true) => format!("angle({feature}, {}) in {angles}", direction(&anchor, toward)),
                    _ => format!("angle({feature}, {}) <= {angles}", direction(&anchor, toward)),
                };
                let is_first_up =
                    up_axis(self.cast, rule.subject.thing).is_some_and(|up| up.angle(axis) < 15.0 * DEGREE);
                let is_site =
                    rule.anchor.spot().is_some_and(|spot| self.cast.things[spot.thing].origin == Origin::Site);
                let claim = match &rule.anchor {
                    _ if *band => "Is tilted".to_owned(),
                    Anchor::World if is_first_up => format!("{verb} upright"),
                    Anchor::World => format!("{verb} at one tilt"),
                    Anchor::Initial if axis.angle(toward) < 15.0 * DEGREE => {
                        "Keeps this axis as at its start".to_owned()
                    }
                    Anchor::Initial => "Is turned this way from its start".to_owned(),
                    _ if *tilt && !is_site => format!("{verb} square to {place}"),
                    _ => format!("{verb} lined up with {place}"),
                };
                (claim, if *band { seen(&bounds[0]) } else { format!("up to {} off", most(&bounds[0])) }, line)
            }
            Form::Force { axis } => {
                let line = format!(
                    "force({subject}) in box({}: {}) at {anchor}",
                    AXES[*axis],
                    range(bounds[0].bound, dimension, None)
                );
                ("Presses, if the sensor gives the force that is exerted on it".to_owned(), seen(&bounds[0]), line)
            }
        };
        format!("{}{line}\n", comment("//", &format!("{claim}: {evidence} in {}.", self.takes())))
    }
}
