//! A MoveIt shape lies at its object's pose times its own.

use nalgebra::{Point3, Vector3};
use proptest::prelude::*;
use taskc_exchange::{Error, Imported, import_scene};
use taskc_ir::{Shape, WORLD, World};
use taskc_source::Names;

use crate::{Iso, ROUNDING, any_pose, assert_same_pose, compile, from_ir, seeded};

fn import(text: &str) -> Result<Imported, Error> {
    import_scene(text, "a.scene", "a", &mut Names::default())
}

fn pose_lines(pose: &Iso) -> String {
    let position = pose.translation.vector;
    let quaternion = pose.rotation;
    let position = format!("{} {} {}", position.x, position.y, position.z);
    format!("{position}\n{} {} {} {}\n", quaternion.i, quaternion.j, quaternion.k, quaternion.w)
}

fn shape_lines(kind: &str, sizes: &str, pose: &Iso) -> String {
    format!("{kind}\n{sizes}\n{}0 0 0 0\n", pose_lines(pose))
}

fn one_shape(kind: &str, sizes: &str) -> String {
    format!("* thing\n1\n{}.\n", shape_lines(kind, sizes, &Iso::identity()))
}

fn world_pose(world: &World, frame: usize) -> Iso {
    if frame == WORLD {
        return Iso::identity();
    }
    world_pose(world, world.frames[frame].parent) * from_ir(&world.frames[frame].origin)
}

/// Each with its pose in the world.
fn solids(world: &World) -> Vec<(&Shape, Iso)> {
    let parts = world.bodies.iter().flat_map(|body| body.parts.iter().map(move |part| (body.frame, part)));
    parts.map(|(frame, part)| (&part.shape, world_pose(world, frame) * from_ir(&part.pose))).collect()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn boxes_and_subframes_are_where_the_scene_has_them(
        object in prop::option::of(any_pose()),
        boxes in prop::collection::vec((prop::array::uniform3(0.01..3.0), any_pose()), 1..4),
        subframe in any_pose(),
    ) {
        // Without a pose of its own, the object is in the older layout.
        let mut text = format!("cell\n* thing\n{}{}\n", object.as_ref().map(pose_lines).unwrap_or_default(), boxes.len());
        for ([x, y, z], pose) in &boxes {
            text += &shape_lines("box", &format!("{x} {y} {z}"), pose);
        }
        text += &format!("1\ntip\n{}.\n", pose_lines(&subframe));

        let world = compile(&import(&text).unwrap(), "").world;
        let object = object.unwrap_or_default();
        let solids = solids(&world);
        prop_assert_eq!(solids.len(), boxes.len());
        for ((shape, found), (expected_size, pose)) in solids.iter().zip(&boxes) {
            let Shape::Box { size } = shape else { panic!("{shape:?} is no box") };
            prop_assert!((Vector3::from(*size) - Vector3::from(*expected_size)).amax() < ROUNDING);
            assert_same_pose(found, &(object * pose));
        }

        let tip = world.frames.iter().position(|frame| frame.name == "thing.tip").unwrap();
        assert_same_pose(&world_pose(&world, tip), &(object * subframe));
    }

    #[test]
    fn a_slab_has_its_top_in_the_plane_and_lies_behind_it(turn in any_pose(), scale in 0.1..5.0_f64, d in -2.0..2.0_f64) {
        let normal = turn.rotation * Vector3::z() * scale;
        let text = one_shape("plane", &format!("{} {} {} {d}", normal.x, normal.y, normal.z));
        let world = compile(&import(&text).unwrap(), "").world;
        let [(Shape::Box { size }, pose)] = solids(&world)[..] else { panic!("{text} gives no single box") };

        let height = |x, y, z| (normal.dot(&(pose * Point3::new(x, y, z)).coords) + d) / scale;
        for (x, y) in [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)] {
            prop_assert!(height(x, y, size[2] / 2.0).abs() < ROUNDING);
        }
        prop_assert!(height(0.0, 0.0, 0.0) < 0.0);
    }

    #[test]
    fn a_cones_mesh_encloses_it_closely(radius in 0.01..1.0_f64, length in 0.01..1.0_f64, angle in 0.0..6.3_f64) {
        let imported = import(&one_shape("cone", &format!("{radius} {length}"))).unwrap();
        let records = |mark: &'static str| {
            let lines = imported.meshes[0].1.lines().filter_map(move |line| line.strip_prefix(mark));
            lines.map(|line| Vector3::from_iterator(line.split(' ').map(|word| word.parse::<f64>().unwrap())))
        };
        let vertices: Vec<_> = records("v ").collect();
        let on_rim = Vector3::new(radius * angle.cos(), radius * angle.sin(), -length / 2.0);
        let apex = Vector3::z() * length / 2.0;

        let mut volume = 0.0;
        for face in records("f ") {
            let [a, b, c] = [face.x, face.y, face.z].map(|number| vertices[number as usize - 1]);
            let outward = (b - a).cross(&(c - a)).normalize();
            prop_assert!(outward.dot(&(on_rim - a)) < 1e-12 && outward.dot(&(apex - a)) < 1e-12);
            volume += a.dot(&b.cross(&c)) / 6.0;
        }
        let true_volume = std::f64::consts::PI * radius * radius * length / 3.0;
        prop_assert!((1.0..1.01).contains(&(volume / true_volume)));
    }
}

#[test]
fn a_fault_names_its_line() {
    let cases = [
        (one_shape("box", "1 2"), "expected a box's sizes, as 3 numbers, and found `1 2`", 4),
        (one_shape("sphere", "0"), "a sphere's radius must be above 0", 4),
        (one_shape("plane", "0 0 0 1"), "this plane has no normal", 4),
        (one_shape("mesh", "1 1\n0 0 0\n0 0 1"), "these cannot be a triangle's vertices", 6),
        (one_shape("sphere", "1").replace("0 0 0 1", "0 0 0 2"), "a quaternion has length 2.000, not 1", 6),
        (one_shape("sphere", "1") + "* more", "there is more after the final `.`", 9),
    ];
    for (text, message, line) in cases {
        let error = import(&text).err().unwrap();
        assert_eq!((error.message.as_str(), error.position), (message, Some((line, 1))));
    }
}

#[test]
fn a_scene_that_is_cut_short_anywhere_is_refused() {
    let text = one_shape("cylinder", "0.1 0.2");
    let lines: Vec<_> = text.lines().collect();
    assert!(import(&text).is_ok());
    for kept in 0..lines.len() {
        assert!(import(&lines[..kept].join("\n")).is_err(), "{kept} lines pass");
    }
}
