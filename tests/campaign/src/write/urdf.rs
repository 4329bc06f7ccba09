//! URDF and SRDF files.

use super::{local_name, mesh};
use crate::geometry::{Convex, Pose, Vec3};
use crate::model::{Connection, Frame, FrameId, Joint, JointKind, LimitSource, Link, Robot, Role, World};

/// The URDF's velocity, as a multiple of the one in the task that replaces it.
const REPLACED_VELOCITY: f64 = 3.0;

/// An `<axis>` need not be a unit vector.
const AXIS_LENGTH: f64 = 2.0;

pub fn urdf(world: &World, robot: &Robot) -> String {
    let mut xml = format!("<robot name=\"{}\">\n", robot.name);
    xml += &link(&world.frames[robot.root]);
    for child in &robot.links {
        xml += &link(&world.frames[child.frame]);
        xml += &joint(world, child);
    }
    xml + "</robot>\n"
}

pub fn srdf(world: &World, robot: &Robot, disabled_pairs: &[[FrameId; 2]]) -> String {
    let mut xml = format!("<robot name=\"{}\">\n", robot.name);
    for pair in disabled_pairs {
        let [a, b] = pair.map(|link| local_name(&world.frames[link]));
        xml += &format!("  <disable_collisions link1=\"{a}\" link2=\"{b}\"/>\n");
    }
    xml + "</robot>\n"
}

fn link(frame: &Frame) -> String {
    let mut xml = format!("  <link name=\"{}\">\n", local_name(frame));
    for (index, solid) in frame.solids.iter().enumerate() {
        let geometry = match &solid.mesh {
            Some(mesh) => {
                format!("mesh filename=\"{}\" scale=\"{}\"", mesh::file_name(frame, index, mesh), triple(mesh.scale))
            }
            None => primitive(&solid.pieces[0].shape),
        };
        xml += &format!(
            "    <collision>{}<geometry><{geometry}/></geometry></collision>\n",
            origin(solid.body_from_solid)
        );
    }
    xml + "  </link>\n"
}

fn primitive(shape: &Convex) -> String {
    match shape {
        Convex::Box { half_size } => format!("box size=\"{}\"", triple(*half_size * 2.0)),
        Convex::Sphere { radius } => format!("sphere radius=\"{radius}\""),
        Convex::Cylinder { radius, half_length } => {
            format!("cylinder radius=\"{radius}\" length=\"{}\"", 2.0 * half_length)
        }
        Convex::Capsule { radius, half_length } => {
            format!("capsule radius=\"{radius}\" length=\"{}\"", 2.0 * half_length)
        }
        Convex::Hull { .. } => unreachable!("a hull is written as a mesh"),
    }
}

fn joint(world: &World, link: &Link) -> String {
    let child = local_name(&world.frames[link.frame]);
    let parent = local_name(&world.frames[link.parent]);

    let (name, kind, details) = match link.connection {
        Connection::Fixed => (format!("{child}_mount"), "fixed", String::new()),
        Connection::Planar(first) => {
            let theta = &world.joints[first + 2];
            (theta.name.replace("/theta", ""), "planar", axis(theta))
        }
        Connection::Joint(id) => {
            let joint = &world.joints[id];
            let kind = match joint.kind {
                JointKind::Revolute => "revolute",
                JointKind::Continuous => "continuous",
                JointKind::Prismatic => "prismatic",
            };
            (joint.name.clone(), kind, axis(joint) + &limits(world, joint))
        }
    };

    let mut xml = format!("  <joint name=\"{name}\" type=\"{kind}\">\n");
    xml += &format!("    <parent link=\"{parent}\"/><child link=\"{child}\"/>{}\n", origin(link.parent_from_joint));
    xml + &details + "  </joint>\n"
}

fn axis(joint: &Joint) -> String {
    format!("    <axis xyz=\"{}\"/>\n", triple(joint.axis * AXIS_LENGTH))
}

fn limits(world: &World, joint: &Joint) -> String {
    let factor = if joint.limit_source == LimitSource::Task { REPLACED_VELOCITY } else { 1.0 };
    let mut xml = format!("    <limit effort=\"1000\" velocity=\"{}\"", joint.velocity * factor);
    if joint.kind != JointKind::Continuous {
        xml += &format!(" lower=\"{}\" upper=\"{}\"", joint.range.low, joint.range.high);
    }
    for (name, limit) in [("acceleration", joint.acceleration), ("jerk", joint.jerk)] {
        if joint.limit_source == LimitSource::Urdf && limit.is_finite() {
            xml += &format!(" {name}=\"{limit}\"");
        }
    }
    xml += "/>\n";

    if let Some(soft) = joint.soft_range {
        let bounds = format!("soft_lower_limit=\"{}\" soft_upper_limit=\"{}\"", soft.low, soft.high);
        xml += &format!("    <safety_controller {bounds} k_position=\"100\" k_velocity=\"40\"/>\n");
    }
    if let Role::Mimic { leader, multiplier, offset } = joint.role {
        let leader = &world.joints[leader].name;
        xml += &format!("    <mimic joint=\"{leader}\" multiplier=\"{multiplier}\" offset=\"{offset}\"/>\n");
    }
    xml
}

fn origin(pose: Pose) -> String {
    format!("<origin xyz=\"{}\" rpy=\"{}\"/>", triple(pose.position), triple(Vec3::from_array(pose.rotation.rpy())))
}

fn triple(v: Vec3) -> String {
    format!("{} {} {}", v.x, v.y, v.z)
}
