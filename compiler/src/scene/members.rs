//! The named statements in the block of a robot or an object.

use taskc_grammar::ast::{Definition, Keyword, Statement, StatementKind};
use taskc_ir::Owner;

use crate::codes;
use crate::eval::Evaluator;
use crate::fault::{Checked, Fault, error};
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
        StatementKind::Setting(_) => true,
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
            (Keyword::Joint, _) => this.joint_of(owner).map(|joint| this.scene.joint_value(joint)).ok_or(Fault::SILENT),
            _ => this.definition(definition),
        }))
    }

    pub fn member_keyword(&self, owner: Owner, name: &str) -> Option<Keyword> {
        definitions(self.declaration(owner).1.block()).find(|(it, _)| it.name.text == name).map(|(it, _)| it.keyword)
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

    /// Checks what stands in the block, and adds its frames and grippers.
    pub(super) fn add_members(&mut self, owner: Owner) {
        let block = self.declaration(owner).1.block();
        self.report_repeated(block.iter().filter_map(Statement::name));
        for statement in block.iter().filter(|statement| !statement.broken) {
            if !belongs(statement, owner) {
                let (whose, holds) = match owner {
                    Owner::Robot(_) => ("a robot", "settings, and `gripper`"),
                    Owner::Object(_) => ("an object", "settings, and `part`, `joint`"),
                };
                let misplaced =
                    error(codes::MISPLACED, format!("this cannot stand in {whose}"), self.span(statement.span));
                self.report(
                    misplaced.help(format!("{whose} holds {holds}, `frame`, `region` and `let` without parameters")),
                );
            } else if let StatementKind::Definition(Definition {
                keyword: Keyword::Frame | Keyword::Gripper,
                name,
                ..
            }) = &statement.kind
            {
                self.member(owner, &name.text);
            }
        }
    }

    /// Checks the members that nothing has needed so far.
    pub(super) fn add_definitions(&mut self, owner: Owner) {
        for (definition, _) in definitions(self.declaration(owner).1.block()) {
            self.member(owner, &definition.name.text);
        }
    }
}
