//! The names and fields that may stand for a value, and whether each has the type that is wanted.

use taskc_grammar::ast::{Expr, Keyword, StatementKind, StrategyWord};
use taskc_ir::{Condition, Owner, Span};

use super::Candidate;
use crate::eval::Evaluator;
use crate::ide::Class;
use crate::ide::callee::{Declared, built_in_group, built_ins};
use crate::ide::walk::class_of;
use crate::ide::want::Want;
use crate::project::project;
use crate::value::{StandIn, Term, Value};

fn term(value: Value) -> Term {
    Term { value, span: Span::default() }
}

/// Whether a result of the named type does where `want` is wanted.
fn type_fits(type_name: &str, want: Want) -> bool {
    let is_quantity = want.dimension.is_some_and(|wanted| crate::eval::quantity_type(type_name) == Some(wanted));
    want.type_name.is_empty()
        || type_name == want.type_name
        || matches!((type_name, want.type_name), ("Pose", "Frame") | ("Joints", "JointValue" | "StateName"))
        || is_quantity && want.type_name != "Region"
}

impl<'db> Evaluator<'db> {
    /// Whether nothing but a value of that very type can stand there, so that no longer expression is of use.
    fn is_strict(&self, want: Want) -> bool {
        ["Object", "Robot", "Gripper", "Strategy", "Skill", "Kind", "JointName"].contains(&want.type_name)
            || self.kind(want.type_name).is_some()
    }

    fn fits(&self, value: Option<Value>, want: Want) -> bool {
        value.is_some_and(|value| match (&value, want.type_name, want.dimension) {
            (_, "", _) => true,
            (Value::Number(_, own) | Value::Range(_, own) | Value::Scalar(_, own), _, Some(wanted)) => {
                *own == wanted && !["Region", "Point"].contains(&want.type_name)
            }
            (Value::Tuple(items), "Size" | "Angles", wanted) => {
                items.iter().all(|it| it.agree(&mut { wanted }).is_ok())
            }
            (Value::Range(..) | Value::List(_) | Value::ByJoint(_), "Region", _) => false,
            _ => self.conform(self.scope.item, &term(value), want.type_name).is_ok(),
        })
    }

    /// The top-level declarations. The text of most says enough of their type.
    pub(super) fn globals(&mut self, want: Want) -> Vec<Candidate> {
        let (mut candidates, is_strict) = (Vec::new(), self.is_strict(want));
        for &item in project(self.db, self.root).names.values() {
            let declared = Declared::of(self.db, item);
            let fits = match &declared.statement.kind {
                StatementKind::Kind(_) if want.type_name == "Kind" => true,
                StatementKind::Strategy(_) if want.type_name == "Strategy" => item != self.scope.item,
                StatementKind::Strategy(it) if want.type_name == "Skill" => it.word == StrategyWord::Skill,
                StatementKind::Kind(_) | StatementKind::Strategy(_) => continue,
                StatementKind::Fact(_) => type_fits("Fact", want),
                StatementKind::Definition(it) if it.keyword == Keyword::Constraint => type_fits("Constraint", want),
                StatementKind::Definition(it) if it.keyword == Keyword::Frame => type_fits("Frame", want),
                StatementKind::Definition(it) if !it.parameters.is_empty() => type_fits("Region", want),
                _ => {
                    let value = self.global(item, Span::default()).ok();
                    self.fits(value, want)
                }
            };
            if fits || !is_strict {
                candidates.push(Candidate {
                    fits,
                    ..Candidate::declared(self, declared, class_of(declared.statement, false))
                });
            }
        }
        candidates
    }

    /// Everything that is in scope.
    pub(super) fn values(&mut self, want: Want) -> Vec<Candidate> {
        if want.type_name == "Disturbance" {
            return built_in_group(self.db, "disturbances")
                .map(|it| Candidate::declared(self, it, Class::Function))
                .collect();
        }
        if want.type_name == "Objective" {
            return built_in_group(self.db, "objectives")
                .map(|it| Candidate::declared(self, it, Class::Setting))
                .collect();
        }
        let mut candidates = self.model_names(want, want.type_name);
        candidates.retain(|candidate| taskc_grammar::is_name(&candidate.label));
        for (name, value) in self.scope.locals.iter().rev() {
            let (detail, fits) =
                (value.as_ref().map_or(String::new(), Value::describe), self.fits(value.clone(), want));
            candidates.push(Candidate { detail, fits, ..Candidate::new(&name.text, Class::Parameter) });
        }
        if let Some(owner) = self.scope.owner {
            candidates.extend(self.own_names(owner, want));
        }
        candidates.extend(self.globals(want));
        if want.type_name == "Gripper" {
            candidates.extend(self.scene.world.grippers.iter().map(|it| Candidate::new(&it.name, Class::Member)));
        }
        for declared in built_ins(self.db) {
            let fits = type_fits(declared.built_in_type(self.db).unwrap_or_default(), want);
            let class = if declared.parameters().is_empty() { Class::Variable } else { Class::Function };
            candidates.push(Candidate { fits, ..Candidate::declared(self, declared, class) });
        }
        if want.type_name == "Constraint" {
            candidates.extend(super::keywords(&[&["not", "true", "false", "allow", "guide", "follow"]]));
        }
        let (mut seen, is_strict) = (std::collections::HashSet::new(), self.is_strict(want));
        candidates.retain(|it| (it.fits || !is_strict) && seen.insert((it.label.clone(), it.class == Class::Function)));
        candidates
    }

