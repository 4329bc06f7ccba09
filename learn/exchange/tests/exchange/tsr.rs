//! A region holds the poses `T0_w · D · Tw_e` whose displacement `D` lies within `Bw`.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;
use taskc_exchange::{Error, Imported, import_tsr};
use taskc_ir::{Condition, Interval};
use taskc_source::Names;

use crate::{Iso, ROUNDING, any_pose, assert_same_pose, compile, from_ir, seeded};

const NARROW: [[f64; 2]; 6] = [[-0.1, 0.1]; 6];

fn yaml(origin: &Iso, offset: &Iso, bounds: [[f64; 2]; 6]) -> String {
    let rows = |pose: &Iso| <[[f64; 4]; 4]>::from(pose.to_homogeneous().transpose());
    format!("name: held\nT0_w: {:?}\nTw_e: {:?}\nBw: {bounds:?}\n", rows(origin), rows(offset))
}

fn plain(bounds: [[f64; 2]; 6]) -> String {
    yaml(&Iso::identity(), &Iso::identity(), bounds)
}

fn import(text: &str) -> Result<Imported, Error> {
    import_tsr(text, "held.yaml", &mut Names::default())
}

/// It bounds the pose of `subject · frame_offset` in `anchor`.
struct Compiled {
    anchor: Iso,
    frame_offset: Iso,
    bounds: Vec<Interval>,
}

fn compiled(text: &str) -> Compiled {
    let task = "object cup = sphere(radius: 1 cm)\ntask t {\nreach goal { held(cup, world) }\n}";
    let program = compile(&import(text).unwrap(), task);
    let mut constraints = program.tasks[0].graph.nodes.iter().flat_map(|node| &node.constraints);
    let Condition::Pose { frame, anchor, xyz, rpy } = &constraints.next().unwrap().condition else {
        panic!("{text} gives no pose constraint")
    };
    Compiled { anchor: from_ir(&anchor.offset), frame_offset: from_ir(&frame.offset), bounds: [*xyz, *rpy].concat() }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_bounded_pose_is_the_displacement(origin in any_pose(), offset in any_pose(), displacement in any_pose()) {
        let region = compiled(&yaml(&origin, &offset, NARROW));
        let subject = origin * displacement * offset;
        assert_same_pose(&region.anchor.inv_mul(&(subject * region.frame_offset)), &displacement);
    }

    #[test]
    fn each_row_keeps_its_range(rows in prop::array::uniform6((-0.7..0.7, 0.001..0.7))) {
        let bounds = rows.map(|(low, width): (f64, f64)| [low, low + width]);
        for (found, [low, high]) in compiled(&plain(bounds)).bounds.iter().zip(bounds) {
            prop_assert!((found.low - low).abs() < ROUNDING && (found.high - high).abs() < ROUNDING, "{found:?}");
        }
    }
}

#[test]
fn an_angle_whose_ends_are_swapped_goes_through_half_a_turn() {
    let mut bounds = NARROW;
    bounds[5] = [3.0, -3.0];
    let yaw = compiled(&plain(bounds)).bounds[5];
    assert!((yaw.width() - (TAU - 6.0)).abs() < ROUNDING, "{yaw:?}");
    assert!((yaw.low.midpoint(yaw.high).abs() - PI).abs() < ROUNDING, "{yaw:?}");
}

#[test]
fn a_whole_turn_is_free_and_a_little_less_is_not() {
    let bounds_yaw = |half: f64| {
        let mut bounds = NARROW;
        bounds[5] = [-half, half];
        import(&plain(bounds)).unwrap().source.contains("yaw:")
    };
    assert!(!bounds_yaw(PI - 1e-4));
    assert!(bounds_yaw(PI - 1e-2));
}

#[test]
fn a_fault_names_its_key_and_line() {
    let mut swapped = NARROW;
    swapped[0] = [0.1, -0.1];
    let mirrored = plain(NARROW).replacen("[[1.0", "[[-1.0", 1);
    let cases = [(plain(swapped), "`Bw` bounds x by 0.1 and -0.1", 4), (mirrored, "`T0_w` is no rigid transform", 2)];

    for (text, message, line) in cases {
        let error = import(&text).err().unwrap();
        assert!(error.message.starts_with(message), "{error:?}");
        assert_eq!(error.position, Some((line, 1)));
    }
}

#[test]
fn every_document_is_read_and_unknown_keys_are_noted() {
    let imported = import(&format!("{0}---\n{0}colour: red\n", plain(NARROW))).unwrap();
    assert!(imported.source.contains("constraint held(") && imported.source.contains("constraint held_2("));
    assert_eq!(imported.notes, ["the key `colour` is not used"]);
}
