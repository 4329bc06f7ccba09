//! Tells from a hand's collision shapes whether a motion of its joints closes or opens it.
//!
//! Each finger is reduced to its tip. Whole links would mislead: a sliding finger's rack reaches across the middle of
//! the hand, and a hinged finger's lever swings against its tip.

use nalgebra::{Isometry3, Point3, Vector3};
use taskc_ir::{Body, Drive, FrameId, Jaw, JointId, JointKind, Shape, World};

use crate::assets;
use crate::eval::Evaluator;
use crate::inspect::ancestry;
use crate::placement::{parent_from_frame, to_isometry};

/// The tip is this outermost share of a finger's length.
const TIP_SHARE: f64 = 0.15;
/// A distance tells the direction if it changes by at least this share of the way that the tips travel.
const CLEAR_SHARE: f64 = 0.25;
/// In metres. Anything shorter is rounding.
const NEGLIGIBLE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stroke {
    Closes,
    Opens,
}

/// A point that is fixed in a frame.
#[derive(Clone, Copy)]
struct Marker {
    frame: FrameId,
    point: Point3<f64>,
}

/// All that hangs on one of the hand's joints nearest the palm.
struct Finger {
    /// The gripper's joints that move it.
    joints: Vec<JointId>,
    tip: Marker,
    /// The end of the palm in the direction in which the finger points: the fixed jaw, if there is one.
    palm_tip: Option<Marker>,
}

pub(super) struct Fingertips<'a> {
    posture: Posture<'a>,
    fingers: Vec<Finger>,
    /// The gripper's own frame, where it holds things.
    grasp_point: Marker,
}

/// The world with some joints away from their start.
#[derive(Clone)]
struct Posture<'a> {
    world: &'a World,
    /// A later value for a joint overrides an earlier one.
    values: Vec<(JointId, f64)>,
}

impl Posture<'_> {
    fn with(&self, values: impl Iterator<Item = (JointId, f64)>) -> Self {
        Self { world: self.world, values: self.values.iter().copied().chain(values).collect() }
    }

    fn value(&self, joint: JointId) -> f64 {
        match self.world.joints[joint].drive {
            Drive::Mimic { leader, factor, offset } => factor * self.value(leader) + offset,
            Drive::Curve { leader, curve } => self.world.curves[curve].at(self.value(leader))[0],
            _ => match self.values.iter().rfind(|(known, _)| *known == joint) {
                Some((_, value)) => *value,
                None => self.world.joints[joint].start,
            },
        }
    }

    fn world_from(&self, frame: FrameId) -> Isometry3<f64> {
        let joint_value = |joint| Some(self.value(joint));
        let steps = ancestry(self.world, frame).filter_map(|step| parent_from_frame(self.world, step, joint_value));
        steps.fold(Isometry3::identity(), |below, step| step * below)
    }

    fn position(&self, marker: Marker) -> Point3<f64> {
        self.world_from(marker.frame) * marker.point
    }
}

/// Points that span a body, in the world.
struct Outline {
    frame: FrameId,
    points: Vec<Point3<f64>>,
}

impl Outline {
    fn new(evaluator: &Evaluator, posture: &Posture, body: &Body) -> Self {
        let world_from_body = posture.world_from(body.frame);
        let mut points = Vec::new();
        for part in &body.parts {
            let world_from_part = world_from_body * to_isometry(&part.pose);
            points.extend(spanning_points(evaluator, &part.shape).iter().map(|point| world_from_part * point));
        }
        Self { frame: body.frame, points }
    }
}

