//! Tracks of one part.

use taskc_joints::{Joint, Kind, Prior, Track, learn_joint, learn_tracks};
use taskc_kinematics::{Iso, Vec3};

use crate::{Tracker, door, room};

fn learned(track: &Track) -> Joint {
    learn_joint(track, Default::default()).unwrap()
}

/// The greatest distance of the truth from the model.
fn missed(joint: &Joint, truth: impl Fn(f64) -> Iso) -> f64 {
    let distance = |pose: Iso| {
        (joint.model.pose(joint.model.locate(&pose, 0.0)).translation.vector - pose.translation.vector).norm()
    };
    (0..=50).map(|step| distance(truth(f64::from(step) / 50.0))).fold(0.0, f64::max)
}

/// A panel whose ends run in an upright and a level rail.
fn garage(share: f64) -> Iso {
    let angle = 1.5 * share;
    room() * Iso::new(Vec3::new(0.6 * angle.sin().powi(3), 0.0, 1.6 * (1.0 - (1.0 - share).powi(3))), Vec3::y() * angle)
}

#[test]
fn hinges_and_slides_survive_forty_percent_of_outliers() {
    for seed in 0..12 {
        let (mut tracker, oriented, radius) = (Tracker::new(seed, 0.4), seed % 2 == 0, 0.3 + 0.05 * seed as f64);
        let hinge = learned(&tracker.track(300, oriented, |share| door(radius, 1.5 * share)));
        assert_eq!((hinge.model.kind(), &hinge.doubt), (Kind::Revolute, &None), "{seed}");
        assert!((hinge.model.circle_of().unwrap().1 - radius).abs() < 0.01, "{seed}");
        assert!(hinge.model.axis().unwrap().dot(&(room() * Vec3::z())) > 0.999, "{seed}");
        assert!(
            (hinge.range.high - 1.5).abs() < 0.1 && (hinge.outliers - 0.4).abs() < 0.1,
            "{seed}: {:?}",
            hinge.range
        );

        let slide = learned(&tracker.track(300, oriented, |share| room() * Iso::translation(0.4 * share, 0.0, 0.0)));
        assert_eq!((slide.model.kind(), &slide.doubt), (Kind::Prismatic, &None), "{seed}");
        assert!(
            slide.model.axis().unwrap().dot(&(room() * Vec3::x())) > 0.999 && (slide.range.high - 0.4).abs() < 0.03,
            "{seed}"
        );
    }
}

#[test]
fn slow_errors_do_not_bend_a_drawer_or_warp_a_door() {
    for seed in 0..10 {
        let waves = 1.0 + seed as f64;
        let drift = |share: f64| {
            Iso::translation(0.0, 0.006 * (waves * 3.1 * share).sin(), 0.004 * (5.0 * share + waves).cos())
        };
        let mut tracker = Tracker::new(seed, 0.0);
        let drawer =
            learned(&tracker.track(500, false, |share| drift(share) * Iso::translation(0.45 * share, 0.0, 0.0)));
        assert_eq!(drawer.model.kind(), Kind::Prismatic, "{seed}: {:?}", drawer.scores);
        let hinged = learned(&tracker.track(500, false, |share| drift(share) * door(0.4, 1.5 * share)));
        assert_eq!(hinged.model.kind(), Kind::Revolute, "{seed}: {:?}", hinged.scores);
    }
}

#[test]
fn a_garage_door_is_a_curve() {
    for seed in 0..8 {
        let joint = learned(&Tracker::new(seed, if seed < 4 { 0.0 } else { 0.3 }).track(400, seed % 2 == 0, garage));
        assert_eq!(joint.model.kind(), Kind::Curve, "{seed}");
        assert!(missed(&joint, garage) < 0.008, "{seed}: {}", missed(&joint, garage));
    }
}

#[test]
fn knobs_cranks_and_long_rests_are_hinges() {
    let mut tracker = Tracker::new(0, 0.1);
    let knob = learned(&tracker.track(200, true, |share| door(0.0, 2.0 * share)));
    assert!(knob.model.circle_of().unwrap().1 < 0.003 && (knob.range.high - 2.0).abs() < 0.1 && knob.doubt.is_none());
    let crank = learned(&tracker.track(200, false, |share| door(0.2, 5.0 * share)));
    assert!(crank.model.kind() == Kind::Revolute && (crank.range.high - 5.0).abs() < 0.15);
    let rested = learned(&tracker.track(1000, false, |share| door(0.5, 10.0 * (share - 0.85).max(0.0))));
    assert!((rested.model.circle_of().unwrap().1 - 0.5).abs() < 0.01 && (rested.range.high - 1.5).abs() < 0.05);
    let exact =
        learned(&Track { poses: (0..12).map(|step| door(0.5, 0.1 * f64::from(step))).collect(), oriented: true });
    assert!((exact.model.circle_of().unwrap().1 - 0.5).abs() < 1e-6 && (exact.range.high - 1.1).abs() < 1e-6);
}

