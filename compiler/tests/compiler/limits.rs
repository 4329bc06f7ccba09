//! What a robot's files say of its joints: limits, passive joints and floating ones.

use nalgebra::{Isometry3, Quaternion, Translation3, UnitQuaternion, Vector3};
use taskc_ir::{Drive, Interval, Joint, JointKind, World};

use crate::{SCARA, compile, text};

/// The robot `r` from these files, and the codes of its warnings but for that on default accelerations.
#[track_caller]
fn robot(urdf: &str, settings: &str, other_file: &str) -> (World, Vec<&'static str>) {
    let main = format!("robot r = urdf(\"r.urdf\") {{ {settings} }}");
    let compiled = compile(&[("main.task", &main), ("r.urdf", urdf), ("other", other_file)]);
    let codes = compiled.diagnostics.iter().map(|it| it.code).filter(|code| *code != "W0001").collect();
    (compiled.program.unwrap_or_else(|| panic!("{:#?}", compiled.diagnostics)).world, codes)
}

fn joint<'w>(world: &'w World, name: &str) -> &'w Joint {
    world.joints.iter().find(|joint| joint.name == name).unwrap()
}

/// With the elbow rated for acceleration, deceleration and jerk.
fn rated_scara() -> String {
    SCARA.replace(
        r#"upper="2" velocity="2""#,
        r#"upper="2" velocity="2" acceleration="0.5" deceleration="0.8" jerk="9""#,
    )
}

/// The joint `name` under a limits file with these `keys` for it.
#[track_caller]
fn limited(name: &str, keys: &str) -> (Joint, Vec<&'static str>) {
    let (world, codes) = robot(&rated_scara(), "limits: \"other\"", &format!("joint_limits:\n  {name}: {{{keys}}}"));
    (joint(&world, name).clone(), codes)
}

#[test]
fn rates_come_from_the_urdf_then_the_file() {
    for (keys, velocity, acceleration, warnings) in [
        ("", 2.0, 0.5, &[][..]),
        ("max_velocity: 1", 1.0, 0.5, &[]),
        ("max_velocity: 3", 2.0, 0.5, &["W0008"]),
        ("max_velocity: 3, has_velocity_limits: true", 3.0, 0.5, &[]),
        ("max_velocity: 1, has_velocity_limits: false", 2.0, 0.5, &[]),
        ("max_acceleration: 5, has_acceleration_limits: true", 2.0, 0.8, &[]),
        ("max_deceleration: -0.25, has_deceleration_limits: true", 2.0, 0.25, &[]),
    ] {
        let (elbow, codes) = limited("elbow", keys);
        assert_eq!([elbow.velocity, elbow.acceleration, elbow.jerk], [velocity, acceleration, 9.0].map(Some), "{keys}");
        assert_eq!(codes, warnings, "{keys}");
    }
}

#[test]
fn a_setting_above_a_rating_holds_with_a_warning() {
    for (setting, acceleration, warnings) in [("0.25", 0.25, &[][..]), ("5", 5.0, &["W0012"])] {
        let (world, codes) = robot(&rated_scara(), &format!("acceleration: {setting} rad/s^2"), "");
        assert_eq!(joint(&world, "elbow").acceleration, Some(acceleration));
        assert_eq!(codes, warnings);
    }
}

#[test]
fn positions_narrow_one_end_at_a_time_whatever_their_flag_says() {
    for (name, keys, range, warnings) in [
        ("elbow", "max_position: 1", Interval::new(-2.0, 1.0), &[][..]),
        ("elbow", "min_position: 1, has_position_limits: false", Interval::new(1.0, 2.0), &[]),
        ("elbow", "has_position_limits: true", Interval::new(-2.0, 2.0), &[]),
        ("elbow", "min_position: 0, max_position: 0, has_position_limits: false", Interval::exactly(0.0), &["W0008"]),
        ("spin", "min_position: -1, max_position: 1", Interval::new(-1.0, 1.0), &[]),
        ("spin", "max_position: 1", Interval::ALL, &["W0008"]),
    ] {
        let (joint, codes) = limited(name, keys);
        assert_eq!(joint.range, range, "{keys}");
        assert_eq!(codes, warnings, "{keys}");
    }
}

