//! An object's settings, which say how skills may handle it and whether it moves by itself.

use taskc_ir::{Condition, Dimension, Drive, ObjectId, Owner, PoseRegion};

use crate::eval::Evaluator;
use crate::fault::Checked;
use crate::value::{Term, Value};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Handling {
    /// `None` leaves it to the goal.
    pub movable: Option<bool>,
    pub grasps: Vec<PoseRegion>,
}

fn truth(term: &Term) -> Checked<bool> {
    match &term.value {
        Value::Constraint(condition) if **condition == Condition::All(Vec::new()) => Ok(true),
        Value::Constraint(condition) if **condition == Condition::Any(Vec::new()) => Ok(false),
        _ => Err(term.mismatch("`true` or `false`").into()),
    }
}

impl Evaluator<'_> {
    fn drive(&mut self, owner: Owner, speed: &Term) -> Checked<()> {
        let help = "add `joint NAME = prismatic(...)` or `revolute(...)`, and place what travels `at` this object";
        let joint = self
            .world()
            .joints
            .iter_mut()
            .find(|joint| joint.owner == owner && !matches!(joint.drive, Drive::Curve { .. }));
        let joint =
            joint.ok_or_else(|| speed.invalid("only an object with a joint of its own has a speed").help(help))?;
        joint.drive = Drive::Timed { speed: speed.number(Dimension { time: -1, ..joint.kind.dimension() })? };
        Ok(())
    }

    pub(super) fn apply_handling(&mut self, object: ObjectId) {
        let (owner, mut handling) = (Owner::Object(object), Handling::default());
        self.check_setting_names(self.declaration(owner).1.block(), &["movable", "grasps", "speed"]);
        if let Some(setting) = self.setting(owner, "speed") {
            let applied =
                setting.and_then(|setting| self.eval(&setting.value)).and_then(|term| self.drive(owner, &term));
            self.keep(applied);
        }
        if let Some(setting) = self.setting(owner, "movable") {
            let movable = setting.and_then(|setting| truth(&self.eval(&setting.value)?));
            handling.movable = self.keep(movable);
        }
        if let Some(setting) = self.setting(owner, "grasps") {
            let grasps =
                setting.and_then(|setting| self.eval(&setting.value)).and_then(|term| self.pose_regions(&term));
            handling.grasps = self.keep(grasps).unwrap_or_default();
        }
        if handling != Handling::default() {
            self.scene.to_mut().handling.insert(object, handling);
        }
    }
}
