use taskc_ir::{Interval, Shape};
use taskc_readers::{Geometry, JointKind, Mimic, Urdf, read_urdf};

use crate::{assert_errors, assert_near, joint, robot};

const LIMIT: &str = "<limit lower='-1' upper='2'/>";

fn read(joints: &[String]) -> Urdf {
    read_urdf(&robot(&joints.concat())).unwrap()
}

#[track_caller]
fn refused(text: &str, expected: &[(&str, &str)]) {
    assert_errors(text, &read_urdf(text).unwrap_err(), expected);
}

fn with_geometry(solids: &[&str]) -> String {
    let collisions: String =
        solids.iter().map(|at| format!("<collision><geometry>{at}</geometry></collision>")).collect();
    format!("<robot><link name='a'>{collisions}</link></robot>")
}

#[test]
fn links_come_root_first_and_depth_first() {
    let urdf = read(&["ab", "ea", "ed", "ac"].map(|name| joint(name, "fixed", "")));
    assert_eq!(urdf.links.iter().map(|link| &*link.name).collect::<String>(), "eabcd");
    let ends: Vec<_> = urdf.joints.iter().map(|joint| (&*joint.name, joint.parent, joint.child)).collect();
    assert_eq!(ends, [("ea", 0, 1), ("ab", 1, 2), ("ac", 1, 3), ("ed", 0, 4)]);
}

#[test]
fn rpy_turns_about_fixed_x_then_y_then_z() {
    // A quarter turn about x and then about z takes x to y, y to z and z to x: a third of a turn about (1, 1, 1).
    let origin = read(&[joint("ab", "fixed", "<origin xyz='1 2\t3e0' rpy='1.5707963 0 1.5707963'/>")]).joints[0].origin;
    assert_near(origin.xyz, [1.0, 2.0, 3.0]);
    assert_near(origin.quat, [0.5; 4]);
}

#[test]
fn what_a_joint_leaves_out_has_its_default() {
    let urdf = read(&[
        joint("ab", "revolute", &format!("<origin rpy='0 0 0'/>{LIMIT}")),
        joint("bc", "prismatic", "<axis xyz='0 -3 4'/><limit upper='1' velocity='0'/>"),
        joint("cd", "continuous", "<limit lower='0' upper='0' velocity='2.5'/>"),
        joint("de", "fixed", "<axis xyz='0 0 0'/><mimic joint='gone'/>"),
    ]);
    let [ab, bc, cd, de] = &urdf.joints[..] else { panic!() };
    assert_eq!((ab.axis, ab.limits, ab.ratings.velocity), ([1.0, 0.0, 0.0], Interval::new(-1.0, 2.0), None));
    assert_near(bc.axis, [0.0, -0.6, 0.8]);
    assert_eq!((bc.limits, bc.ratings.velocity), (Interval::new(0.0, 1.0), None));
    assert_eq!((cd.limits, cd.ratings.velocity, de.mimic), (Interval::ALL, Some(2.5), None));
}

#[test]
fn a_planar_joint_has_right_handed_axes() {
    let [x, y, z] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    for (normal, expected) in
        [("0 0 2", [x, y]), ("1 0 0", [y, z]), ("0 1 0", [z, x]), ("0 0 -1", [x, [0.0, -1.0, 0.0]])]
    {
        let urdf = read(&[joint("ab", "planar", &format!("<axis xyz='{normal}'/>"))]);
        assert_eq!(urdf.joints[0].kind, JointKind::Planar { x: expected[0], y: expected[1] });
    }
}

#[test]
fn a_chain_of_mimics_is_folded() {
    let urdf = read(&[
        joint("cd", "continuous", "<mimic joint='bc' multiplier='2' offset='1'/>"),
        joint("bc", "continuous", "<mimic joint='ab' multiplier='-3' offset='5'/>"),
        joint("ab", "continuous", ""),
    ]);
    assert_eq!(urdf.joints[2].mimic, Some(Mimic { leader: 0, factor: -6.0, offset: 11.0 }));
}

#[test]
fn a_mimic_of_a_fixed_joint_is_fixed_at_its_offset() {
    let follower = format!("<origin xyz='0 0 1' rpy='0 0 1.5707963'/><mimic joint='ab' offset='0.5'/>{LIMIT}");
    let urdf = read(&[joint("ab", "fixed", ""), joint("bc", "prismatic", &follower)]);
    assert_eq!((urdf.joints[1].kind, urdf.joints[1].mimic), (JointKind::Fixed, None));
    assert_near(urdf.joints[1].origin.xyz, [0.0, 0.5, 1.0]);
}

#[test]
fn every_solid_is_read() {
    let text = with_geometry(&[
        "<box size='1 2 3'/>",
        "<sphere radius='0'/>",
        "<sphere radius='4'/>",
        "<cylinder radius='5' length='6'/>",
        "<drake:capsule radius='7' length='8'/>",
        "<mesh filename='é/A.STL' scale='1 -2 3'/>",
    ]);
    let link = read_urdf(&text).unwrap().links.remove(0);
    let start = text.find("é/").unwrap();
    let expected = [
        Geometry::Primitive(Shape::Box { size: [1.0, 2.0, 3.0] }),
        Geometry::Primitive(Shape::Sphere { radius: 4.0 }),
        Geometry::Primitive(Shape::Cylinder { radius: 5.0, length: 6.0 }),
        Geometry::Primitive(Shape::Capsule { radius: 7.0, length: 8.0 }),
        Geometry::Mesh { file: "é/A.STL".into(), range: start..start + 8, scale: [1.0, -2.0, 3.0] },
    ];
    assert_eq!(link.collisions.into_iter().map(|collision| collision.geometry).collect::<Vec<_>>(), expected);
}

