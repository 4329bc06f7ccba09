//! Collision avoidance by velocity dampers: the nearer two bodies are, the more slowly their gap may close. See
//! Faverjon and Tournassoud, "A local based approach for path planning of manipulators with a high number of degrees of
//! freedom" (1987).
//!
//! Gaps are measured on the true shapes. A gap shrinks no faster than its bodies move relative to each other. So each
//! pair counts its relative travel, and is measured again only once that may have used up the gap that was last found.

use std::ops::Range;

use taskc_constraints::State;
use taskc_ir::{BodyId, Drive};
use taskc_kinematics::{Exemptions, Iso, Pair, Placed, Proximity, Solid, Tree, Vec3, apply, dot, unapply};

use crate::plant::Plant;
use crate::qp::Priority;

/// In metres: what is kept between different robots and objects, and within one robot.
const MARGIN: f64 = 8e-3;
const SELF_MARGIN: f64 = 2e-3;
/// What is kept from a body that moves in a way that the model does not know.
pub const SAFETY_DISTANCE: f64 = 0.05;
/// Near its margin, a gap closes by at most this share of what is left, each second.
const DAMPER_GAIN: f64 = 8.0;
/// In m/s: a gap that is too narrow is widened no faster than this.
const FASTEST_RETREAT: f64 = 0.02;
/// Links of one robot meet on short levers, which leave them this share of a hand's braking.
const SELF_BRAKING_SHARE: f64 = 0.4;
/// A gap is measured exactly up to this far beyond where it matters, so that it need not be measured again at once.
const FORESIGHT: f64 = 0.05;
/// Travel is overestimated by this factor, since speeds are known only at the ends of a period.
const TRAVEL_FACTOR: f64 = 1.05;
/// A body may gain speed this many times as fast as it is counted on to brake, and the second in m/s on top.
const ACCELERATION_FACTOR: f64 = 2.5;
const SPEED_ALLOWANCE: f64 = 0.01;

/// A body that is not where the model has it.
#[derive(Clone, Copy, Debug)]
pub struct DisplacedBody {
    pub body: BodyId,
    pub pose: Iso,
    pub velocity: Vec3,
    /// What is kept from it, in metres. It is 0 for one at rest, which gets the same margin as any body.
    pub safety_distance: f64,
}

impl DisplacedBody {
    pub fn is_moving(&self) -> bool {
        self.safety_distance > 0.0
    }
}

pub(crate) struct MonitoredPair {
    /// The second is the smaller.
    pub bodies: [BodyId; 2],
    pub margin: f64,
    /// A gap below this is widened again.
    retreat_below: f64,
    /// How far the two have moved relative to each other.
    travel: f64,
    /// Their gap is at least this minus the travel.
    free_until: f64,
    last_speed: f64,
    /// Which entries of [`GapMonitor::parts_free_until`] are its own.
    parts: Range<usize>,
}

/// The pairs that the `movable` variables move. No margin is kept around the bodies that `may_touch` others. Unless
/// the robot `backs_away`, it stays as near to things as it is.
pub(crate) fn monitored_pairs(
    plant: &Plant,
    tree: &Tree,
    exemptions: &Exemptions,
    movable: &[bool],
    may_touch: &[BodyId],
    backs_away: bool,
) -> Vec<MonitoredPair> {
    let geometry = plant.geometry;
    let is_static = |body: BodyId| geometry.rig(tree, body) == 0;
    let is_hinged = |body: BodyId| {
        !is_static(body) && tree.variables[tree.rigs[geometry.rig(tree, body)].variable].drive == Drive::Passive
    };

    let mut pairs = Vec::new();
    let mut part_count = 0;
    for Pair { mut bodies, spaced } in exemptions.pairs(geometry, tree, |variable| movable[variable]) {
        bodies.sort_by(|&a, &b| geometry.shapes[b].ball.radius.total_cmp(&geometry.shapes[a].ball.radius));

        // A door is made to meet its frame.
        let is_fitted = bodies.into_iter().any(is_hinged) && bodies.into_iter().any(is_static);
        let margin = if is_fitted || bodies.iter().any(|body| may_touch.contains(body)) {
            0.0
        } else if spaced {
            MARGIN + plant.task.clearance
        } else {
            SELF_MARGIN
        };

        let first_part = part_count;
        part_count += geometry.shapes[bodies[0]].parts.len() * geometry.shapes[bodies[1]].parts.len();
        pairs.push(MonitoredPair {
            bodies,
            margin,
            retreat_below: if backs_away { margin / 2.0 } else { 0.0 },
            travel: 0.0,
            free_until: f64::MIN,
            last_speed: 0.0,
            parts: first_part..part_count,
        });
    }
    pairs
}

