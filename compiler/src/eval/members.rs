//! The named statements in the block of a robot or an object.

use taskc_grammar::ast::{Definition, Keyword, Statement, StatementKind};
use taskc_ir::Owner;

use super::{Evaluator, Scope, declare};
use crate::fault::{Checked, Fault};
use crate::project::{Item, item_at};
use crate::value::Value;

/// Each with the statement that it is.
pub(super) fn definitions(block: &[Statement]) -> impl Iterator<Item = (&Definition, &Statement)> {
    block.iter().filter_map(|statement| match &statement.kind {
        StatementKind::Definition(definition) => Some((definition, statement)),
        _ => None,
    })
}

/// Whether `statement` may stand in the block of `owner`.
pub(super) fn belongs_in(statement: &Statement, owner: Owner) -> bool {
    let is_robot = matches!(owner, Owner::Robot(_));
    match &statement.kind {
        StatementKind::Definition(definition) if definition.parameters.is_empty() => match definition.keyword {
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
    /// The item that declares a robot or an object.
    pub fn item_of(&self, owner: Owner) -> Item<'db> {
        let span = match owner {
            Owner::Robot(robot) => self.scene.world.robots[robot].span,
            Owner::Object(object) => self.scene.world.objects[object].span,
        };
        item_at(self.db, self.root, span.source).expect("an item declares each owner")
    }

    pub(super) fn statement_of(&self, owner: Owner) -> &'db Statement {
        self.item_of(owner).statement(self.db)
    }

    pub(super) fn scope_of(&self, owner: Owner) -> Scope<'db> {
        Scope { owner: Some(owner), ..Scope::of(self.item_of(owner)) }
    }

    fn member_definition(&self, owner: Owner, name: &str) -> Option<(&'db Definition, &'db Statement)> {
        definitions(self.statement_of(owner).block()).find(|(definition, _)| definition.name.text == name)
    }

    /// `None` if there is no such member.
    pub fn member(&mut self, owner: Owner, name: &str) -> Option<Checked<Value>> {
        let (definition, statement) = self.member_definition(owner, name)?;
        if statement.broken || !belongs_in(statement, owner) {
            return Some(Err(Fault::SILENT));
        }

        Some(self.evaluate_once(self.scope_of(owner), &definition.name, |this| match (definition.keyword, owner) {
            (Keyword::Frame, _) => declare::add_frame(this, definition),
            (Keyword::Gripper, Owner::Robot(robot)) => declare::add_gripper(this, robot, definition),
            (Keyword::Part, _) => declare::part_value(this, definition),
            // It was added with its object.
            (Keyword::Joint, _) => Ok(this.scene.joint_value(this.scene.joint_of(owner).ok_or(Fault::SILENT)?)),
            _ => this.definition(definition),
        }))
    }

    pub(super) fn member_keyword(&self, owner: Owner, name: &str) -> Option<Keyword> {
        self.member_definition(owner, name).map(|(definition, _)| definition.keyword)
    }

    /// What `owner.NAME` may be, besides the fields of a frame.
    pub(super) fn member_names(&self, owner: Owner) -> Vec<&str> {
        let declared = definitions(self.statement_of(owner).block());
        let mut names: Vec<_> = declared.map(|(definition, _)| definition.name.text.as_str()).collect();
        if let Owner::Robot(robot) = owner {
            let single_joints = self.scene.models[robot].joints.iter().filter(|(_, parts)| parts.len() == 1);
            names.extend(self.scene.link_names(robot));
            names.extend(single_joints.map(|(name, _)| name.as_str()));
        }
        names
    }
}
