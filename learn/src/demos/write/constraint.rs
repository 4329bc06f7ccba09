//! One constraint as source, under a comment with its evidence.

use std::f64::consts::PI;

use taskc_constraints::Family;
use taskc_ir::{Dimension, Interval};
use taskc_kinematics::Iso;
use taskc_source::{Rounding, comment, direction};

use super::scope::{DIRECTION_DECIMALS, Scope};
use crate::demos::dataset::Dataset;
use crate::demos::fit::{Anchor, Bounds, Candidate, DirectionForm, Form, PositionForm, Window, bounds};
use crate::demos::statistics::smallest;
use crate::demos::steps::Reach;
use crate::demos::tuning::{DEGREE, HAND_SLACK};

const AXES: [&str; 3] = ["x", "y", "z"];
/// A step must leave its start only if every take left it by this many metres, and then by this share of the least.
const LEAST_DEPARTURE: f64 = 0.03;
const DEPARTURE_SHARE: f64 = 0.7;
/// A range that is wider than this many metres needs no millimetres.
const WIDE_RANGE: f64 = 0.04;
/// Comments call axes the same if they are this near.
const SAME_AXIS: f64 = 15.0 * DEGREE;

pub fn take_count(data: &Dataset) -> String {
    match data.takes.len() {
        1 => "1 take".to_owned(),
        count => format!("{count} takes"),
    }
}

pub fn source(scope: &mut Scope, constraint: &Candidate, window: &Window) -> String {
    let subject = scope.frame_name(&constraint.subject);
    let frame = constraint.anchor.frame().map(|frame| scope.frame_name(frame));
    let anchor = match (&constraint.anchor, &frame) {
        (Anchor::Initial, _) => format!("initial({subject})"),
        (Anchor::InitialWorldAligned, _) => format!("frame(origin: initial({subject}), axes: world)"),
        (Anchor::WorldAligned(_), Some(frame)) => format!("frame(origin: {frame}, axes: world)"),
        (_, Some(frame)) => frame.clone(),
        (_, None) => "world".to_owned(),
    };
    let writer = Writer {
        constraint,
        window,
        bounds: bounds(window, constraint),
        subject,
        anchor,
        anchor_in_words: frame.map_or("its start".to_owned(), |frame| format!("`{frame}`")),
        slack: scope.slack_name(constraint),
        slack_length: scope.slack.length,
    };

    let Text { claim, evidence, line } = match &constraint.form {
        Form::Position(form) => writer.position(form),
        Form::Direction(form) => writer.direction(form),
        Form::Force { axis } => writer.force(*axis),
    };
    format!("{}{line}\n", comment("//", &format!("{claim}: {evidence} in {}.", take_count(scope.data))))
}

/// Where the goal's region holds the step's start too, as a ring or a plane may, standing still must not do.
pub fn departure(scope: &mut Scope, reach: &Reach) -> Option<String> {
    let goal = reach.goal.iter().find(|goal| holds_at_start(scope.data, reach, goal))?;
    let ends = reach.node(scope.data).relative_positions(&goal.subject, &Anchor::InitialWorldAligned);
    let shortest = smallest(ends.iter().map(|end| end.norm()));
    if shortest < LEAST_DEPARTURE {
        return None;
    }

    let subject = scope.frame_name(&goal.subject);
    let observed = Rounding::COARSE.quantity(shortest, Dimension::LENGTH);
    let required = Rounding::COARSE.quantity(DEPARTURE_SHARE * shortest, Dimension::LENGTH);
    let evidence = comment("//", &format!("Has left its start: by {observed} or more in {}.", take_count(scope.data)));
    Some(format!("{evidence}distance({subject}.position, initial({subject}).position) >= {required}\n"))
}

/// Whether the takes' starts overlap a goal's region in every bounded coordinate.
fn holds_at_start(data: &Dataset, reach: &Reach, goal: &Candidate) -> bool {
    let Form::Position(form) = &goal.form else { return false };
    let at_goal = bounds(&reach.node(data), goal);
    let at_start = bounds(&Window::node(data, reach.phase, &reach.starts()), goal);

    (0..at_goal.len()).filter(|&coordinate| !form.is_free[coordinate]).all(|coordinate| {
        let region = at_goal[coordinate].predicted;
        let starts = at_start[coordinate].observed;
        let is_solid_radius = coordinate == 0 && form.family != Family::Box && !form.is_shell;
        starts.low <= region.high && (is_solid_radius || starts.high >= region.low)
    })
}

struct Text {
    /// `Stays upright`
    claim: String,
    /// `up to 3 deg off`
    evidence: String,
    /// `jug.z in cone(7 deg)`
    line: String,
}

struct Writer<'a> {
    constraint: &'a Candidate,
    window: &'a Window<'a>,
    bounds: Vec<Bounds>,
    subject: String,
    anchor: String,
    anchor_in_words: String,
    /// The name of what to add on both sides of each range.
    slack: Option<String>,
    slack_length: f64,
}

