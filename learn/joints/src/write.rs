//! Mechanisms as source, and as URDF.

use taskc_fitting::error;
use taskc_ir::{Dimension, Interval};
use taskc_kinematics::{Iso, Vec3};
use taskc_source::{Names, Rounding, Urdf, UrdfMotion, comment, number};

use crate::choose::Joint;
use crate::model::{Kind, Model};
use crate::{Mechanism, Part};

const ROUNDING: Rounding = Rounding { angle: std::f64::consts::PI / 18_000.0, ..Rounding::FINE };
/// A track shows no shapes, but a gripper needs something to close on: a ball of this radius.
const KNOB: f64 = 0.01;
/// A hinge that was seen to turn this far turns freely.
const WHOLE_TURN: f64 = 6.1;
/// The numbers of steps in which a curve may be written, and the least error that they must stay within.
const STEPS: [usize; 7] = [4, 6, 9, 13, 20, 30, 45];
const CLOSE: (f64, f64) = (3e-4, 0.005);

fn joint_word(kind: Kind) -> &'static str {
    match kind {
        Kind::Prismatic => "slide",
        Kind::Revolute => "hinge",
        Kind::Rigid | Kind::Curve => "track",
    }
}

impl Joint {
    /// `a hinge of radius 38 cm through 85 deg`
    pub fn described(&self) -> String {
        let length = |value: f64| Rounding::COARSE.quantity(value, Dimension::LENGTH);
        match &self.model {
            Model::Rigid(_) => "fixed".to_owned(),
            Model::Prismatic { .. } => format!("a slide of {}", length(self.range.high)),
            Model::Revolute { radius, .. } => {
                let angle = Rounding::COARSE.quantity(self.range.high, Dimension::ANGLE);
                format!("a hinge of radius {} through {angle}", length(radius.abs()))
            }
            Model::Curve(_) => format!("a curve of {}", length(self.range.high)),
        }
    }

    fn quality(&self) -> String {
        let angle = self.error.1.map(|angle| format!(" and {} deg", number(angle.to_degrees(), 2))).unwrap_or_default();
        let scores: Vec<_> =
            self.scores.iter().map(|(kind, score)| format!("{} {}", kind.name(), number(*score, 0))).collect();
        let (distance, outliers) = (number(self.error.0 * 1e3, 2), number(self.outliers * 100.0, 0));
        format!(
            "Of {} samples, {outliers}% are outliers; the others lie {distance} mm{angle} from the model (RMS). BIC: {}.",
            self.samples,
            scores.join(", ")
        )
    }

    /// Where the object's own frame lies in its parent's handle: on the hinge, or at the start of the path.
    fn seat(&self) -> Iso {
        let origin = self.model.circle_of().map_or(self.model.pose(0.0).translation.vector, |(centre, _)| centre);
        ROUNDING.snap(&origin.into())
    }

    /// As few poses as give the curve back.
    fn knots(&self) -> Vec<Iso> {
        let poses =
            |steps: usize| (0..=steps).map(move |step| self.model.pose(self.range.high * step as f64 / steps as f64));
        let is_close = |&steps: &usize| {
            let knots: Vec<f64> = (0..=steps).map(|step| step as f64).collect();
            let spline = |axis: usize| {
                taskc_ir::Curve::through(
                    &knots,
                    &poses(steps).map(|it| it.translation.vector[axis]).collect::<Vec<_>>(),
                )
            };
            let (splines, halves) = ([0, 1, 2].map(spline), poses(2 * steps).collect::<Vec<_>>());
            halves.windows(3).step_by(2).enumerate().all(|(step, three)| {
                let position = Vec3::from_fn(|axis, _| splines[axis].at(step as f64 + 0.5)[0]);
                // A spline misses by far less than the straight way between two orientations does.
                let bend = (error(&three[0], &three[1], true)[1] - error(&three[1], &three[2], true)[1]).norm() / 4.0;
                (position - three[1].translation.vector).norm() < CLOSE.0.max(self.error.0 / 4.0) && bend < CLOSE.1
            })
        };
        poses(STEPS.into_iter().find(is_close).unwrap_or(STEPS[STEPS.len() - 1])).collect()
    }
}

fn declaration(part: &Part, mechanism: &Mechanism, names: &[String]) -> Option<String> {
    let Joint { model, range, start, .. } = &part.joint;
    let (seat, kind) = (part.joint.seat(), model.kind());
    let dimension = if kind == Kind::Revolute { Dimension::ANGLE } else { Dimension::LENGTH };
    let through = |poses: &[Iso]| {
        let moved = |pose: &Iso| ROUNDING.pose(&(seat.inverse() * pose * model.pose(0.0).inverse() * seat));
        format!("through: [{}]", poses.iter().map(moved).collect::<Vec<_>>().join(", "))
    };
    if let Some((leader, poses)) = &part.follows {
        let leader = format!("{}.{}", names[*leader], joint_word(mechanism.parts[*leader].joint.model.kind()));
        return Some(format!("curve({}, by: {leader})", through(poses)));
    }
    // Short of the end, which rounding may move.
    let start =
        (*start > 0.0).then(|| format!(", start: {}", ROUNDING.quantity(start.min(0.995 * range.high), dimension)));
    let start = start.unwrap_or_default();
    let Some(axis) = model.axis() else {
        return (kind == Kind::Curve).then(|| format!("curve({}{start})", through(&part.joint.knots())));
    };
    let is_leader = mechanism
        .parts
        .iter()
        .any(|other| other.follows.as_ref().is_some_and(|it| std::ptr::eq(&mechanism.parts[it.0], part)));
    let range = match kind == Kind::Revolute && range.high > WHOLE_TURN && !is_leader {
        true => String::new(),
        false => format!(", range: {}", Rounding::FINE.range(*range, dimension)),
    };
    Some(format!("{}(axis: ({}){range}{start})", kind.name(), [0, 1, 2].map(|part| number(axis[part], 4)).join(", ")))
}

