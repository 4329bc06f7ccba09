//! Says which declaration a mention refers to.

use taskc_grammar::ast::{self, ExprKind, Name, Statement, StatementKind};
use taskc_ir::{JointId, Owner, RobotId, Scalar, Span};

use super::Class;
use super::callee::{Declared, built_in_group, built_in_items, built_ins};
use super::walk::{Mention, class_of, node_names};
use super::want::Want;
use crate::assets;
use crate::db::{File, origin};
use crate::eval::{Evaluator, Inside};
use crate::project::item_at;
use crate::value::{StandIn, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Target {
    Name(Span),
    File(File),
}

/// A piece of text with a meaning.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Resolved {
    pub span: ast::Span,
    pub class: Class,
    pub is_declaration: bool,
    /// Several where they must have one name: a kind's member and an object's, or the members of any robot.
    pub targets: Vec<Target>,
}

type Meaning = (Class, Vec<Target>);

fn meaning_of(declared: Declared, is_member: bool) -> Meaning {
    let name = declared.statement.name().map(|name| Target::Name(declared.item.span(name.span)));
    (class_of(declared.statement, is_member), name.into_iter().collect())
}

impl<'db> Evaluator<'db> {
    /// `statement` is the item that is being walked.
    pub(super) fn resolve(&mut self, mention: &Mention<'db>, statement: &'db Statement) -> Option<Resolved> {
        let unknown = |class| (class, Vec::new());
        let (span, (class, targets)) = match *mention {
            Mention::Statement(..) => return None,
            Mention::Declaration(name, class) => {
                let targets = [Target::Name(self.span(name.span))].into_iter().chain(self.required(statement, name));
                return Some(Resolved { span: name.span, class, is_declaration: true, targets: targets.collect() });
            }
            Mention::Import(path) => (path.span, (Class::Text, self.file_named(&path.text))),
            Mention::Type(name, _) => {
                let kind = self.declared(&name.text).filter(|_| self.kind(&name.text).is_some());
                (name.span, kind.map_or(unknown(Class::Type), |kind| meaning_of(Declared::of(self.db, kind), false)))
            }
            Mention::Node(name) => {
                let node = node_names(statement.block()).find(|node| node.text == name.text);
                (name.span, (Class::Node, node.iter().map(|node| Target::Name(self.span(node.span))).collect()))
            }
            Mention::Setting(name, declared) => {
                (name.span, (Class::Setting, declared.map_or(Vec::new(), |declared| meaning_of(declared, true).1)))
            }
            Mention::Unit(name, _) => (name.span, unknown(Class::Unit)),
            Mention::Call(call) => {
                let span =
                    if let ExprKind::Field(_, method) = &call.callee.kind { method.span } else { call.callee.span };
                let (class, targets) = call.declared.map_or(unknown(Class::Function), |it| meaning_of(it, false));
                (span, (if call.names_joints() { Class::Function } else { class }, targets))
            }
            Mention::Label(label, call) if call.names_joints() => {
                (label.span, self.joint_meaning(call.want, &label.text))
            }
            Mention::Label(label, call) => {
                let of = |declared: Declared| {
                    let parameter = declared.parameters().iter().find(|it| it.name.text == label.text)?;
                    Some(Target::Name(declared.item.span(parameter.name.span)))
                };
                (label.span, (Class::Parameter, call.declared.and_then(of).into_iter().collect()))
            }
            Mention::Value(expr, want) => match &expr.kind {
                ExprKind::Number(_) => (expr.span, unknown(Class::Number)),
                ExprKind::Text(text) => (expr.span, (Class::Text, self.text_targets(text, want))),
                ExprKind::Name(name) => (expr.span, self.name_meaning(name, want)),
                ExprKind::Field(receiver, field) => {
                    let meaning = self.peek(receiver).and_then(|receiver| self.field_meaning(&receiver, &field.text));
                    let built_in = || built_in_group(self.db, "fields").find(|it| it.name() == field.text);
                    let meaning = meaning.or_else(|| Some(meaning_of(built_in()?, true)));
                    (field.span, meaning.unwrap_or(unknown(Class::Member)))
                }
                _ => return None,
            },
        };
        Some(Resolved { span, class, is_declaration: false, targets })
    }

    /// The members of its kinds that an object declares with `name`.
    fn required(&self, statement: &Statement, name: &Name) -> Vec<Target> {
        let StatementKind::Object(object) = &statement.kind else { return Vec::new() };
        let kinds = object.kinds.iter().filter(|_| *name != object.name);
        kinds.filter_map(|kind| self.kind_member_target(&kind.text, &name.text)).collect()
    }

    fn kind_member_target(&self, kind: &str, name: &str) -> Option<Target> {
        let (_, member) = self.kind(kind)?.ok()?.members.iter().find(|(_, member)| member.text == name)?;
        Some(Target::Name(self.declared(kind)?.span(member.span)))
    }

