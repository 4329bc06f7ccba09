//! The learner against random arms whose truth is known.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use taskc_body::{Body, Observations, Sightings, calibrate, learn, patched, written};
use taskc_kinematics::{Iso, Vec3, isometry};
use taskc_readers::{JointKind, read_urdf};

const JOINTS: usize = 7;
/// This joint slides.
const SLIDE: usize = 4;

#[derive(Clone)]
struct Arm {
    dice: Xoshiro256PlusPlus,
    /// For each joint, its origin and its marker.
    links: Vec<[Iso; 2]>,
    /// From the commands to the joints' values.
    motors: fn(&mut [f64]),
    /// The joint that also wanders off its axis.
    linkage: Option<usize>,
}

impl Arm {
    fn new(seed: u64) -> Self {
        let mut arm =
            Self { dice: Xoshiro256PlusPlus::seed_from_u64(seed), links: Vec::new(), motors: |_| {}, linkage: None };
        arm.links = (0..JOINTS).map(|_| [arm.error(0.1, 1.0), arm.error(0.05, 1.0)]).collect();
        arm
    }

    fn error(&mut self, shift: f64, turn: f64) -> Iso {
        let [a, b] = [shift, turn]
            .map(|size| Vec3::from_fn(|_, _| (0..12).map(|_| self.dice.random_range(-0.5..0.5) * size).sum()));
        Iso::new(a, b)
    }

    fn commands(&mut self) -> Vec<f64> {
        (0..JOINTS).map(|joint| self.dice.random_range(-1.0..1.0) * if joint == SLIDE { 0.15 } else { 2.0 }).collect()
    }

    fn markers(&self, commands: &[f64]) -> Vec<Iso> {
        let (mut pose, mut values) = (Iso::identity(), commands.to_vec());
        (self.motors)(&mut values);
        let marker = |(joint, [origin, marker]): (usize, &[Iso; 2])| {
            let step = Vec3::z() * values[joint];
            pose *= origin * if joint == SLIDE { step.into() } else { Iso::rotation(step) };
            if self.linkage == Some(joint) {
                let (sin, cos) = (1.2 * values[joint]).sin_cos();
                pose *= Iso::new(
                    Vec3::new(0.04 * cos, 0.02 * sin * cos, 0.05 * sin),
                    Vec3::new(0.2 * sin, 0.15 * cos, 0.0),
                );
            }
            pose * marker
        };
        self.links.iter().enumerate().map(marker).collect()
    }

    /// Adds rows. With noise, a twentieth of the sightings are missing and as many are outliers.
    fn babble(&mut self, into: &mut Observations, rows: usize, noise: f64) {
        for _ in 0..rows {
            let commands = self.commands();
            let poses = self.markers(&commands);
            for marker in &mut into.markers {
                let luck = if noise > 0.0 { self.dice.random_range(0..20) } else { 2 };
                let error = if luck == 1 { self.error(0.2, 1.0) } else { self.error(noise, 5.0 * noise) };
                let pose = poses[marker.name[1..].parse::<usize>().unwrap()] * error;
                marker.poses.push((luck > 0).then_some(if marker.oriented { pose } else { pose.translation.into() }));
            }
            into.values.push(commands);
        }
    }

    fn observed(&mut self, markers: &[usize], oriented: bool, noise: f64) -> Observations {
        let markers =
            markers.iter().map(|it| Sightings { name: format!("m{it}"), poses: Vec::new(), oriented }).collect();
        let commands = (0..JOINTS).map(|joint| format!("j{joint}")).collect();
        let mut observations = Observations {
            commands,
            dimensions: vec![None; JOINTS],
            values: Vec::new(),
            markers,
            given: Default::default(),
        };
        self.babble(&mut observations, 100, noise);
        observations
    }