impl MonitoredPair {
    fn is_within_robot(&self) -> bool {
        self.margin == SELF_MARGIN
    }
}

/// A spatial velocity in the world's axes.
#[derive(Clone, Copy, Default)]
struct Twist {
    /// Of the point that passes the world's origin.
    linear: Vec3,
    angular: Vec3,
}

impl Twist {
    fn velocity_at(&self, point: &Vec3) -> Vec3 {
        self.linear + self.angular.cross(point)
    }
}

#[derive(Clone, Copy, Default)]
struct BodyState {
    pose: Iso,
    /// Of its bounding ball.
    centre: Vec3,
    twist: Twist,
    is_displaced: bool,
    safety_distance: f64,
    /// Whether its twist does not explain how it came here, so that its gaps must be measured anew.
    has_jumped: bool,
}

/// A gap that may not close as fast as it could: `row · velocities >= least_rate`.
pub(crate) struct GapLimit<'a> {
    /// How each variable's velocity widens it.
    pub row: &'a [f64],
    pub least_rate: f64,
    pub priority: Priority,
}

/// The least gaps that were measured in one period.
#[derive(Clone, Copy)]
pub(crate) struct LeastGaps {
    pub any: f64,
    /// Without those within a robot: to what has no safety distance, and to what has one.
    pub to_still: f64,
    pub to_moving: f64,
}

impl LeastGaps {
    const NONE: Self = Self { any: f64::MAX, to_still: f64::MAX, to_moving: f64::MAX };

    fn include(&mut self, gap: f64, pair: &MonitoredPair, approach: &Approach) {
        self.any = self.any.min(gap);
        if pair.is_within_robot() {
            return;
        }
        if approach.safety_distance > 0.0 {
            self.to_moving = self.to_moving.min(gap);
        } else {
            self.to_still = self.to_still.min(gap);
        }
    }
}

/// How the two bodies of a pair move in this period.
struct Approach {
    /// Of the second relative to the first.
    twist: Twist,
    deceleration: f64,
    /// How much faster they may be by the time that a limit takes effect.
    speed_gain: f64,
    safety_distance: f64,
    /// A wider gap needs no limit.
    influence_distance: f64,
}

impl Approach {
    /// How fast a gap may close that has this much `room` left. `None` if it has none.
    fn damped_speed(&self, room: f64) -> Option<f64> {
        (room > 0.0).then(|| (DAMPER_GAIN * room).min((2.0 * self.deceleration * room).sqrt()))
    }

    /// Passes the limits for two parts that lie `near` each other to `emit`. `row` is working memory.
    fn limit(
        &self,
        pair: &MonitoredPair,
        near: &Proximity,
        state: &State,
        velocity: &[f64],
        row: &mut [f64],
        emit: &mut impl FnMut(GapLimit),
    ) {
        // Only a safety distance is won back in full.
        let margin = self.safety_distance.max(pair.margin);
        let retreat = (DAMPER_GAIN * (near.gap - pair.retreat_below)).clamp(-FASTEST_RETREAT, 0.0);
        let for_margin = self.damped_speed(near.gap - pair.margin).unwrap_or(retreat);
        let for_safety = self.damped_speed(near.gap - margin).unwrap_or(DAMPER_GAIN * (near.gap - margin));

        let has_safety_distance = self.safety_distance > 0.0;
        let permitted = if has_safety_distance { for_safety.min(for_margin) } else { for_margin };
        let widening = near.normal.dot(&self.twist.velocity_at(&near.point));
        if self.speed_gain - widening <= permitted {
            return;
        }

        let tree = state.context.tree;
        row.fill(0.0);
        for (body, sign) in pair.bodies.into_iter().zip([-1.0, 1.0]) {
            let rig = state.context.geometry.rig(tree, body);
            tree.add_wrench((state.q(), state.poses()), rig, &near.point, &(near.normal * sign), &Vec3::zeros(), row);
        }

        // What the joints do not explain is the motion of a displaced body.
        let mut external_widening = widening - dot(row, velocity);
        if has_safety_distance {
            emit(GapLimit { row, least_rate: -for_safety - external_widening, priority: Priority::SafetyDistance });
            // That limit may give way. Even then the robot must not close the gap by its own motion.
            external_widening = external_widening.max(0.0);
        }
        emit(GapLimit { row, least_rate: -for_margin - external_widening, priority: Priority::Constraint });
    }
}