    fn file_named(&self, reference: &str) -> Vec<Target> {
        assets::find(self.db, reference, self.scope.item.file(self.db), None).map(Target::File).into_iter().collect()
    }

    /// Of `robot`, or without one of any.
    pub(super) fn robots(&self, robot: Option<RobotId>) -> std::ops::Range<RobotId> {
        robot.map_or(0..self.scene.world.robots.len(), |robot| robot..robot + 1)
    }

    pub(super) fn joints_named(&self, robot: Option<RobotId>, name: &str) -> Vec<JointId> {
        let parts = self.robots(robot).filter_map(|robot| self.scene.joint_parts(robot, name, Span::default()).ok());
        parts.map(|parts| parts[0]).collect()
    }

    fn joint_meaning(&self, want: Want, name: &str) -> Meaning {
        let target = |joint: JointId| Target::Name(self.scene.world.joints[joint].span);
        (Class::Joint, self.joints_named(want.robot, name).into_iter().map(target).collect())
    }

    fn text_targets(&self, text: &str, want: Want) -> Vec<Target> {
        let link = |robot| self.scene.link(robot, text, Span::default()).ok();
        match want.type_name {
            "JointName" | "Joint" => self.joint_meaning(want, text).1,
            "LinkName" => self
                .robots(want.robot)
                .filter_map(link)
                .map(|it| Target::Name(self.scene.world.frames[it].span))
                .collect(),
            file if file.ends_with("File") => self.file_named(text),
            _ => Vec::new(),
        }
    }

    /// In the order of [`Evaluator::lookup`], after what a robot's settings read as bare names.
    fn name_meaning(&self, name: &str, want: Want) -> Meaning {
        let global = self.declared(name).map(|item| meaning_of(Declared::of(self.db, item), false));
        match want.type_name {
            "Strategy" | "Skill" => return global.unwrap_or((Class::Strategy, Vec::new())),
            "Objective" => return (Class::Setting, Vec::new()),
            "JointName" if !self.joints_named(want.robot, name).is_empty() => return self.joint_meaning(want, name),
            _ => {}
        }
        if let Some((local, _)) = self.scope.locals.iter().rfind(|(local, _)| local.text == name) {
            let own = Declared::of(self.db, self.scope.item).parameters();
            let class = if own.iter().any(|it| it.name == **local) { Class::Parameter } else { Class::Variable };
            return (class, vec![Target::Name(self.span(local.span))]);
        }
        let inside = self.scope.owner.and_then(|owner| match self.inside_of(owner, name)? {
            Inside::Member => self.member_meaning(owner, name),
            Inside::Model(robot) => self.model_meaning(robot, name),
        });
        let built_in = || built_ins(self.db).find(|it| it.name() == name).map(|it| meaning_of(it, false));
        inside.or(global).or_else(built_in).unwrap_or((Class::Variable, Vec::new()))
    }

    pub(super) fn members_of(&self, owner: Owner) -> impl Iterator<Item = Declared<'db>> + use<'db> {
        Declared::of(self.db, self.declaration(owner).0).members()
    }

    fn member_meaning(&self, owner: Owner, name: &str) -> Option<Meaning> {
        self.members_of(owner).find(|member| member.name() == name).map(|member| meaning_of(member, true))
    }

    fn model_meaning(&self, robot: RobotId, name: &str) -> Option<Meaning> {
        let world = &self.scene.world;
        Some(match self.scene.link_or_joint(robot, name, Span::default())? {
            Ok(Value::Link(frame)) => (Class::Link, vec![Target::Name(world.frames[frame].span)]),
            Ok(Value::Scalar(Scalar::Joint(joint), _)) => (Class::Joint, vec![Target::Name(world.joints[joint].span)]),
            _ => (Class::Joint, Vec::new()),
        })
    }

    fn field_meaning(&self, receiver: &Value, name: &str) -> Option<Meaning> {
        let of_robot =
            |robot| self.member_meaning(Owner::Robot(robot), name).or_else(|| self.model_meaning(robot, name));
        match receiver {
            Value::Object(object) => self.member_meaning(Owner::Object(*object), name),
            Value::Robot(robot) => of_robot(*robot),
            Value::StandIn(StandIn::Robot) => {
                self.robots(None).filter_map(of_robot).reduce(|(class, all), (_, more)| (class, [all, more].concat()))
            }
            Value::StandIn(StandIn::Object(Some(kind))) => {
                Some((Class::Member, vec![self.kind_member_target(kind, name)?]))
            }
            _ => None,
        }
    }

    /// The statement that declares the name at `span`, or whose parameter it is.
    pub(super) fn declaration_at(&self, span: Span) -> Option<Declared<'db>> {
        let built_in = || built_in_items(self.db).iter().copied().find(|&item| origin(item) == span.source);
        let outer = Declared::of(self.db, item_at(self.db, self.root, span.source).or_else(built_in)?);
        let holds = |it: &Declared| (it.statement.span.start..it.statement.span.end).contains(&span.start);
        Some(outer.members().find(holds).unwrap_or(outer))
    }
}
