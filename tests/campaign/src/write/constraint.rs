//! Constraints and the values in them, in the task language.

use crate::geometry::{Convex, Interval, Pose, Vec3};
use crate::model::{Anchor, Base, Constraint, Dimension, Direction, FrameId, JointId, Region, Scalar, World};

pub fn constraint(world: &World, subject: &Constraint) -> String {
    let name = |frame: &FrameId| &world.frames[*frame].name;
    let at = |place: &Anchor| anchor(world, place);
    let joined = |parts: &[Constraint], word: &str| {
        let parts: Vec<String> = parts.iter().map(|part| format!("({})", constraint(world, part))).collect();
        parts.join(word)
    };

    match subject {
        Constraint::Position { frame, region: shape, anchor } => {
            format!("{}.position in {} at {}", name(frame), region(shape, "m"), at(anchor))
        }
        Constraint::Ellipsoids { frame, radii, end, anchor } => {
            let ellipsoid = region(&Region::Ellipsoid { radii: *radii }, "m");
            let [first, last] = [Vec3::ZERO, *end].map(|centre| pose(anchor.base_from_anchor * Pose::shift(centre)));
            let list = format!("[{ellipsoid} at {first}, {ellipsoid} at {last}]");
            format!("{}.position in ellipsoids({list}) at {}", name(frame), base(world, anchor.base))
        }
        Constraint::Cone { direction: feature, angle, sector, anchor } => {
            let cone = Region::Cone { angle: *angle, z: Interval::ALL, sector: *sector };
            format!("{} in {} at {}", direction(world, feature), region(&cone, "m"), at(anchor))
        }
        Constraint::Ball { frame, angle, anchor } => {
            format!("{}.orientation in ball({}) at {}", name(frame), shell(*angle, "rad"), at(anchor))
        }
        Constraint::RotationVector { frame, region: shape, anchor } => {
            format!("{}.orientation in {} at {}", name(frame), region(shape, "rad"), at(anchor))
        }
        Constraint::Tsr { frame, tsr, anchor } => {
            let mut arguments = bounds(&["x", "y", "z"], &tsr.xyz, "m");
            arguments.extend(bounds(&["roll", "pitch", "yaw"], &tsr.rpy, "rad"));
            if tsr.offset != Pose::IDENTITY {
                arguments.push(format!("offset: {}", pose(tsr.offset)));
            }
            format!("{}.pose in tsr({}) at {}", name(frame), arguments.join(", "), at(anchor))
        }
        Constraint::Velocity { frame, region: shape, anchor } => {
            format!("{}.velocity in {} at {}", name(frame), region(shape, "m/s"), at(anchor))
        }
        Constraint::SamePosition { frame, anchor } => {
            format!(
                "{}.position == {} m at {}",
                name(frame),
                tuple(anchor.base_from_anchor.position),
                base(world, anchor.base)
            )
        }
        Constraint::SameOrientation { frame, anchor } => {
            format!("{}.orientation == ({}).orientation", name(frame), at(anchor))
        }
        Constraint::SamePose { frame, anchor } => format!("{}.pose == {}", name(frame), at(anchor)),
        Constraint::SameDirection([u, v]) => format!("{} == {}", direction(world, u), direction(world, v)),
        Constraint::Scalar { scalar: feature, range } => {
            format!("{} {}", scalar(world, feature), comparison(*range, unit(feature.dimension(world))))
        }
        Constraint::Joints(ranges) => joints(world, ranges),
        Constraint::Contact([a, b]) => format!("contact({}, {})", name(a), name(b)),
        Constraint::Not(inner) => format!("not ({})", constraint(world, inner)),
        Constraint::And(parts) => joined(parts, " and "),
        Constraint::Or(parts) => joined(parts, " or "),
    }
}

fn joints(world: &World, ranges: &[(JointId, Interval)]) -> String {
    let robot = world.joints[ranges[0].0].robot;
    let operator = if ranges.iter().all(|(_, range)| range.width() == 0.0) { "==" } else { "in" };
    let names_all = ranges.len() == world.planned_joints(robot).len();

    let mut items = Vec::new();
    for &(joint, bounds) in ranges {
        let value = range(bounds, joint_unit(world, joint));
        items.push(if names_all { value } else { format!("\"{}\": {value}", world.joints[joint].name) });
    }

    let items = items.join(", ");
    let values = if names_all { format!("[{items}]") } else { format!("joints({items})") };
    format!("{}.joints {operator} {values}", world.robots[robot].name)
}

fn scalar(world: &World, feature: &Scalar) -> String {
    let name = |frame: &FrameId| &world.frames[*frame].name;
    match feature {
        Scalar::Joint(id) => {
            let joint = &world.joints[*id];
            format!("{}.joint(\"{}\")", world.robots[joint.robot].name, joint.name)
        }
        Scalar::Time => "time".into(),
        Scalar::Speed(frame) => format!("speed({})", name(frame)),
        Scalar::Gap([a, b]) => format!("distance({}, {})", name(a), name(b)),
        Scalar::Distance([a, b]) => format!("distance({}.position, {}.position)", name(a), name(b)),
        Scalar::Angle([u, v]) => format!("angle({}, {})", direction(world, u), direction(world, v)),
        Scalar::Sum(first, factor, second) => {
            let sign = if *factor < 0.0 { '-' } else { '+' };
            format!("{} {sign} {} * {}", scalar(world, first), factor.abs(), scalar(world, second))
        }
    }
}

