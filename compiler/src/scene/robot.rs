//! Adds a robot from its URDF and SRDF.

use std::collections::BTreeMap;

use taskc_grammar::ast;
use taskc_ir::{
    Allowed, Body, Diagnostic, Drive, Frame, FrameId, Joint, JointGroup, JointId, JointKind, Motion, NamedState, Owner,
    Part, Pose, Robot, RobotId, Severity, Shape, SoftLimits, Span, WORLD,
};
use taskc_readers::{self as readers, Geometry, Srdf, Urdf};

use super::{Model, Track, index_of, mounting};
use crate::assets::{self, span_in};
use crate::codes;
use crate::db::{File, XacroArguments};
use crate::eval::{Arguments, Evaluator};
use crate::fault::{Checked, Fault, error};
use crate::placement::to_pose;
use crate::value::{Term, Thing, Value};

pub(crate) fn urdf(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let path = arguments.need("file")?;
    let file =
        assets::expanded(evaluator.db, evaluator.find(path, None)?, arguments.or("args", Vec::new(), xacro_arguments)?);
    Ok(Thing::Urdf(file, path.span).into())
}

/// One string as on xacro's command line, or a list with one argument in each.
fn xacro_arguments(term: &Term) -> Checked<XacroArguments> {
    let one = |text: &str, term: &Term| match text.split_once(":=") {
        Some((name, value)) => Ok((name.to_owned(), value.to_owned())),
        None => Err(term.invalid(format!("`{text}` is not of the form `NAME:=VALUE`")).into()),
    };
    match term.list() {
        Ok(items) => items.iter().map(|item| one(item.text()?, item)).collect(),
        Err(_) => term.text()?.split_whitespace().map(|text| one(text, term)).collect(),
    }
}

/// Errors inside a file also point at the line that names it.
pub(super) fn named_at(errors: &[Diagnostic], span: Span) -> Fault {
    Fault(errors.iter().map(|error| error.clone().label(span, "the file is named here")).collect())
}

impl<'db> Evaluator<'db> {
    pub(super) fn find(&self, path: &Term, nearby: Option<File>) -> Checked<File> {
        let found = assets::find(self.db, path.text()?, self.file_of(path.span), nearby);
        Ok(found.map_err(|why| why.at(codes::UNREADABLE, path.span))?)
    }

    /// Spans may point into it, and into the files that it was expanded from.
    fn note_model(&mut self, file: File) {
        for &file in [file].iter().chain(&assets::expansion(self.db, file).files) {
            index_of(&mut self.scene.to_mut().model_files, file);
        }
        for warning in &assets::expansion(self.db, file).warnings {
            self.report(warning.clone());
        }
    }

    pub fn add_robot(&mut self, robot: &'db ast::Robot) -> Checked<Value> {
        let term = self.eval(&robot.model)?;
        let Some((&Thing::Urdf(file, path_span), placement)) = term.placed() else {
            return Err(term.mismatch("`urdf(...)`").into());
        };
        let (parent, origin) = mounting(placement.clone().or_in(WORLD), term.span)?;
        self.note_model(file);
        let urdf = assets::urdf(self.db, file).as_ref().map_err(|errors| named_at(errors, path_span))?;
        if urdf.has_visuals && urdf.links.iter().all(|link| link.collisions.is_empty()) {
            let warning = Diagnostic::warning(codes::NO_SHAPES, "this robot collides with nothing");
            self.report(warning.label(path_span, "its links have <visual> elements, but no <collision>"));
        }
        self.warn_of_unused_limits(file, &urdf.unused_limits, path_span);
        self.warn_of_planes_without_axis(file, urdf, path_span);

        let (id, span) = (self.scene.world.robots.len(), self.span(robot.name.span));
        let (name, moves, states) = (robot.name.text.clone(), Vec::new(), Vec::new());
        self.world().robots.push(Robot { name, moves, has_srdf: false, states, span, start_span: span });
        let curves = self.within(self.scope_of(Owner::Robot(id)), |this| this.robot_curves(Owner::Robot(id), urdf));
        let curves = self.keep(curves).unwrap_or_default();
        let model = self.add_tree(id, (file, urdf), (parent, origin), &curves);
        self.scene.to_mut().models.push(model);
        self.add_links(id, urdf, path_span);
        for joint in &urdf.joints {
            self.allow_links(id, [joint.parent, joint.child], span_in(file, &joint.range));
        }
        self.within(self.scope_of(Owner::Robot(id)), |this| this.apply_limits_file(id))?;
        Ok(Value::Robot(id))
    }

