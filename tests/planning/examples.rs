//! Every example plans, and its plan does what the example's comment says.

use std::path::Path;

use nalgebra::Vector3;

use crate::planned::{Planned, compile, patient};

/// Covers the tolerance of an equality and that of projection.
const NEAR: f64 = 2e-3;

pub fn example_program(file: &str) -> taskc_ir::Program {
    compile(&Path::new(env!("CARGO_MANIFEST_DIR")).join("examples").join(file))
}

pub fn example(file: &str, task: &str) -> Planned {
    let program = example_program(file);
    let index = program.tasks.iter().position(|listed| listed.name == task).unwrap();
    Planned::new(program, index, &patient())
}

impl Planned {
    fn offset(&self, name: &str, anchor: &str, sample: usize) -> Vector3<f64> {
        (self.pose(anchor, sample).inverse() * self.pose(name, sample)).translation.vector
    }

    fn most(&self, of: impl Fn(usize) -> f64) -> f64 {
        (0..=self.last()).map(of).fold(f64::MIN, f64::max)
    }
}

#[track_caller]
pub fn within(point: Vector3<f64>, centre: [f64; 3], half: [f64; 3]) {
    assert!(
        (0..3).all(|axis| (point[axis] - centre[axis]).abs() <= half[axis] + NEAR),
        "{point:?} is not near {centre:?}"
    );
}

#[test]
fn the_can_reaches_the_shelf_upright() {
    let it = example("shelf.task", "shelve");
    within(it.position("can", it.last()), [0.7, 0.25, 0.36], [0.05, 0.15, 0.0]);
    assert!(it.most(|sample| it.tilt("can", sample)) <= 5.1);
}

#[test]
fn the_flange_sinks_straight_and_slowly() {
    let it = example("reach.task", "visit");
    for sample in it.sample_of("near_side")..=it.sample_of("lowered") {
        within(it.position("arm.tool", sample), [0.55, -0.25, 0.125], [0.001, 0.001, 0.075]);
    }
    assert!(it.time_of("lowered") - it.time_of("near_side") >= 0.15 / 0.2);
    within(it.position("arm.tool", it.last()), [0.55, 0.25, 0.05], [0.05, 0.05, 0.0]);
}

fn pours(it: &Planned, strategy: &str, highest: f64) {
    let node = |name: &str| it.sample_of(&format!("{strategy}/{name}"));
    assert!((99.9..=120.1).contains(&it.tilt("bottle", node("tilted"))));
    for sample in node("poised")..=node("erect") {
        let stream = it.offset("bottle.opening", "cup.opening", sample);
        assert!(stream.xy().norm() <= 0.02 + NEAR && (0.02 - NEAR..=highest + NEAR).contains(&stream.z), "{stream:?}");
    }
    assert!(it.most(|sample| it.tilt("cup", sample)) <= 5.1);
    within(it.position("bottle", it.last()), [0.55, 0.35, 0.0], [0.0; 3]);
}

#[test]
fn one_strategy_pours_on_two_robots() {
    for file in ["pour_one_arm.task", "pour_two_arms.task"] {
        let it = example(file, "serve");
        pours(&it, "pour", 0.08);
        assert!((2.0..=4.0).contains(&(it.time_of("pour/tilted") - it.time_of("pour/poised"))));
    }
}

#[test]
fn the_bottle_is_thrust_at_the_cup() {
    let it = example("pour_two_arms.task", "serve_powerfully");
    pours(&it, "pour_powerfully", 0.3);
    let (sample, times) = (it.sample_of("pour_powerfully/thrust"), &it.samples().t);
    let travel = it.position("bottle.opening", sample + 1) - it.position("bottle.opening", sample - 1);
    assert!(travel.norm() / (times[sample + 1] - times[sample - 1]) >= 0.38);
}

#[test]
fn the_bottle_stands_in_the_fridge_door_at_any_angle() {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let source = std::fs::read_to_string(examples.join("fridge.task")).unwrap();
    let here = examples.to_str().unwrap().replace('\\', "/");
    for (angle, is_pulled) in [(10, true), (80, false), (125, false)] {
        let moved =
            source.replace("\"lib/", &format!("\"{here}/lib/")).replace("\"robots/", &format!("\"{here}/robots/"));
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("fridge.task");
        std::fs::write(&path, moved.replace("door_angle = 80", &format!("door_angle = {angle}"))).unwrap();
        let it = Planned::new(compile(&path), 0, &patient());
        within(it.offset("bottle", "door.rack", it.last()), [0.0; 3], [0.18, 0.045, 0.0]);
        assert_eq!(it.node_names().iter().any(|name| name.ends_with("pulled")), is_pulled);
    }
}

