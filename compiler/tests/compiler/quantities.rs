use std::f64::consts::PI;

use taskc_ir::Condition;

use crate::{assert_near, check, lower};

#[track_caller]
fn check_range(constraint: &str, expected: [f64; 2]) {
    let Condition::Scalar { range, .. } = lower(constraint) else { panic!() };
    assert_near([range.low, range.high], expected);
}

#[test]
fn units_convert_to_si() {
    check_range("arm.lift in 5 inch..20 cm", [0.127, 0.2]);
    check_range("arm.lift in 150 +- 5 mm", [0.145, 0.155]);
    check_range("arm.spin in -90°..180", [-PI / 2.0, PI]);
    check_range("arm.spin in (0..pi / 4) rad", [0.0, PI / 4.0]);
    check_range("time in 250 ms..1.5 min", [0.25, 90.0]);
    check_range("time in 1 / 4 Hz..2 kg*m/N/s", [0.25, 2.0]);
    check_range("speed(cup) in 0..(3 m - 500 g * 2 m/kg) / 4 s", [0.0, 0.5]);
}

#[test]
fn dimensions_are_checked() {
    check(
        "let a = 1 m + 1 s //~ E0202 [1 s] expected a length, found a duration
        let b = 1 rad + 1 //~ E0202 `1 deg` or `1 rad`
        let c = 0 + 1 rad - 0
        let d = (1 m, 2) cm //~ E0202 [1 m] this already has a unit
        let e = pose(xyz: (1, 0, 2)) //~ E0202 `(1, 0, 2) m`
        let f = pose(xyz: (0, 0, 0), rpy: (0, 1 rad, 0))
        let g = 1 m^100 * 1 m^100 //~ E0202 too large
        let h = 1 mm^99999999999 //~ E0202 too large
        let i = 3 degrees //~ E0203 did you mean `deg`?
        let j = 3 kgg //~ E0203 did you mean `kg`?
        let k = a + b + d + i",
    );
}

#[test]
fn impossible_values_are_refused() {
    check(
        "let a = 1 m / (1 - 1) //~ E0204 division by zero
        let b = 1e999 //~ E0204 too large
        let c = 1e20 * 1e20 //~ E0204 too large
        let d = 8..3 cm //~ E0204 `30 mm..80 mm`
        let e = 1 +- -1 s //~ E0204 empty
        let f = pose(quat: (0, 0, 0, 0)) //~ E0204 quaternion
        let g = world.axis((0, 0, 0)) //~ E0204 axis
        let h = box(size: (1, 0, 1) m) //~ E0204 greater than zero
        let i = sphere(radius: -1 m) //~ E0204 negative
        let j = capsule(1 m, 0) //~ E0204 greater than zero
        let k = cone(181 deg) //~ E0204 180 deg
        let l = hull([]) //~ E0204 empty
        let m = mesh(\"tet.obj\", scale: (1, 0, 1)) //~ E0204 zero
        let n = 0.3 m..3 * 10 cm",
    );
}