/// `tracks` names the tracks that [`Mechanism::tracks`] counts. The text is yet to be formatted.
pub fn source(mechanisms: &[Mechanism], tracks: &[String]) -> String {
    let (mut text, mut taken) = (String::new(), Names::default());
    for mechanism in mechanisms {
        let names: Vec<String> = mechanism.objects().map(|part| taken.fresh(&part.name)).collect();
        let from: Vec<&str> = mechanism.tracks.iter().map(|&track| tracks[track].as_str()).collect();
        let prior = mechanism.prior.as_ref().map(|prior| format!(", and completed from `{prior}`")).unwrap_or_default();
        text += &comment(
            "//",
            &format!("Learned from {}{prior}. Degrees of freedom: {}.", from.join(", "), mechanism.freedom),
        );
        if !mechanism.elsewhere.is_empty() {
            text += &comment("//", "The tracks show one mechanism at several places. Each place is an object.");
        }
        for closure in &mechanism.loops {
            let (joint, parent) = (closure.joint.described(), closure.parent.map_or("world", |parent| &names[parent]));
            text +=
                &comment("//", &format!("A loop closes between `{parent}` and `{}`: {joint}.", names[closure.child]));
        }
        text += &comment(
            "//",
            "Tracks show no shapes: each `knob` only stands in for what is grasped. Add the real parts, or hang objects on these with `at`.",
        );
        for (part, name) in mechanism.objects().zip(&names) {
            let (joint, seat) = (&part.joint, part.joint.seat());
            let parent = part.parent.map(|parent| format!(" at {}.handle", names[parent])).unwrap_or_default();
            text +=
                &format!("\n{}", comment("///", &format!("Found to be {}. {}", joint.described(), joint.quality())));
            text += &format!("object {name} at {}{parent} {{\n", ROUNDING.pose(&seat));
            let declaration = declaration(part, mechanism, &names);
            if let Some(declaration) = &declaration {
                text += &format!("joint {} = {declaration}\n", joint_word(joint.model.kind()));
            }
            text += &format!("frame handle = {}\n", ROUNDING.pose(&seat.inv_mul(&joint.model.pose(0.0))));
            if declaration.is_some() {
                text +=
                    &format!("part knob = sphere(radius: {}) at handle\n", ROUNDING.quantity(KNOB, Dimension::LENGTH));
            }
            text += "}\n";
        }
        text += "\n";
    }
    text
}

/// Fails with what URDF cannot express.
pub fn urdf(name: &str, mechanisms: &[Mechanism]) -> Result<String, String> {
    let (mut urdf, mut taken) = (Urdf::new(name, "world"), Names::default());
    for mechanism in mechanisms {
        if let Some(closure) = mechanism.loops.first() {
            return Err(format!(
                "URDF has no closed loops, and `{}` is part of one",
                mechanism.parts[closure.child].name
            ));
        }
        let names: Vec<[String; 2]> = mechanism
            .objects()
            .map(|part| ["", "_handle"].map(|end| taken.fresh(&format!("{}{end}", part.name))))
            .collect();
        for (Part { joint, parent, .. }, [link, handle]) in mechanism.objects().zip(&names) {
            let kind = joint.model.kind();
            if kind == Kind::Curve {
                return Err(format!("URDF has no joint that follows a curve, as `{link}` does"));
            }
            let range =
                if kind == Kind::Revolute && joint.range.high > WHOLE_TURN { Interval::ALL } else { joint.range };
            let motion =
                joint.model.axis().map(|axis| UrdfMotion { slides: kind == Kind::Prismatic, axis, range, mimic: None });
            let (seat, parent) = (joint.seat(), parent.map_or("world", |parent| &names[parent][1]));
            urdf.comment(&format!("Found to be {}. {}", joint.described(), joint.quality()));
            urdf.joint(
                &format!("{link}_{}", if motion.is_some() { joint_word(kind) } else { "mount" }),
                [parent, link],
                &seat,
                motion,
            );
            urdf.link(link, &[]);
            urdf.joint(&format!("{handle}_mount"), [link, handle], &seat.inv_mul(&joint.model.pose(0.0)), None);
            urdf.link(handle, &[]);
        }
    }
    Ok(urdf.finish())
}