impl Writer<'_> {
    fn position(&self, form: &PositionForm) -> Text {
        let names: &[&str] = if form.family == Family::Box { &AXES } else { &["radius", "z"] };
        let mut arguments = Vec::new();
        let mut evidence = Vec::new();
        for ((&name, bounds), is_free) in names.iter().zip(&self.bounds).zip(form.is_free) {
            if is_free {
                continue;
            }
            if name == "radius" && !form.is_shell {
                arguments.push(format!("{name}: {}", self.upper_limit(bounds.predicted)));
                evidence.push(format!("{name} up to {}", self.observed_maximum(bounds)));
            } else {
                let range = if name == "radius" { self.shell_radii(bounds.predicted) } else { bounds.predicted };
                arguments.push(format!("{name}: {}", self.range(range)));
                evidence.push(format!("{name} {}", self.observed_range(bounds)));
            }
        }

        let has_offset = form.anchor_from_region != Iso::identity();
        let relation = match form.free_count() {
            _ if form.is_shell && has_offset => "on a circle at",
            _ if form.is_shell => "at one distance from",
            0 if self.window.is_node => "placed from",
            0 => "in place at",
            1 => "on a line at",
            _ => "in a plane at",
        };

        let shape = format!("{:?}", form.family).to_lowercase();
        let mut region = format!("{shape}({})", arguments.join(", "));
        if has_offset {
            region += &format!(" at {}", Rounding::COARSE.pose(&form.anchor_from_region));
        }
        Text {
            claim: format!("{} {relation} {}", self.verb(), self.anchor_in_words),
            evidence: evidence.join(", "),
            line: format!("{}.position in {region} at {}", self.subject, self.anchor),
        }
    }

    /// The inner radius must not be negative, even once the slack is taken off it.
    fn shell_radii(&self, radii: Interval) -> Interval {
        let least_inner = if self.slack.is_some() { self.slack_length + HAND_SLACK } else { 0.0 };
        Interval::new(radii.low.max(least_inner).min(radii.high), radii.high)
    }

    fn direction(&self, form: &DirectionForm) -> Text {
        let bounds = &self.bounds[0];
        let range = Interval::new(bounds.predicted.low.max(0.0), bounds.predicted.high.min(PI));
        let angles = if form.is_band { self.range(range) } else { self.upper_limit(range) };
        let axis = direction(&self.subject, &form.axis, DIRECTION_DECIMALS);
        let toward = direction(&self.anchor, &form.toward, DIRECTION_DECIMALS);

        // With a slack, a band may reach below zero, which a cone's cannot.
        let line = if self.constraint.anchor == Anchor::World && (self.slack.is_none() || !form.is_band) {
            format!("{axis} in cone({angles})")
        } else if form.is_band {
            format!("angle({axis}, {toward}) in {angles}")
        } else {
            format!("angle({axis}, {toward}) <= {angles}")
        };

        if form.is_band {
            Text { claim: "Is tilted".to_owned(), evidence: self.observed_range(bounds), line }
        } else {
            let evidence = format!("up to {} off", self.observed_maximum(bounds));
            Text { claim: self.claim_of_cone(form), evidence, line }
        }
    }

    fn claim_of_cone(&self, form: &DirectionForm) -> String {
        let data = self.window.data;
        let verb = self.verb();
        let up = data.up_axis(self.constraint.subject.entity);
        let was_up = up.is_some_and(|up| up.angle(&form.axis) < SAME_AXIS);

        match &self.constraint.anchor {
            Anchor::World if was_up => format!("{verb} upright"),
            Anchor::World => format!("{verb} at one tilt"),
            Anchor::Initial if form.axis.angle(&form.toward) < SAME_AXIS => {
                "Keeps this axis as at its start".to_owned()
            }
            Anchor::Initial => "Is turned this way from its start".to_owned(),
            anchor if form.is_tilt && anchor.is_on_known_entity(data) => {
                format!("{verb} square to {}", self.anchor_in_words)
            }
            _ => format!("{verb} lined up with {}", self.anchor_in_words),
        }
    }

    fn force(&self, axis: usize) -> Text {
        let range = self.range(self.bounds[0].predicted);
        Text {
            claim: "Presses, if the sensor gives the force that is exerted on it".to_owned(),
            evidence: self.observed_range(&self.bounds[0]),
            line: format!("force({}) in box({}: {range}) at {}", self.subject, AXES[axis], self.anchor),
        }
    }

    fn verb(&self) -> &'static str {
        if self.window.is_node { "Is" } else { "Stays" }
    }

    fn observed_range(&self, bounds: &Bounds) -> String {
        Rounding::COARSE.range(bounds.observed, self.constraint.dimension())
    }

    fn observed_maximum(&self, bounds: &Bounds) -> String {
        Rounding::COARSE.quantity(bounds.observed.high, self.constraint.dimension())
    }

    /// `1..3 cm`, or `2 cm +- (1 cm + hand_slack)`.
    fn range(&self, range: Interval) -> String {
        let dimension = self.constraint.dimension();
        let rounding = rounding_for(range);
        if self.slack.is_none() {
            return rounding.range(range, dimension);
        }

        let middle = rounding.round(range.low.midpoint(range.high), dimension);
        let deviation = Interval::new(0.0, (range.high - middle).max(middle - range.low));
        format!("{} +- ({})", rounding.quantity(middle, dimension), self.upper_limit(deviation))
    }

    /// `3 cm`, or `3 cm + hand_slack`.
    fn upper_limit(&self, range: Interval) -> String {
        let dimension = self.constraint.dimension();
        let rounding = rounding_for(Interval::new(-range.high, range.high));
        let limit = rounding.quantity(rounding.widen(range, dimension).high, dimension);
        match &self.slack {
            Some(slack) => format!("{limit} + {slack}"),
            None => limit,
        }
    }
}

fn rounding_for(range: Interval) -> Rounding {
    Rounding { length: if range.width() > WIDE_RANGE { 0.005 } else { 0.001 }, ..Rounding::COARSE }
}