pub(crate) struct GapMonitor {
    pairs: Vec<MonitoredPair>,
    /// As [`MonitoredPair::free_until`], for each pair of parts.
    parts_free_until: Vec<f64>,
    rig_twists: Vec<Twist>,
    bodies: Vec<BodyState>,
    row: Vec<f64>,
    deceleration: f64,
    jerk_lag: f64,
    pub least: LeastGaps,
    /// Whether displaced bodies count neither where they are nor where the model has them.
    pub ignores_displaced: bool,
}

impl GapMonitor {
    pub fn new(plant: &Plant, tree: &Tree, pairs: Vec<MonitoredPair>) -> Self {
        Self {
            parts_free_until: vec![f64::MIN; pairs.last().map_or(0, |pair| pair.parts.end)],
            pairs,
            rig_twists: vec![Twist::default(); tree.rigs.len()],
            bodies: vec![BodyState::default(); plant.geometry.shapes.len()],
            row: vec![0.0; tree.variables.len()],
            deceleration: plant.body_deceleration(),
            jerk_lag: plant.jerk_lag(),
            least: LeastGaps::NONE,
            ignores_displaced: false,
        }
    }

    /// `has_jumped` says that `state` is not where the last call's velocity has led.
    pub fn update_bodies(&mut self, state: &State, velocity: &[f64], displaced: &[DisplacedBody], has_jumped: bool) {
        let geometry = state.context.geometry;
        let tree = state.context.tree;
        self.update_rig_twists(state, velocity);

        for (body, known) in self.bodies.iter_mut().enumerate() {
            let was_unpredictable = known.safety_distance > 0.0 || (self.ignores_displaced && known.is_displaced);
            known.has_jumped = has_jumped || was_unpredictable;

            if let Some(seen) = displaced.iter().find(|seen| seen.body == body) {
                known.has_jumped |= seen.pose != known.pose;
                known.pose = seen.pose;
                known.twist = Twist { linear: seen.velocity, angular: Vec3::zeros() };
                known.is_displaced = true;
                known.safety_distance = seen.safety_distance;
            } else {
                known.pose = geometry.pose(tree, state.poses(), body);
                known.twist = self.rig_twists[geometry.rig(tree, body)];
                known.is_displaced = false;
                known.safety_distance = 0.0;
            }
            known.centre = apply(&known.pose, &geometry.shapes[body].ball.centre);
        }
    }

    fn update_rig_twists(&mut self, state: &State, velocity: &[f64]) {
        for (index, rig) in state.context.tree.rigs.iter().enumerate().skip(1) {
            let pose = &state.poses()[index];
            let [_, joint_by_variable] = rig.joint(state.q());
            let rate = pose.rotation * rig.axis * (joint_by_variable * velocity[rig.variable]);

            let mut twist = self.rig_twists[rig.parent];
            if rig.slides {
                twist.linear += rate;
            } else {
                twist.linear += pose.translation.vector.cross(&rate);
                twist.angular += rate;
            }
            self.rig_twists[index] = twist;
        }
    }

