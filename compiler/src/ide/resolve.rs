//! Says which declaration a mention refers to.

use taskc_grammar::ast::{self, Expr, ExprKind, Name, Statement, StatementKind};
use taskc_ir::{Owner, RobotId, Scalar, Span};

use super::analysis::Class;
use super::declared::{Declared, built_ins, in_built_in_group};
use super::expected::{Expected, joints_named, peek, robots};
use super::walk::{Call, Mention, class_of, node_names};
use crate::assets;
use crate::db::File;
use crate::eval::{BlockName, Evaluator};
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

struct Meaning {
    class: Class,
    targets: Vec<Target>,
}

impl Meaning {
    /// `names` are the spans of the declared names.
    fn new(class: Class, names: impl IntoIterator<Item = Span>) -> Self {
        Self { class, targets: names.into_iter().map(Target::Name).collect() }
    }

    fn unresolved(class: Class) -> Self {
        Self::new(class, [])
    }

    fn of_global(declared: Declared) -> Self {
        Self::new(class_of(declared.statement, false), name_span(declared))
    }

    fn of_member(declared: Declared) -> Self {
        Self::new(class_of(declared.statement, true), name_span(declared))
    }

    fn at(self, span: ast::Span) -> Resolved {
        Resolved { span, class: self.class, is_declaration: false, targets: self.targets }
    }
}

fn name_span(declared: Declared) -> Option<Span> {
    declared.statement.name().map(|name| declared.item.span(name.span))
}

/// `statement` is the item that is being walked.
pub(super) fn resolve<'db>(
    evaluator: &mut Evaluator<'db>,
    mention: &Mention<'db>,
    statement: &'db Statement,
) -> Option<Resolved> {
    Some(match *mention {
        Mention::Statement(..) => return None,
        Mention::Declaration(name, class) => {
            let names = [evaluator.span(name.span)].into_iter().chain(required_by_kinds(evaluator, statement, name));
            Resolved { is_declaration: true, ..Meaning::new(class, names).at(name.span) }
        }
        Mention::Import(path) => file_meaning(evaluator, &path.text).at(path.span),
        Mention::Type(name) | Mention::Kind(name) => type_meaning(evaluator, &name.text).at(name.span),
        Mention::Node(name) => {
            let node = node_names(statement.block()).find(|node| node.text == name.text);
            Meaning::new(Class::Node, node.map(|node| evaluator.span(node.span))).at(name.span)
        }
        Mention::Setting(name, declared) => Meaning::new(Class::Setting, declared.and_then(name_span)).at(name.span),
        Mention::Unit(name, _) => Meaning::unresolved(Class::Unit).at(name.span),
        Mention::Call(call) => resolve_callee(call),
        Mention::Label(label, call) => label_meaning(evaluator, &label.text, call).at(label.span),
        Mention::Value(expr, expected) => resolve_value(evaluator, expr, expected)?,
    })
}

fn resolve_callee(call: Call) -> Resolved {
    let mut meaning = call.declared.map_or(Meaning::unresolved(Class::Function), Meaning::of_global);
    if call.names_joints() {
        meaning.class = Class::Function;
    }
    match &call.callee.kind {
        ExprKind::Field(_, method) => meaning.at(method.span),
        _ => meaning.at(call.callee.span),
    }
}

fn resolve_value<'db>(evaluator: &mut Evaluator<'db>, expr: &'db Expr, expected: Expected) -> Option<Resolved> {
    Some(match &expr.kind {
        ExprKind::Number(_) => Meaning::unresolved(Class::Number).at(expr.span),
        ExprKind::Text(text) => text_meaning(evaluator, text, expected).at(expr.span),
        ExprKind::Name(name) => name_meaning(evaluator, name, expected).at(expr.span),
        ExprKind::Field(receiver, field) => {
            let own = peek(evaluator, receiver).and_then(|receiver| field_meaning(evaluator, &receiver, &field.text));
            let built_in = || in_built_in_group(evaluator.db, "fields", &field.text).map(Meaning::of_member);
            own.or_else(built_in).unwrap_or(Meaning::unresolved(Class::Member)).at(field.span)
        }
        _ => return None,
    })
}

/// The members of its kinds that an object declares with `name`.
fn required_by_kinds(evaluator: &Evaluator, statement: &Statement, name: &Name) -> Vec<Span> {
    match &statement.kind {
        StatementKind::Object(object) if *name != object.name => {
            object.kinds.iter().filter_map(|kind| kind_member_span(evaluator, &kind.text, &name.text)).collect()
        }
        _ => Vec::new(),
    }
}

fn kind_member_span(evaluator: &Evaluator, kind: &str, name: &str) -> Option<Span> {
    let (_, member) = evaluator.kind(kind)?.ok()?.members.iter().find(|(_, member)| member.text == name)?;
    Some(evaluator.declared(kind)?.span(member.span))
}

fn file_meaning(evaluator: &Evaluator, reference: &str) -> Meaning {
    let file = assets::find(evaluator.db, reference, evaluator.scope.item.file(evaluator.db), None);
    Meaning { class: Class::Text, targets: Vec::from_iter(file.map(Target::File)) }
}

