//! Turns the links and joints of a URDF into frames and joints of the world.
//!
//! A joint of the world has one degree of freedom, so a planar or floating joint becomes a chain of them.

use std::collections::BTreeMap;
use std::ops::Range;

use taskc_ir::{Drive, Frame, Joint, JointId, JointKind, Motion, Owner, RobotId, SoftLimits};
use taskc_readers::{self as readers, Urdf};

use super::curve::{RobotCurve, add_stages};
use crate::assets::span_in;
use crate::codes;
use crate::db::File;
use crate::fault::error;
use crate::placement::to_pose;
use crate::scene::{Mount, RobotModel, Scene};
use crate::value::CurveJoint;

/// Hangs the root of `urdf`, which was read from `file`, on `base`.
pub(super) fn add_kinematic_tree(
    scene: &mut Scene,
    robot: RobotId,
    file: File,
    urdf: &Urdf,
    base: Mount,
    curves: &BTreeMap<usize, RobotCurve>,
) -> RobotModel {
    let declared = &scene.world.robots[robot];
    let too_early = format!("the world cannot be built from a constraint on `{}.joints`", declared.name);
    let model = RobotModel {
        urdf: file,
        links: Vec::new(),
        joints: Vec::new(),
        groups: Vec::new(),
        floating: Vec::new(),
        passive: Vec::new(),
        has_faulty_srdf: false,
        moves_status: Err(error(codes::CIRCULAR, too_early, declared.span).into()),
    };
    let mut builder = TreeBuilder { scene, robot, model, named_parts: Vec::new(), curve_stages: Vec::new() };

    // The reader has put each joint after the one that carries its parent.
    builder.add_link(&urdf.links[0], base, None);
    for (index, joint) in urdf.joints.iter().enumerate() {
        builder.add_joint(joint, &urdf.links[joint.child], curves.get(&index));
    }
    builder.connect_followers(urdf);

    builder.model.joints.extend(builder.named_parts);
    builder.model
}

struct TreeBuilder<'a> {
    scene: &'a mut Scene,
    robot: RobotId,
    model: RobotModel,
    /// The parts of planar and floating joints, by their own names.
    named_parts: Vec<(String, Vec<JointId>)>,
    /// The stages of each curve, with the index in the URDF of the joint that leads them.
    curve_stages: Vec<(Range<JointId>, usize)>,
}

