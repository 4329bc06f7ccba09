use std::f64::consts::{FRAC_1_SQRT_2, PI};

use nalgebra::{Quaternion, UnitQuaternion, Vector3};
use taskc_ir::{Base, Condition, Dimension, Interval, Place, Region, Scalar, Shape, Vector};

use crate::{TETRAHEDRON, assert_near, check_files, check_in_cell, lower};

const ZERO: Interval = Interval::exactly(0.0);
const FREE: Interval = Interval::ALL;
/// The frames of `arm.tip` and `cup`.
const TIP: usize = 5;
const CUP: usize = 8;

#[track_caller]
fn vector(constraint: &str) -> (Vector, Place, Region) {
    let Condition::Vector { feature, anchor, region } = lower(constraint) else { panic!() };
    (feature, anchor, region)
}

#[track_caller]
fn check_region(source: &str, expected: Region) {
    assert_eq!(
        vector(&format!("arm.tip.position in {source} at cup")),
        (Vector::Position(TIP.into()), CUP.into(), expected)
    );
}

#[test]
fn regions() {
    let range = Interval::new;
    check_region("box(size: (2, 4, 6) m)", Region::Box([range(-1.0, 1.0), range(-2.0, 2.0), range(-3.0, 3.0)]));
    check_region("box(x: 0, z: 1..2 m)", Region::Box([ZERO, FREE, range(1.0, 2.0)]));
    check_region(
        "sphere(radius: 1..2 m, sector: 0..1 rad)",
        Region::Sphere { radius: range(1.0, 2.0), sector: range(0.0, 1.0) },
    );
    check_region("cylinder(1 m, 4 m)", Region::Cylinder { radius: range(0.0, 1.0), z: range(-2.0, 2.0), sector: FREE });
    check_region("cylinder(radius: 0)", Region::Cylinder { radius: ZERO, z: FREE, sector: FREE });
    check_region(
        "cone(3.1416 rad, z: 0..1 m)",
        Region::Cone { angle: range(0.0, PI), z: range(0.0, 1.0), sector: FREE },
    );
    check_region("capsule(1 m, 2 m)", Region::Solid(Shape::Capsule { radius: 1.0, length: 2.0 }));
    check_region("hull([(0, 0, 0), (100, 0, 0)] cm)", Region::Hull(vec![[0.0; 3], [1.0, 0.0, 0.0]]));
    let (_, _, Region::Ellipsoids(all)) =
        vector("cup.position in ellipsoids([ellipsoid((1, 2, 3) m) at pose((4, 0, 0) m)])")
    else {
        panic!()
    };
    assert_eq!((all[0].radii, all[0].pose.xyz), ([1.0, 2.0, 3.0], [4.0, 0.0, 0.0]));
    assert_eq!(vector("arm.tip.position in cup"), vector("arm.tip.position in cylinder(4 cm, 10 cm) at cup"));
}

#[test]
fn features() {
    let feature = |constraint| vector(constraint).0;
    assert_eq!(
        feature("-cup.axis((0, 3, 4)) in cone(1 rad)"),
        Vector::Direction { of: CUP.into(), axis: [0.0, -0.6, -0.8] }
    );
    assert_eq!(feature("cup.orientation in ball(1 rad)"), Vector::Orientation(CUP.into()));
    assert_eq!(feature("cup.velocity in sphere(1 m/s)"), Vector::Velocity(CUP.into()));
    assert_eq!(feature("force(cup) in cone(1 rad, z: 1..2 N)"), Vector::Force(CUP.into()));
    assert_eq!(feature("moment(cup) == (0, 0, 1) N*m at cup"), Vector::Moment(CUP.into()));
    assert_eq!(feature("world.z == -contact(arm.base, cup).normal"), Vector::ContactNormal([vec![6], vec![0]]));
    assert_eq!(feature("contact(arm.hand, cup).point in box(z: 0)"), Vector::ContactPoint([vec![3, 4, 5], vec![6]]));
}

#[test]
fn equalities_move_the_target_into_the_anchor() {
    let (_, anchor, region) = vector("(1, 0, 0) m at pose(rpy: (0, 0, 90) deg) at cup == arm.tip.position");
    assert_eq!((anchor.base, region), (Base::Frame(CUP), Region::Box([ZERO; 3])));
    assert_near(anchor.offset.xyz, [0.0, 1.0, 0.0]);
    for (target, axis) in [("cup.x", [1.0, 0.0, 0.0]), ("-world.z", [0.0, 0.0, -1.0]), ("(0, 3, 4)", [0.0, 0.6, 0.8])] {
        let (_, anchor, region) = vector(&format!("arm.tip.z == {target}"));
        assert_near(
            (UnitQuaternion::from_quaternion(Quaternion::from(anchor.offset.quat)) * Vector3::z()).into(),
            axis,
        );
        assert_eq!(region, Region::Cone { angle: ZERO, z: FREE, sector: FREE });
    }
    let Base::Mixed { origin, axes } = vector("cup.orientation == frame(initial(cup), world).orientation").1.base
    else {
        panic!()
    };
    assert_eq!((origin.base, *axes), (Base::Initial(Box::new(CUP.into())), 0.into()));
}

