//! Samples for boxes, against what can be worked out from a box's corners and sides.

#[path = "../../strategy/tests/gantry/mod.rs"]
mod gantry;

use std::sync::Arc;

use gantry::{OPEN, START, TABLE_EDGE, add_object, empty_task, seeded};
use proptest::prelude::{prop, prop_assert, prop_assert_eq, proptest};
use rand::SeedableRng;
use taskc_choices::{Chooser, Lack, Manner};
use taskc_constraints::Rng;
use taskc_ir::{Among, Choice, Chosen, Interval, ObjectId, Pose, PoseRegion, Region, Span, WORLD};
use taskc_kinematics::{Exemptions, Geometry, ShapeCache, Tree, Vec3, apply, isometry};
use taskc_strategy::Scene;

const BLOCK: ObjectId = 1;
const GRASPS: Among = Among::Grasps { object: BLOCK, gripper: 0, declared: Vec::new() };
const PLACEMENTS: Among = Among::Placements { object: BLOCK };

/// With a block of this `size` on the middle of the table.
fn choose(size: [f64; 3], among: Among, manner: Manner, seed: u64) -> Result<Chosen, Lack> {
    let mut world = gantry::world();
    add_object(&mut world, "block", size, [0.0, 0.0, size[2] / 2.0]);
    let geometry = Geometry::new(&world, &mut ShapeCache::default());
    let scene = Scene::new(Arc::new(Tree::new(&world)), &[]);
    let choice = Choice { id: 0, name: "choice".to_owned(), among, span: Span::default(), made: None };

    Chooser::new(&geometry, &Exemptions::default(), &empty_task(), &scene, &START).choose(
        &choice,
        manner,
        &mut Rng::seed_from_u64(seed),
    )
}

fn corners(size: [f64; 3], pose: &Pose) -> Vec<Vec3> {
    let corner = |bits: usize| Vec3::from_fn(|axis, _| size[axis] * (((bits >> axis) & 1) as f64 - 0.5));
    (0..8).map(|bits| apply(&isometry(pose), &corner(bits))).collect()
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn a_grasp_closes_across_the_only_side_that_fits(width in 0.02..0.06_f64, length in 0.09..0.15_f64, seed in 0..1000_u64) {
        let size = [length, width, 0.09];
        // A draw may fail, but not several in a row.
        let grasp = (seed..seed + 4).find_map(|seed| choose(size, GRASPS, Manner::Any, seed).ok()).unwrap();
        let block_from_hand = isometry(&grasp.pose);

        prop_assert!(((block_from_hand.rotation * Vec3::y()).y.abs() - 1.0).abs() < 1e-9);
        let centre = block_from_hand.translation.vector;
        prop_assert!(centre.y.abs() < 1e-9 && centre.x.abs() <= length / 2.0 && centre.z.abs() <= 0.045);
    }

    #[test]
    fn a_block_wider_than_the_hand_has_no_grasp(size in prop::array::uniform3(2.1 * OPEN..0.2_f64), seed in 0..1000_u64) {
        let lack = choose(size, GRASPS, Manner::Any, seed).unwrap_err();
        prop_assert!(!lack.obstacles.is_empty());
    }

    #[test]
    fn a_placement_has_four_corners_on_the_table(size in prop::array::uniform3(0.02..0.1_f64), seed in 0..1000_u64) {
        let placement = choose(size, PLACEMENTS, Manner::Any, seed).unwrap();
        let corners = corners(size, &placement.pose);

        prop_assert_eq!(corners.iter().filter(|corner| corner.z.abs() < 1e-6).count(), 4);
        prop_assert!(corners.iter().all(|corner| corner.z > -1e-6));
        prop_assert!(placement.pose.xyz[0].abs() < TABLE_EDGE && placement.pose.xyz[1].abs() < TABLE_EDGE);
    }

    #[test]
    fn a_placement_near_another_stays_within_the_spread(spread in 0.001..0.05_f64, seed in 0..1000_u64) {
        let known = Chosen { name: String::new(), region: 0, pose: gantry::at([0.1, 0.2, 0.02]) };
        let near = isometry(&choose([0.04; 3], PLACEMENTS, Manner::Near(&known, spread), seed).unwrap().pose);

        let shift = near.translation.vector - Vec3::from(known.pose.xyz);
        prop_assert!(shift.xy().amax() <= spread && shift.z == 0.0);
        prop_assert!(near.rotation.angle() <= 10.0 * spread + 1e-7);
    }

    #[test]
    fn a_push_is_level_and_aims_at_the_centre_of_mass(side in 0.08..0.15_f64, seed in 0..1000_u64) {
        let push = choose([side, side, 0.08], Among::Pushes { object: BLOCK, gripper: 0 }, Manner::Any, seed).unwrap();
        let block_from_hand = isometry(&push.pose);
        prop_assert!((block_from_hand.rotation * Vec3::z() + Vec3::z()).norm() < 1e-9);

        // From outside the block, and no further than its corner and the hand's own size.
        let centre_in_hand = block_from_hand.inverse().translation.vector;
        prop_assert!(centre_in_hand.y.abs() < 1e-9);
        prop_assert!((side / 2.0..side * 0.71 + 0.06).contains(&centre_in_hand.x));
    }

    #[test]
    fn a_pose_lies_in_the_region_that_it_names(size in prop::array::uniform3(0.0..0.3_f64), most_yaw in 0.0..3.0_f64, seed in 0..1000_u64) {
        let region_from = |low: f64| PoseRegion {
            anchor: WORLD.into(),
            position: Region::Box(size.map(|side| Interval::new(low, low + side))),
            rpy: [Interval::exactly(0.0), Interval::exactly(0.0), Interval::new(0.0, most_yaw)],
            offset: Pose::IDENTITY,
        };
        let regions = || Among::Regions(vec![region_from(0.0), region_from(1.0)]);
        let first = choose([0.04; 3], regions(), Manner::Any, seed).unwrap();
        let nearby = choose([0.04; 3], regions(), Manner::Near(&first, 0.1), seed).unwrap();
        prop_assert_eq!(nearby.region, first.region);

        for chosen in [first, nearby] {
            for (value, side) in chosen.pose.xyz.iter().zip(size) {
                prop_assert!((-1e-9..=side + 1e-9).contains(&(value - chosen.region as f64)));
            }
            let (roll, pitch, yaw) = isometry(&chosen.pose).rotation.euler_angles();
            prop_assert!(roll.abs() < 1e-9 && pitch.abs() < 1e-9 && (-1e-9..=most_yaw + 1e-9).contains(&yaw));
        }
    }

    #[test]
    fn the_seed_decides_whatever_was_sampled_before(seed in 0..1000_u64) {
        let grasp = |size: f64| choose([size; 3], GRASPS, Manner::Any, seed).ok();
        let first = grasp(0.05);
        grasp(0.051);
        prop_assert_eq!(grasp(0.05), first);
    }
}
