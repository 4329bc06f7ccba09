//! The named statements in the block of a robot or an object.

use taskc_grammar::ast::{Definition, Keyword, Statement, StatementKind};
use taskc_ir::Owner;

use crate::codes;
use crate::eval::Evaluator;
use crate::fault::{Checked, Fault, duplicate, error};
use crate::value::Value;

pub(super) fn definitions(block: &[Statement]) -> impl Iterator<Item = (&Definition, &Statement)> + Clone {
    block.iter().filter_map(|statement| match &statement.kind {
        StatementKind::Definition(definition) => Some((definition, statement)),
        _ => None,
    })
}

fn belongs(statement: &Statement, owner: Owner) -> bool {
    let is_robot = matches!(owner, Owner::Robot(_));
    match &statement.kind {
        StatementKind::Definition(definition) => match definition.keyword {
            _ if !definition.parameters.is_empty() => false,
            Keyword::Let | Keyword::Frame | Keyword::Region => true,
            Keyword::Part | Keyword::Joint => !is_robot,
            Keyword::Gripper => is_robot,
            Keyword::Constraint => false,
        },
        StatementKind::Setting(_) => is_robot,
        _ => false,
    }
}

impl<'db> Evaluator<'db> {
    pub fn member(&mut self, owner: Owner, name: &str) -> Option<Checked<Value>> {
        let block = self.declaration(owner).1.block();
        let (definition, statement) = definitions(block).find(|(definition, _)| definition.name.text == name)?;
        if statement.broken || !belongs(statement, owner) {
            return Some(Err(Fault::SILENT));
        }
        Some(self.once(self.scope_of(owner), &definition.name, |this| match (definition.keyword, owner) {
            (Keyword::Frame, _) => this.add_declared_frame(definition),
            (Keyword::Gripper, Owner::Robot(robot)) => this.add_gripper(robot, definition),
            (Keyword::Part, _) => this.part(definition),
            (Keyword::Joint, _) => {
                let joint = this.scene.world.joints.iter().position(|joint| joint.owner == owner);
                joint.map(|joint| this.scene.joint_value(joint)).ok_or(Fault::SILENT)
            }
            _ => this.definition(definition),
        }))
    }

    /// What `owner.NAME` may be, besides the fields of a frame.
    pub fn member_names(&self, owner: Owner) -> Vec<&str> {
        let declared = definitions(self.declaration(owner).1.block());
        let mut names: Vec<_> = declared.map(|(definition, _)| definition.name.text.as_str()).collect();
        if let Owner::Robot(robot) = owner {
            let model = &self.scene.models[robot];
            names.extend(model.links.iter().map(|(name, _)| name.as_str()));
            names.extend(model.joints.iter().filter(|(_, parts)| parts.len() == 1).map(|(name, _)| name.as_str()));
        }
        names
    }

    pub(super) fn add_members(&mut self, owner: Owner) {
        let block = self.declaration(owner).1.block();
        for (index, statement) in block.iter().enumerate().filter(|(_, statement)| !statement.broken) {
            if !belongs(statement, owner) {
                let (whose, holds) = match owner {
                    Owner::Robot(_) => ("a robot", "settings, and `gripper`"),
                    Owner::Object(_) => ("an object", "`part`, `joint`"),
                };
                let misplaced =
                    error(codes::MISPLACED, format!("this cannot stand in {whose}"), self.span(statement.span));
                self.report(
                    misplaced.help(format!("{whose} holds {holds}, `frame`, `region` and `let` without parameters")),
                );
            } else if let Some(name) = statement.name() {
                match block[..index].iter().filter_map(Statement::name).find(|other| other.text == name.text) {
                    Some(first) => {
                        let what = format!("the name `{}`", name.text);
                        self.report(duplicate(what, self.span(name.span), self.span(first.span)));
                    }
                    None => drop(self.member(owner, &name.text)),
                }
            }
        }
    }
}
