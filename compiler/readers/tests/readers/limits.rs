//! Limits, from the URDF and from `joint_limits.yaml`.

use std::f64::consts::PI;

use taskc_ir::Interval;
use taskc_readers::{Rate, Ratings, Urdf, read_joint_limits, read_urdf};

use crate::{assert_errors, joint, robot};

const LIMIT: &str = "<limit lower='-2' upper='3' velocity='4' effort='50'/>";

fn soft_limits(urdf: &Urdf) -> Option<[f64; 2]> {
    urdf.joints[0].soft_limits.as_ref().map(|soft| [soft.limits.low, soft.limits.high])
}

fn with_safety_controller(kind: &str, attributes: &str) -> String {
    let limit = if kind == "revolute" { LIMIT } else { "" };
    robot(&joint("ab", kind, &format!("{limit}<safety_controller k_velocity='9' {attributes}/>")))
}

fn interface(name: &str, min: &str, max: &str) -> String {
    let parameters = format!("<param name='min'>{min}</param><param name='max'>{max}</param>");
    format!("<command_interface name='{name}'>{parameters}</command_interface>")
}

fn with_ros2_control(kind: &str, inside: &str, interfaces: &str) -> Urdf {
    let hardware = format!("<ros2_control><joint name='ab'>{interfaces}</joint></ros2_control>");
    read_urdf(&robot(&(joint("ab", kind, inside) + &hardware))).unwrap()
}

#[test]
fn soft_limits_lie_inside_the_hard_ones() {
    for (attributes, expected) in [
        ("soft_lower_limit='-1' soft_upper_limit='2'", Some([-1.0, 2.0])),
        ("soft_lower_limit='-9' soft_upper_limit='2'", Some([-2.0, 2.0])),
        ("soft_lower_limit='-1'", Some([-1.0, 3.0])),
        ("soft_lower_limit='-inf' soft_upper_limit='0'", Some([-2.0, 0.0])),
        ("soft_lower_limit='-9' soft_upper_limit='9'", None),
        ("", None),
    ] {
        let urdf = read_urdf(&with_safety_controller("revolute", attributes)).unwrap();
        assert_eq!(soft_limits(&urdf), expected, "{attributes}");
        assert_eq!(urdf.joints[0].limits, Interval::new(-2.0, 3.0));
        assert_eq!(urdf.unused_limits, []);
    }
}

#[test]
fn soft_limits_that_make_no_sense_are_reported_and_left_out() {
    for (kind, attributes, reason) in [
        ("revolute", "soft_lower_limit='0' soft_upper_limit='0'", "no room"),
        ("revolute", "soft_lower_limit='1' soft_upper_limit='-1'", "no room"),
        ("revolute", "soft_lower_limit='90' soft_upper_limit='170'", "no room"),
        ("revolute", "soft_lower_limit='1,5'", "not a number"),
        ("revolute", "soft_lower_limt='1'", "did you mean `soft_lower_limit`?"),
        ("continuous", "soft_lower_limit='-1' soft_upper_limit='1'", "no position limits"),
    ] {
        let text = with_safety_controller(kind, attributes);
        let urdf = read_urdf(&text).unwrap();
        assert_eq!(soft_limits(&urdf), None, "{attributes}");
        assert_errors(&text, &urdf.unused_limits, &[("safety_controller", reason)]);
    }
}

#[test]
fn a_range_on_a_joint_without_ends_is_reported_unless_it_is_filler() {
    for (kind, upper, reports) in
        [("continuous", 1.0, 1), ("continuous", PI, 0), ("planar", 5.0, 1), ("planar", 0.0, 0)]
    {
        let text = robot(&joint("ab", kind, &format!("<limit lower='-{upper}' upper='{upper}'/>")));
        assert_eq!(read_urdf(&text).unwrap().unused_limits.len(), reports, "{text}");
    }
}

#[test]
fn acceleration_deceleration_and_jerk_are_read() {
    let limit = "<limit velocity='1' acceleration='0.5' deceleration='0.25' jerk='7' effort='inf'/>";
    let ratings = read_urdf(&robot(&joint("ab", "continuous", limit))).unwrap().joints[0].ratings;
    assert_eq!(
        ratings,
        Ratings {
            velocity: Some(1.0),
            acceleration: Some(0.5),
            deceleration: Some(0.25),
            jerk: Some(7.0),
            effort: None
        }
    );
    assert_eq!(ratings.acceleration_both_ways(), Some(0.25));
}

#[test]
fn command_interfaces_only_tighten() {
    let interfaces = [
        interface("position", "-9", " 1.5 "),
        interface("velocity", "-1", "2"),
        interface("effort", "0", "80"),
        interface("acceleration", "", "6"),
    ]
    .concat();

    let urdf = with_ros2_control("revolute", LIMIT, &interfaces);
    let expected = Ratings { velocity: Some(1.0), acceleration: Some(6.0), effort: Some(50.0), ..Ratings::default() };
    assert_eq!(urdf.joints[0].ratings, expected);
    assert_eq!(soft_limits(&urdf), Some([-2.0, 1.5]));
    assert_eq!(soft_limits(&with_ros2_control("continuous", "", &interfaces)), Some([-9.0, 1.5]));

    let switched_off = with_ros2_control("revolute", LIMIT, &format!("<limits enable='false'/>{interfaces}"));
    assert_eq!(soft_limits(&switched_off), None);
    assert_eq!(switched_off.joints[0].ratings.velocity, Some(4.0));
}

#[test]
fn a_flag_says_whether_a_rate_counts() {
    let text = "
/**:
  ros__parameters:
    default_velocity_scaling_factor: 0.1
    default_acceleration_scaling_factor: 1.0
    joint_limits:
      left_elbow: {}
      elbow:
        has_velocity_limits: true
        max_velocity: !degrees 180
        has_acceleration_limits: false
        max_acceleration: 0
        has_deceleration_limits: true
        max_deceleration: -5
        max_jerk: 7
        has_effort_limits: true
";
    let file = read_joint_limits(text).unwrap();
    let elbow = &file.joints[1];
    assert_eq!(
        [elbow.velocity, elbow.acceleration, elbow.deceleration, elbow.jerk, elbow.effort],
        [Some(Rate::Flagged(PI)), None, Some(Rate::Flagged(5.0)), Some(Rate::Unflagged(7.0)), None]
    );
    assert_eq!(elbow.range.start, text.rfind("elbow").unwrap());
    assert_errors(text, &file.unused_limits, &[("elbow", "no finite `max_effort`")]);
    assert_eq!(file.scaling_factors.iter().map(|(factor, _)| *factor).collect::<Vec<_>>(), [0.1]);

    let error = read_joint_limits(&text.replace("false", "true")).unwrap_err();
    assert!(error.message.contains("`max_acceleration` of `elbow` must be above 0"));
}

#[test]
fn merged_keys_count_and_misspelt_ones_are_refused() {
    let anchors = "a: &a {max_velocity: 1}\nb: &b {max_velocity: 2, max_jerk: 3}";
    let read = |entry: &str| read_joint_limits(&format!("{anchors}\njoint_limits:\n  j: {entry}\n"));

    let merged = &read("{<<: [*a, *b]}").unwrap().joints[0];
    assert_eq!([merged.velocity, merged.jerk], [Some(Rate::Unflagged(1.0)), Some(Rate::Unflagged(3.0))]);
    assert!(read("{max_velocty: 1}").unwrap_err().message.contains("unknown key"));
    assert!(read("{min_position: 1, max_position: 0}").unwrap_err().message.contains("above"));
}
