//! A robot's settings: which joints move, where they start, and their limits.

use taskc_grammar::ast::{Expr, ExprKind, Setting};
use taskc_ir::{Diagnostic, Dimension, Drive, Joint, JointId, JointKind, Owner, RobotId, Span};

use super::lookup::{named, names};
use super::settings::within_limits;
use crate::codes;
use crate::eval::Evaluator;
use crate::fault::{Checked, Fault, all, duplicate, error};
use crate::value::{Term, Value};

const SETTINGS: [&str; 8] = ["srdf", "limits", "curves", "moves", "start", "velocity", "acceleration", "jerk"];

/// A setting may be this many times a rating without a warning: one is often the other in degrees, rounded.
const RATING_ROUNDING: f64 = 1.01;

type Limit = fn(&mut Joint) -> &mut Option<f64>;

/// Each with the power of time that it is divided by.
const LIMITS: [(&str, i8, Limit); 3] = [
    ("velocity", 1, |joint| &mut joint.velocity),
    ("acceleration", 2, |joint| &mut joint.acceleration),
    ("jerk", 3, |joint| &mut joint.jerk),
];

/// In rad/s^2 or m/s^2.
fn default_acceleration(kind: JointKind) -> f64 {
    if kind == JointKind::Prismatic { 1.0 } else { 2.0 }
}

impl<'db> Evaluator<'db> {
    pub(super) fn apply_settings(&mut self, owner: Owner) {
        let robot = match owner {
            Owner::Robot(robot) => robot,
            Owner::Object(object) => return self.apply_handling(object),
        };
        let block = self.declaration(owner).1.block();
        let before = self.findings.diagnostics.len();
        self.check_setting_names(block, &SETTINGS);
        let mut complete = self.findings.diagnostics.len() == before && block.iter().all(|statement| !statement.broken);

        let moves = match self.setting(owner, "moves") {
            Some(setting) => setting.and_then(|setting| self.listed_moves(robot, &setting.value)),
            // A misspelt or broken `moves` is no reason to blame every list for its length.
            None if !complete => Err(Fault::SILENT),
            None => Ok(self.default_moves(robot)),
        };
        self.scene.to_mut().models[robot].moves = if moves.is_ok() { Ok(()) } else { Err(Fault::SILENT) };
        if let Some(moves) = self.keep(moves) {
            let scene = self.scene.to_mut();
            moves.iter().for_each(|&joint| scene.world.joints[joint].drive = Drive::Planned);
            scene.world.robots[robot].moves = moves;
            self.narrow_by_mimics(owner);
            self.warn_of_driven_passive_joints(robot);
        }
        if let Some(setting) = self.setting(owner, "start") {
            let start = setting.and_then(|setting| self.set_start(robot, setting));
            self.keep(start);
        }
        for (name, order, limit) in LIMITS {
            if let Some(setting) = self.setting(owner, name) {
                let set = setting.and_then(|setting| self.set_limit(robot, &setting.value, order, limit));
                complete &= self.keep(set).is_some();
            }
        }
        self.scene.to_mut().lost_settings |= !complete;
        if complete {
            self.default_accelerations(robot);
        }
    }

    /// Whether `moves` takes the joint without naming it: by default, or as part of a group.
    fn moves_unasked(&self, robot: RobotId, joint: JointId) -> bool {
        let model = &self.scene.models[robot];
        let is_passive = model.passive.iter().any(|(passive, _)| *passive == joint);
        self.scene.world.joints[joint].drive == Drive::Held && !is_passive && !model.floating.contains(&joint)
    }

    fn default_moves(&self, robot: RobotId) -> Vec<JointId> {
        let mut joints = self.joints_driven(Owner::Robot(robot), Drive::Held);
        joints.retain(|&joint| self.moves_unasked(robot, joint));
        joints
    }

    /// The task has the last word, since an SRDF may call a joint passive only to keep MoveIt's planners off it.
    fn warn_of_driven_passive_joints(&mut self, robot: RobotId) {
        for (joint, declared) in self.scene.models[robot].passive.clone() {
            let Joint { name, drive, .. } = &self.scene.world.joints[joint];
            let how = match drive {
                Drive::Planned => "its `moves` names the joint",
                Drive::Gripper => "one of its grippers names the joint",
                _ => continue,
            };
            let warning =
                Diagnostic::warning(codes::PASSIVE_DRIVEN, format!("`{name}` is passive, but plans drive it"))
                    .label(declared, "this says that it has no motor")
                    .label(self.scene.world.robots[robot].span, how);
            self.report(warning);
        }
    }

