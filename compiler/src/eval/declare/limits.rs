//! Tightens a robot's limits by its `limits:` file and by its mimic joints, and says which limits cannot hold.

use std::ops::Range;

use taskc_ir::{
    Diagnostic, Drive, Interval, Joint, JointId, JointKind, LIMIT_ROUNDING, Owner, RobotId, SoftLimits, Span,
};
use taskc_readers::{JointLimits, Rate, Ratings};

use super::model_files::{NAMED_HERE, named_at};
use super::settings::evaluate_setting;
use crate::assets::{self, span_in};
use crate::codes;
use crate::db::{File, intern};
use crate::eval::Evaluator;
use crate::fault::{Checked, error};
use crate::scene::{Scene, named};

fn unused_limit(message: String, span: Span) -> Diagnostic {
    Diagnostic::warning(codes::UNUSED_LIMIT, message).label(span, "this limit is not used")
}

/// Keeps the joint's kind, start and soft limits in step with a finite `range`.
fn set_range(joint: &mut Joint, range: Interval) {
    joint.range = range;
    joint.start = range.clamp(joint.start);
    if joint.kind == JointKind::Continuous {
        joint.kind = JointKind::Revolute;
    }
    if let Some(soft) = joint.soft_limits.take() {
        narrow_soft_limits(joint, soft.range, soft.span);
    }
}

/// Returns false, and changes nothing, if that would leave no room or only one end.
fn narrow_soft_limits(joint: &mut Joint, range: Interval, span: Span) -> bool {
    let known = joint.soft_limits.map_or(joint.range, |soft| soft.range);
    let narrowed = known.intersection(range);
    if narrowed == known {
        return true;
    }

    let is_usable = narrowed.width() > LIMIT_ROUNDING && narrowed.width().is_finite();
    if is_usable {
        joint.soft_limits = Some(SoftLimits { range: narrowed, span });
    }
    is_usable
}

/// Positions only ever narrow the URDF's range.
fn apply_positions(joint: &mut Joint, limits: &JointLimits, span: Span, warnings: &mut Vec<Diagnostic>) -> Checked<()> {
    let name = &limits.joint;
    let range = joint.range.intersection(limits.position);

    if range == joint.range {
        // The file gives none, or none that is tighter.
    } else if range.width() < 0.0 {
        return Err(error(codes::BROKEN_MODEL, format!("this range of `{name}` lies outside the URDF's"), span).into());
    } else if !range.width().is_finite() {
        let message = format!("`{name}` has no ends in the URDF, so it needs both `min_position` and `max_position`");
        warnings.push(unused_limit(message, span));
    } else if limits.disowns_position && joint.kind == JointKind::Continuous {
        warnings.push(unused_limit(format!("`{name}` is continuous, and its `has_position_limits` is false"), span));
    } else {
        set_range(joint, range);
        if limits.disowns_position && range.width() == 0.0 {
            let message = format!("`has_position_limits: false` does not lift the positions of `{name}`");
            let warning =
                Diagnostic::warning(codes::UNUSED_LIMIT, message).label(span, "so it is locked, as in MoveIt");
            warnings.push(warning.help("remove `min_position` and `max_position`"));
        }
    }

    if !narrow_soft_limits(joint, limits.soft_position, span) {
        warnings.push(unused_limit(format!("the soft limits of `{name}` give it no range to move in"), span));
    }
    Ok(())
}

fn apply_rates(joint: &mut Joint, urdf: Ratings, limits: &JointLimits, span: Span, warnings: &mut Vec<Diagnostic>) {
    let mut merged = |kind: &str, rate: Option<Rate>, rating: Option<f64>| match rate {
        None => rating,
        Some(Rate::Unflagged(value)) if rating.is_some_and(|rating| rating < value) => {
            let message = format!("`max_{kind}` of `{}` is above the URDF's, and has no flag", limits.joint);
            warnings.push(unused_limit(message, span).help(format!("to raise it, add `has_{kind}_limits: true`")));
            rating
        }
        Some(Rate::Flagged(value) | Rate::Unflagged(value)) => Some(value),
    };
    let ratings = Ratings {
        velocity: merged("velocity", limits.velocity, urdf.velocity),
        acceleration: merged("acceleration", limits.acceleration, urdf.acceleration),
        deceleration: merged("deceleration", limits.deceleration, urdf.deceleration),
        jerk: merged("jerk", limits.jerk, urdf.jerk),
        effort: merged("effort", limits.effort, urdf.effort),
    };

    joint.velocity = ratings.velocity;
    joint.acceleration = ratings.acceleration_both_ways();
    joint.jerk = ratings.jerk;
    joint.effort = ratings.effort;
}

fn scaling_note(file: File, factors: &[(f64, Range<usize>)]) -> Option<Diagnostic> {
    let (first, _) = factors.first()?;
    let mut note = Diagnostic::warning(codes::SCALING_FACTORS, "MoveIt's default scaling factors are not applied");
    for (factor, range) in factors {
        note = note.label(span_in(file, range), format!("MoveIt uses {factor} of these limits, and plans use all"));
    }
    Some(note.help(format!("to move slowly, plan with `--speed {first}`")))
}