#[test]
fn the_bottle_finds_a_free_pocket() {
    let it = example("crate.task", "pack");
    let place = it.offset("bottle", "crate.inside", it.last());
    let free = [(0.0, -0.0375), (0.0, 0.0375), (0.075, 0.0375)];
    assert!(free.iter().any(|&(x, y)| (place - Vector3::new(x, y, 0.0)).amax() <= 0.005 + NEAR), "{place:?}");
}

#[test]
fn the_knight_goes_from_g1_to_f3() {
    for task in ["jump", "weave"] {
        let it = example("chess.task", task);
        let start = it.position("g1", 0);
        within(it.position("g1", it.last()) - start, [0.11, 0.055, 0.0], [0.005, 0.005, 0.0]);
        assert!(task == "jump" || it.most(|sample| it.position("g1", sample).z - start.z) <= 0.03 + NEAR);
    }
}

#[test]
fn grasping_by_touch_has_a_branch_for_each_outcome() {
    let it = example("touch.task", "feel_and_grasp");
    assert_eq!(it.first().branches.len(), 2);
    let ends = it
        .first()
        .branches
        .iter()
        .map(|branch| it.plan.segments[branch.segment.unwrap()].nodes.last().unwrap().name.as_str());
    assert_eq!(ends.collect::<Vec<_>>(), ["lifted", "withdrawn"]);
    within(it.position("tips", it.last()), [0.5, 0.15, 0.0], [0.0, 0.0, 0.005]);
}

#[test]
fn two_arms_swap_their_cans_in_turn() {
    let it = example("parallel_arms.task", "d1");
    let turn = it.sample_of("swap/turn");
    within(it.position("blue", turn), [0.45, -0.2, 0.0], [0.0; 3]);
    within(it.position("red", turn), [0.6, -0.115, 0.0], [0.05, 0.035, 0.0]);
    within(it.position("blue", it.last()), [0.35, 0.115, 0.0], [0.05, 0.035, 0.0]);
}

#[test]
fn the_block_passes_a_point_on_its_way() {
    for task in ["d2_1", "d2_2", "d2_3"] {
        let it = example("parallel_table.task", task);
        for sample in it.sample_of("pass_by/arriving")..=it.sample_of("pass_by/leaving") {
            within(it.position("block", sample), [0.62, 0.0, 0.0425], [0.03, 0.03, 0.0025]);
        }
        assert!((0.2 - 1e-9..=1.0 + 1e-9).contains(&(it.time_of("pass_by/leaving") - it.time_of("pass_by/arriving"))));
        within(it.position("block", it.last()), [0.45, 0.3, 0.0425], [0.02, 0.02, 0.0025]);
    }
}

#[test]
fn the_block_skirts_the_forbidden_area() {
    let it = example("parallel_table.task", "d3");
    for place in (0..=it.last()).map(|sample| it.position("block", sample)) {
        assert!(!((0.2 + NEAR..0.55 - NEAR).contains(&place.x) && (NEAR..0.15 - NEAR).contains(&place.y)), "{place:?}");
    }
    within(it.position("block", it.last()), [0.45, 0.3, 0.0425], [0.02, 0.02, 0.0025]);
}

#[test]
fn both_hands_keep_their_hold_on_the_tray() {
    let it = example("tray.task", "carry");
    let grips = it.first().events.iter().filter(|event| matches!(event.kind, taskc_ir::EventKind::Attach { .. }));
    let held = grips.map(|event| event.t).fold(0.0, f64::max);
    let end = it.sample_of("set_down");
    let span = it.offset("left.jaws", "right.jaws", end);
    for sample in (0..=end).filter(|&sample| it.samples().t[sample] >= held) {
        within(it.offset("left.jaws", "right.jaws", sample), span.into(), [0.0; 3]);
        assert!(it.tilt("tray", sample) <= 3.1);
    }
    within(it.position("tray", it.last()), [0.65, 0.0, 0.12], [0.02, 0.02, 0.0]);
}

#[test]
fn the_hand_follows_the_door() {
    let it = example("door.task", "open_door");
    let opened = it.sample_of("opened");
    let angle = it.pose("door", opened).rotation.angle_to(&it.pose("door", 0).rotation).to_degrees();
    assert!((69.9..=90.1).contains(&angle), "{angle}");
    for sample in it.sample_of("grasp")..=opened {
        within(it.offset("arm.jaws", "door.handle", sample), [0.0; 3], [0.0, 0.0, 0.04]);
    }
}

#[test]
fn the_base_drives_round_the_wall() {
    let it = example("rover.task", "fetch");
    assert!(it.most(|sample| it.position("rover.deck", sample).y.abs()) > 1.2);
    within(it.position("can", it.last()), [3.25, 0.2, 0.8], [0.0; 3]);
}
