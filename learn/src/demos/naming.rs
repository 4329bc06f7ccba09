//! Names for the nodes.

use taskc_kinematics::{Iso, Vec3};

use super::cast::{Cast, Spot, SpotKind};
use super::fit::{Anchor, Form, Rule};
use super::median;
use super::steps::{Reach, Step};
use super::tuning::{DEGREE, LEVER};

/// After what the first subject has done, or where it has got to.
pub fn node_name(cast: &Cast, reach: &Reach, next: Option<&Step>) -> String {
    let subject = Spot::own(reach.phase.subjects[0]);
    let ends = |anchor: &Anchor| -> Vec<Iso> { reach.view(cast, true).seen(&subject, anchor).concat() };
    let (moved, turned) =
        (ends(&Anchor::InitialLevel), median(ends(&Anchor::Initial).iter().map(|end| end.rotation.angle())));
    let typical = |ends: &[Iso], part: fn(&Vec3) -> f64| median(ends.iter().map(|end| part(&end.translation.vector)));
    let (rise, way) = (typical(&moved, |way| way.z), typical(&moved, |way| way.norm()));
    let touches = |rules: &[Rule]| rules.iter().any(|rule| matches!(rule.subject.kind, SpotKind::Contact(_)));
    let is_tilted = reach.goal.iter().any(|rule| matches!(rule.form, Form::Direction { band: true, .. }));
    let placed = reach.goal.iter().find(|rule| rule.is_position());
    let place = placed.and_then(|rule| {
        let spot = rule.anchor.spot()?;
        Some((
            &cast.things[spot.thing].name,
            reach.view(cast, true).seen(&rule.subject, &Anchor::Level(spot.clone())).concat(),
        ))
    });
    match (next, place) {
        _ if reach.is_approach => "ready".to_owned(),
        (Some(Step::Act(event)), _) => if event.takes_hold { "grasp" } else { "release" }.to_owned(),
        _ if reach.cut.is_some_and(|cut| cut.is_quarter) => "quarter".to_owned(),
        _ if turned * LEVER > way && turned > 25.0 * DEGREE => match reach.goal.iter().any(Rule::is_tilt) {
            _ if is_tilted => "tilted",
            true => "upright",
            false => "turned",
        }
        .to_owned(),
        _ if touches(&reach.keep) => "slid".to_owned(),
        (_, Some((name, _))) if touches(&reach.goal) => format!("on_{name}"),
        (_, Some((name, ends))) if typical(&ends, |end| end.norm()) < 0.04 => format!("at_{name}"),
        _ if rise > 0.85 * way => "lifted".to_owned(),
        (_, Some((name, ends))) if typical(&ends, |end| end.z / end.norm()) > 0.85 => format!("over_{name}"),
        _ if rise < -0.85 * way => "lowered".to_owned(),
        (_, Some((name, ends))) if typical(&ends, |end| end.norm()) < 0.25 => format!("near_{name}"),
        _ => "moved".to_owned(),
    }
}