fn spanning_points(evaluator: &Evaluator, shape: &Shape) -> Vec<Point3<f64>> {
    let corners = |size: [f64; 3]| {
        let side = |corner: usize, axis: usize| if corner & (1 << axis) == 0 { -0.5 } else { 0.5 };
        (0..8).map(|corner| [0, 1, 2].map(|axis| side(corner, axis) * size[axis]).into()).collect()
    };
    match *shape {
        Shape::Box { size } => corners(size),
        Shape::Sphere { .. } => vec![Point3::origin()],
        Shape::Cylinder { length, .. } | Shape::Capsule { length, .. } => corners([0.0, 0.0, length]),
        Shape::Mesh { mesh, scale } => {
            let file = evaluator.findings.meshes.get(mesh);
            let mesh = file.and_then(|&file| assets::mesh(evaluator.db, file).as_ref().ok());
            let scaled = |vertex: &[f32; 3]| [0, 1, 2].map(|axis| f64::from(vertex[axis]) * scale[axis]).into();
            mesh.iter().flat_map(|mesh| mesh.vertices.iter()).map(scaled).collect()
        }
    }
}

/// Of the box around the points, so that it does not matter where a mesh is fine.
fn centre<'a>(points: impl Iterator<Item = &'a Point3<f64>>) -> Option<Point3<f64>> {
    let bounds = points.map(|point| [*point; 2]).reduce(|[low, high], [point, _]| [low.inf(&point), high.sup(&point)]);
    bounds.map(|[low, high]| nalgebra::center(&low, &high))
}

/// The middle of the outermost points in `direction`, on the link that reaches furthest.
fn tip_of(outlines: &[Outline], direction: Vector3<f64>, posture: &Posture) -> Option<Marker> {
    let height = |point: &Point3<f64>| point.coords.dot(&direction);
    let top = |outline: &Outline| outline.points.iter().map(height).fold(f64::MIN, f64::max);

    let furthest = outlines.iter().max_by(|a, b| top(a).total_cmp(&top(b)))?;
    let bottom = outlines.iter().flat_map(|outline| &outline.points).map(height).fold(f64::MAX, f64::min);
    let threshold = top(furthest) - TIP_SHARE * (top(furthest) - bottom) - NEGLIGIBLE;

    let tip = centre(furthest.points.iter().filter(|point| height(point) >= threshold))?;
    Some(Marker { frame: furthest.frame, point: posture.world_from(furthest.frame).inverse_transform_point(&tip) })
}

/// The one of `jaws` that moves `frame` against its parent.
fn driving_joint(world: &World, jaws: &[Jaw], frame: FrameId) -> Option<JointId> {
    let own = world.frames[frame].motion?.joint;
    let leader = match world.joints[own].drive {
        Drive::Mimic { leader, .. } | Drive::Curve { leader, .. } => leader,
        _ => own,
    };
    jaws.iter().any(|jaw| jaw.joint == leader).then_some(leader)
}

impl Finger {
    /// `None` if it has no shapes.
    fn new(evaluator: &Evaluator, posture: &Posture, jaws: &[Jaw], root: FrameId) -> Option<Self> {
        let world = posture.world;
        let motion = world.frames[root].motion?;
        let outlines = |belongs: &dyn Fn(FrameId) -> bool| -> Vec<Outline> {
            let bodies = world.bodies.iter().filter(|body| body.owner == world.joints[motion.joint].owner);
            bodies.filter(|body| belongs(body.frame)).map(|body| Outline::new(evaluator, posture, body)).collect()
        };
        let is_in_finger = |frame| ancestry(world, frame).any(|at| at == root);
        let carrier = |frame| ancestry(world, frame).find(|&at| world.frames[at].motion.is_some());
        let finger = outlines(&is_in_finger);
        let palm = outlines(&|frame| carrier(frame) == carrier(world.frames[root].parent));

        // It points from its joint to its shapes; if it slides, across the slide.
        let world_from_root = posture.world_from(root);
        let middle = centre(finger.iter().flat_map(|outline| &outline.points))?;
        let mut direction = middle.coords - world_from_root.translation.vector;
        if world.joints[motion.joint].kind == JointKind::Prismatic {
            let slide = world_from_root * Vector3::from(motion.axis);
            direction -= slide * slide.dot(&direction);
        }
        let direction = direction.try_normalize(NEGLIGIBLE).unwrap_or_default();

        let frames = (0..world.frames.len()).filter(|&frame| is_in_finger(frame));
        Some(Self {
            joints: frames.filter_map(|frame| driving_joint(world, jaws, frame)).collect(),
            tip: tip_of(&finger, direction, posture)?,
            palm_tip: tip_of(&palm, direction, posture),
        })
    }
}