    /// How far the URDF's last marker is from the true one in new postures, as a root mean square.
    fn missed(&mut self, text: &str, base: Iso) -> f64 {
        let robot = read_urdf(text).unwrap();
        let miss = |_| {
            let (commands, mut poses) = (self.commands(), vec![base]);
            for joint in &robot.joints {
                let (leader, factor) = joint.mimic.map_or((joint, 1.0), |it| (&robot.joints[it.leader], it.factor));
                let value = leader.name[1..].parse().map_or(0.0, |index: usize| factor * commands[index]);
                let step = Vec3::from(joint.axis) * if joint.limits.width() == 0.0 { joint.limits.low } else { value };
                let motion = if joint.kind == JointKind::Prismatic { step.into() } else { Iso::rotation(step) };
                poses.push(poses[joint.parent] * isometry(&joint.origin) * motion);
            }
            let tip = poses[robot.links.iter().position(|link| link.name == "m6").unwrap()];
            (tip.translation.vector - self.markers(&commands)[6].translation.vector).norm_squared()
        };
        ((0..50).map(miss).sum::<f64>() / 50.0).sqrt()
    }

    /// The mean distance of the learned last marker from the true one, in new postures.
    fn tip_missed(&mut self, body: &Body, markers: &[usize]) -> f64 {
        let tip = body.skeleton.markers[markers.iter().position(|&it| it == 6).unwrap()].unwrap();
        let miss = |_| {
            let commands = self.commands();
            let learned = body.skeleton.poses(&commands)[tip.link][1] * tip.offset;
            (learned.translation.vector - self.markers(&commands)[6].translation.vector).norm()
        };
        (0..50).map(miss).sum::<f64>() / 50.0
    }

    #[track_caller]
    fn is_learned_within(&mut self, observations: &Observations, limit: f64) -> Body {
        let body = learn(observations).unwrap();
        let missed = self.missed(&written("arm", &body, observations).unwrap().urdf, Iso::identity());
        assert!(missed < limit, "{missed}");
        body
    }
}

const ALL: [usize; JOINTS] = [3, 0, 6, 1, 5, 2, 4];

#[test]
fn an_arm_is_recovered_exactly_without_noise_and_to_less_than_the_noise_with_it() {
    for (seed, oriented, noise, limit) in
        [(0, true, 0.0, 1e-5), (1, true, 0.003, 0.003), (2, false, 0.0, 1e-5), (3, false, 0.002, 0.002)]
    {
        let mut arm = Arm::new(seed);
        let observations = arm.observed(&ALL, oriented, noise);
        let body = arm.is_learned_within(&observations, limit);
        let chain: Vec<_> =
            body.skeleton.links[1..].iter().map(|link| (link.parent, link.drive.commands()[0])).collect();
        assert_eq!(chain, (0..JOINTS).map(|joint| (joint, joint)).collect::<Vec<_>>());
        assert!(body.changes.is_empty() && body.notes.is_empty());
    }
}

#[test]
fn hidden_markers_are_bridged() {
    for (seed, markers) in [(4, &[0, 1, 3, 4, 5, 6][..]), (5, &[1, 2, 3, 5, 6]), (6, &[0, 3, 4, 5, 6])] {
        let mut arm = Arm::new(seed);
        let observations = arm.observed(markers, true, 0.002);
        assert_eq!(arm.is_learned_within(&observations, 0.002).skeleton.links.len(), JOINTS + 1);
    }
}

#[test]
fn a_blocked_joint_and_a_new_tool_are_noticed_and_only_they_are_relearned() {
    let mut arm = Arm::new(7);
    let mut observations = arm.observed(&ALL, true, 0.002);
    let before = learn(&observations).unwrap();
    arm.motors = |values| values[2] = 0.7;
    arm.babble(&mut observations, 30, 0.002);
    arm.links[6][1] *= Iso::translation(0.0, 0.0, 0.08);
    arm.babble(&mut observations, 30, 0.002);
    let body = arm.is_learned_within(&observations, 0.003);
    let changes: Vec<_> = body.changes.iter().map(|it| (it.row / 2 * 2, it.kind, it.subjects.concat())).collect();
    assert_eq!(changes, [(100, "blocked", "j2".to_owned()), (130, "moved", "m6".to_owned())]);
    for (old, new) in before.skeleton.axes(JOINTS).iter().zip(body.skeleton.axes(JOINTS)).skip(1).take(3) {
        assert!((old.1.unwrap() - new.1.unwrap()).norm() < 1e-3);
    }
}

