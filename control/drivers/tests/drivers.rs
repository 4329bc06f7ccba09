//! The simulator against Hooke's law, plain kinematics and statistics; and the protocol against scripted drivers.

#[path = "../../../runtime/strategy/tests/gantry/mod.rs"]
mod gantry;

use std::sync::Arc;

use gantry::{FINGER_TIP, HAND, OPEN, START, TABLE, add_object, seeded};
use proptest::prelude::*;
use taskc_drivers::{Command, Driver, Fault, Reading, Simulator, codes, landing};
use taskc_ir::{Disturbance, EventKind, Interval, ObjectId, Span, Upset, World};
use taskc_kinematics::{Exemptions, Geometry, Iso, ShapeCache, Tree, Vec3};
use taskc_strategy::{Scene, body_of};

const CUBE: ObjectId = 1;
const CUBE_CENTRE: [f64; 3] = [0.3, 0.0, 0.02];
const PERIOD: f64 = 0.005;

fn world() -> World {
    let mut world = gantry::world();
    add_object(&mut world, "cube", [0.04; 3], CUBE_CENTRE);
    world
}

fn step(driver: &mut dyn Driver, q: [f64; 4], events: &[EventKind]) -> Result<Reading, Fault> {
    driver.step(Command { q: &q, v: &[0.0; 4], a: &[0.0; 4], events, is_rebased: false })
}

/// Gives `work` a simulator that has started, with a sensor at the hand.
fn simulate<T>(upset: Option<Upset>, seed: u64, work: impl FnOnce(&mut Simulator) -> T) -> T {
    let world = world();
    let geometry = Geometry::new(&world, &mut ShapeCache::default());
    let disturbance = upset.map(|upset| Disturbance { upset, after: Interval::exactly(0.0), span: Span::default() });
    let mut simulator = Simulator::new(&geometry, Exemptions::default(), disturbance.as_slice(), None, seed);
    simulator.start(&[HAND]).unwrap();
    work(&mut simulator)
}

fn cube_position(reading: &Reading) -> Vec3 {
    reading.objects[CUBE].unwrap().translation.vector
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn the_table_pushes_back_like_a_spring(depth in 2e-4..3.9e-3_f64) {
        let reading = simulate(None, 0, |simulator| step(simulator, [0.0, 0.0, FINGER_TIP - depth, OPEN], &[])).unwrap();

        // Two fingers, at 10 N for each millimetre.
        let expected = Vec3::z() * 2.0 * 1e4 * depth;
        prop_assert!((reading.loads[0].force - expected).norm() < 1e-3 * expected.norm());
    }

    #[test]
    fn a_deeper_overlap_is_a_crash(depth in 4.1e-3..9e-3_f64) {
        let fault = simulate(None, 0, |simulator| step(simulator, [0.0, 0.0, FINGER_TIP - depth, OPEN], &[])).unwrap_err();
        prop_assert_eq!(fault.code, codes::CRASH);
    }

    #[test]
    fn a_grasp_holds_only_if_the_fingers_are_within_two_millimetres(gap in 0.0..4e-3_f64, lift in 0.01..0.3_f64) {
        prop_assume!((gap - 2e-3).abs() > 1e-5);
        let grasp = [
            EventKind::Close { gripper: "jaws".to_owned() },
            EventKind::Attach { object: "cube".to_owned(), to: "hand".to_owned() },
        ];
        let lifted = simulate(None, 0, |simulator| {
            step(simulator, [0.3, 0.0, 0.03, 0.02 + gap], &[])?;
            step(simulator, [0.3, 0.0, 0.03 + lift, 0.02 + gap], &grasp)
        })
        .unwrap();

        let holds = gap < 2e-3;
        prop_assert_eq!(lifted.held.as_ref().unwrap().contains(&CUBE), holds);
        let rise = if holds { lift } else { 0.0 };
        prop_assert!((cube_position(&lifted).z - 0.02 - rise).abs() < 1e-12);
    }

    #[test]
    fn an_intruder_keeps_its_speed_until_it_has_arrived(speed in 0.1..1.0_f64, periods in 1..100_u32) {
        let by = [0.0, 0.2, 0.0].map(Interval::exactly);
        let intrude = Upset::Intrude { object: CUBE, by, speed: Interval::exactly(speed), stays: None };
        let readings: Vec<Reading> = simulate(Some(intrude), 0, |simulator| {
            (0..periods).map(|_| step(simulator, START, &[]).unwrap()).collect()
        });

        let expected = f64::min(speed * PERIOD * f64::from(periods), 0.2);
        prop_assert!((cube_position(readings.last().unwrap()).y - expected).abs() < 1e-12);
    }

    #[test]
    fn a_shove_moves_a_joint_by_a_value_from_its_range(seed in 0..1000_u64) {
        let shove = Upset::Shove { joint: 0, by: Interval::new(0.02, 0.05) };
        let run = |simulator: &mut Simulator| {
            let readings: Vec<_> = (0..50).map(|_| step(simulator, START, &[]).unwrap().q[0].unwrap()).collect();
            assert_eq!(simulator.happened.len(), 1);
            readings
        };
        let readings = simulate(Some(shove.clone()), seed, run);

        prop_assert!((0.02..=0.05).contains(&readings[49]));
        prop_assert!(readings.windows(2).all(|pair| (0.0..=PERIOD).contains(&(pair[1] - pair[0]))));
        prop_assert_eq!(simulate(Some(shove), seed, run), readings);
    }

    #[test]
    fn a_cube_lands_flat_under_where_it_was(
        position in prop::array::uniform3(0.05..0.4_f64),
        turn in prop::array::uniform3(-3.0..3.0_f64),
    ) {
        let world = world();
        let geometry = Geometry::new(&world, &mut ShapeCache::default());
        let scene = Scene::new(Arc::new(Tree::new(&world)), &[]);
        let landing = landing(&geometry, &scene, &START, CUBE, &Iso::new(position.into(), turn.into())).unwrap();

        prop_assert_eq!(Some(landing.support), body_of(&world, TABLE));
        prop_assert!((landing.pose.translation.vector - Vec3::new(position[0], position[1], 0.02)).norm() < 1e-6);
        prop_assert!(((landing.pose.rotation.inverse() * Vec3::z()).amax() - 1.0).abs() < 1e-9);
    }
}

