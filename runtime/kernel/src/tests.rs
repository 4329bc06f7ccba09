use taskc_fixtures::Dice;
use taskc_ir::{Interval, World};
use taskc_kinematics::{Exemptions, Geometry, Measure, Restraint, ShapeCache, Solid, Tree, Vec3};

use crate::*;

fn single(values: &[f64]) -> Vec<f32> {
    values.iter().map(|&value| value as f32).collect()
}

#[test]
fn every_instruction_set_agrees_with_the_true_geometry() {
    const MARGIN: f32 = 0.002;
    let margins =
        Margins { spaced: Margin { wanted: MARGIN, least: MARGIN }, own: Margin { wanted: MARGIN, least: MARGIN } };
    for instructions in InstructionSet::available() {
        let (mut free, mut blocked) = (0, 0);
        for seed in 0..8 {
            let mut dice = Dice::new(seed);
            let world = dice.world(6, 20);
            let (geometry, tree, mut covers) =
                (Geometry::new(&world, &mut ShapeCache::default()), Tree::new(&world), Covers::default());
            covers.prepare(&geometry, 1);
            // Variable 2 stays still, and is folded away.
            let (active, rest) = ([0, 1, 3, 4], dice.values(5, 1.0));
            let pairs = Exemptions::default().pairs(&geometry, &tree, |variable| variable != 2);
            let mut kernel = Kernel::new(instructions, &geometry, &covers, &tree, &rest, &active, &pairs);
            for _ in 0..60 {
                let from = dice.values(4, 1.7);
                let to: Vec<f64> = from.iter().map(|value| value + dice.between(-0.3, 0.3)).collect();
                let too_near = |share: f64, margin: f32| -> Vec<[usize; 2]> {
                    let mut q = rest.clone();
                    (0..4).for_each(|column| q[active[column]] = from[column] + share * (to[column] - from[column]));
                    let poses = tree.poses(&q);
                    let is_near = |bodies: &[usize; 2]| {
                        let (a, b, pose) = geometry.pair(&tree, &poses, *bodies);
                        !a.stays_apart(b, &pose, 0.0, margin.into()) || margin > MARGIN && a.encloses_either(b, &pose)
                    };
                    pairs.iter().map(|pair| pair.bodies).filter(is_near).collect()
                };
                let shares = || (1..=32).map(|sample| f64::from(sample) / 32.0);
                match kernel.check_edge(&single(&from), &single(&to), 32, &margins) {
                    None => {
                        blocked += 1;
                        assert!(
                            shares().any(|share| !too_near(share, MARGIN + 1e-4).is_empty()),
                            "{instructions:?} blocks a free edge"
                        );
                    }
                    Some(count) => {
                        free += 1;
                        assert_eq!(count, 32);
                        for (sample, bodies) in shares().enumerate().flat_map(|(sample, share)| {
                            too_near(share, MARGIN - 1e-4).into_iter().map(move |bodies| (sample, bodies))
                        }) {
                            assert!(
                                kernel
                                    .suspects()
                                    .iter()
                                    .any(|suspect| (suspect.bodies, suspect.sample) == (bodies, sample)),
                                "{instructions:?} misses {bodies:?}"
                            );
                        }
                    }
                }
            }
        }
        assert!(free > 40 && blocked > 40, "{free} free, {blocked} blocked");
    }
}

#[test]
fn spheres_cover_the_surface_and_their_cores_are_solid() {
    let (mut dice, mut world) = (Dice::new(0), World::default());
    for _ in 0..40 {
        let solid = Solid::new(&dice.shape(&mut world, 0.3), &world);
        let spheres = fit::spheres(&solid);
        assert!(spheres.len() < 80);
        assert!(spheres.iter().all(|sphere| solid.point_gap(&sphere.centre).0 <= 1e-6 - sphere.inner));
        for _ in 0..300 {
            let point = dice.vector(0.2);
            let (gap, normal) = solid.point_gap(&point);
            let on_surface: Vec3 = point - normal * gap;
            assert!(spheres.iter().any(|sphere| (sphere.centre - on_surface).norm() <= sphere.outer + 1e-6));
        }
    }
}

#[test]
fn the_nearest_neighbour_is_the_nearest() {
    for instructions in InstructionSet::available() {
        let (mut dice, mut neighbours, mut points) = (Dice::new(0), Neighbours::new(instructions, 5), Vec::new());
        for _ in 0..3000 {
            points.push(single(&dice.values(5, 3.0)));
            neighbours.push(&points[points.len() - 1]);
            let query = single(&dice.values(5, 4.0));
            let distance = |point: &[f32]| point.iter().zip(&query).map(|(a, b)| (a - b).powi(2)).sum::<f32>().sqrt();
            let (number, found) = neighbours.nearest(&query);
            let least = points.iter().map(|point| distance(point)).fold(f32::MAX, f32::min);
            assert!((found - least).abs() < 1e-5 && (distance(&points[number]) - least).abs() < 1e-5);
        }
    }
}

#[test]
fn every_instruction_set_projects_onto_what_the_true_kinematics_say() {
    for instructions in InstructionSet::available() {
        let mut arrived = 0;
        for seed in 0..40 {
            let mut dice = Dice::new(seed);
            let world = dice.world(6, 0);
            let (geometry, tree, mut covers) =
                (Geometry::new(&world, &mut ShapeCache::default()), Tree::new(&world), Covers::default());
            covers.prepare(&geometry, 1);
            let (rest, tip) =
                (dice.values(5, 1.0), (0..world.frames.len()).max_by_key(|&at| tree.mounts[at].rig).unwrap());
            let [a, b] = [0; 2].map(|_| dice.vector(1.0).normalize());
            let measure = [Measure::Along(a), Measure::Radius { flat: true }, Measure::Dot(a, b), Measure::Trace]
                [seed as usize % 4];
            let truth = |q: &[f64]| {
                let pose = tree.pose(&tree.poses(q), tip);
                match measure {
                    Measure::Along(_) => pose.translation.vector.dot(&a),
                    Measure::Radius { .. } => pose.translation.vector.xy().norm(),
                    Measure::Dot(..) => (pose.rotation * a).dot(&b),
                    Measure::Trace => 1.0 + 2.0 * pose.rotation.angle().cos(),
                }
            };
            let (frame, anchor, range) = (tree.mounts[tip], tree.mounts[0], Interval::exactly(truth(&rest)));
            let mut kernel = Kernel::new(instructions, &geometry, &covers, &tree, &rest, &[0, 1, 2, 3, 4], &[]);
            let restraint = Restraint { frame, anchor, measure, range, slack: 1e-4 };
            let mut manifold = kernel.manifold(&[restraint], [Interval::new(-2.0, 2.0); 5].into_iter());
            let mut points: Vec<f32> = (0..100).map(|at| (rest[at % 5] + dice.between(-0.03, 0.03)) as f32).collect();
            let count = kernel.project(&mut manifold, &mut points);
            for point in points.chunks(5).take(count) {
                let q: Vec<f64> = point.iter().map(|&value| value.into()).collect();
                assert!((truth(&q) - range.low).abs() < 1.2e-4, "{instructions:?}, {measure:?}");
            }
            arrived += count;
        }
        assert!(arrived > 700, "{instructions:?}: {arrived} of 800 arrived");
    }
}
