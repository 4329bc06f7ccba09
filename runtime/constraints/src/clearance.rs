//! Where `clearance:` gives way. The planner and the verifier both ask here, so they agree.
//!
//! Two parts, or a part and a patch of a mesh, that are closer than the clearance at the start or the end of a step get
//! a *concession*: they may be as close as they are there. It lasts while the smaller part is within [`reach`] of where
//! it is at that end. If the joints or the step's own constraints keep the two from parting, it lasts the whole step.

use taskc_ir::{BodyId, CONTACT_DEPTH, Interval};
use taskc_kinematics::{BodyShape, CloseParts, Iso, Patch, Solid, Vec3, apply};

use crate::{Bound, Projector, State};

/// How far a concession reaches: this many metres, which lift a carton from between its neighbours, and twice the
/// clearance.
const REACH: f64 = 0.1;
/// A patch of a mesh may have bumps of this share of the clearance, and at least of this many metres.
const ROUGHNESS_SHARE: f64 = 0.25;
const LEAST_ROUGHNESS: f64 = 1e-3;

fn reach(clearance: f64) -> f64 {
    REACH + 2.0 * clearance
}

/// What restricts the motion of a step.
#[derive(Clone)]
pub struct Freedom {
    pub keep: Vec<Bound>,
    /// For each variable, whether it may change.
    pub movable: Vec<bool>,
}

/// Two parts that are close at one end of a step.
#[derive(Debug)]
pub struct Concession {
    close: CloseParts,
    /// For each patch, whether its gap is conceded for the whole step.
    is_held: Vec<bool>,
    /// The centre of the smaller part at that end, in the frame of the larger one's body.
    home: Vec3,
    reach: f64,
}

/// The gap that two bodies must keep where no concession applies.
#[derive(Clone, Copy)]
pub struct Demand {
    pub gap: f64,
    /// They must keep it however they move by up to this relative to each other.
    pub sway: f64,
    /// Concessions count as reaching this much less far.
    pub reserve: f64,
}

/// A patch that a concession applies to.
#[derive(Clone, Copy)]
pub struct Conceded {
    /// The number of the concession in the list.
    pub concession: usize,
    /// At its end.
    pub gap: f64,
    pub is_held: bool,
}

/// Two solids that do not keep their gap.
pub struct Intrusion<'a> {
    solids: [&'a Solid; 2],
    first_from_second: Iso,
}

impl Intrusion<'_> {
    pub fn gap(&self) -> f64 {
        let [first, second] = self.solids;
        first.proximity(second, &self.first_from_second, f64::MAX).map_or(0.0, |found| found.gap)
    }
}

impl Concession {
    /// One for each pair of parts of `bodies` that are less than `within` apart at `end`.
    pub fn all(end: &State, bodies: [BodyId; 2], freedom: &Freedom, clearance: f64, within: f64) -> Vec<Self> {
        let geometry = end.context.geometry;
        let (first, second, pose) = geometry.pair(end.context.tree, end.poses(), bodies);
        let roughness = (ROUGHNESS_SHARE * clearance).max(LEAST_ROUGHNESS);

        let wanted = clearance.max(LEAST_ROUGHNESS);
        let concede = |close: CloseParts| {
            let is_held = |patch: &Patch| {
                let is_clear_already = patch.gap >= wanted - CONTACT_DEPTH / 2.0;
                is_clear_already || !can_part(end, bodies, &close, patch, freedom, wanted + 2.0 * CONTACT_DEPTH)
            };
            let is_held = close.patches.iter().map(is_held).collect();
            let home = smaller_centre(&close, [first, second], &pose);
            Self { close, is_held, home, reach: reach(clearance) }
        };
        first.close_parts(second, &pose, within, roughness).into_iter().map(concede).collect()
    }

    fn is_in_reach(&self, shapes: [&BodyShape; 2], pose: &Iso, demand: Demand) -> bool {
        // The sway is that of the larger body's own points, and home may lie outside them.
        let ball = shapes[self.close.larger].ball;
        let leverage = ((self.home - ball.centre).norm() / ball.radius).max(1.0);

        let away = (smaller_centre(&self.close, shapes, pose) - self.home).norm();
        away + leverage * demand.sway + demand.reserve <= self.reach
    }