#[test]
fn xml_that_ros_accepts_is_read_with_true_ranges() {
    let text = "<!-- é -- licence -->\n<?xml version='1.0'?>\n<robot name='r' xmlns:xacro='x'>
        <material name='m'/><material name='m'/>
        <gazebo><sensor:camera a:b='$(find x)'></sensor:camera><link name='ghost'/></gazebo>
        <transmission><joint name='ghost'/></transmission>
        <link name='base'><visual><geometry><mesh/></geometry></visual></link></robot>";
    let urdf = read_urdf(text).unwrap();
    assert_eq!((urdf.links.len(), &text[urdf.links[0].range.clone()]), (1, "base"));
}

#[test]
fn one_run_reports_every_bad_value() {
    let joints = [
        joint("ab", "revolute", "<origin xyz='0 0,5 0'/><axis xyz='0 0 0'/><limit lower='1' upper='-1'/>"),
        joint("bc", "prismatic", "<origin rpy='0 NaN 0'/>"),
        joint("cd", "floating", "<origin xyz='1 2'/>"),
        joint("de", "hinge", ""),
    ];
    let expected = [
        ("0 0,5 0", "decimal point"),
        ("0 0 0", "axis is zero"),
        ("limit", "lower limit 1 above"),
        ("bc", "has no limits"),
        ("0 NaN 0", "not a finite number"),
        ("1 2", "takes 3 numbers, not 2"),
        ("hinge", "unknown joint type"),
    ];
    refused(&robot(&joints.concat()), &expected);
    refused(
        &with_geometry(&[
            "<box size='1 -1 1'/>",
            "<cone/>",
            "<cylinder radius='1'/>",
            "<mesh filename='m' scale='0'/>",
            "",
        ]),
        &[
            ("1 -1 1", "negative"),
            ("cone", "unknown shape"),
            ("cylinder", "no `length`"),
            ("0", "flattens"),
            ("geometry", "no shape"),
        ],
    );
}

#[test]
fn what_is_no_tree_is_refused() {
    let fixed = |names: &[&str]| robot(&names.iter().map(|name| joint(name, "fixed", "")).collect::<String>());
    refused(&fixed(&["ab", "bcc"]), &[("cc", "link `cc` is not defined")]);
    refused(&fixed(&["ab", "ab"]), &[("ab", "joint `ab` is defined twice")]);
    refused(&fixed(&["ab", "cd"]), &[("c", "`a` and `c` both have no parent")]);
    refused(&fixed(&["ab", "ac", "bc"]), &[("bc", "child of both `ac` and `bc`")]);
    refused(&fixed(&["ab", "dc", "dd"]), &[("dd", "part of a loop")]);
    refused(&fixed(&["ab", "ba"]), &[("ba", "part of a loop")]);
    refused("<robot><link name='a'/>\n<link name='a'/></robot>", &[("a", "first is on line 1")]);
    refused("<robot/>", &[("robot", "no links")]);
}

#[test]
fn a_mimic_needs_a_leader() {
    let mimic = |name, leader| joint(name, "continuous", &format!("<mimic joint='{leader}'/>"));
    refused(&robot(&mimic("ab", "abb")), &[("abb", "did you mean `ab`?")]);
    refused(&robot(&[mimic("ab", "bc"), mimic("bc", "ab")].concat()), &[("ab", "cycle"), ("bc", "cycle")]);
    refused(&robot(&[joint("ab", "planar", ""), mimic("bc", "ab")].concat()), &[("mimic", "planar")]);
}

#[test]
fn xacro_is_refused_whole() {
    refused("<robot xmlns:xacro='x'><link name='a'/><xacro:arm/></robot>", &[("xacro:arm", "run `xacro")]);
    refused("<robot><link name='a'/><xacro:include/></robot>", &[("xacro:include", "run `xacro")]);
    refused("<robot><link name='${p}a'/></robot>", &[("name='${p}a'", "run `xacro")]);
}

#[test]
fn other_files_and_broken_xml_are_refused() {
    refused("<sdf/>", &[("sdf", "not <robot>")]);
    refused("<robot>\n<link name='é'></lnik></robot>", &[("<", "expected 'link' tag, not 'lnik'")]);
    let whole = robot(&joint("ab", "revolute", &format!("<!-- é -->{LIMIT}")));
    for (end, _) in whole.char_indices() {
        for error in read_urdf(&whole[..end]).unwrap_err() {
            assert!(error.range.is_none_or(|range| whole[..end].get(range).is_some()), "{end}");
        }
    }
}

#[test]
fn a_slip_of_the_hand_does_not_drop_geometry() {
    let ball = with_geometry(&["<sphere radius='1'/>"]);
    for (text, words) in [
        (ball.replace("collision", "collison"), "<collison>"),
        (ball.replace("<geometry>", "<Origin/><geometry>"), "<Origin>"),
        (ball.replace("<geometry>", "<origin xzy='1 0 0'/><geometry>"), "`xzy`"),
        (ball.replace("'1'", "'1e300'"), "over 1e9"),
    ] {
        assert!(read_urdf(&text).unwrap_err()[0].message.contains(words), "{text}");
    }
    read_urdf(&ball.replace("<collision>", "<contact/><collision_checking/><collision>")).unwrap();
}

#[test]
fn an_attribute_that_is_nearly_known_is_refused() {
    for inside in ["<axis xzy='0 0 1'/>", "<limit lower='-1' uper='2'/>", "<limit lower='-1' upper='2' velocty='1'/>"] {
        let errors = read_urdf(&robot(&joint("ab", "continuous", inside))).unwrap_err();
        assert!(errors[0].message.contains("unknown attribute"), "{inside}");
    }
    read(&[joint("ab", "continuous", "<limit velocity='1' acceleration='2'/>")]);
}