    /// URDF then takes x for the normal, while MoveIt takes z whatever the axis is.
    fn warn_of_planes_without_axis(&mut self, file: File, urdf: &Urdf, named: Span) {
        for joint in &urdf.joints {
            if matches!(joint.kind, readers::JointKind::Planar { .. }) && !joint.has_axis {
                let message = format!("the planar joint `{}` has no axis", joint.name);
                let warning = Diagnostic::warning(codes::PLANAR_AXIS, message)
                    .label(span_in(file, &joint.range), "so it slides along y and z, and turns about x")
                    .label(named, "the file is named here")
                    .help("for a base that drives on the floor, add <axis xyz=\"0 0 1\"/>");
                self.report(warning);
            }
        }
    }

    fn add_tree(
        &mut self,
        robot: RobotId,
        (file, urdf): (File, &Urdf),
        mounted: (FrameId, Pose),
        curves: &BTreeMap<usize, (Track, usize)>,
    ) -> Model {
        let prefix = self.scene.world.robots[robot].name.clone();
        let frame = |name: &str, (parent, origin), motion, range| Frame {
            name: format!("{prefix}.{name}"),
            parent,
            origin,
            motion,
            mass: None,
            span: span_in(file, range),
        };
        let root = &urdf.links[0];
        let mut links = vec![(root.name.clone(), self.push_frame(frame(&root.name, mounted, None, &root.range)))];
        let mut joints = Vec::new();
        let mut named_parts = Vec::new();
        let mut floating = Vec::new();
        let mut stages = Vec::new();
        for (index, joint) in urdf.joints.iter().enumerate() {
            let (mut mounted, mut motion, mut parts) = ((links[joint.parent].1, joint.origin), None, Vec::new());
            let soft_limits = joint
                .soft_limits
                .as_ref()
                .map(|soft| SoftLimits { range: soft.limits, span: span_in(file, &soft.range) });
            for (name, kind, axis) in freedoms(joint) {
                if let Some(slide @ Motion { joint: earlier, .. }) = motion {
                    let name = self.scene.world.joints[earlier].name.clone();
                    mounted = (self.push_frame(frame(&name, mounted, Some(slide), &joint.range)), Pose::IDENTITY);
                }
                let id = self.scene.world.joints.len();
                named_parts.extend((name != joint.name).then(|| (name.clone(), vec![id])));
                self.world().joints.push(Joint {
                    name,
                    owner: Owner::Robot(robot),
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
                motion = Some(Motion { joint: id, axis });
                parts.push(id);
            }
            if joint.kind == readers::JointKind::Floating {
                // The frames turn by yaw first, but people list roll, pitch and yaw.
                parts[3..].reverse();
                floating.extend(&parts);
            }
            if let Some((track, leader)) = curves.get(&index) {
                let (own, first) = (self.scene.world.joints[parts[0]].clone(), self.scene.world.joints.len());
                let frame = frame(&format!("{}/curve", joint.name), mounted, None, &joint.range);
                let (last, rest) = self.add_track(&track.led_by(parts[0]), frame, own);
                stages.push((first..self.scene.world.joints.len(), *leader));
                (mounted, motion) = ((last, to_pose(&rest)), None);
            }
            let child = &urdf.links[joint.child];
            links.push((child.name.clone(), self.push_frame(frame(&child.name, mounted, motion, &child.range))));
            joints.push((joint.name.clone(), parts));
        }
        for (joint, (_, parts)) in urdf.joints.iter().zip(&joints) {
            if let Some(readers::Mimic { leader, factor, offset }) = joint.mimic {
                self.world().joints[parts[0]].drive = Drive::Mimic { leader: joints[leader].1[0], factor, offset };
            }
        }
        // A mimic's leader may come after it.
        for (stage, leader) in stages.into_iter().flat_map(|(stages, leader)| stages.map(move |stage| (stage, leader)))
        {
            if let Drive::Curve { leader: own, .. } = &mut self.world().joints[stage].drive {
                *own = joints[leader].1[0];
            }
        }
        for (link, (_, frame)) in urdf.links.iter().zip(&links) {
            self.world().frames[*frame].mass = link.mass;
        }
        joints.extend(named_parts);
        let too_early = format!("the world cannot be built from a constraint on `{prefix}.joints`");
        let moves = Err(error(codes::CIRCULAR, too_early, self.scene.world.robots[robot].span).into());
        Model { urdf: file, links, joints, groups: Vec::new(), floating, passive: Vec::new(), lost_srdf: false, moves }
    }

    fn add_links(&mut self, robot: RobotId, urdf: &Urdf, named: Span) {
        let file = self.scene.models[robot].urdf;
        let mut missing: Vec<Diagnostic> = Vec::new();
        for (index, link) in urdf.links.iter().enumerate().filter(|(_, link)| !link.collisions.is_empty()) {
            let mut parts = Vec::new();
            for collision in &link.collisions {
                let shape = match &collision.geometry {
                    Geometry::Primitive(shape) => shape.clone(),
                    Geometry::Mesh { file: reference, range, scale } => {
                        let mesh = self.mesh(reference, file, Some(self.file_of(named)), *scale, span_in(file, range));
                        // The link keeps a body, so that nothing which refers to it fails too.
                        let mesh = mesh.map_err(|fault| missing.extend(fault.0)).unwrap_or_default();
                        Shape::Mesh { mesh, scale: *scale }
                    }
                };
                parts.push(Part { shape, pose: collision.origin });
            }
            let frame = self.scene.models[robot].links[index].1;
            self.world().bodies.push(Body {
                frame,
                owner: Owner::Robot(robot),
                parts,
                span: span_in(file, &link.range),
            });
        }
        // A package that is not found loses all of its meshes, for one reason.
        let (mut absent, broken): (Vec<_>, Vec<_>) = missing.into_iter().partition(|it| it.code == codes::MISSING_MESH);
        if let [first, others @ ..] = absent.as_mut_slice()
            && !others.is_empty()
        {
            first.labels[0].message = format!("the first of {} collision meshes that are missing", others.len() + 1);
        }
        absent.truncate(1);
        self.findings.diagnostics.extend(named_at(&[absent, broken].concat(), named).0);
    }

    fn allow_links(&mut self, robot: RobotId, links: [usize; 2], span: Span) {
        let frames = links.map(|link| self.scene.models[robot].links[link].1);
        if let [Some(a), Some(b)] = frames.map(|frame| self.scene.world.bodies.iter().position(|it| it.frame == frame))
            && a != b
        {
            self.world().allowed.push(Allowed { bodies: [a, b], span });
        }
    }

    pub(super) fn add_srdf(&mut self, owner: Owner) {
        let Owner::Robot(robot) = owner else { return };
        let read = self.setting(owner, "srdf").map(|setting| self.read_srdf(robot, &setting?.value)).transpose();
        let Some(srdf) = self.keep(read) else {
            self.scene.to_mut().models[robot].lost_srdf = true;
            return;
        };

        // Only now is it known which arguments neither file takes.
        if let Some(untaken) = assets::untaken_argument(self.db, self.scene.models[robot].urdf, srdf) {
            self.report(untaken.label(self.scene.world.robots[robot].span, "this robot is given it"));
        }
    }

    fn read_srdf(&mut self, robot: RobotId, path: &'db ast::Expr) -> Checked<File> {
        let (path, urdf) = (self.eval(path)?, self.scene.models[robot].urdf);
        let file = assets::expanded_srdf(self.db, self.find(&path, Some(urdf))?, urdf);
        self.note_model(file);
        let srdf = assets::srdf(self.db, file, urdf).as_ref().map_err(|errors| named_at(errors, path.span))?;
        if let Some(first) = srdf.unknown_names.first() {
            let mut stale = assets::in_model(codes::STALE_NAME, file, first).label(path.span, "the file is named here");
            stale.labels[0].message = match srdf.unknown_names.len() {
                1 => "what names it is left out".to_owned(),
                count => format!("the first of {count} unknown names; what names them is left out"),
            };
            self.report(Diagnostic { severity: Severity::Warning, ..stale });
        }
        for pair in &srdf.disabled {
            self.allow_links(robot, pair.links, span_in(file, &pair.range));
        }
        let model = &mut self.scene.to_mut().models[robot];
        for passive in &srdf.passive {
            let span = span_in(file, &passive.range);
            model.passive.extend(model.joints[passive.joint].1.iter().map(|&joint| (joint, span)));
        }
        self.add_groups_and_states(robot, srdf);
        Ok(file)
    }

    fn add_groups_and_states(&mut self, robot: RobotId, srdf: &Srdf) {
        let scene = self.scene.to_mut();
        let (model, robot) = (&mut scene.models[robot], &mut scene.world.robots[robot]);
        robot.has_srdf = true;
        for group in &srdf.groups {
            let joints: Vec<_> = group.joints.iter().flat_map(|&joint| model.joints[joint].1.clone()).collect();
            let name = format!("{}.{}", robot.name, group.name);
            scene.world.groups.push(JointGroup { name, joints: joints.clone() });
            model.groups.push((group.name.clone(), joints));
        }
        // States of several groups that share a name are one state. The first value for a joint counts.
        for state in &srdf.states {
            let index = robot.states.iter().position(|known| known.name == state.name).unwrap_or_else(|| {
                robot.states.push(NamedState { name: state.name.clone(), values: Vec::new() });
                robot.states.len() - 1
            });
            let known: &mut Vec<(JointId, f64)> = &mut robot.states[index].values;
            for (&joint, &value) in
                state.values.iter().flat_map(|(joint, values)| model.joints[*joint].1.iter().zip(values))
            {
                if known.iter().all(|(other, _)| *other != joint) {
                    known.push((joint, value));
                }
            }
        }
    }
}

/// The name, kind and axis of each degree of freedom.
fn freedoms(joint: &readers::Joint) -> Vec<(String, JointKind, [f64; 3])> {
    let part = |suffix: &str, kind, axis| (format!("{}{suffix}", joint.name), kind, axis);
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
