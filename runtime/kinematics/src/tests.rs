use nalgebra::{Matrix4, Rotation3, Translation3, Unit};
use parry3d_f64::math::{Pose, Rotation as ParryRotation, Vector};
use parry3d_f64::shape::SharedShape;
use taskc_fixtures::{Dice, boxes_mesh};
use taskc_ir::{CONTACT_DEPTH, Drive, Interval, JointKind, Shape, World};

use crate::*;

/// Forward kinematics the long way: every frame, as a matrix.
fn matrices(world: &World, q: &[f64]) -> Vec<Matrix4<f64>> {
    let mut all: Vec<Matrix4<f64>> = vec![Matrix4::identity()];
    for frame in &world.frames[1..] {
        let motion = frame.motion.map_or(Matrix4::identity(), |motion| {
            let (joint, axis) = (&world.joints[motion.joint], Vec3::from(motion.axis));
            let value = if let Drive::Mimic { leader, factor, offset } = joint.drive {
                factor * q[leader] + offset
            } else {
                q[motion.joint]
            };
            match joint.kind {
                JointKind::Prismatic => Translation3::from(axis * value).to_homogeneous(),
                _ => Rotation3::from_axis_angle(&Unit::new_normalize(axis), value).to_homogeneous(),
            }
        });
        all.push(all[frame.parent] * isometry(&frame.origin).to_homogeneous() * motion);
    }
    all
}

#[test]
fn poses_gradients_and_levers_agree_with_a_chain_of_matrices() {
    for seed in 0..40 {
        let mut dice = Dice::new(seed);
        let world = dice.world(7, 2);
        let (tree, q) = (Tree::new(&world), dice.values(6, 1.9));
        let (poses, truth) = (tree.poses(&q), matrices(&world, &q));
        for (frame, matrix) in truth.iter().enumerate() {
            assert!((tree.pose(&poses, frame).to_homogeneous() - matrix).amax() < 1e-12);
            let (rig, local, pull) = (tree.mounts[frame].rig, dice.vector(0.2), dice.vector(1.0));
            let point_at = |q: &[f64]| matrices(&world, q)[frame].transform_point(&local.into()).coords;
            let mut gradient = [0.0; 6];
            tree.add_wrench((&q, &poses), rig, &point_at(&q), &pull, &Vec3::zeros(), &mut gradient);
            let ball = Ball { centre: apply(&tree.mounts[frame].rig_from_frame, &local), radius: 0.0 };
            let levers = tree.levers(rig, ball, &[Interval::new(-2.0, 2.0); 6]);
            for variable in 0..6 {
                let mut moved = q.clone();
                moved[variable] += 1e-7;
                let rate = (point_at(&moved) - point_at(&q)) / 1e-7;
                assert!((gradient[variable] - rate.dot(&pull)).abs() < 1e-5);
                assert!(
                    rate.norm()
                        <= 1e-6
                            + levers
                                .iter()
                                .filter(|lever| lever.variable == variable)
                                .map(|lever| lever.length)
                                .sum::<f64>()
                );
            }
        }
    }
}

#[test]
fn an_attached_object_stays_put_and_then_follows() {
    let mut dice = Dice::new(1);
    let world = dice.world(5, 1);
    let (object, before, after) = (world.objects[0].frame, dice.values(4, 1.0), dice.values(4, 1.0));
    let tree = Tree::new(&world).rehung(&world, object, 3, &before).unwrap();
    let (then, now) = (matrices(&world, &before), matrices(&world, &after));
    let carried = now[3] * then[3].try_inverse().unwrap() * then[object];
    assert!((tree.pose(&tree.poses(&after), object).to_homogeneous() - carried).amax() < 1e-12);
    assert!(tree.rehung(&world, object, object, &after).is_none());
}

fn parry_shape(shape: &Shape) -> (SharedShape, Iso) {
    let y_to_z = Iso::rotation(Vec3::x() * std::f64::consts::FRAC_PI_2);
    match *shape {
        Shape::Box { size: [x, y, z] } => (SharedShape::cuboid(x / 2.0, y / 2.0, z / 2.0), Iso::identity()),
        Shape::Sphere { radius } => (SharedShape::ball(radius), Iso::identity()),
        Shape::Cylinder { radius, length } => (SharedShape::cylinder(length / 2.0, radius), y_to_z),
        Shape::Capsule { radius, length } => (SharedShape::capsule_y(length / 2.0, radius), y_to_z),
        Shape::Mesh { .. } => unreachable!("meshes are compared with their boxes"),
    }
}

