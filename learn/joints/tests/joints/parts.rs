//! Mechanisms of several parts.

use taskc_joints::{Mechanism, Sightings, learn_parts};
use taskc_kinematics::{Iso, Vec3};

use crate::{Tracker, door, room};

/// Each part is hidden now and then.
fn learned<const N: usize>(seed: u64, names: [&str; N], oriented: bool, truth: impl Fn(f64) -> [Iso; N]) -> Mechanism {
    let mut tracker = Tracker::new(seed, if seed == 0 { 0.4 } else { 0.05 });
    let sightings = |part: usize| {
        let poses = tracker.track(300, oriented, |share| truth(share)[part]).poses.into_iter().enumerate();
        let poses = poses.map(|(sample, pose)| (sample % 23 != part).then_some(pose)).collect();
        Sightings { name: names[part].to_owned(), poses, oriented }
    };
    learn_parts(&(0..N).map(sightings).collect::<Vec<_>>(), Default::default()).unwrap()
}

fn structure(mechanism: &Mechanism) -> Vec<String> {
    let name = |part: Option<usize>| part.map_or("world", |part| &mechanism.parts[part].name);
    let joints =
        mechanism.parts.iter().map(|it| format!("{} {} {}", it.name, it.joint.model.kind().name(), name(it.parent)));
    let mut joints: Vec<String> = joints.collect();
    joints.sort();
    joints
}

/// Two motions over 0..1: one after the other for an even seed, else together.
fn motions(seed: u64, share: f64) -> [f64; 2] {
    match seed % 2 {
        0 => [(2.0 * share).min(1.0), (2.0 * share - 1.0).max(0.0)],
        _ => [(5.0 * share).sin().abs(), (8.3 * share).sin().powi(2)],
    }
}

#[test]
fn two_drawers_hang_on_their_cabinet() {
    for seed in 0..4 {
        let cabinet = learned(seed, ["top", "cabinet", "bottom"], seed < 3, |share| {
            let [top, bottom] = motions(seed, share);
            [[0.35 * top, 0.2], [0.0, 0.5], [0.3 * bottom, -0.1]].map(|[x, z]| room() * Iso::translation(x, 0.0, z))
        });
        assert_eq!(structure(&cabinet), ["bottom prismatic cabinet", "cabinet rigid world", "top prismatic cabinet"]);
        assert_eq!((cabinet.freedom, cabinet.loops.len()), (2, 0));
    }
}

#[test]
fn a_window_slides_in_its_door() {
    for seed in 0..4 {
        let car = learned(seed, ["window", "door"], seed < 3, |share| {
            let [angle, lift] = motions(seed, share);
            [door(0.5, 1.2 * angle) * Iso::translation(0.0, 0.05, 0.4 - 0.3 * lift), door(0.8, 1.2 * angle)]
        });
        assert_eq!(structure(&car), ["door revolute world", "window prismatic door"], "{seed}");
        assert_eq!((car.freedom, car.loops.len()), (2, 0));
    }
}

/// The ground, and the middles of the crank, the coupler and the rocker, with the crank at `angle`.
fn four_bar(angle: f64) -> [Iso; 4] {
    let (ground, crank, coupler, rocker) = (0.6, 0.25, 0.55, 0.45);
    let (pin, foot) = (Vec3::new(angle.cos(), angle.sin(), 0.0) * crank, Vec3::x() * ground);
    let (span, towards) = ((foot - pin).norm(), (foot - pin).normalize());
    let along = (coupler * coupler - rocker * rocker + span * span) / (2.0 * span);
    let knee = pin + towards * along + Vec3::z().cross(&towards) * f64::sqrt(coupler * coupler - along * along);
    let bar =
        |from: Vec3, to: Vec3| room() * Iso::new((from + to) / 2.0, Vec3::z() * (to - from).y.atan2((to - from).x));
    [bar(Vec3::zeros(), foot), bar(Vec3::zeros(), pin), bar(pin, knee), bar(foot, knee)]
}

#[test]
fn a_four_bar_loop_has_one_freedom_and_an_open_chain_three() {
    for seed in 0..4 {
        let sweep = [2.0, 2.0, 6.2, 4.0][seed as usize];
        let linkage =
            learned(seed, ["ground", "crank", "coupler", "rocker"], true, |share| four_bar(0.6 + sweep * share));
        assert_eq!((linkage.freedom, linkage.loops.len()), (1, 1), "{seed}: {:?}", structure(&linkage));
        assert_eq!(structure(&linkage).iter().filter(|it| it.contains("revolute")).count(), 3);
        assert_eq!(linkage.parts.iter().filter(|part| part.follows.is_some()).count(), 2, "{seed}");
    }
    let chain = learned(1, ["a", "b", "c"], true, |share| {
        let step = |rate: f64| Iso::rotation(Vec3::z() * (rate * share).sin()) * Iso::translation(0.3, 0.0, 0.0);
        [step(5.0), step(5.0) * step(8.0), step(5.0) * step(8.0) * step(13.0)]
    });
    assert_eq!(structure(&chain), ["a revolute world", "b revolute a", "c revolute b"]);
    assert_eq!((chain.freedom, chain.loops.len()), (3, 0));
}
