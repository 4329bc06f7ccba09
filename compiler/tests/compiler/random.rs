use nalgebra::{Isometry3, Point3, Vector3};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::docs::{LANGUAGE, compile_snippet, snippets};
use crate::{check_in_cell, render};

fn tuple(numbers: &[f64]) -> String {
    format!("({})", numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(", "))
}

/// A constraint with a random anchor that `tip` barely satisfies.
fn met_by(tip: &Isometry3<f64>, random: &mut Xoshiro256PlusPlus) -> String {
    let mut vector = |size: f64| Vector3::from_fn(|_, _| random.random_range(-size..size));
    let (anchor, axis) = (Isometry3::new(vector(1.0), vector(2.0)), vector(1.0));
    let seen = anchor.inv_mul(tip);
    let (point, (roll, pitch, yaw)) = (seen * Point3::origin(), seen.rotation.euler_angles());
    let (x, y, z, radius, across) = (point.x, point.y, point.z, point.coords.norm(), point.coords.xy().norm());
    let (tilt, about) = ((seen * axis).angle(&Vector3::z()), y.atan2(x));
    let constraints = [
        format!("position in box(x: {x}..9 m, z: {z} m)"),
        format!("position in sphere({radius} m)"),
        format!("position in sphere({radius}..9 m, sector: {about}..{} rad)", about + 1.0),
        format!("position in cylinder({across}..{across} m, z: -9..{z} m)"),
        format!("position in cone({} rad, z: {z} m)", across.atan2(z)),
        format!("position in hull([({x}, {y}, {z}), (0, 0, 0)] m)"),
        format!("axis({}) in cone({tilt} rad)", tuple(axis.as_slice())),
        format!("axis({}) in cone({tilt} rad..180 deg)", tuple(axis.as_slice())),
        format!("orientation in ball({} rad)", seen.rotation.angle()),
        format!("pose in tsr({x} m, {y} m, {z} m, {roll} rad, {pitch} rad, {yaw} rad)"),
    ];
    let (xyz, quat) = (tuple(anchor.translation.vector.as_slice()), tuple(anchor.rotation.coords.as_slice()));
    format!("arm.tip.{} at pose({xyz} m, quat: {quat})", constraints.choose(random).unwrap())
}

#[test]
fn no_check_refuses_what_a_posture_satisfies() {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..300 {
        let [shoulder, elbow, spin] = [3.0_f64, 2.0, 9.0].map(|limit| random.random_range(-limit..limit));
        let [x, y] = [f64::cos, f64::sin].map(|part| 0.4 * part(shoulder) + 0.3 * part(shoulder + elbow));
        let tip =
            Isometry3::new([x, y, random.random_range(0.1..0.3)].into(), Vector3::z() * (shoulder + elbow + spin));
        let lines: Vec<_> = (0..8).map(|_| met_by(&tip, random)).collect();
        assert!(check_in_cell(&format!("task t {{ reach {{\n{}\n}} }}", lines.join("\n"))).is_some());
    }
}

/// `compile` also asserts that a program without errors is valid IR.
#[test]
fn mangled_examples_never_panic_or_lose_a_task() {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(2);
    let split = |text| str::split_inclusive(text, |c: char| !c.is_alphanumeric() && c != '_').collect::<Vec<_>>();
    let examples: Vec<_> = snippets(LANGUAGE, "task").into_iter().map(split).collect();
    let words = examples.concat();
    for _ in 0..4000 {
        let mut pieces = examples.choose(random).unwrap().clone();
        let index = random.random_range(0..pieces.len());
        // A word that ends like the old one mostly keeps the syntax, so the damage reaches the checker.
        let ending = pieces[index].chars().last().filter(|_| random.random_bool(0.9));
        let alike: Vec<_> = words.iter().filter(|word| ending.is_none_or(|ending| word.ends_with(ending))).collect();
        pieces[index] = alike.choose(random).unwrap();
        let source = pieces.concat();
        let compiled = compile_snippet(&source);
        assert!(
            compiled.diagnostics.iter().all(|diagnostic| !render(&compiled, diagnostic).contains("NaN")),
            "{source}"
        );
        let tasks = source.lines().filter(|line| line.starts_with("task ")).count();
        assert!(compiled.program.is_none_or(|program| program.tasks.len() >= tasks), "{source}");
    }
}