#[test]
fn distances_agree_with_parrys_own_shapes() {
    let (mut dice, mut world, mut overlaps) = (Dice::new(2), World::default(), 0);
    for _ in 0..3000 {
        let (shapes, pose) = ([0; 2].map(|_| dice.shape(&mut world, 0.2)), isometry(&dice.pose(0.12)));
        let [a, b] = shapes.each_ref().map(|shape| Solid::new(shape, &world));
        let plain = |shape: &Shape, solid: &Solid| {
            if let Shape::Mesh { .. } = shape {
                Shape::Box { size: (solid.extent()[1] * 2.0).into() }
            } else {
                shape.clone()
            }
        };
        let ((first, first_axes), (second, second_axes)) =
            (parry_shape(&plain(&shapes[0], &a)), parry_shape(&plain(&shapes[1], &b)));
        let convert = |pose: Iso| {
            Pose::from_parts(
                Vector::from_array(pose.translation.vector.into()),
                ParryRotation::from_array(pose.rotation.coords.into()),
            )
        };
        let truth =
            parry3d_f64::query::contact(&convert(first_axes), &*first.0, &convert(pose * second_axes), &*second.0, 9.0)
                .unwrap()
                .unwrap()
                .dist;
        let found = a.proximity(&b, &pose, 9.0).unwrap().gap;
        let has_mesh = shapes.iter().any(|shape| matches!(shape, Shape::Mesh { .. }));
        overlaps += usize::from(truth < 0.0);
        if truth < 0.0 && has_mesh {
            assert!(found < truth + 2e-4 && found > 1.6 * truth - 5e-3, "{shapes:?}: {found} for {truth}");
        } else {
            assert!((found - truth).abs() < if truth < 0.0 { 3e-4 } else { 1e-5 }, "{shapes:?}: {found} for {truth}");
        }
        if truth > 1e-3 {
            assert!(a.stays_apart(&b, &pose, 0.0, truth - 1e-5) && !a.stays_apart(&b, &pose, 0.0, truth + 1e-5));
            assert!((truth / 2.0 - 1e-5..truth + 1e-5).contains(&a.separation(&b, &pose, 0.0, 9.0)));
        }
    }
    assert!((500..2500).contains(&overlaps));
}

#[test]
fn touching_is_not_colliding() {
    let mut world = World::default();
    let slabs = [Shape::Box { size: [1.0, 1.0, 0.25] }, boxes_mesh(&mut world, &[([0.0; 3], [1.0, 1.0, 0.25])])];
    let cubes = [
        Shape::Box { size: [0.125; 3] },
        Shape::Cylinder { radius: 0.03, length: 0.125 },
        boxes_mesh(&mut world, &[([0.0; 3], [0.125; 3])]),
    ];
    for (slab, cube) in slabs.iter().flat_map(|slab| cubes.iter().map(move |cube| (slab, cube))) {
        let (slab, cube, tilt) = (Solid::new(slab, &world), Solid::new(cube, &world), Vec3::z() * 0.3);
        let is_contact = |depth: f64| {
            slab.stays_apart(&cube, &Iso::new(Vec3::new(0.1, 0.2, 0.1875 - depth), tilt), -CONTACT_DEPTH, 0.0)
        };
        assert_eq!([0.0, 0.9e-4, 1.1e-4].map(is_contact), [true, true, false]);
    }
}

#[test]
fn a_mesh_is_solid_and_stays_concave() {
    let mut world = World::default();
    let posts = boxes_mesh(&mut world, &[([-0.5, 0.0, 0.0], [0.4; 3]), ([0.5, 0.0, 0.0], [0.4; 3])]);
    let part = |shape| [taskc_ir::Part { shape, pose: taskc_ir::Pose::IDENTITY }];
    let (posts, ball) =
        (BodyShape::new(&part(posts), &world), BodyShape::new(&part(Shape::Sphere { radius: 0.05 }), &world));
    let collides_at = |x: f64| {
        [posts.collides(&ball, &Iso::translation(x, 0.0, 0.0)), ball.collides(&posts, &Iso::translation(-x, 0.0, 0.0))]
    };
    assert_eq!([0.0, 0.24, 0.26, 0.5].map(collides_at), [[false; 2], [false; 2], [true; 2], [true; 2]]);
}

fn shape_of(world: &taskc_ir::World, shape: taskc_ir::Shape) -> crate::BodyShape {
    crate::BodyShape::new(&[taskc_ir::Part { shape, pose: taskc_ir::Pose::IDENTITY }], world)
}

#[test]
fn chords_end_on_the_surface_and_lie_inside() {
    let (mut dice, mut world, mut count) = (Dice::new(3), taskc_ir::World::default(), 0);
    for _ in 0..300 {
        let shape = dice.shape(&mut world, 0.2);
        let (body, origin, way) = (shape_of(&world, shape), dice.vector(0.04), dice.vector(1.0).normalize());
        let (gap, chords) =
            (|at: f64| body.parts[0].solid.point_gap(&(origin + way * at)).0, body.chords(&origin, &way));
        assert_eq!(gap(0.0) < 0.0, chords.iter().any(|[enter, leave]| enter.at < 0.0 && leave.at > 0.0));
        for [enter, leave] in chords {
            assert!(gap(enter.at).abs() < 1e-6 && gap(leave.at).abs() < 1e-6 && gap((enter.at + leave.at) / 2.0) < 0.0);
            assert!(enter.normal.dot(&way) < 0.0 && leave.normal.dot(&way) > 0.0);
            count += 1;
        }
    }
    assert!(count > 200);
}

#[test]
fn a_body_lies_only_on_the_faces_that_its_weight_is_over() {
    let mut world = taskc_ir::World::default();
    let brick = shape_of(&world, taskc_ir::Shape::Box { size: [0.1, 0.06, 0.02] });
    let mut margins: Vec<i32> = brick.faces().iter().map(|face| (face.margin * 1e3).round() as i32).collect();
    margins.sort_unstable();
    assert_eq!(margins, [10, 10, 10, 10, 30, 30]);

    // A post with a heavy arm to one side: it does not stand on its foot.
    let mesh = taskc_fixtures::boxes_mesh(
        &mut world,
        &[([0.0, 0.0, 0.05], [0.02, 0.02, 0.1]), ([0.09, 0.0, 0.11], [0.2, 0.02, 0.02])],
    );
    let gallows = shape_of(&world, mesh);
    assert!((gallows.centre_of_mass() - crate::Vec3::new(0.06, 0.0, 0.09)).norm() < 1e-6);
    assert!(
        gallows.faces().iter().all(|face| face.down.z > -0.99) && gallows.faces().iter().any(|face| face.down.z > 0.99)
    );
}