#[test]
fn soft_limits_pass_from_a_mimic_to_its_leader_and_keep_their_place() {
    let controller = r#"<safety_controller soft_lower_limit="-0.04" soft_upper_limit="-0.01"/>"#;
    let urdf = SCARA.replace("<mimic", &format!("{controller}<mimic"));
    let main = "robot r = urdf(\"r.urdf\") { limits: \"limits.yaml\" }";
    let limits = "joint_limits: {grip: {max_position: 0.03}}";
    let program = compile(&[("main.task", main), ("r.urdf", &urdf), ("limits.yaml", limits)]).program.unwrap();

    let soft = joint(&program.world, "grip").soft_limits.unwrap();
    assert_eq!(soft.range, Interval::new(0.01, 0.03));
    assert_eq!(text(&program.sources, soft.span), "safety_controller");
}

#[test]
fn a_mimic_that_leaves_its_leader_no_room_is_reported() {
    let (world, codes) = robot(&SCARA.replace(r#"multiplier="-1""#, r#"multiplier="1""#), "", "");
    assert_eq!(joint(&world, "grip").range, Interval::new(0.0, 0.05));
    assert_eq!(codes, ["W0008"]);
}

#[test]
fn a_passive_joint_moves_only_if_it_is_named() {
    let srdf = r#"<robot><group name="all"><chain base_link="base" tip_link="tip"/></group>
        <passive_joint name="elbow"/></robot>"#;
    for (moves, drive, warnings) in
        [("", Drive::Held, &[][..]), ("moves: all", Drive::Held, &[]), ("moves: elbow", Drive::Planned, &["W0011"])]
    {
        let (world, codes) = robot(SCARA, &format!("srdf: \"other\"\n{moves}"), srdf);
        assert_eq!(joint(&world, "elbow").drive, drive, "{moves}");
        assert_eq!(codes, warnings, "{moves}");
    }
}

const FLOATING: &str = r#"<robot name="r"><link name="odom"/><link name="body"/>
    <joint name="free" type="floating"><parent link="odom"/><child link="body"/><axis xyz="0 0 0"/></joint></robot>"#;

#[test]
fn a_floating_joint_is_held_unless_it_is_named() {
    assert!(robot(FLOATING, "", "").0.joints.iter().all(|joint| joint.drive == Drive::Held));

    let (world, _) = robot(FLOATING, "moves: free; start: joints(free: [1 m, 2 m, 3 m, 4 rad, 5 rad, 6 rad])", "");
    let moves = world.robots[0].moves.iter().map(|&id| (world.joints[id].name.as_str(), world.joints[id].start));
    let names = ["free/x", "free/y", "free/z", "free/roll", "free/pitch", "free/yaw"];
    assert!(moves.eq(names.into_iter().zip([1.0, 2.0, 3.0, 4.0, 5.0, 6.0])));
}

#[test]
fn an_srdf_state_puts_a_floating_link_at_its_pose() {
    // The second has a pitch of 90 degrees, where roll and yaw turn about one axis.
    for [x, y, z, w] in [[0.1, -0.7, 0.4, 0.3], [-0.3, 0.4, 0.3, 0.4], [0.3, -0.4, 0.3, 0.4]] {
        let state =
            format!(r#"<group_state name="s"><joint name="free" value="1 2 3 {x} {y} {z} {w}"/></group_state>"#);
        let (world, _) = robot(FLOATING, "srdf: \"other\"; start: s", &format!("<robot>{state}</robot>"));

        let mut pose = Isometry3::identity();
        for motion in world.frames.iter().filter_map(|frame| frame.motion) {
            let joint = &world.joints[motion.joint];
            let step = Vector3::from(motion.axis) * joint.start;
            pose *= if joint.kind == JointKind::Prismatic { step.into() } else { Isometry3::rotation(step) };
        }
        let expected = Translation3::new(1.0, 2.0, 3.0) * UnitQuaternion::from_quaternion(Quaternion::new(w, x, y, z));
        assert!((pose.to_matrix() - expected.to_matrix()).norm() < 1e-6, "{pose} is not {expected}");
    }
}