impl TreeBuilder<'_> {
    /// `range` is where the URDF declares it.
    fn frame(&self, name: &str, mount: Mount, range: &Range<usize>) -> Frame {
        let robot_name = &self.scene.world.robots[self.robot].name;
        mount.frame(format!("{robot_name}.{name}"), span_in(self.model.urdf, range))
    }

    fn add_link(&mut self, link: &readers::Link, mount: Mount, motion: Option<Motion>) {
        let frame = Frame { motion, mass: link.mass, ..self.frame(&link.name, mount, &link.range) };
        self.model.links.push((link.name.clone(), self.scene.add_frame(frame)));
    }

    fn add_joint(&mut self, joint: &readers::Joint, child: &readers::Link, curve: Option<&RobotCurve>) {
        let mut mount = Mount { parent: self.model.link_frame(joint.parent), origin: joint.origin };
        let mut last_motion: Option<Motion> = None;
        let mut parts = Vec::new();

        for freedom in freedoms(joint) {
            // The last degree of freedom moves the child link itself. Each other needs a frame of its own.
            if let Some(motion) = last_motion {
                let name = &self.scene.world.joints[motion.joint].name;
                let frame = Frame { motion: Some(motion), ..self.frame(name, mount, &joint.range) };
                mount = Mount::directly_on(self.scene.add_frame(frame));
            }

            let id = self.add_freedom(joint, freedom.name, freedom.kind);
            last_motion = Some(Motion { joint: id, axis: freedom.axis });
            parts.push(id);
        }

        if joint.kind == readers::JointKind::Floating {
            // The frames turn by yaw first, but people list roll, pitch and yaw.
            parts[3..].reverse();
            self.model.floating.extend(&parts);
        }

        match curve {
            Some(curve) => {
                let mount = self.add_curve(joint, parts[0], curve, mount);
                self.add_link(child, mount, None);
            }
            None => self.add_link(child, mount, last_motion),
        }
        self.model.joints.push((joint.name.clone(), parts));
    }

    fn add_freedom(&mut self, joint: &readers::Joint, name: String, kind: JointKind) -> JointId {
        let id = self.scene.world.joints.len();
        if name != joint.name {
            self.named_parts.push((name.clone(), vec![id]));
        }

        let file = self.model.urdf;
        let soft_limits =
            joint.soft_limits.as_ref().map(|soft| SoftLimits { range: soft.limits, span: span_in(file, &soft.range) });
        self.scene.world.joints.push(Joint {
            name,
            owner: Owner::Robot(self.robot),
            kind,
            range: joint.limits,
            soft_limits,
            velocity: joint.ratings.velocity,
            acceleration: joint.ratings.acceleration_both_ways(),
            jerk: joint.ratings.jerk,
            effort: joint.ratings.effort,
            drive: Drive::Held,
            start: joint.limits.clamp(0.0),
            span: span_in(file, &joint.range),
        });
        id
    }

    /// Returns where the child link hangs. `id` is the world's joint for `joint`.
    fn add_curve(&mut self, joint: &readers::Joint, id: JointId, curve: &RobotCurve, mount: Mount) -> Mount {
        let first_stage = self.scene.world.joints.len();
        let frame = self.frame(&format!("{}/curve", joint.name), mount, &joint.range);
        let own_joint = self.scene.world.joints[id].clone();
        let led = CurveJoint { leader: Some(id), ..curve.curve.clone() };

        let (last_stage, last_stage_from_child) = add_stages(self.scene, &led, frame, own_joint);
        self.curve_stages.push((first_stage..self.scene.world.joints.len(), curve.leader));
        Mount { parent: last_stage, origin: to_pose(&last_stage_from_child) }
    }

    /// This comes last, since a mimic's leader may come after it.
    fn connect_followers(&mut self, urdf: &Urdf) {
        let joints = &mut self.scene.world.joints;
        let id_of = |index: usize| self.model.joint_parts(index)[0];

        for (index, joint) in urdf.joints.iter().enumerate() {
            if let Some(readers::Mimic { leader, factor, offset }) = joint.mimic {
                joints[id_of(index)].drive = Drive::Mimic { leader: id_of(leader), factor, offset };
            }
        }

        for (stages, leader_index) in &self.curve_stages {
            for stage in &mut joints[stages.clone()] {
                if let Drive::Curve { leader, .. } = &mut stage.drive {
                    *leader = id_of(*leader_index);
                }
            }
        }
    }
}

/// One degree of freedom of a URDF's joint.
struct Freedom {
    name: String,
    kind: JointKind,
    axis: [f64; 3],
}

fn freedoms(joint: &readers::Joint) -> Vec<Freedom> {
    let part = |suffix: &str, kind, axis| Freedom { name: format!("{}{suffix}", joint.name), kind, axis };
    match joint.kind {
        readers::JointKind::Fixed => Vec::new(),
        readers::JointKind::Revolute => vec![part("", JointKind::Revolute, joint.axis)],
        readers::JointKind::Continuous => vec![part("", JointKind::Continuous, joint.axis)],
        readers::JointKind::Prismatic => vec![part("", JointKind::Prismatic, joint.axis)],
        readers::JointKind::Planar { x, y } => vec![
            part("/x", JointKind::Prismatic, x),
            part("/y", JointKind::Prismatic, y),
            part("/theta", JointKind::Continuous, joint.axis),
        ],
        readers::JointKind::Floating => vec![
            part("/x", JointKind::Prismatic, [1.0, 0.0, 0.0]),
            part("/y", JointKind::Prismatic, [0.0, 1.0, 0.0]),
            part("/z", JointKind::Prismatic, [0.0, 0.0, 1.0]),
            part("/yaw", JointKind::Continuous, [0.0, 0.0, 1.0]),
            part("/pitch", JointKind::Continuous, [0.0, 1.0, 0.0]),
            part("/roll", JointKind::Continuous, [1.0, 0.0, 0.0]),
        ],
    }
}
