//! Watches the gaps between bodies, on their true shapes, and says how fast each may close.
//!
//! A gap shrinks no faster than its bodies move relative to each other, so most need no look in most periods.

use std::ops::Range;

use taskc_constraints::State;
use taskc_ir::{BodyId, Drive};
use taskc_kinematics::{Exemptions, Iso, Placed, Solid, Tree, Vec3, apply, unapply};

use crate::Plant;
use crate::qp::Rank;

/// In metres: what is kept between different robots and objects, and within one robot.
const MARGINS: (f64, f64) = (8e-3, 2e-3);
/// What is kept from a body that moves in a way that the model does not know.
pub const STRAY_MARGIN: f64 = 0.05;
/// Near its margin, a gap closes by at most this share of what is left, each second.
const GAIN: f64 = 8.0;
/// Links of one robot meet on short levers, which leave them this share of a hand's braking.
const FOLDING: f64 = 0.4;
/// A gap is measured exactly up to this far beyond where it matters.
const FORESIGHT: f64 = 0.05;

/// A body that is not where the model has it.
#[derive(Clone, Copy, Debug)]
pub struct Stray {
    pub body: BodyId,
    pub pose: Iso,
    pub velocity: Vec3,
    /// What is kept from it, in metres. With 0, that is as much as from any body.
    pub berth: f64,
}

pub(crate) struct Watched {
    /// The second is the smaller.
    pub bodies: [BodyId; 2],
    pub margin: f64,
    /// A gap below this is widened again.
    floor: f64,
    /// How far the two have moved relative to each other, and up to which such travel their gap is above zero.
    travel: f64,
    clear: f64,
    speed: f64,
    parts: Range<usize>,
}

/// Where the margins do not apply in full.
#[derive(Clone, Copy)]
pub(crate) struct Closeness<'a> {
    /// These may come to touch others.
    pub delicate: &'a [BodyId],
    /// Whether the robot stays as near to things as it is, and does not back away to its margins.
    pub stays: bool,
}

/// The pairs that the `free` variables move.
pub(crate) fn watched(
    plant: &Plant,
    tree: &Tree,
    exemptions: &Exemptions,
    free: &[bool],
    Closeness { delicate, stays }: Closeness,
) -> Vec<Watched> {
    let (geometry, mut count) = (plant.geometry, 0);
    let is_hinged = |body: BodyId| {
        let rig = geometry.rig(tree, body);
        rig != 0 && tree.variables[tree.rigs[rig].variable].drive == Drive::Passive
    };
    let of_pair = |taskc_kinematics::Pair { mut bodies, spaced }| {
        bodies.sort_by(|&a, &b| geometry.shapes[b].ball.radius.total_cmp(&geometry.shapes[a].ball.radius));
        // A door is made to meet its frame.
        let is_fitted = bodies.iter().any(|&it| is_hinged(it)) && bodies.iter().any(|&it| geometry.rig(tree, it) == 0);
        let margin = match spaced {
            _ if is_fitted || bodies.iter().any(|body| delicate.contains(body)) => 0.0,
            true => MARGINS.0 + plant.task.clearance,
            false => MARGINS.1,
        };
        let first = count;
        count += geometry.shapes[bodies[0]].parts.len() * geometry.shapes[bodies[1]].parts.len();
        let floor = if stays { 0.0 } else { margin / 2.0 };
        Watched { bodies, margin, floor, travel: 0.0, clear: f64::MIN, speed: 0.0, parts: first..count }
    };
    exemptions.pairs(geometry, tree, |variable| free[variable]).into_iter().map(of_pair).collect()
}

#[derive(Clone, Copy, Default)]
struct Moving {
    pose: Iso,
    centre: Vec3,
    /// Of the point that passes the world's origin.
    linear: Vec3,
    angular: Vec3,
    is_stray: bool,
    berth: f64,
    has_jumped: bool,
}

/// A gap that may not close as fast as it could.
pub(crate) struct Closing<'a> {
    /// How each variable's velocity widens it.
    pub row: &'a [f64],
    /// The least that `row` times the velocities may be.
    pub least: f64,
    pub rank: Rank,
}