fn direction(world: &World, direction: &Direction) -> String {
    let frame = base(world, direction.base);
    for (axis, name) in Vec3::AXES.into_iter().zip(["x", "y", "z"]) {
        if direction.in_base == axis {
            return format!("{frame}.{name}");
        }
        if direction.in_base == -axis {
            return format!("-{frame}.{name}");
        }
    }
    format!("{frame}.axis({})", tuple(direction.in_base))
}

fn region(region: &Region, unit: &str) -> String {
    let call = |name: &str, first: String, z: Interval, sector: Interval| {
        let arguments = [vec![first], bounds(&["z"], &[z], unit), bounds(&["sector"], &[sector], "rad")];
        format!("{name}({})", arguments.concat().join(", "))
    };
    match *region {
        Region::Box(ranges) => format!("box({})", bounds(&["x", "y", "z"], &ranges, unit).join(", ")),
        Region::Sphere { radius, sector } => {
            call("sphere", format!("radius: {}", shell(radius, unit)), Interval::ALL, sector)
        }
        Region::Cylinder { radius, z, sector } => {
            call("cylinder", format!("radius: {}", shell(radius, unit)), z, sector)
        }
        Region::Cone { angle, z, sector } => call("cone", shell(angle, "rad"), z, sector),
        Region::Ellipsoid { radii } => format!("ellipsoid(radii: {} {unit})", tuple(radii)),
        Region::Convex(ref shape) => convex(shape, unit),
    }
}

pub fn convex(shape: &Convex, unit: &str) -> String {
    let round = |name: &str, radius: f64, half_length: f64| {
        format!("{name}(radius: {radius} {unit}, length: {} {unit})", 2.0 * half_length)
    };
    match *shape {
        Convex::Box { half_size } => format!("box(size: {} {unit})", tuple(half_size * 2.0)),
        Convex::Sphere { radius } => format!("sphere(radius: {radius} {unit})"),
        Convex::Cylinder { radius, half_length } => round("cylinder", radius, half_length),
        Convex::Capsule { radius, half_length } => round("capsule", radius, half_length),
        Convex::Hull { ref points, .. } => {
            let points: Vec<String> = points.iter().map(|&point| tuple(point)).collect();
            format!("hull([{}] {unit})", points.join(", "))
        }
    }
}

fn anchor(world: &World, anchor: &Anchor) -> String {
    if anchor.base_from_anchor == Pose::IDENTITY {
        return base(world, anchor.base);
    }
    format!("{} at {}", pose(anchor.base_from_anchor), base(world, anchor.base))
}

fn base(world: &World, base: Base) -> String {
    let name = |frame: FrameId| &world.frames[frame].name;
    match base {
        Base::World => "world".into(),
        Base::Frame(frame) => name(frame).clone(),
        Base::Initial(frame) => format!("initial({})", name(frame)),
        Base::Mixed { origin, axes } => format!("frame(origin: {}, axes: {})", name(origin), name(axes)),
    }
}

/// The named arguments of those ranges that are not left out.
fn bounds(names: &[&str], ranges: &[Interval], unit: &str) -> Vec<String> {
    let given = names.iter().zip(ranges).filter(|(_, bounds)| **bounds != Interval::ALL);
    given.map(|(name, bounds)| format!("{name}: {}", range(*bounds, unit))).collect()
}

/// A radius or an angle. One value means "at most", so a shell is always written with both ends.
fn shell(bounds: Interval, unit: &str) -> String {
    if bounds.low <= 0.0 {
        format!("{} {unit}", bounds.high)
    } else {
        format!("{}..{} {unit}", bounds.low, bounds.high)
    }
}

fn comparison(bounds: Interval, unit: &str) -> String {
    if bounds.low.is_infinite() {
        format!("<= {} {unit}", bounds.high)
    } else if bounds.high.is_infinite() {
        format!(">= {} {unit}", bounds.low)
    } else {
        format!("{} {}", if bounds.width() == 0.0 { "==" } else { "in" }, range(bounds, unit))
    }
}

pub fn range(bounds: Interval, unit: &str) -> String {
    if bounds.width() == 0.0 {
        format!("{} {unit}", bounds.low)
    } else {
        format!("{}..{} {unit}", bounds.low, bounds.high)
    }
}

pub fn pose(pose: Pose) -> String {
    format!("pose(xyz: {} m, rpy: {} rad)", tuple(pose.position), tuple(Vec3::from_array(pose.rotation.rpy())))
}

pub fn tuple(v: Vec3) -> String {
    format!("({}, {}, {})", v.x, v.y, v.z)
}

pub fn joint_unit(world: &World, joint: JointId) -> &'static str {
    unit(Scalar::Joint(joint).dimension(world))
}

fn unit(dimension: Dimension) -> &'static str {
    match dimension {
        Dimension::Length => "m",
        Dimension::Angle => "rad",
        Dimension::Speed => "m/s",
        Dimension::Time => "s",
    }
}