    fn joints_driven(&self, owner: Owner, drive: Drive) -> Vec<JointId> {
        let joints = self.scene.world.joints.iter().enumerate();
        joints.filter(|(_, joint)| joint.owner == owner && joint.drive == drive).map(|(index, _)| index).collect()
    }

    fn is_declared(&self, robot: RobotId, name: &str) -> bool {
        self.declared(name).is_some() || self.member_keyword(Owner::Robot(robot), name).is_some()
    }

    /// A bare name means a joint or group if the robot has one, and else whatever it evaluates to.
    fn move_names(&mut self, robot: RobotId, expr: &'db Expr) -> Checked<Vec<Term>> {
        let model = &self.scene.models[robot];
        match &expr.kind {
            ExprKind::List(items) => Ok(all(items.iter().map(|item| self.move_names(robot, item)))?.concat()),
            ExprKind::Name(name)
                if names(&model.joints).chain(names(&model.groups)).any(|known| known == name)
                    || !self.is_declared(robot, name) =>
            {
                Ok(vec![Term { value: Value::Text(name.clone()), span: self.span(expr.span) }])
            }
            _ => self.eval(expr).map(|term| term.list().map_or_else(|_| vec![term.clone()], <[Term]>::to_vec)),
        }
    }

    fn listed_moves(&mut self, robot: RobotId, expr: &'db Expr) -> Checked<Vec<JointId>> {
        let terms = self.move_names(robot, expr)?;
        let (scene, model) = (&*self.scene, &self.scene.models[robot]);
        let mut moves: Vec<(JointId, Span)> = Vec::new();
        all(terms.iter().map(|term| {
            let (name, span) = (term.text()?, term.span);
            if named(&model.joints, name).is_none() {
                let Some(group) = named(&model.groups, name) else {
                    let known = names(&model.joints).chain(names(&model.groups));
                    let unknown = scene.lacks(robot, "joint or group", name, span, known);
                    return Err(if model.lost_srdf { Fault::SILENT } else { unknown.into() });
                };
                // Groups may overlap, and may hold a gripper's joint.
                for &joint in group.iter().filter(|&&joint| self.moves_unasked(robot, joint)) {
                    if moves.iter().all(|(other, _)| *other != joint) {
                        moves.push((joint, span));
                    }
                }
                return Ok(());
            }
            for &joint in scene.joint_parts(robot, name, span)? {
                self.refuse_mimic(joint, span)?;
                if scene.world.joints[joint].drive == Drive::Gripper {
                    let taken = error(codes::JOINT_ROLE, format!("`{name}` belongs to a gripper"), span);
                    return Err(taken.help("`open` and `close` move it; leave it out of `moves`").into());
                }
                if let Some((_, first)) = moves.iter().find(|(other, _)| *other == joint) {
                    return Err(duplicate(format!("the joint `{name}`"), span, *first).into());
                }
                moves.push((joint, span));
            }
            Ok(())
        }))?;
        Ok(moves.into_iter().map(|(joint, _)| joint).collect())
    }

    pub(super) fn refuse_mimic(&self, joint: JointId, span: Span) -> Checked<()> {
        let joints = &self.scene.world.joints;
        let Drive::Mimic { leader, .. } = joints[joint].drive else { return Ok(()) };
        let (name, leader) = (&joints[joint].name, &joints[leader].name);
        let mimic =
            error(codes::JOINT_ROLE, format!("`{name}` mimics `{leader}`, so it has no value of its own"), span);
        Err(mimic.help(format!("name `{leader}` instead")).into())
    }