pub(crate) struct Gaps {
    pairs: Vec<Watched>,
    /// As [`Watched::clear`], for each pair of parts.
    parts: Vec<f64>,
    twists: Vec<[Vec3; 2]>,
    bodies: Vec<Moving>,
    row: Vec<f64>,
    braking: f64,
    lag: f64,
    /// The least gaps of the last survey, but for those within a robot: to what has no berth, and to what has one.
    pub leeway: [f64; 2],
    /// Whether strays count neither where they are nor where the model has them.
    pub is_heedless: bool,
}

/// A lower bound on the gap, from one part's shape and the ball around the other, whose body lies at `pose` in ours.
fn rough_gap(shape: &Placed, other: &Placed, pose: &Iso, enough: f64) -> f64 {
    let centre = apply(pose, &other.ball.centre);
    let of_balls = (centre - shape.ball.centre).norm() - shape.ball.radius - other.ball.radius;
    match &shape.solid {
        Solid::Convex(convex) if of_balls <= enough => {
            convex.point_gap(&unapply(&shape.pose, &centre)).0 - other.ball.radius
        }
        _ => of_balls,
    }
}

impl Watched {
    /// How fast a `gap` may close, for the margin and for a `berth`. Only a berth is won back in full.
    fn permitted(&self, gap: f64, berth: f64, braking: f64) -> [f64; 2] {
        let approach = |room: f64| (room > 0.0).then(|| (GAIN * room).min((2.0 * braking * room).sqrt()));
        [
            approach(gap - self.margin).unwrap_or((GAIN * (gap - self.floor)).clamp(-0.02, 0.0)),
            approach(gap - berth).unwrap_or(GAIN * (gap - berth)),
        ]
    }
}

impl Gaps {
    pub fn new(plant: &Plant, tree: &Tree, pairs: Vec<Watched>) -> Self {
        Self {
            parts: vec![f64::MIN; pairs.last().map_or(0, |pair| pair.parts.end)],
            pairs,
            twists: vec![[Vec3::zeros(); 2]; tree.rigs.len()],
            bodies: vec![Moving::default(); plant.geometry.shapes.len()],
            row: vec![0.0; tree.variables.len()],
            braking: plant.braking(),
            lag: plant.lag(),
            leeway: [f64::MAX; 2],
            is_heedless: false,
        }
    }

    fn follow(&mut self, state: &State, velocity: &[f64], strays: &[Stray], has_jumped: bool) {
        let (geometry, tree, poses) = (state.context.geometry, state.context.tree, state.poses());
        for (index, rig) in tree.rigs.iter().enumerate().skip(1) {
            let ([linear, angular], pose) = (self.twists[rig.parent], &poses[index]);
            let rate = pose.rotation * rig.axis * (rig.joint(state.q())[1] * velocity[rig.variable]);
            self.twists[index] = match rig.slides {
                true => [linear + rate, angular],
                false => [linear + pose.translation.vector.cross(&rate), angular + rate],
            };
        }
        for (body, moving) in self.bodies.iter_mut().enumerate() {
            let stray = strays.iter().find(|stray| stray.body == body);
            let (pose, [linear, angular]) = match stray {
                Some(stray) => (stray.pose, [stray.velocity, Vec3::zeros()]),
                None => (geometry.pose(tree, poses, body), self.twists[geometry.rig(tree, body)]),
            };
            let (centre, has_jumped) = (
                apply(&pose, &geometry.shapes[body].ball.centre),
                has_jumped || moving.berth > 0.0 || self.is_heedless && moving.is_stray,
            );
            let berth = stray.map_or(0.0, |stray| stray.berth);
            let has_jumped = has_jumped || stray.is_some() && pose != moving.pose;
            *moving = Moving { pose, centre, linear, angular, is_stray: stray.is_some(), berth, has_jumped };
        }
    }

