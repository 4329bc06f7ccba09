//! Holds a skill to its contract: preconditions and choices when it begins, postconditions when it ends.
//!
//! A skill is named by its start node.

use taskc_ir::{
    Among, Choice, Chosen, Condition, Constraint, Fact, Interval, Literal, ObjectId, Place, PoseRegion, Span, Vector,
    WORLD,
};
use taskc_kinematics::{Iso, LEAST_MARGIN, Vec3, isometry, unapply};

use crate::breach::Breach;
use crate::passage::Moment;
use crate::run::{Open, Release, Run};
use crate::scene::body_of;

/// How far a push may be from level, in radians.
const PUSH_TILT_TOLERANCE: f64 = 5e-3;
/// How far the line of a push may pass from the centre of mass, in metres.
const PUSH_OFFSET_TOLERANCE: f64 = 1e-3;

/// Does nothing unless `node` starts a skill.
pub(crate) fn begin_skill(run: &Run, node: usize, moment: &Moment) -> Result<(), Breach> {
    let Some(contract) = run.flow.nodes[node].contract else { return Ok(()) };
    if run.is_lenient {
        return Ok(());
    }

    if let Some(literal) = first_false(run, &contract.requires, moment) {
        return Err(Breach::Contract { node, literal: literal.clone(), is_required: true });
    }
    for (index, choice) in contract.choices.iter().enumerate() {
        if choice.made.as_ref().is_some_and(|made| !is_permitted(run, choice, made, moment)) {
            return Err(Breach::Choice { node, index });
        }
    }
    Ok(())
}

/// Does nothing unless the graph that begins at `start` is a skill.
pub(crate) fn end_skill(run: &mut Run, start: usize, moment: &Moment) -> Result<(), Breach> {
    let flow = run.flow;
    let Some(contract) = flow.nodes[start].contract else { return Ok(()) };

    for literal in &contract.ensures {
        run.scene.ensure(literal);
    }
    if !run.is_lenient
        && let Some(literal) = first_false(run, &contract.ensures, moment)
    {
        return Err(Breach::Contract { node: start, literal: literal.clone(), is_required: false });
    }

    let releases: Vec<Release> =
        run.releases.extract_if(.., |release| flow.skill_of(release.arc) == Some(start)).collect();
    if run.is_lenient {
        return Ok(());
    }
    for Release { object, arc } in releases {
        let is_checked_above = contract.ensures.iter().any(|literal| literal.fact == Fact::Resting(object));
        if !is_checked_above && run.scene.would_fall(moment.geometry, object, moment.q) {
            return Err(Breach::Falls { arc, object });
        }
    }
    Ok(())
}

/// What a skill pushes must be supported all the way along the arc `ended`.
pub(crate) fn check_slide(run: &Run, ended: &Open, moment: &Moment) -> Result<(), Breach> {
    let flow = run.flow;
    let Some(initial) = &ended.initial else { return Ok(()) };
    let Some(contract) = flow.skill_of(ended.arc).and_then(|start| flow.nodes[start].contract) else { return Ok(()) };
    if run.is_lenient {
        return Ok(());
    }

    for choice in &contract.choices {
        if let Among::Pushes { object, .. } = choice.among
            && run.scene.is_held(object)
        {
            let from = initial.tree.pose(&initial.tree.poses(&initial.q), flow.world.objects[object].frame);
            if !run.scene.is_supported_along_slide(moment.geometry, object, &from, moment.q) {
                return Err(Breach::Falls { arc: ended.arc, object });
            }
        }
    }
    Ok(())
}

fn first_false<'l>(run: &Run, literals: &'l [Literal], moment: &Moment) -> Option<&'l Literal> {
    literals.iter().find(|literal| run.scene.holds(moment.geometry, &literal.fact, moment.q) != literal.holds)
}

/// Whether `made` is among the poses that `choice` offers.
fn is_permitted(run: &Run, choice: &Choice, made: &Chosen, moment: &Moment) -> bool {
    match &choice.among {
        // A sampled grasp is judged when the gripper has closed.
        Among::Grasps { declared, .. } if declared.is_empty() => true,
        Among::Grasps { declared: regions, .. } | Among::Regions(regions) => {
            regions.get(made.region).is_some_and(|region| is_in_region(run, region, made, choice.span, moment))
        }
        Among::Placements { object } => is_stable_placement(run, *object, &isometry(&made.pose), moment),
        Among::Pushes { object, .. } => is_straight_push(run, *object, &isometry(&made.pose), moment),
    }
}

fn is_stable_placement(run: &Run, object: ObjectId, world_from_object: &Iso, moment: &Moment) -> bool {
    let geometry = moment.geometry;
    let Some(body) = body_of(geometry.world, object) else { return false };
    let ground = run.scene.ground(geometry, object, moment.q);
    ground.margin(&geometry.shapes[body], world_from_object, &[]) >= LEAST_MARGIN
}

/// Whether the hand's z axis points down, and its x axis at the object's centre of mass.
fn is_straight_push(run: &Run, object: ObjectId, object_from_hand: &Iso, moment: &Moment) -> bool {
    let geometry = moment.geometry;
    let tree = &run.scene.tree;
    let Some(body) = body_of(geometry.world, object) else { return false };

    let world_from_hand = geometry.pose(tree, &tree.poses(moment.q), body) * object_from_hand;
    let tilt = (world_from_hand.rotation * Vec3::z() + Vec3::z()).norm();
    let centre_in_hand = unapply(object_from_hand, &geometry.shapes[body].centre_of_mass());
    tilt <= PUSH_TILT_TOLERANCE && centre_in_hand.x > 0.0 && centre_in_hand.y.abs() <= PUSH_OFFSET_TOLERANCE
}

fn is_in_region(run: &Run, region: &PoseRegion, made: &Chosen, span: Span, moment: &Moment) -> bool {
    // The pose is given in the region's anchor, so the world can stand in for that.
    let anchor = Place::from(WORLD);
    let frame = Place { offset: made.pose, ..WORLD.into() };
    let position = Condition::Vector {
        feature: Vector::Position(frame.clone()),
        anchor: anchor.clone(),
        region: region.position.clone(),
    };
    let orientation = Condition::Pose { frame, anchor, xyz: [Interval::ALL; 3], rpy: region.rpy };

    let no_arc = Open::at(0, 0.0);
    let binding = run.binding(&no_arc);
    let state = run.state(moment);
    [position, orientation].into_iter().all(|condition| binding.bind(&Constraint { condition, span }).holds(&state))
}
