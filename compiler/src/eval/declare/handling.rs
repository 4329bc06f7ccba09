//! An object's settings, which say how skills may handle it and whether it moves by itself.

use taskc_ir::{Dimension, Drive, Joint, ObjectId, Owner, World};

use super::settings::{check_setting_names, evaluate_setting};
use crate::eval::Evaluator;
use crate::fault::Checked;
use crate::scene::Handling;
use crate::value::{Term, Value, truth};

const SETTINGS: [&str; 3] = ["movable", "grasps", "speed"];

pub(super) fn apply_object_settings(evaluator: &mut Evaluator, object: ObjectId) {
    let owner = Owner::Object(object);
    check_setting_names(evaluator, evaluator.statement_of(owner).block(), &SETTINGS);

    if let Some(speed) = evaluate_setting(evaluator, owner, "speed") {
        let applied = speed.and_then(|speed| set_speed(evaluator.world_mut(), owner, &speed));
        evaluator.or_report(applied);
    }

    let mut handling = Handling::default();
    if let Some(movable) = evaluate_setting(evaluator, owner, "movable") {
        handling.movable = evaluator.or_report(movable.and_then(|movable| boolean(&movable)));
    }
    if let Some(grasps) = evaluate_setting(evaluator, owner, "grasps") {
        let regions = grasps.and_then(|grasps| evaluator.pose_regions(&grasps));
        handling.grasps = evaluator.or_report(regions).unwrap_or_default();
    }
    if handling != Handling::default() {
        evaluator.scene.to_mut().handling.insert(object, handling);
    }
}

fn boolean(term: &Term) -> Checked<bool> {
    match &term.value {
        Value::Constraint(condition) if **condition == truth(true) => Ok(true),
        Value::Constraint(condition) if **condition == truth(false) => Ok(false),
        _ => Err(term.mismatch("`true` or `false`").into()),
    }
}

/// Makes the object's joint travel by itself, as a conveyor's does.
fn set_speed(world: &mut World, owner: Owner, speed: &Term) -> Checked<()> {
    let is_own = |joint: &&mut Joint| joint.owner == owner && !matches!(joint.drive, Drive::Curve { .. });
    let Some(joint) = world.joints.iter_mut().find(is_own) else {
        let help = "add `joint NAME = prismatic(...)` or `revolute(...)`, and place what travels `at` this object";
        return Err(speed.invalid("only an object with a joint of its own has a speed").help(help).into());
    };

    let speed = speed.number(Dimension { time: -1, ..joint.kind.dimension() })?;
    joint.drive = Drive::Timed { speed };
    Ok(())
}