#[test]
fn poses() {
    assert_eq!(
        lower("arm.tip.pose == cup"),
        Condition::Pose { frame: TIP.into(), anchor: CUP.into(), xyz: [ZERO; 3], rpy: [ZERO; 3] }
    );
    let source = "arm.tip.pose in tsr(z: 0, yaw: 0..1 rad, offset: pose((1, 0, 0) m, (0, 0, 90) deg)) at cup";
    let Condition::Pose { frame, xyz, rpy, .. } = lower(source) else { panic!() };
    assert_eq!((xyz, rpy), ([FREE, FREE, ZERO], [FREE, FREE, Interval::new(0.0, 1.0)]));
    assert_near(frame.offset.xyz, [0.0, 1.0, 0.0]);
    assert_near(frame.offset.quat, [0.0, 0.0, -FRAC_1_SQRT_2, FRAC_1_SQRT_2]);
}

#[test]
fn scalars_and_joints() {
    let scalar = |value, dimension, low, high| Condition::Scalar { value, dimension, range: Interval::new(low, high) };
    let gap = Scalar::Gap([vec![0], vec![6]]);
    assert_eq!(lower("1 m <= distance(arm.base, cup)"), scalar(gap.clone(), Dimension::LENGTH, 1.0, f64::INFINITY));
    let travel = Scalar::Product(Box::new([Scalar::Speed(CUP.into()), Scalar::Time]));
    let difference = Scalar::Difference(Box::new([travel, gap]));
    assert_eq!(
        lower("speed(cup) * time <= distance(arm.base, cup)"),
        scalar(difference, Dimension::LENGTH, f64::NEG_INFINITY, 0.0)
    );
    let parts = |constraint| match lower(constraint) {
        Condition::All(parts) => parts.into_iter().map(|part| part.condition).collect::<Vec<_>>(),
        other => panic!("{other:?}"),
    };
    let turn = |joint, low, high| scalar(Scalar::Joint(joint), Dimension::ANGLE, low, high);
    assert_eq!(
        parts("arm.joints in [0.2 m, 0..1 rad, -2.000009 rad, 9 rad]")[1..],
        [turn(1, 0.0, 1.0), turn(2, -2.0, -2.0), turn(3, 9.0, 9.0)]
    );
    assert_eq!(parts("joints(spin: 1 rad) == arm.joints"), [turn(3, 1.0, 1.0)]);
    assert!(matches!(&parts("true and not false and (true or false)")[..], [Condition::Not(_), Condition::Any(_)]));
}

#[test]
fn mismatches() {
    check_in_cell(
        "constraint a = cup in sphere(1 m) //~ E0201 `.position`
        constraint b = cup.z in box(x: 0) //~ E0201 only lie in a `cone
        constraint c = cup.position in ball(1 rad) //~ E0202 a point needs one in m
        constraint d = cup.position in tsr(x: 0) //~ E0201 expected a frame
        constraint e = cup.position == cup.z //~ E0201 expected a point, found a direction
        constraint f = cup.position <= (0, 0, 0) m //~ E0201 order
        constraint g = 0 <= time <= 1 s //~ E0201 do not chain
        constraint h = arm.joints == [0, 0] //~ E0201 `lift`, `shoulder`, `elbow`, `spin`
        constraint i = arm.lift == 1 rad //~ E0202
        constraint j = time in 0..speed(cup) / 1 m/s^2 //~ E0201 one fixed value
        constraint k = cup.position //~ E0201 expected a constraint
        constraint l = contact(arm, arm.tip) //~ E0204 both sides include `arm.tip`
        constraint m = distance(arm.carriage, cup) >= 0 //~ E0306
        constraint n = distance(cup.rim, cup.position) >= 0 //~ E0201 `.position`
        object valve = sphere(radius: 5 cm) { joint spin = revolute(axis: (0, 0, 1)) }
        constraint p = valve.spin >= 90 deg //~ E0204 modulo a full turn
        frame o = cup.rim at arm //~ E0206",
    );
}

#[test]
fn each_task_keeps_its_own_meshes() {
    let source = "import \"cell.task\"
        task a { reach { arm.tip.position in mesh(\"tet.obj\") } }
        task b { reach { arm.tip.position in mesh(\"big.obj\") } }";
    let program = check_files(&[("main.task", source), ("big.obj", &TETRAHEDRON.replace("v 1", "v 7"))]).unwrap();
    let Condition::Vector { region: Region::Solid(Shape::Mesh { mesh, .. }), .. } =
        program.tasks[1].graph.nodes[1].constraints[0].condition
    else {
        panic!()
    };
    assert!(program.world.meshes[mesh].vertices.contains(&[7.0, 0.0, 0.0]));
}
