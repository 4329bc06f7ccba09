//! Whether a task has the shape that a roadmap serves: one gripper moves one object, by picking and placing it.

use taskc_choices::wishes;
use taskc_ir::{Among, Choice, Fact, GripperId, ObjectId};
use taskc_strategy::{Act, choices, has_joint};

use crate::skills::deed::released;
use crate::skills::sketch::Sketcher;

pub(super) struct Shape<'a> {
    pub gripper: GripperId,
    pub object: ObjectId,
    /// The skills, each with its one choice.
    pub pick: (Act, &'a Choice),
    pub place: (Act, &'a Choice),
}

/// Or else why it has not.
pub(super) fn of<'a>(sketcher: &Sketcher<'a>) -> Result<Shape<'a>, &'static str> {
    let (world, task) = (sketcher.world, sketcher.task);
    let skills: Vec<_> = Act::all(world, task).filter_map(|act| Some((act, sketcher.skill(act)?))).collect();
    let (mut pick, mut place) = (None, None);
    for &(act, skill) in &skills {
        match (&choices(&skill.graph)[..], released(skill).next()) {
            (&[choice @ &Choice { among: Among::Grasps { object, gripper, .. }, .. }], None) => {
                pick = Some((act, choice, object, gripper))
            }
            (&[choice @ &Choice { among: Among::Placements { object }, .. }], Some(_)) => {
                place = Some((act, choice, object))
            }
            _ => {}
        }
    }
    let (Some((pick, grip, object, gripper)), Some((place, spot, placed)), 2) = (pick, place, skills.len()) else {
        return Err(
            "it needs a goal with one gripper, one movable object, and two skills that work as `pick` and `place` do",
        );
    };
    let asks_for_more = |fact: &Fact| !matches!(fact, Fact::Free(_) | Fact::Resting(_));
    let mut wanted = task.graph.contract.iter().flat_map(|contract| &contract.requires);
    if placed != object
        || !task.held.is_empty()
        || has_joint(world, object)
        || wishes(task, object).next().is_none()
        || wanted.any(|it| !it.holds || asks_for_more(&it.fact))
    {
        return Err("its goal must say where the object is to rest, and ask for no other fact");
    }
    Ok(Shape { gripper, object, pick: (pick, grip), place: (place, spot) })
}