    /// Checks each patch against the gap that `least_gap` gives for it, and the rest against the demand.
    fn intrusion<'a>(
        &'a self,
        shapes: [&'a BodyShape; 2],
        pose: &Iso,
        demand: Demand,
        least_gap: impl Fn(f64, bool) -> f64,
    ) -> Option<Intrusion<'a>> {
        let parts = [0, 1].map(|side| &shapes[side].parts[self.close.parts[side]]);
        let first_from_second = parts[0].pose_of(parts[1], pose);
        let check = |surface: Option<&'a Solid>, least: f64| {
            let mut solids = parts.map(|part| &part.solid);
            solids[self.close.larger] = surface.unwrap_or(solids[self.close.larger]);
            let is_clear =
                least == f64::NEG_INFINITY || solids[0].stays_apart(solids[1], &first_from_second, least, demand.sway);
            (!is_clear).then_some(Intrusion { solids, first_from_second })
        };

        let is_in_reach = self.is_in_reach(shapes, pose, demand);
        let mut touching = Vec::new();
        for (patch, &is_held) in self.close.patches.iter().zip(&self.is_held) {
            let least = if is_in_reach || is_held { least_gap(patch.gap, is_held).min(demand.gap) } else { demand.gap };
            touching.extend((least < 0.0).then_some(least));
            if let Some(intrusion) = check(patch.surface.as_ref(), least) {
                return Some(intrusion);
            }
        }

        // Where several patches are touched, one shift must free the part from all of them.
        if touching.len() > 1
            && let Some(intrusion) = check(None, touching.into_iter().fold(0.0, f64::min))
        {
            return Some(intrusion);
        }
        self.close.far.as_ref().and_then(|far| check(Some(far), demand.gap))
    }
}

/// The first two solids that do not keep the demand, or the gap that `least_gap` gives where a concession applies.
/// That may be minus infinity, for no check. `pose` places the second body in the first.
pub fn first_intrusion<'a>(
    shapes: [&'a BodyShape; 2],
    pose: &Iso,
    demand: Demand,
    concessions: impl Iterator<Item = &'a Concession> + Clone,
    least_gap: impl Fn(Conceded) -> f64,
) -> Option<Intrusion<'a>> {
    'pairs: for parts in shapes[0].near_parts(shapes[1], pose, demand.gap.max(0.0) + demand.sway) {
        // The concession of either end will do.
        let mut intrusion = None;
        for (number, concession) in concessions.clone().enumerate().filter(|(_, it)| it.close.parts == parts) {
            let least_gap = |gap, is_held| least_gap(Conceded { concession: number, gap, is_held });
            let Some(own) = concession.intrusion(shapes, pose, demand, least_gap) else { continue 'pairs };
            // What is wrong by the nearer end's rule says more.
            if intrusion.is_none() || concession.is_in_reach(shapes, pose, demand) {
                intrusion = Some(own);
            }
        }
        if intrusion.is_some() {
            return intrusion;
        }

        let [first, second] = [0, 1].map(|side| &shapes[side].parts[parts[side]]);
        let first_from_second = first.pose_of(second, pose);
        if !first.solid.stays_apart(&second.solid, &first_from_second, demand.gap, demand.sway) {
            return Some(Intrusion { solids: [&first.solid, &second.solid], first_from_second });
        }
    }
    None
}

/// In the frame of the larger part's body.
fn smaller_centre(close: &CloseParts, shapes: [&BodyShape; 2], first_from_second: &Iso) -> Vec3 {
    let smaller = 1 - close.larger;
    let centre = shapes[smaller].parts[close.parts[smaller]].ball.centre;
    if smaller == 1 { apply(first_from_second, &centre) } else { apply(&first_from_second.inverse(), &centre) }
}

/// Whether the step is free to take the smaller part straight away from the patch, until they are `distance` apart.
fn can_part(
    end: &State,
    bodies: [BodyId; 2],
    close: &CloseParts,
    patch: &Patch,
    freedom: &Freedom,
    distance: f64,
) -> bool {
    let geometry = end.context.geometry;
    let tree = end.context.tree;
    let placed = |side: usize| {
        let part = &geometry.shapes[bodies[side]].parts[close.parts[side]];
        (part, geometry.pose(tree, end.poses(), bodies[side]))
    };
    let (larger, world_from_larger_body) = placed(close.larger);
    let (smaller, world_from_smaller_body) = placed(1 - close.larger);
    let world_from_larger = world_from_larger_body * larger.pose;

    // The nearest point alone could get away by a tilt that brings another one nearer.
    let points = [apply(&world_from_larger, &patch.point), apply(&world_from_smaller_body, &smaller.ball.centre)];
    let way = world_from_larger.rotation * patch.normal;
    let order = [bodies[close.larger], bodies[1 - close.larger]];
    let mut bounds = freedom.keep.clone();
    bounds
        .extend(points.map(|point| Bound::beyond_plane(end, order, point, point + way * (distance - patch.gap), way)));

    let range = |(variable, &value): (usize, &f64)| {
        if freedom.movable[variable] { tree.variables[variable].range } else { Interval::exactly(value) }
    };
    let ranges: Vec<Interval> = end.q().iter().enumerate().map(range).collect();
    Projector::default().project(&bounds, &mut end.clone(), &ranges) <= 1.0
}
