//! Adds what a robot's SRDF says: disabled collisions, passive joints, groups and named states.

use taskc_ir::{Diagnostic, JointGroup, NamedState, Owner, RobotId, Severity};
use taskc_readers::Srdf;

use super::model_files::{NAMED_HERE, named_at, register_model_file};
use super::robot::allow_link_pair;
use super::settings::evaluate_setting;
use crate::assets::{self, span_in};
use crate::codes;
use crate::db::File;
use crate::eval::Evaluator;
use crate::fault::Checked;
use crate::scene::Scene;

pub(super) fn add_srdf(evaluator: &mut Evaluator, owner: Owner) {
    let Owner::Robot(robot) = owner else { return };
    let read = read_srdf(evaluator, robot);
    let Some(srdf) = evaluator.or_report(read) else {
        evaluator.scene.to_mut().models[robot].has_faulty_srdf = true;
        return;
    };

    // Only now is it known which arguments neither file takes.
    if let Some(untaken) = assets::untaken_argument(evaluator.db, evaluator.scene.models[robot].urdf, srdf) {
        evaluator.report(untaken.label(evaluator.scene.world.robots[robot].span, "this robot is given it"));
    }
}

/// Returns the file, if the robot names one.
fn read_srdf(evaluator: &mut Evaluator, robot: RobotId) -> Checked<Option<File>> {
    let Some(path) = evaluate_setting(evaluator, Owner::Robot(robot), "srdf").transpose()? else { return Ok(None) };
    let urdf = evaluator.scene.models[robot].urdf;
    let file = assets::expanded_srdf(evaluator.db, evaluator.find_file(&path, Some(urdf))?, urdf);
    register_model_file(evaluator, file);
    let srdf = assets::srdf(evaluator.db, file, urdf).as_ref().map_err(|errors| named_at(errors, path.span))?;

    if let Some(first) = srdf.unknown_names.first() {
        let mut stale = assets::in_model(codes::STALE_NAME, file, first).label(path.span, NAMED_HERE);
        stale.labels[0].message = match srdf.unknown_names.len() {
            1 => "what names it is left out".to_owned(),
            count => format!("the first of {count} unknown names; what names them is left out"),
        };
        evaluator.report(Diagnostic { severity: Severity::Warning, ..stale });
    }

    let scene = evaluator.scene.to_mut();
    scene.world.robots[robot].has_srdf = true;
    for pair in &srdf.disabled {
        allow_link_pair(scene, robot, pair.links, span_in(file, &pair.range));
    }
    let model = &mut scene.models[robot];
    for passive in &srdf.passive {
        for joint in model.joint_parts(passive.joint).to_vec() {
            model.passive.push((joint, span_in(file, &passive.range)));
        }
    }
    add_groups(scene, robot, srdf);
    add_states(scene, robot, srdf);
    Ok(Some(file))
}

fn add_groups(scene: &mut Scene, robot: RobotId, srdf: &Srdf) {
    let model = &mut scene.models[robot];
    for group in &srdf.groups {
        let joints: Vec<_> = group.joints.iter().flat_map(|&joint| model.joint_parts(joint)).copied().collect();
        let name = format!("{}.{}", scene.world.robots[robot].name, group.name);
        scene.world.groups.push(JointGroup { name, joints: joints.clone() });
        model.groups.push((group.name.clone(), joints));
    }
}

/// States of several groups that share a name are one state. The first value for a joint counts.
fn add_states(scene: &mut Scene, robot: RobotId, srdf: &Srdf) {
    let model = &scene.models[robot];
    let states = &mut scene.world.robots[robot].states;

    for state in &srdf.states {
        let index = states.iter().position(|known| known.name == state.name).unwrap_or(states.len());
        if index == states.len() {
            states.push(NamedState { name: state.name.clone(), values: Vec::new() });
        }

        let merged = &mut states[index].values;
        for (urdf_joint, values) in &state.values {
            for (&joint, &value) in model.joint_parts(*urdf_joint).iter().zip(values) {
                if merged.iter().all(|(other, _)| *other != joint) {
                    merged.push((joint, value));
                }
            }
        }
    }
}