#[test]
fn a_gear_is_written_as_a_mimic_and_a_cam_as_a_curve() {
    let mut arm = Arm::new(8);
    arm.motors = |values| values[1] *= 0.8;
    let observations = arm.observed(&ALL, true, 0.001);
    arm.is_learned_within(&observations, 0.001);

    arm.motors = |values| values[1] += 0.4 * (2.0 * values[1]).sin();
    for (markers, oriented, noise) in
        [(&ALL[..], true, 0.003), (&ALL, false, 0.001), (&[1, 2, 3, 4, 5, 6], true, 0.001)]
    {
        let observations = arm.observed(markers, oriented, noise);
        let body = learn(&observations).unwrap();
        assert!(matches!(&written("arm", &body, &observations).unwrap().curves[..], [(joint, _)] if joint == "j1"));
        assert!(arm.tip_missed(&body, markers) < 1.5 * noise && body.changes.is_empty(), "{markers:?}");
    }
    let mut observations = arm.observed(&ALL, true, 0.001);
    arm.motors = |values| (values[1], values[5]) = (values[1] + 0.4 * (2.0 * values[1]).sin(), 0.7);
    arm.babble(&mut observations, 30, 0.001);
    assert!(matches!(&learn(&observations).unwrap().changes[..], [change] if change.what.contains("`j5` is blocked")));
}

#[test]
fn a_linkage_is_written_though_no_two_oriented_markers_frame_it() {
    for (seed, markers, oriented) in [(15, &[0, 1, 3, 4, 5, 6][..], true), (12, &ALL, false)] {
        let mut arm = Arm { linkage: Some(2), ..Arm::new(seed) };
        let observations = arm.observed(markers, oriented, 0.001);
        let body = learn(&observations).unwrap();
        assert!(matches!(&written("arm", &body, &observations).unwrap().curves[..], [(joint, _)] if joint == "j2"));
        assert!(arm.tip_missed(&body, markers) < 0.001 && body.changes.is_empty(), "{markers:?}");
    }
}

#[test]
fn a_urdf_is_calibrated_from_the_tip_alone_with_the_tracker_anywhere() {
    for (seed, oriented) in [(9, true), (10, false)] {
        let mut arm = Arm::new(seed);
        let mut text = String::from("<robot name='arm'><!-- kept --><link name='l0'/>");
        for (joint, [origin, _]) in arm.links.iter().enumerate() {
            let (kind, origin, child) =
                (if joint == SLIDE { "prismatic" } else { "revolute" }, taskc_source::urdf_origin(origin), joint + 1);
            text += &format!(
                "<link name='l{child}'/><joint name='j{joint}' type='{kind}'><parent link='l{joint}'/><child link='l{child}'/>
                {origin}<axis xyz='0 0 1'/><limit lower='-2' upper='2' velocity='1'/></joint>"
            );
        }
        text += "</robot>";
        for joint in 0..JOINTS {
            let error = arm.error(0.004, 0.01);
            arm.links[joint][0] *= error;
        }
        arm.links[0][0] = arm.error(0.5, 1.0) * arm.links[0][0];
        let (nominal, observations) = (read_urdf(&text).unwrap(), arm.observed(&[6], oriented, 0.0005));
        let body = calibrate(&nominal, &observations).unwrap();
        let calibrated = patched(&text, &nominal, &body, &observations).unwrap();
        let missed = arm.missed(&calibrated, body.skeleton.links[0].origin);
        assert!(missed < 0.0008 && calibrated.contains("<!-- kept -->"), "{missed}");
    }
}
