//! Mechanisms as source, and as URDF.

use taskc_fitting::error;
use taskc_ir::{Curve, Dimension, Interval};
use taskc_kinematics::{Iso, Vec3};
use taskc_source::{Names, Rounding, Urdf, UrdfMotion, comment, number};

use crate::joint::Joint;
use crate::mechanism::{Mechanism, Part};
use crate::model::Kind;

/// 0.1 mm and 0.01 deg.
const ROUNDING: Rounding = Rounding { angle: std::f64::consts::PI / 18_000.0, ..Rounding::FINE };
/// A track shows no shapes, but a gripper needs something to close on: a ball of this radius.
const KNOB: f64 = 0.01;
/// A hinge that was seen to turn this far turns freely.
const WHOLE_TURN: f64 = 6.1;
/// A start is written no further than this share of the range, whose end rounding may move.
const LATEST_START: f64 = 0.995;
/// The numbers of steps in which a curve may be written, and the metres and radians that are always close enough.
const SPLINE_STEPS: [usize; 7] = [4, 6, 9, 13, 20, 30, 45];
const SPLINE_DISTANCE: f64 = 3e-4;
const SPLINE_ANGLE: f64 = 0.005;

/// `tracks` names the tracks that [`Mechanism::tracks`] counts. The text is yet to be formatted.
pub fn source(mechanisms: &[Mechanism], tracks: &[String]) -> String {
    let mut text = String::new();
    let mut taken = Names::default();
    for mechanism in mechanisms {
        let names: Vec<String> = mechanism.objects().map(|part| taken.fresh(&part.name)).collect();
        text += &header(mechanism, tracks, &names);
        for (index, part) in mechanism.objects().enumerate() {
            text += &object(mechanism, index, part, &names);
        }
        text += "\n";
    }
    text
}

fn header(mechanism: &Mechanism, tracks: &[String], names: &[String]) -> String {
    let sources: Vec<&str> = mechanism.tracks.iter().map(|&track| tracks[track].as_str()).collect();
    let prior = mechanism.prior.as_ref().map(|prior| format!(", and completed from `{prior}`")).unwrap_or_default();
    let mut paragraphs =
        vec![format!("Learned from {}{prior}. Degrees of freedom: {}.", sources.join(", "), mechanism.freedom)];

    if !mechanism.elsewhere.is_empty() {
        paragraphs.push("The tracks show one mechanism at several places. Each place is an object.".to_owned());
    }
    for closure in &mechanism.loops {
        let parent = closure.parent.map_or("world", |parent| &names[parent]);
        let child = &names[closure.child];
        paragraphs.push(format!("A loop closes between `{parent}` and `{child}`: {}.", closure.joint.described()));
    }
    let shapes = "Tracks show no shapes: each `knob` only stands in for what is grasped. \
                  Add the real parts, or hang objects on these with `at`.";
    paragraphs.push(shapes.to_owned());
    paragraphs.iter().map(|paragraph| comment("//", paragraph)).collect()
}

fn object(mechanism: &Mechanism, index: usize, part: &Part, names: &[String]) -> String {
    let joint = &part.joint;
    let parent = part.parent.map(|parent| format!(" at {}.handle", names[parent])).unwrap_or_default();
    let handle = format!("frame handle = {}\n", ROUNDING.pose(&object_from_handle(joint)));
    let members = match joint_expression(mechanism, index, part, names) {
        None => handle,
        Some(expression) => {
            let name = joint_name(joint.model.kind());
            let radius = ROUNDING.quantity(KNOB, Dimension::LENGTH);
            format!("joint {name} = {expression}\n{handle}part knob = sphere(radius: {radius}) at handle\n")
        }
    };

    let pose = ROUNDING.pose(&parent_from_object(joint));
    format!("\n{}object {} at {pose}{parent} {{\n{members}}}\n", comment("///", &findings(joint)), names[index])
}

/// `None` for a part that is fixed.
fn joint_expression(mechanism: &Mechanism, index: usize, part: &Part, names: &[String]) -> Option<String> {
    let joint = &part.joint;
    if let Some((leader, poses)) = &part.follows {
        let leader_joint = joint_name(mechanism.parts[*leader].joint.model.kind());
        return Some(format!("curve({}, by: {}.{leader_joint})", through(joint, poses), names[*leader]));
    }

    let kind = joint.model.kind();
    let dimension = if kind == Kind::Revolute { Dimension::ANGLE } else { Dimension::LENGTH };
    let mut arguments = Vec::new();
    if let Some(axis) = joint.model.axis() {
        arguments.push(format!("axis: ({})", [axis.x, axis.y, axis.z].map(|part| number(part, 4)).join(", ")));
        // Followers are laid out over their leader's range, so it needs one.
        let mut leaders = mechanism.parts.iter().filter_map(|other| other.follows.as_ref());
        if !turns_freely(joint) || leaders.any(|(leader, _)| *leader == index) {
            arguments.push(format!("range: {}", Rounding::FINE.range(joint.range, dimension)));
        }
    } else if kind == Kind::Curve {
        arguments.push(through(joint, &spline_knots(joint)));
    } else {
        return None;
    }

    if joint.start > 0.0 {
        let start = joint.start.min(LATEST_START * joint.range.high);
        arguments.push(format!("start: {}", ROUNDING.quantity(start, dimension)));
    }
    Some(format!("{}({})", kind.name(), arguments.join(", ")))
}