impl<'a> Fingertips<'a> {
    /// Of the gripper at `frame`, with each of its `jaws` halfway.
    pub fn new(evaluator: &'a Evaluator, jaws: &[Jaw], frame: FrameId) -> Self {
        let world: &World = &evaluator.scene.world;
        let values = jaws.iter().map(|jaw| (jaw.joint, jaw.open.midpoint(jaw.closed))).collect();
        let posture = Posture { world, values };

        let is_driven = |frame| driving_joint(world, jaws, frame).is_some();
        let roots = (0..world.frames.len()).filter(|&at| is_driven(at) && !ancestry(world, at).skip(1).any(is_driven));
        let fingers = roots.filter_map(|root| Finger::new(evaluator, &posture, jaws, root)).collect();
        Self { posture, fingers, grasp_point: Marker { frame, point: Point3::origin() } }
    }

    /// What it does to the hand when `jaws` go from their `open` to their `closed`. `None` if that is not clear.
    pub fn stroke(&self, jaws: &[Jaw]) -> Option<Stroke> {
        let before = self.posture.with(jaws.iter().map(|jaw| (jaw.joint, jaw.open)));
        let after = self.posture.with(jaws.iter().map(|jaw| (jaw.joint, jaw.closed)));
        let is_moved = |finger: &&Finger| jaws.iter().any(|jaw| finger.joints.contains(&jaw.joint));
        let (moved, still): (Vec<_>, Vec<_>) = self.fingers.iter().partition(is_moved);

        let tip_travel = |finger: &&Finger| (after.position(finger.tip) - before.position(finger.tip)).norm();
        let travel = moved.iter().map(tip_travel).fold(0.0, f64::max);
        let distance = |posture: &Posture, [a, b]: [Marker; 2]| (posture.position(a) - posture.position(b)).norm();
        let trend = |pairs: Vec<[Marker; 2]>| {
            let growth: f64 = pairs.iter().map(|&pair| distance(&after, pair) - distance(&before, pair)).sum();
            let is_clear = growth.abs() > CLEAR_SHARE * travel * pairs.len() as f64 + NEGLIGIBLE;
            is_clear.then_some(if growth < 0.0 { Stroke::Closes } else { Stroke::Opens })
        };

        // Fingers that move against each other settle it.
        let mut among_moved = Vec::new();
        for (index, finger) in moved.iter().enumerate() {
            among_moved.extend(moved[..index].iter().map(|other| [finger.tip, other.tip]));
        }
        if let Some(stroke) = trend(among_moved) {
            return Some(stroke);
        }

        // Else a finger closes on what stands opposite it, and on the grasp point. Those two must not disagree.
        let with_opposite = |finger: &&Finger| {
            let pairs = still.iter().map(|other| [finger.tip, other.tip]);
            let widest = pairs.max_by(|&a, &b| distance(&self.posture, a).total_cmp(&distance(&self.posture, b)));
            widest.or(finger.palm_tip.map(|palm_tip| [finger.tip, palm_tip]))
        };
        let by_opposite = trend(moved.iter().filter_map(with_opposite).collect());
        let by_grasp_point = trend(moved.iter().map(|finger| [finger.tip, self.grasp_point]).collect());
        match (by_opposite, by_grasp_point) {
            (Some(one), Some(other)) if one != other => None,
            _ => by_opposite.or(by_grasp_point),
        }
    }

    /// The joints of the fingers that evidently open where they should close. A finger's joints are judged together.
    pub fn backwards(&self, jaws: &[Jaw]) -> Vec<JointId> {
        let mut joints = Vec::new();
        for finger in &self.fingers {
            let own: Vec<Jaw> = jaws.iter().copied().filter(|jaw| finger.joints.contains(&jaw.joint)).collect();
            if self.stroke(&own) == Some(Stroke::Opens) {
                joints.extend(own.iter().map(|jaw| jaw.joint));
            }
        }
        joints.sort_unstable();
        joints.dedup();
        joints
    }
}