    /// Tells `limit` of each gap that the next `period` may close too fast. Returns the least gap that it measured.
    /// `has_jumped` says that `state` is not where the last call's velocity has led.
    pub fn survey(
        &mut self,
        (state, velocity): (&State, &[f64]),
        strays: &[Stray],
        has_jumped: bool,
        period: f64,
        mut limit: impl FnMut(Closing),
    ) -> (f64, [BodyId; 2]) {
        self.follow(state, velocity, strays, has_jumped);
        self.leeway = [f64::MAX; 2];
        let (geometry, tree, braking) = (state.context.geometry, state.context.tree, self.braking);
        let (gain, mut least) = (2.5 * braking * (period + 2.0 * self.lag) + 0.01, (f64::MAX, [0; 2]));
        for pair in &mut self.pairs {
            let ([a, b], shapes) =
                (pair.bodies.map(|it| &self.bodies[it]), pair.bodies.map(|it| &*geometry.shapes[it]));
            if self.is_heedless && (a.is_stray || b.is_stray) {
                continue;
            }
            let (linear, angular) = (b.linear - a.linear, b.angular - a.angular);
            let speed = (linear + angular.cross(&b.centre)).norm() + angular.norm() * shapes[1].ball.radius;
            pair.travel += 1.05 * speed.max(std::mem::replace(&mut pair.speed, speed)) * period;
            let braking = if pair.margin == MARGINS.1 { FOLDING * braking } else { braking };
            let berth = a.berth.max(b.berth);
            let margin = berth.max(pair.margin);
            let matters = margin + ((speed + gain) / GAIN).max((speed + gain).powi(2) / (2.0 * braking));
            if a.has_jumped || b.has_jumped {
                pair.clear = f64::MIN;
                self.parts[pair.parts.clone()].fill(f64::MIN);
            }
            if pair.clear - pair.travel > matters {
                continue;
            }
            let relative = a.pose.inv_mul(&b.pose);
            let centre = apply(&relative, &shapes[1].ball.centre);
            pair.clear =
                pair.travel + (centre - shapes[0].ball.centre).norm() - shapes[0].ball.radius - shapes[1].ball.radius;
            if pair.clear - pair.travel > matters + FORESIGHT {
                continue;
            }
            pair.clear = f64::MAX;
            let parts =
                shapes[0].parts.iter().flat_map(|ours| shapes[1].parts.iter().map(move |theirs| (ours, theirs)));
            for ((ours, theirs), clear) in parts.zip(&mut self.parts[pair.parts.clone()]) {
                if *clear - pair.travel <= matters {
                    let rough = rough_gap(ours, theirs, &relative, matters + FORESIGHT);
                    *clear = clear.max(pair.travel + rough);
                }
                if *clear - pair.travel <= matters {
                    let base = a.pose * ours.pose;
                    let found = ours.solid.approach(
                        &theirs.solid,
                        &ours.pose.inv_mul(&(relative * theirs.pose)),
                        matters + FORESIGHT,
                    );
                    *clear = pair.travel + found.map_or(matters + FORESIGHT, |found| found.gap);
                    if let Some(found) = found.map(|found| found.moved(&base)) {
                        least = if found.gap < least.0 { (found.gap, pair.bodies) } else { least };
                        if pair.margin != MARGINS.1 {
                            let own = &mut self.leeway[usize::from(berth > 0.0)];
                            *own = own.min(found.gap);
                        }
                        let widening = found.normal.dot(&(linear + angular.cross(&found.point)));
                        let [safe, wary] = pair.permitted(found.gap, margin, braking);
                        if gain - widening > if berth > 0.0 { wary.min(safe) } else { safe } {
                            self.row.fill(0.0);
                            for (body, sense) in pair.bodies.into_iter().zip([-1.0, 1.0]) {
                                let (rig, force) = (geometry.rig(tree, body), found.normal * sense);
                                tree.add_wrench(
                                    (state.q(), state.poses()),
                                    rig,
                                    &found.point,
                                    &force,
                                    &Vec3::zeros(),
                                    &mut self.row,
                                );
                            }
                            let by_strays = widening - taskc_kinematics::dot(&self.row, velocity);
                            if berth > 0.0 {
                                limit(Closing { row: &self.row, least: -wary - by_strays, rank: Rank::Berth });
                            }
                            // The berth may give way. Even then the robot must not close the gap by its own motion.
                            let by_strays = if berth > 0.0 { by_strays.max(0.0) } else { by_strays };
                            limit(Closing { row: &self.row, least: -safe - by_strays, rank: Rank::Safety });
                        }
                    }
                }
                pair.clear = pair.clear.min(*clear);
            }
        }
        least
    }
}