#[test]
fn too_little_is_said_and_not_guessed() {
    for seed in 0..10 {
        let mut tracker = Tracker::new(seed, 0.0);
        let joint = learned(&tracker.track(100, false, |share| door(0.6, 0.012 * seed as f64 * share)));
        assert!(joint.doubt.is_some_and(|doubt| doubt.starts_with("too little motion")), "{seed}");
        let few = learn_joint(&tracker.track(5, false, |share| door(0.6, share)), Default::default());
        assert!(few.is_err_and(|cause| cause.starts_with("too few samples")));
    }
    assert!(learned(&Track { poses: vec![room(); 50], oriented: true }).doubt.is_some());
    assert!(learned(&Tracker::new(0, 1.0).track(200, false, |_| room())).doubt.is_some());
}

#[test]
fn a_prior_completes_half_a_track_here_or_elsewhere_but_not_another_door() {
    let (mut alone, mut helped) = (0.0, 0.0);
    for seed in 0..8 {
        let (mut tracker, oriented) = (Tracker::new(seed, 0.0), seed == 7);
        let earlier = learned(&tracker.track(200, oriented, |share| door(0.5, 1.5 * share)));
        let priors = [Prior { name: "earlier".into(), model: earlier.model, range: earlier.range }];
        let truth = |share: f64| Iso::translation(0.0, (seed % 2) as f64, 0.0) * door(0.5, 1.5 * share);
        let half = tracker.track(100, oriented, |share| truth(share / 2.0));
        let other = tracker.track(100, oriented, |share| door(0.35, share));
        let (found, _) =
            learn_tracks(&[("half".into(), half.clone()), ("other".into(), other)], &priors, Default::default());
        assert_eq!([found[0].prior.as_deref(), found[1].prior.as_deref()], [Some("earlier"), None], "{seed}");
        assert!((found[0].parts[0].joint.range.high - 1.5).abs() < 0.05);
        alone += missed(&learned(&half), truth);
        helped += missed(&found[0].parts[0].joint, truth);
    }
    assert!(alone > 3.0 * helped, "{alone} {helped}");
}

#[test]
fn tracks_of_one_mechanism_are_merged() {
    let mut tracker = Tracker::new(0, 0.1);
    let moved = Iso::new(Vec3::new(0.3, 0.1, 0.0), Vec3::z() * 0.1);
    let truths: [&dyn Fn(f64) -> Iso; 6] = [
        &|share| door(0.5, 0.8 * share),
        &|share| room() * Iso::translation(0.5, 0.4 * share, 0.0),
        &|share| door(0.5, 0.5 + share),
        &|share| door(0.35, 1.5 * share),
        &|share| moved * door(0.5, 1.2 * share),
        &|_| room(),
    ];
    let tracks = truths.map(|truth| (String::new(), tracker.track(150, false, truth)));
    let (found, refused) = learn_tracks(&tracks, &[], Default::default());
    assert_eq!(found.iter().map(|it| &it.tracks[..]).collect::<Vec<_>>(), [&[0, 2, 4][..], &[1], &[3]]);
    assert_eq!(refused.iter().map(|it| it.0).collect::<Vec<_>>(), [5]);
    let (here, there) = (&found[0].parts[0].joint, &found[0].elsewhere[0].joint);
    assert!((here.range.high - 1.5).abs() < 0.05 && (there.range.high - 1.2).abs() < 0.05);
    assert!(missed(there, truths[4]) < 0.003);
}

#[test]
fn play_of_under_a_millimetre_is_no_joint() {
    let poses = (0..200).map(|sample| door(1.2, f64::from(sample) * 3e-6)).collect();
    assert!(learned(&Track { poses, oriented: true }).doubt.unwrap().contains("too little motion"));
}

#[test]
fn a_hand_that_turns_on_its_handle_does_not_bend_the_joint() {
    let alone = |truth: &dyn Fn(f64) -> Iso| {
        let track = Tracker::new(3, 0.0).track(300, true, truth);
        let mut found = learn_tracks(&[("handle".to_owned(), track)], &[], Default::default()).0.remove(0);
        assert!(found.notes.iter().any(|note| note.contains("orientations are not used")));
        found.parts.remove(0).joint.model
    };
    let drawer = alone(&|part| room() * Iso::translation(0.6 * part, 0.0, 0.0) * Iso::rotation(Vec3::z() * 0.5 * part));
    assert_eq!(drawer.kind(), Kind::Prismatic);
    let door = alone(&|part| door(0.6, 1.6 * part) * Iso::rotation(Vec3::z() * -0.35 * part));
    assert!((door.circle_of().unwrap().1 - 0.6).abs() < 0.005);
}

#[test]
fn long_rests_at_the_ends_do_not_change_the_kind() {
    let resting = |part: f64| (11.0 * part - 5.0).clamp(0.0, 1.0);
    let drawer =
        Tracker::new(4, 0.0).track(1400, true, |part| room() * Iso::translation(0.4 * resting(part), 0.0, 0.0));
    assert_eq!(learned(&drawer).model.kind(), Kind::Prismatic);
    let knob = Tracker::new(5, 0.0).track(1400, true, |part| door(0.0, 1.6 * resting(part)));
    assert_eq!(learned(&knob).model.kind(), Kind::Revolute);
}
