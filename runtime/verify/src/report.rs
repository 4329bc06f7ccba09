//! Words for what the planner and the verifier both find.

use taskc_constraints::Miss;
use taskc_ir::{Action, Diagnostic, JointKind, World};
use taskc_strategy::{Breach, Flow, Overload, Role};

pub use crate::clash::Clash;
use crate::codes;

/// Such as "missed by 3 mm".
pub fn missed(miss: &Miss) -> String {
    if miss.amount < 1e8 && miss.excess.is_finite() {
        format!("missed by {}", miss.dimension.show(miss.amount))
    } else {
        "this cannot hold".into()
    }
}

pub fn overloaded(world: &World, overload: &Overload, place: &str) -> Diagnostic {
    let error = |message: String| Diagnostic::error(codes::OVERLOAD, message);
    match *overload {
        Overload::Conflict(span) => error(format!("no force or moment satisfies all its constraints {place}"))
            .label(span, "this conflicts with the others"),
        Overload::Unreached(span) => {
            error(format!("no robot can exert this {place}")).label(span, "no joint moves this frame")
        }
        Overload::Weak { joint, needed, limit, span } => {
            let unit = if world.joints[joint].kind == JointKind::Prismatic { "N" } else { "N*m" };
            error(format!(
                "`{}` would need {needed:.1} {unit} {place}, over its limit of {limit:.1} {unit}",
                world.joint_name(joint)
            ))
            .label(span, "to exert this, and carry the robot's own weight")
            .label(world.joints[joint].span, "the effort limit is given here")
        }
    }
}

pub fn breach(flow: &Flow, breach: &Breach) -> Diagnostic {
    let world = flow.world;
    match *breach {
        Breach::Constraint { node: 0, miss } => {
            Diagnostic::error(codes::CONSTRAINT_BROKEN, "a constraint does not hold at the start")
                .label(miss.span, missed(&miss))
        }
        Breach::Constraint { node, miss } => Diagnostic::error(
            codes::CONSTRAINT_BROKEN,
            format!("a constraint does not hold at {}", flow.describe(node)),
        )
        .label(miss.span, missed(&miss)),
        Breach::Overload { node, overload } => overloaded(world, &overload, &format!("at {}", flow.describe(node))),
        Breach::NoBranch { node, miss } => {
            Diagnostic::error(codes::NO_BRANCH, format!("no condition holds at {}", flow.describe(node)))
                .label(miss.span, format!("the nearest is {}", missed(&miss)))
                .help("add an arc `when true` with a lower priority for the remaining cases")
        }
        Breach::EndlessLoop { node } => {
            Diagnostic::error(codes::ENDLESS_LOOP, format!("the loop through {} never ends", flow.describe(node)))
                .label(flow.nodes[node].span, "nothing changes between its laps")
        }
        Breach::HoldsItself { arc } => {
            Diagnostic::error(codes::GRIP, "an object cannot be attached to a frame that hangs on it")
                .label(flow.arcs[arc].span, "here")
        }
        Breach::Carries { arc, object, load } => {
            let [object, load] = [object, load].map(|object| &world.objects[object]);
            Diagnostic::error(
                codes::GRIP,
                format!("`{}` cannot be taken while `{}` rests on it", object.name, load.name),
            )
            .label(flow.arcs[arc].span, "in this step")
            .label(load.span, format!("`{}` is defined here", load.name))
        }
        Breach::Falls { arc, object } => {
            let name = &world.objects[object].name;
            let falls = Diagnostic::error(codes::CONTRACT, format!("`{name}` would fall"));
            match flow.arcs[arc].role {
                Role::Move => falls.label(flow.arcs[arc].span, "nothing carries it on part of this way"),
                _ => falls.label(flow.arcs[arc].span, "it is let go here").help(format!(
                    "set it down on a placement, or add `ensures not resting({name})` if something keeps it there"
                )),
            }
        }
        Breach::Contract { node, ref literal, is_required } => {
            let skill = flow.nodes[node].contract.map(|contract| contract.text()).unwrap_or_default();
            let (when, label) = if is_required { ("begins", "it requires this") } else { ("ends", "it ensures this") };
            Diagnostic::error(codes::CONTRACT, format!("`{}` does not hold when `{skill}` {when}", literal.text(world)))
                .label(literal.span, label)
        }
        Breach::Choice { node, index } => {
            let choice = &flow.nodes[node].contract.expect("the node of a skill").choices[index];
            Diagnostic::error(codes::NO_CHOICE, format!("the pose chosen for `{}` is not permitted", choice.name))
                .label(choice.span, "it is none of these")
        }
        Breach::Grip { arc } => {
            let message = match flow.arcs[arc].role {
                Role::Act(&Action::Close { gripper, on: Some(object) }) => format!(
                    "`{}` closes without gripping `{}`",
                    world.grippers[gripper].name, world.objects[object].name
                ),
                _ => "the gripper does not finish its stroke".into(),
            };
            Diagnostic::error(codes::GRIP, message).label(flow.arcs[arc].span, "in this step")
        }
    }
}