#[test]
fn noise_is_normal_with_the_deviation_that_was_asked_for() {
    let deviation = 0.003;
    let errors: Vec<f64> = simulate(Some(Upset::Noise { object: CUBE, by: deviation, turn: 0.0 }), 1, |simulator| {
        let error = |_| cube_position(&step(simulator, START, &[]).unwrap()).x - CUBE_CENTRE[0];
        (0..4000).map(error).collect()
    });

    let count = errors.len() as f64;
    let mean = errors.iter().sum::<f64>() / count;
    let variance = errors.iter().map(|error| error * error).sum::<f64>() / count;
    let within_one_deviation = errors.iter().filter(|error| error.abs() < deviation).count() as f64 / count;
    assert!(mean.abs() < 0.06 * deviation, "{mean}");
    assert!((variance.sqrt() / deviation - 1.0).abs() < 0.05, "{variance}");
    assert!((within_one_deviation - 0.683).abs() < 0.03, "{within_one_deviation}");
}

#[test]
fn a_misplaced_object_is_elsewhere_and_unseen() {
    let misplace = Upset::Misplace { object: CUBE, by: [0.0, 0.1, 0.0].map(Interval::exactly) };
    simulate(Some(misplace), 0, |simulator| {
        assert!(step(simulator, START, &[]).unwrap().objects[CUBE].is_none());
        assert_eq!(simulator.pose(world().objects[CUBE].frame).translation.y, 0.1);
    });
}

#[cfg(unix)]
mod protocol {
    use taskc_drivers::Process;

    use super::*;

    const HELLO: &str = r#"{"type": "hello", "format": "taskc-driver", "version": 1, "deadline": 60}"#;
    const FIRST_STATE: &str = r#"{"type": "state", "tick": 0, "q": [0, 0, 0.5, 0.04]}"#;

    /// The answer to the first command, from a driver that writes these `lines` and ends.
    fn first_answer(lines: &[&str]) -> Result<Reading, Fault> {
        let world = world();
        let script: Vec<String> = lines.iter().map(|line| format!("echo '{line}'")).collect();
        let mut driver = Process::spawn(&script.join("; "), &world, Vec::new(), &|| false)?;
        driver.start(&[])?;
        step(&mut driver, START, &[])
    }

    proptest! {
        #![proptest_config(seeded(8))]

        #[test]
        fn a_state_arrives_as_it_was_written(q in prop::array::uniform4(-1.0..1.0_f64), xyz in prop::array::uniform3(-1.0..1.0_f64)) {
            let objects = format!(r#"{{"cube": {{"xyz": {xyz:?}, "quat": [0, 0, 0, 1]}}}}"#);
            let state = format!(r#"{{"type": "state", "tick": 1, "q": {q:?}, "objects": {objects}, "held": ["cube"], "new": 1}}"#);
            let reading = first_answer(&[HELLO, FIRST_STATE, "", &state]).unwrap();

            prop_assert_eq!(&reading.q, &q.map(Some));
            prop_assert_eq!(cube_position(&reading), Vec3::from(xyz));
            prop_assert!(reading.objects[TABLE].is_none());
            prop_assert_eq!(reading.held, Some(vec![CUBE]));
        }
    }

    #[test]
    fn a_bad_answer_is_a_fault_that_says_why() {
        let cases = [
            (r#"{"type": "state", "tick": 2, "q": [0, 0, 0, 0]}"#, "answers tick 2 when 1 is due"),
            (r#"{"type": "state", "tick": 1, "q": [0]}"#, "1 values for 4 joints"),
            (r#"{"type": "state", "tick": 1, "q": [0, 0, 0, 0], "held": ["cup"]}"#, "no object `cup`"),
            (r#"{"type": "state", "tick": 1, "q": [0, 0, 0, 0], "object_joints": {"a.b": 0}}"#, "a joint `a.b`"),
            (r#"{"type": "fault", "message": "too hot"}"#, "it reports: too hot"),
            (HELLO, "where a `state` is due"),
            ("ready", "garbled"),
        ];
        for (answer, why) in cases {
            let fault = first_answer(&[HELLO, FIRST_STATE, answer]).unwrap_err();
            assert!(fault.code == codes::DRIVER_FAULT && fault.message.contains(why), "{}", fault.message);
        }
    }

    #[test]
    fn a_bad_greeting_starts_nothing() {
        let cases = [
            (r#"{"type": "hello", "format": "taskc-driver", "version": 2}"#, "version 2"),
            (r#"{"type": "hello", "format": "taskc-driver", "version": 1, "period": 0.026}"#, "`period` of 0.026"),
            (FIRST_STATE, "no `hello`"),
        ];
        for (greeting, why) in cases {
            let fault = first_answer(&[greeting, FIRST_STATE]).unwrap_err();
            assert!(fault.code == codes::NO_DRIVER && fault.message.contains(why), "{}", fault.message);
        }
    }
}