    /// The members of a robot or object, and a robot's links and joints.
    fn own_names(&mut self, owner: Owner, want: Want) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        for member in self.members_of(owner) {
            let value = self.member(owner, member.name()).and_then(Result::ok);
            candidates
                .push(Candidate { fits: self.fits(value, want), ..Candidate::declared(self, member, Class::Member) });
        }
        let Owner::Robot(robot) = owner else { return candidates };
        let own = Want { robot: Some(robot), ..want };
        for candidate in [self.model_names(own, "LinkName"), self.model_names(own, "Joint")].concat() {
            let label = &candidate.label;
            if candidates.iter().all(|known| known.label != *label) {
                let value = self.scene.link_or_joint(robot, label, Span::default()).and_then(Result::ok);
                let method = if candidate.class == Class::Link { "link" } else { "joint" };
                let text =
                    (!taskc_grammar::is_name(label)).then(|| format!("{method}({})", taskc_grammar::quoted(label)));
                candidates.push(Candidate { text, fits: self.fits(value, want), ..candidate });
            }
        }
        candidates
    }

    /// What the robot's files call their links, joints, groups or states, as `type_name` asks.
    pub(super) fn model_names(&self, want: Want, type_name: &str) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        for robot in self.robots(want.robot) {
            let (scene, world) = (&self.scene, &self.scene.world);
            let mut add = |name: &str, class, detail: &str| {
                candidates.push(Candidate { detail: detail.to_owned(), ..Candidate::new(name, class) })
            };
            match type_name {
                "LinkName" => scene.link_names(robot).for_each(|name| add(name, Class::Link, "a link")),
                "StateName" => {
                    world.robots[robot].states.iter().for_each(|it| add(&it.name, Class::Variable, "a state"))
                }
                "JointName" | "Joint" if type_name == "JointName" || want.robot.is_some() => {
                    let joints = world.joints.iter().filter(|joint| joint.owner == Owner::Robot(robot));
                    joints.for_each(|joint| add(&joint.name, Class::Joint, "a joint"));
                    let groups =
                        scene.group_names(robot).filter(|_| type_name == "JointName" && self.own_robot().is_some());
                    groups.for_each(|name| add(name, Class::Variable, "a group"));
                }
                _ => {}
            }
        }
        candidates
    }

    pub(super) fn fields(&mut self, receiver: &'db Expr, want: Want) -> Vec<Candidate> {
        let Some(value) = self.peek(receiver) else { return Vec::new() };
        let mut candidates = match &value {
            Value::Object(object) => self.own_names(Owner::Object(*object), want),
            Value::Robot(robot) => self.own_names(Owner::Robot(*robot), want),
            Value::StandIn(StandIn::Robot) => {
                self.robots(None).flat_map(|robot| self.own_names(Owner::Robot(robot), want)).collect()
            }
            Value::StandIn(StandIn::Object(Some(kind))) => {
                let members = self.kind(kind).into_iter().flatten().flat_map(|kind| &kind.members);
                members.map(|(_, name)| Candidate::new(&name.text, Class::Member)).collect()
            }
            _ => Vec::new(),
        };
        let has = |name: &str| match name {
            "point" | "normal" => matches!(&value, Value::Constraint(it) if matches!(**it, Condition::Contact(_))),
            "joints" | "link" | "joint" | "state" => matches!(value, Value::Robot(_) | Value::StandIn(StandIn::Robot)),
            _ => self.placement(&term(value.clone())).is_ok(),
        };
        for field in built_in_group(self.db, "fields").filter(|field| has(field.name())) {
            let fits =
                type_fits(field.built_in_type(self.db).unwrap_or_default(), want) || want.type_name == "Constraint";
            candidates.push(Candidate { fits, ..Candidate::declared(self, field, Class::Member) });
        }
        let (mut seen, is_strict) = (std::collections::HashSet::new(), self.is_strict(want));
        candidates.retain(|it| (it.fits || !is_strict) && seen.insert(it.label.clone()));
        candidates
    }
}