/// The motions of the object's own frame that bring its handle to `poses`.
fn through(joint: &Joint, poses: &[Iso]) -> String {
    let origin = parent_from_object(joint);
    let motion = |pose: &Iso| origin.inverse() * pose * joint.model.pose(0.0).inverse() * origin;
    let motions: Vec<_> = poses.iter().map(|pose| ROUNDING.pose(&motion(pose))).collect();
    format!("through: [{}]", motions.join(", "))
}

/// As few poses as give the curve back.
fn spline_knots(joint: &Joint) -> Vec<Iso> {
    let enough = SPLINE_STEPS.into_iter().find(|&steps| is_spline_close(joint, steps));
    even_poses(joint, enough.unwrap_or(SPLINE_STEPS[SPLINE_STEPS.len() - 1]))
}

fn even_poses(joint: &Joint, steps: usize) -> Vec<Iso> {
    (0..=steps).map(|step| joint.model.pose(joint.range.high * step as f64 / steps as f64)).collect()
}

/// It is checked halfway between the knots.
fn is_spline_close(joint: &Joint, steps: usize) -> bool {
    let knots: Vec<f64> = (0..=steps).map(|step| step as f64).collect();
    let poses = even_poses(joint, steps);
    let splines = [0, 1, 2].map(|axis| {
        let coordinates: Vec<_> = poses.iter().map(|pose| pose.translation.vector[axis]).collect();
        Curve::through(&knots, &coordinates)
    });
    let allowed_distance = SPLINE_DISTANCE.max(joint.rms_distance() / 4.0);

    even_poses(joint, 2 * steps).windows(3).step_by(2).enumerate().all(|(step, three)| {
        let on_spline = Vec3::from_fn(|axis, _| splines[axis].at(step as f64 + 0.5)[0]);
        // A spline misses by far less than the straight way between two orientations does.
        let bend = (error(&three[0], &three[1], true)[1] - error(&three[1], &three[2], true)[1]).norm() / 4.0;
        (on_spline - three[1].translation.vector).norm() < allowed_distance && bend < SPLINE_ANGLE
    })
}

/// Fails with what URDF cannot express.
pub fn urdf(name: &str, mechanisms: &[Mechanism]) -> Result<String, String> {
    let mut urdf = Urdf::new(name, "world");
    let mut taken = Names::default();
    for mechanism in mechanisms {
        if let Some(closure) = mechanism.loops.first() {
            let name = &mechanism.parts[closure.child].name;
            return Err(format!("URDF has no closed loops, and `{name}` is part of one"));
        }

        let mut handles: Vec<String> = Vec::new();
        for Part { name, joint, parent, .. } in mechanism.objects() {
            let link = taken.fresh(name);
            let handle = taken.fresh(&format!("{name}_handle"));
            let kind = joint.model.kind();
            if kind == Kind::Curve {
                return Err(format!("URDF has no joint that follows a curve, as `{link}` does"));
            }

            let range = if turns_freely(joint) { Interval::ALL } else { joint.range };
            let slides = kind == Kind::Prismatic;
            let motion = joint.model.axis().map(|axis| UrdfMotion { slides, axis, range, mimic: None });
            let suffix = if motion.is_some() { joint_name(kind) } else { "mount" };
            let parent = parent.map_or("world", |parent| &handles[parent]);

            urdf.comment(&findings(joint));
            urdf.joint(&format!("{link}_{suffix}"), [parent, &link], &parent_from_object(joint), motion);
            urdf.link(&link, &[]);
            urdf.joint(&format!("{handle}_mount"), [&link, &handle], &object_from_handle(joint), None);
            urdf.link(&handle, &[]);
            handles.push(handle);
        }
    }
    Ok(urdf.finish())
}

fn joint_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Prismatic => "slide",
        Kind::Revolute => "hinge",
        Kind::Rigid | Kind::Curve => "track",
    }
}

fn turns_freely(joint: &Joint) -> bool {
    joint.model.kind() == Kind::Revolute && joint.range.high > WHOLE_TURN
}

/// The object's own frame lies on the hinge, or at the start of the path, with the axes of its parent's handle.
fn parent_from_object(joint: &Joint) -> Iso {
    let origin = joint.model.circle_of().map_or(joint.model.pose(0.0).translation.vector, |(centre, _)| centre);
    ROUNDING.snap(&origin.into())
}

fn object_from_handle(joint: &Joint) -> Iso {
    parent_from_object(joint).inv_mul(&joint.model.pose(0.0))
}

fn findings(joint: &Joint) -> String {
    let (distance, angle) = joint.error;
    let distance = number(distance * 1e3, 2);
    let angle = angle.map(|angle| format!(" and {} deg", number(angle.to_degrees(), 2))).unwrap_or_default();
    let outliers = number(joint.outliers * 100.0, 0);
    let scores: Vec<_> =
        joint.scores.iter().map(|(kind, score)| format!("{} {}", kind.name(), number(*score, 0))).collect();
    format!(
        "Found to be {}. Of {} samples, {outliers}% are outliers; \
         the others lie {distance} mm{angle} from the model (RMS). BIC: {}.",
        joint.described(),
        joint.samples,
        scores.join(", ")
    )
}