fn type_meaning(evaluator: &Evaluator, name: &str) -> Meaning {
    match evaluator.declared(name) {
        Some(item) if evaluator.kind(name).is_some() => Meaning::of_global(Declared::of(evaluator.db, item)),
        _ => Meaning::unresolved(Class::Type),
    }
}

fn label_meaning(evaluator: &Evaluator, label: &str, call: Call) -> Meaning {
    if call.names_joints() {
        return joint_meaning(evaluator, call.expected, label);
    }
    let Some(declared) = call.declared else { return Meaning::unresolved(Class::Parameter) };
    let parameter = declared.parameters().iter().find(|parameter| parameter.name.text == label);
    Meaning::new(Class::Parameter, parameter.map(|parameter| declared.item.span(parameter.name.span)))
}

fn joint_meaning(evaluator: &Evaluator, expected: Expected, name: &str) -> Meaning {
    let joints = joints_named(evaluator, expected.robot, name);
    Meaning::new(Class::Joint, joints.into_iter().map(|joint| evaluator.scene.world.joints[joint].span))
}

fn text_meaning(evaluator: &Evaluator, text: &str, expected: Expected) -> Meaning {
    let scene = &evaluator.scene;
    match expected.type_name {
        "JointName" | "Joint" => Meaning { class: Class::Text, ..joint_meaning(evaluator, expected, text) },
        "LinkName" => {
            let links =
                robots(evaluator, expected.robot).filter_map(|robot| scene.link(robot, text, Span::default()).ok());
            Meaning::new(Class::Text, links.map(|link| scene.world.frames[link].span))
        }
        type_name if type_name.ends_with("File") => file_meaning(evaluator, text),
        _ => Meaning::unresolved(Class::Text),
    }
}

/// In the order in which the evaluator looks a name up, after what a robot's settings read as bare names.
fn name_meaning(evaluator: &Evaluator, name: &str, expected: Expected) -> Meaning {
    let db = evaluator.db;
    let global = evaluator.declared(name).map(|item| Meaning::of_global(Declared::of(db, item)));
    match expected.type_name {
        "Strategy" | "Skill" => return global.unwrap_or(Meaning::unresolved(Class::Strategy)),
        "Objective" => return Meaning::unresolved(Class::Setting),
        "JointName" if !joints_named(evaluator, expected.robot, name).is_empty() => {
            return joint_meaning(evaluator, expected, name);
        }
        _ => {}
    }

    if let Some((local, _)) = evaluator.scope.locals.iter().rfind(|(local, _)| local.text == name) {
        let parameters = Declared::of(db, evaluator.scope.item).parameters();
        let is_parameter = parameters.iter().any(|parameter| parameter.name == **local);
        let class = if is_parameter { Class::Parameter } else { Class::Variable };
        return Meaning::new(class, [evaluator.span(local.span)]);
    }

    let in_block = evaluator.scope.owner.and_then(|owner| match evaluator.block_name(owner, name)? {
        BlockName::Member => member_meaning(evaluator, owner, name),
        BlockName::InModel(robot) => model_meaning(evaluator, robot, name),
    });
    let built_in = || built_ins(db).find(|built_in| built_in.name() == name).map(Meaning::of_global);
    in_block.or(global).or_else(built_in).unwrap_or(Meaning::unresolved(Class::Variable))
}

fn member_meaning(evaluator: &Evaluator, owner: Owner, name: &str) -> Option<Meaning> {
    let mut members = Declared::of(evaluator.db, evaluator.item_of(owner)).members();
    members.find(|member| member.name() == name).map(Meaning::of_member)
}

/// Of a link or joint.
fn model_meaning(evaluator: &Evaluator, robot: RobotId, name: &str) -> Option<Meaning> {
    let world = &evaluator.scene.world;
    Some(match evaluator.scene.link_or_joint(robot, name, Span::default())? {
        Ok(Value::Link(frame)) => Meaning::new(Class::Link, [world.frames[frame].span]),
        Ok(Value::Scalar(Scalar::Joint(joint), _)) => Meaning::new(Class::Joint, [world.joints[joint].span]),
        _ => Meaning::unresolved(Class::Joint),
    })
}

fn field_meaning(evaluator: &Evaluator, receiver: &Value, name: &str) -> Option<Meaning> {
    let in_robot =
        |robot| member_meaning(evaluator, Owner::Robot(robot), name).or_else(|| model_meaning(evaluator, robot, name));
    match receiver {
        Value::Object(object) => member_meaning(evaluator, Owner::Object(*object), name),
        Value::Robot(robot) => in_robot(*robot),
        // A parameter may be any robot.
        Value::StandIn(StandIn::Robot) => {
            let mut meanings = robots(evaluator, None).filter_map(in_robot);
            let mut merged = meanings.next()?;
            merged.targets.extend(meanings.flat_map(|meaning| meaning.targets));
            Some(merged)
        }
        Value::StandIn(StandIn::Object(Some(kind))) => {
            Some(Meaning::new(Class::Member, [kind_member_span(evaluator, kind, name)?]))
        }
        _ => None,
    }
}