    /// Passes each gap that the next `period` may close too fast to `emit`. The bodies must be up to date.
    pub fn find_limits(&mut self, state: &State, velocity: &[f64], period: f64, mut emit: impl FnMut(GapLimit)) {
        let shapes = &state.context.geometry.shapes;
        let speed_gain = ACCELERATION_FACTOR * self.deceleration * (period + 2.0 * self.jerk_lag) + SPEED_ALLOWANCE;
        self.least = LeastGaps::NONE;

        for pair in &mut self.pairs {
            let [a, b] = pair.bodies.map(|body| &self.bodies[body]);
            let [shape_a, shape_b] = pair.bodies.map(|body| &*shapes[body]);
            if self.ignores_displaced && (a.is_displaced || b.is_displaced) {
                continue;
            }

            let approach = pair.advance(a, b, shape_b.ball.radius, self.deceleration, speed_gain, period);
            let parts_free_until = &mut self.parts_free_until[pair.parts.clone()];
            if a.has_jumped || b.has_jumped {
                pair.free_until = f64::MIN;
                parts_free_until.fill(f64::MIN);
            }
            if pair.free_until - pair.travel > approach.influence_distance {
                continue;
            }

            // The bounding balls may settle it.
            let a_from_b = a.pose.inv_mul(&b.pose);
            let centre_distance = (apply(&a_from_b, &shape_b.ball.centre) - shape_a.ball.centre).norm();
            pair.free_until = pair.travel + centre_distance - shape_a.ball.radius - shape_b.ball.radius;
            if pair.free_until - pair.travel > approach.influence_distance + FORESIGHT {
                continue;
            }

            pair.free_until = f64::MAX;
            let parts = shape_a.parts.iter().flat_map(|ours| shape_b.parts.iter().map(move |theirs| (ours, theirs)));
            for ((ours, theirs), free_until) in parts.zip(parts_free_until) {
                let near = measure(ours, theirs, &a_from_b, approach.influence_distance, pair.travel, free_until);
                pair.free_until = pair.free_until.min(*free_until);

                if let Some(near) = near {
                    let near = near.moved(&(a.pose * ours.pose));
                    self.least.include(near.gap, pair, &approach);
                    approach.limit(pair, &near, state, velocity, &mut self.row, &mut emit);
                }
            }
        }
    }
}

impl MonitoredPair {
    /// Adds one period to its travel. `radius` is that of the second body's ball.
    fn advance(
        &mut self,
        a: &BodyState,
        b: &BodyState,
        radius: f64,
        deceleration: f64,
        speed_gain: f64,
        period: f64,
    ) -> Approach {
        let twist = Twist { linear: b.twist.linear - a.twist.linear, angular: b.twist.angular - a.twist.angular };
        let speed = twist.velocity_at(&b.centre).norm() + twist.angular.norm() * radius;
        self.travel += TRAVEL_FACTOR * speed.max(self.last_speed) * period;
        self.last_speed = speed;

        let deceleration = if self.is_within_robot() { SELF_BRAKING_SHARE * deceleration } else { deceleration };
        let safety_distance = a.safety_distance.max(b.safety_distance);
        let top_speed = speed + speed_gain;
        let stopping_distance = (top_speed / DAMPER_GAIN).max(top_speed.powi(2) / (2.0 * deceleration));
        let influence_distance = safety_distance.max(self.margin) + stopping_distance;
        Approach { twist, deceleration, speed_gain, safety_distance, influence_distance }
    }
}

/// How two parts lie, in the frame of the first, unless they are known to be further apart than `influence_distance`.
/// Updates their `free_until` with all that it learns. `a_from_b` relates their bodies.
fn measure(
    ours: &Placed,
    theirs: &Placed,
    a_from_b: &Iso,
    influence_distance: f64,
    travel: f64,
    free_until: &mut f64,
) -> Option<Proximity> {
    let reach = influence_distance + FORESIGHT;
    if *free_until - travel > influence_distance {
        return None;
    }

    *free_until = free_until.max(travel + rough_gap(ours, theirs, a_from_b, reach));
    if *free_until - travel > influence_distance {
        return None;
    }

    let near = ours.solid.approach(&theirs.solid, &ours.pose.inv_mul(&(a_from_b * theirs.pose)), reach);
    *free_until = travel + near.map_or(reach, |near| near.gap);
    near
}

/// A lower bound on the gap, from one part's shape and the ball around the other. Beyond `enough`, both balls do.
fn rough_gap(ours: &Placed, theirs: &Placed, a_from_b: &Iso, enough: f64) -> f64 {
    let centre = apply(a_from_b, &theirs.ball.centre);
    let between_balls = (centre - ours.ball.centre).norm() - ours.ball.radius - theirs.ball.radius;
    match &ours.solid {
        Solid::Convex(convex) if between_balls <= enough => {
            let (to_centre, _) = convex.point_gap(&unapply(&ours.pose, &centre));
            to_centre - theirs.ball.radius
        }
        _ => between_balls,
    }
}