/// A macro repeats its mistake in every joint, so only the first few are shown.
pub(super) fn warn_of_unused_limits(
    evaluator: &mut Evaluator,
    file: File,
    unused: &[taskc_readers::Error],
    named: Span,
) {
    const MOST_SHOWN: usize = 3;

    for (index, reason) in unused.iter().take(MOST_SHOWN).enumerate() {
        let span = span_in(file, reason.range.as_ref().unwrap_or(&(0..0)));
        let mut warning = unused_limit(reason.message.clone(), span).label(named, NAMED_HERE);
        warning.help = reason.help.clone();
        if index + 1 == MOST_SHOWN && unused.len() > MOST_SHOWN {
            warning.labels[0].message += &format!(", nor are {} more in this file", unused.len() - MOST_SHOWN);
        }
        evaluator.report(warning);
    }
}

/// Before anything reads the ranges of its joints.
pub(super) fn apply_limits_file(evaluator: &mut Evaluator, robot: RobotId) -> Checked<()> {
    let Some(path) = evaluate_setting(evaluator, Owner::Robot(robot), "limits").transpose()? else { return Ok(()) };
    let file = evaluator.find_file(&path, Some(evaluator.scene.models[robot].urdf))?;
    intern(&mut evaluator.scene.to_mut().model_files, file);
    let content = assets::joint_limits(evaluator.db, file).as_ref().map_err(|errors| named_at(errors, path.span))?;

    let mut warnings = Vec::from_iter(scaling_note(file, &content.scaling_factors));
    for limits in &content.joints {
        let span = span_in(file, &limits.range);
        match limited_joint(&evaluator.scene, robot, &limits.joint, span) {
            Err(warning) => warnings.push(*warning),
            Ok(id) => {
                let ratings = urdf_ratings(evaluator, robot, id);
                let joint = &mut evaluator.world_mut().joints[id];
                apply_positions(joint, limits, span, &mut warnings).map_err(|fault| named_at(&fault.0, path.span))?;
                apply_rates(joint, ratings, limits, span, &mut warnings);
            }
        }
    }

    warn_of_unused_limits(evaluator, file, &content.unused_limits, path.span);
    for warning in warnings {
        evaluator.report(warning.label(path.span, NAMED_HERE));
    }
    Ok(())
}

/// The joint that an entry of the file is for.
fn limited_joint(scene: &Scene, robot: RobotId, name: &str, span: Span) -> Result<JointId, Box<Diagnostic>> {
    let joints = &scene.models[robot].joints;
    // MoveIt calls the slides of a floating joint `J/trans_x` and so on.
    let parts = named(joints, name).or_else(|| named(joints, &name.replace("/trans_", "/")));

    let warning = match parts.map_or(&[][..], Vec::as_slice) {
        [joint] => return Ok(*joint),
        [] => Diagnostic::warning(codes::STALE_NAME, format!("the URDF has no moving joint `{name}`"))
            .label(span, "these limits are left out"),
        parts => unused_limit(format!("`{name}` has several values, each with limits of its own"), span)
            .help(format!("name {}", scene.joint_names(parts))),
    };
    Err(Box::new(warning))
}

fn urdf_ratings(evaluator: &Evaluator, robot: RobotId, joint: JointId) -> Ratings {
    let model = &evaluator.scene.models[robot];
    let urdf_joints = assets::urdf(evaluator.db, model.urdf).iter().flat_map(|urdf| &urdf.joints);
    let found = urdf_joints.zip(&model.joints).find(|(_, (_, parts))| parts.contains(&joint));
    found.map(|(urdf_joint, _)| urdf_joint.ratings).unwrap_or_default()
}

/// A planned joint must not take its mimics out of their ranges, unless those make no sense.
pub(super) fn narrow_by_mimics(evaluator: &mut Evaluator, owner: Owner) {
    let joints = &mut evaluator.world_mut().joints;
    let mut warnings = Vec::new();

    for index in 0..joints.len() {
        let Joint { drive, range, soft_limits, span, .. } = joints[index];
        let Drive::Mimic { leader, factor, offset } = drive else { continue };
        if joints[leader].owner != owner || joints[leader].drive != Drive::Planned || factor == 0.0 {
            continue;
        }

        let for_leader = |range: Interval| {
            let first = (range.low - offset) / factor;
            let second = (range.high - offset) / factor;
            Interval::new(first.min(second), first.max(second))
        };
        let no_room = format!("the limits of `{}` would leave `{}` no room", joints[index].name, joints[leader].name);
        let leader = &mut joints[leader];

        let narrowed = leader.range.intersection(for_leader(range));
        if narrowed.width() > LIMIT_ROUNDING && narrowed.width().is_finite() {
            set_range(leader, narrowed);
        } else if narrowed != leader.range {
            warnings.push(unused_limit(no_room, span));
            continue;
        }
        if let Some(soft) = soft_limits
            && !narrow_soft_limits(leader, for_leader(soft.range), soft.span)
        {
            warnings.push(unused_limit(no_room, soft.span));
        }
    }

    for warning in warnings {
        evaluator.report(warning);
    }
}