    fn set_start(&mut self, robot: RobotId, setting: &'db Setting) -> Checked<()> {
        self.world().robots[robot].start_span = self.span(setting.name.span.to(setting.value.span));
        let span = self.span(setting.value.span);
        let mut term = match &setting.value.kind {
            ExprKind::Name(name) if !self.is_declared(robot, name) => Term { value: Value::Text(name.clone()), span },
            _ => self.eval(&setting.value)?,
        };
        if let Value::Text(name) = &term.value {
            term.value = self.scene.state(robot, name, span)?;
        }
        let starts = all(self.scene.per_joint(robot, &term)?.into_iter().map(|(id, value)| {
            self.refuse_mimic(id, value.span)?;
            let joint = &self.scene.world.joints[id];
            Ok((id, within_limits(&value, &format!("`{}`", joint.name), joint.kind, joint.range)?))
        }));
        // A list without its unit is one mistake.
        let starts = starts.map_err(|mut fault| {
            fault.0.dedup_by(|later, earlier| later.code == codes::DIMENSION && earlier.code == codes::DIMENSION);
            fault
        })?;
        starts.into_iter().for_each(|(joint, start)| self.world().joints[joint].start = start);
        Ok(())
    }

    fn set_limit(&mut self, robot: RobotId, expr: &'db Expr, order: i8, limit: Limit) -> Checked<()> {
        let term = self.eval(expr)?;
        let kinds: Vec<JointKind> = self.scene.world.joints.iter().map(|joint| joint.kind).collect();
        let dimension = |joint: JointId| Dimension { time: -order, ..kinds[joint].dimension() };
        let values = if let Value::Number(_, given) = term.value {
            // One value is for the joints of its dimension. If there are none, the first joint shows what is wrong.
            let moving = [self.scene.moves(robot)?, &self.joints_driven(Owner::Robot(robot), Drive::Gripper)].concat();
            let fitting: Vec<_> = moving.iter().copied().filter(|&joint| dimension(joint) == given).collect();
            let is_of_gripper = |&joint: &JointId| self.scene.world.joints[joint].drive == Drive::Gripper;
            if !fitting.is_empty() && !moving.iter().all(is_of_gripper) && fitting.iter().all(is_of_gripper) {
                let warning = Diagnostic::warning(codes::NO_EFFECT, "this limits only the gripper")
                    .label(term.span, "no joint in `moves` has this unit");
                self.report(warning.help(
                    "limit a tool's speed with `speed(FRAME) <= ...`, or name the gripper's joint in `joints(...)`",
                ));
            }
            let joints = if fitting.is_empty() { moving.into_iter().take(1).collect() } else { fitting };
            joints.into_iter().map(|joint| (joint, term.clone())).collect()
        } else {
            self.scene.per_joint(robot, &term)?
        };
        let values = values.iter().map(|(joint, value)| Ok((*joint, value.positive_in(&mut Some(dimension(*joint)))?)));
        let mut raised = Vec::new();
        for (joint, value) in values.collect::<Checked<Vec<_>>>()? {
            let rating = limit(&mut self.world().joints[joint]).replace(value);
            raised.extend(rating.filter(|rating| value > rating * RATING_ROUNDING).map(|rating| (joint, rating)));
        }

        if let Some(&(first, rating)) = raised.first() {
            let joints: Vec<_> = raised.iter().map(|(joint, _)| *joint).collect();
            let message = format!("this is above what the robot's files allow {}", self.scene.joint_names(&joints));
            let rated = format!("{} is rated {}", self.scene.joint_names(&[first]), dimension(first).show(rating));
            let warning = Diagnostic::warning(codes::ABOVE_RATING, message).label(term.span, rated);
            self.report(warning.help("the setting holds; give it only for the other joints with `joints(...)`"));
        }
        Ok(())
    }

    fn default_accelerations(&mut self, robot: RobotId) {
        let owner = Owner::Robot(robot);
        let planned = self.joints_driven(owner, Drive::Planned);
        let lacking: Vec<_> =
            planned.iter().copied().filter(|&it| self.scene.world.joints[it].acceleration.is_none()).collect();
        if !lacking.is_empty() {
            let robot = &self.scene.world.robots[robot];
            let who = if lacking == planned { format!("`{}`", robot.name) } else { self.scene.joint_names(&lacking) };
            let warning = Diagnostic::warning(codes::DEFAULT_ACCELERATION, format!("no acceleration limit for {who}"))
                .label(robot.span, "using 2 rad/s^2 and 1 m/s^2")
                .help("its files have none; add one value, a list or `joints(...)`, as in `acceleration: 5 rad/s^2`");
            self.report(warning);
        }
        for joint in [lacking, self.joints_driven(owner, Drive::Gripper)].concat() {
            let joint = &mut self.world().joints[joint];
            joint.acceleration.get_or_insert(default_acceleration(joint.kind));
        }
    }
}
