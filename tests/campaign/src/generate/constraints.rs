//! Random constraints that a step of the witness satisfies.

use std::f64::consts::PI;

use super::Random;
use super::regions::Margin;
use super::robots::unit;
use super::witness::Step;
use crate::geometry::{Interval, Pose, Rotation, Vec3, vec3};
use crate::model::{
    Anchor, Base, Constraint, Dimension, Direction, FrameId, Instant, JointKind, Phase, Region, Scalar, State,
    Tolerance, Tsr, World,
};

const ATTEMPTS: usize = 12;

/// The two alternatives of a kept `or` share this many postures on each side of the middle.
const OVERLAP: usize = 4;

/// What a negation excludes stays this far from the witness, to leave the planner room.
const KEPT_OUT_BY: Tolerance = Tolerance { length: 0.06, angle: 0.25, ..Tolerance::DEFAULT };

#[derive(Clone, Copy)]
enum Feature {
    Position,
    Direction,
    Ball,
    RotationVector,
    Tsr,
    Joints,
    Scalar,
    Coincidence,
}

/// What a step's constraints can rely on.
#[derive(Clone, Copy, PartialEq)]
pub enum Setting {
    /// The plan begins the step where the witness does, so `initial` means the same for both.
    KnownStart,
    UnknownStart,
    /// The start is known, but other robots may be anywhere.
    BesideOtherRobots,
}

pub struct Fitter<'a> {
    random: &'a mut Random,
    world: &'a World,
    step: &'a Step,
    states: &'a [State],
    /// The frames that the step moves, the likelier ones several times.
    moving: Vec<FrameId>,
    /// The frames that anchors and second operands are drawn from.
    others: Vec<FrameId>,
    setting: Setting,
}

impl<'a> Fitter<'a> {
    pub fn new(
        random: &'a mut Random,
        world: &'a World,
        step: &'a Step,
        states: &'a [State],
        setting: Setting,
    ) -> Self {
        let robot = &world.robots[step.robot];
        let mut moving: Vec<FrameId> = robot.links.iter().map(|link| link.frame).collect();
        moving.extend(vec![robot.tool; moving.len()]);
        if let Some(hold) = step.holds.last().filter(|hold| hold.holder.is_some()) {
            moving.extend(vec![hold.object; moving.len()]);
        }

        // The frames inside a planar joint have no name in the language.
        let mut others: Vec<FrameId> =
            (0..world.frames.len()).filter(|&id| !world.frames[id].name.contains('/')).collect();
        if setting == Setting::BesideOtherRobots {
            others.retain(|&id| world.frames[id].robot.is_none_or(|robot| robot == step.robot));
        }
        Self { random, world, step, states, moving, others, setting }
    }

    /// The step's last posture.
    pub fn exact_goal(&self) -> Constraint {
        let q = &self.states[self.states.len() - 1].q;
        Constraint::Joints(
            self.world.planned_joints(self.step.robot).into_iter().map(|id| (id, Interval::point(q[id]))).collect(),
        )
    }

    /// A constraint that holds at the end of the step, and not at its start.
    pub fn goal(&mut self) -> Constraint {
        let (end, before) = self.states.split_last().expect("a step has a state");
        let end = std::slice::from_ref(end);
        let start = &before[..1];

        for _ in 0..ATTEMPTS {
            let goal = match self.random.below(10) {
                0 => Constraint::Not(Box::new(self.maybe_combined(start))),
                1 => {
                    let elsewhere = self.step.shortcut(self.world, self.random.between(-1.0, 2.0));
                    Constraint::Or(vec![self.around(&[elsewhere]), self.around(end)])
                }
                _ => self.maybe_combined(end),
            };
            if self.is_roomy(&goal, end) && !self.holds(&goal, &start[0], &Tolerance::DEFAULT) {
                return goal;
            }
        }
        self.exact_goal()
    }

    /// A constraint that holds throughout the step. Those that the shortcut breaks are preferred.
    pub fn keep(&mut self) -> Option<Constraint> {
        let states = self.states;
        let fraction = self.random.between(0.3, 0.6);
        let shortcut = [fraction, fraction + 0.1].map(|fraction| self.step.shortcut(self.world, fraction));
        let form = self.random.below(10);

        let mut found = None;
        for _ in 0..ATTEMPTS / 2 {
            let keep = match form {
                0 | 1 => Constraint::Not(Box::new(self.maybe_combined(&shortcut))),
                2 => {
                    let middle = states.len() / 2;
                    Constraint::Or(vec![
                        self.around(&states[..=middle + OVERLAP]),
                        self.around(&states[middle - OVERLAP..]),
                    ])
                }
                _ => self.maybe_combined(states),
            };
            if self.is_roomy(&keep, states) {
                if !self.holds(&keep, &shortcut[0], &Tolerance::DEFAULT) {
                    return Some(keep);
                }
                found.get_or_insert(keep);
            }
        }
        found
    }

    /// A bound on a frame's speed or velocity, which any path meets if it is taken slowly enough.
    pub fn velocity_bound(&mut self) -> Constraint {
        let frame = self.random.pick(&self.moving);
        let bound = self.random.between(0.15, 0.8);
        if self.random.chance(0.5) {
            return Constraint::Scalar { scalar: Scalar::Speed(frame), range: Interval::at_most(bound) };
        }

        let margin = Margin { length: bound, angle: 0.0, may_pin: false };
        let corners = [Vec3::ZERO, self.random.vector(-bound, bound)];
        let region = margin.convex_region(self.random, &corners);
        let anchor = Anchor { base: self.base(frame), base_from_anchor: Pose::turn(self.random.rotation()) };
        Constraint::Velocity { frame, region, anchor }
    }

    /// An ellipsoid that slides from where the tool begins the step to where it ends it.
    pub fn ellipsoids(&mut self) -> Constraint {
        let frame = self.world.robots[self.step.robot].tool;
        let anchor = Anchor {
            base: Base::World,
            base_from_anchor: Pose { rotation: self.random.rotation(), ..self.states[0].world_from_frame[frame] },
        };
        let points = self.values(self.states, |instant| anchor.anchor_from_frame(frame, instant).position);

        let end = points[points.len() - 1] + self.random.vector(-0.01, 0.01);
        let bulge = (points[points.len() / 2] - end * 0.5).norm();
        Constraint::Ellipsoids { frame, radii: vec3(bulge, bulge, bulge) + self.random.vector(0.08, 0.15), end, anchor }
    }

    fn instant<'s>(&'s self, state: &'s State) -> Instant<'s> {
        Instant {
            world: self.world,
            state,
            initial: &self.states[0],
            velocities: &[],
            time: 0.0,
            phase: Phase::Between,
        }
    }

    fn values<T>(&self, states: &[State], feature: impl Fn(&Instant) -> T) -> Vec<T> {
        states.iter().map(|state| feature(&self.instant(state))).collect()
    }

    fn holds(&self, constraint: &Constraint, state: &State, tolerance: &Tolerance) -> bool {
        constraint.holds(&self.instant(state), tolerance)
    }

    fn is_roomy(&self, constraint: &Constraint, states: &[State]) -> bool {
        let tolerance = if matches!(constraint, Constraint::Not(_)) { &KEPT_OUT_BY } else { &Tolerance::DEFAULT };
        states.iter().all(|state| self.holds(constraint, state, tolerance))
    }

    fn maybe_combined(&mut self, states: &[State]) -> Constraint {
        match self.random.below(12) {
            0 => Constraint::And(vec![self.around(states), self.around(states)]),
            1 => Constraint::Or(vec![self.around(states), self.around(states)]),
            _ => self.around(states),
        }
    }

    /// One feature in a region that is fitted around its values in these states.
    fn around(&mut self, states: &[State]) -> Constraint {
        let is_single = states.len() == 1;
        let scale = self.random.between(0.3, 1.0);
        let margin = Margin { length: 0.04 * scale, angle: 0.2 * scale, may_pin: is_single };

        let frame = self.random.pick(&self.moving);
        let base = self.base(frame);
        let poses = self.values(states, |instant| base.world_from_base(instant).inverse() * instant.pose(frame));
        let base_from_frame = poses[poses.len() / 2];

        // An anchor near the frame gives a tight region, and one that is turned freely tries all its corners.
        let turn = if self.random.chance(0.5) { self.random.tilt(0.5) } else { self.random.rotation() };
        let shift = self.random.direction() * self.random.pick(&[0.01, 0.05, 0.2]);
        let mut anchor = Anchor { base, base_from_anchor: base_from_frame * Pose { position: shift, rotation: turn } };
        if self.random.chance(0.1) {
            anchor.base_from_anchor = Pose::IDENTITY;
        }
        let poses: Vec<Pose> = poses.iter().map(|&pose| anchor.base_from_anchor.inverse() * pose).collect();

        let feature = self.random.weighted(&[
            (6, Feature::Position),
            (3, Feature::Direction),
            (1, Feature::Ball),
            (2, Feature::RotationVector),
            (4, Feature::Tsr),
            (1, Feature::Joints),
            (5, Feature::Scalar),
            (if is_single { 3 } else { 0 }, Feature::Coincidence),
        ]);
        match feature {
            Feature::Position => {
                let points: Vec<Vec3> = poses.iter().map(|pose| pose.position).collect();
                Constraint::Position { frame, region: margin.region(self.random, &points), anchor }
            }
            Feature::Direction => {
                let direction = Direction { base: Base::Frame(frame), in_base: self.random.axis() };
                let tips: Vec<Vec3> = poses.iter().map(|pose| pose.rotation * direction.in_base).collect();
                let angle = margin.polar(self.random, tips.iter().map(|tip| tip.angle_to(Vec3::Z)));
                Constraint::Cone { direction, angle, sector: margin.sector(self.random, &tips), anchor }
            }
            Feature::Ball => Constraint::Ball {
                frame,
                angle: margin.polar(self.random, poses.iter().map(|pose| pose.rotation.angle())),
                anchor,
            },
            Feature::RotationVector => {
                let vectors: Vec<Vec3> = poses.iter().map(|pose| pose.rotation.rotation_vector()).collect();
                let region = Margin { length: margin.angle, ..margin }.convex_region(self.random, &vectors);

                // Bounds that reach past a half turn would let in longer vectors, which the judge does not know.
                if region.written_reach() >= PI {
                    return self.around(states);
                }
                Constraint::RotationVector { frame, region, anchor }
            }
            Feature::Tsr => {
                let offset = if self.random.chance(0.5) { self.random.pose(0.05) } else { Pose::IDENTITY };
                let poses: Vec<Pose> = poses.iter().map(|&pose| pose * offset.inverse()).collect();
                Constraint::Tsr { frame, tsr: margin.tsr(self.random, &poses, offset), anchor }
            }
            Feature::Joints => self.joints(states, margin),
            Feature::Scalar => self.scalar(states, frame, margin),
            Feature::Coincidence => self.coincidence(frame, Anchor { base, base_from_anchor: base_from_frame }),
        }
    }

    fn base(&mut self, frame: FrameId) -> Base {
        let other = self.random.pick(&self.others);
        match self.random.below(10) {
            0..=2 if other != frame => Base::Frame(other),
            3 | 4 if self.setting != Setting::UnknownStart => Base::Initial(self.random.pick(&[frame, other])),
            5 => Base::Mixed { origin: other, axes: self.random.pick(&self.others) },
            _ => Base::World,
        }
    }

    fn joints(&mut self, states: &[State], margin: Margin) -> Constraint {
        let planned = self.world.planned_joints(self.step.robot);
        let given = self.random.pick(&planned);

        let mut ranges = Vec::new();
        for id in planned {
            if id == given || self.random.chance(0.6) {
                // A continuous joint's constraints hold modulo a full turn.
                let kind = self.world.joints[id].kind;
                let turns =
                    if kind == JointKind::Continuous { self.random.pick(&[-2.0 * PI, 0.0, 2.0 * PI]) } else { 0.0 };
                let span = Interval::spanning(states.iter().map(|state| state.q[id] + turns));
                ranges.push((id, margin.widen(self.random, span, margin.angle * unit(kind))));
            }
        }
        Constraint::Joints(ranges)
    }

    fn scalar(&mut self, states: &[State], frame: FrameId, margin: Margin) -> Constraint {
        let world = self.world;
        let wraps =
            |scalar: &Scalar| matches!(scalar, Scalar::Joint(id) if world.joints[*id].kind == JointKind::Continuous);

        let mut scalar = self.term(frame);
        let second = self.term(frame);
        if second.dimension(world) == scalar.dimension(world)
            && !wraps(&scalar)
            && !wraps(&second)
            && self.random.chance(0.35)
        {
            scalar =
                Scalar::Sum(Box::new(scalar), self.random.sign() * self.random.between(0.3, 1.0), Box::new(second));
        }

        let room = if scalar.dimension(world) == Dimension::Length { margin.length } else { margin.angle };
        let span = Interval::spanning(self.values(states, |instant| scalar.value(instant)));
        let mut range = margin.widen(self.random, span, room);
        if !wraps(&scalar) {
            range = self.random.pick(&[range, Interval::at_most(range.high), Interval::at_least(range.low)]);
        }
        Constraint::Scalar { scalar, range }
    }

    fn term(&mut self, frame: FrameId) -> Scalar {
        let other = self.random.pick(&self.others);

        // The judge knows no depth of overlap, so gaps are only taken between bodies that may not overlap.
        let mut pairs = self.world.collision_pairs(&self.step.holds);
        pairs.retain(|pair| {
            pair.iter().any(|body| self.moving.contains(body)) && pair.iter().all(|body| self.others.contains(body))
        });
        pairs.retain(|pair| self.world.gap(&self.states[0], *pair, 0.0) > 0.0);

        match self.random.below(4) {
            0 if !pairs.is_empty() => Scalar::Gap(self.random.pick(&pairs)),
            1 if other != frame => Scalar::Distance([frame, other]),
            2 => Scalar::Joint(self.random.pick(&self.world.planned_joints(self.step.robot))),
            _ => {
                let bases = [Base::Frame(frame), self.base(frame)];
                Scalar::Angle(bases.map(|base| Direction { base, in_base: self.random.axis() }))
            }
        }
    }

    /// An equality between a frame and an anchor that lies on it.
    fn coincidence(&mut self, frame: FrameId, anchor: Anchor) -> Constraint {
        match self.random.below(4) {
            0 => Constraint::SamePosition { frame, anchor },
            1 => Constraint::SameOrientation { frame, anchor },
            2 => Constraint::SamePose { frame, anchor },
            _ => {
                let own = Direction { base: Base::Frame(frame), in_base: self.random.axis() };
                Constraint::SameDirection([
                    own,
                    Direction { base: anchor.base, in_base: anchor.base_from_anchor.rotation * own.in_base },
                ])
            }
        }
    }
}

/// A goal about the orientation of a frame that has to make a half turn about `axis` to reach `world_from_goal`.
pub fn half_turn_goal(random: &mut Random, frame: FrameId, world_from_goal: Pose, axis: Vec3) -> Constraint {
    let slack = random.between(0.05, 0.3);
    let near_zero = Interval::around(0.0, slack);
    let at = |rotation| Anchor { base: Base::World, base_from_anchor: Pose { rotation, ..world_from_goal } };

    let along_z = Rotation::with_z(axis);
    let along_x = Rotation { x: along_z.z, y: along_z.x, z: along_z.y };
    let tsr = |rotation: Rotation, rpy| {
        let offset = Pose::turn(rotation.inverse() * world_from_goal.rotation);
        Constraint::Tsr { frame, tsr: Tsr { xyz: [Interval::ALL; 3], rpy, offset }, anchor: at(rotation) }
    };

    // This direction is at a right angle to the axis, so it begins at the far side of any cone.
    let across = Direction { base: Base::Frame(frame), in_base: world_from_goal.rotation.inverse() * along_x.z };
    let goal = at(world_from_goal.rotation);
    match random.below(9) {
        0 | 1 => tsr(along_z, [Interval::ALL, Interval::ALL, near_zero]),
        2 | 3 => tsr(along_x, [near_zero, Interval::ALL, Interval::ALL]),
        4 => Constraint::Cone {
            direction: across,
            angle: Interval::new(0.0, slack),
            sector: Interval::ALL,
            anchor: at(along_x),
        },
        5 => Constraint::SameDirection([across, Direction { base: Base::World, in_base: along_x.z }]),
        6 => Constraint::Ball { frame, angle: Interval::new(0.0, slack), anchor: goal },
        7 => Constraint::RotationVector { frame, region: Region::Box([near_zero; 3]), anchor: goal },
        _ => Constraint::SameOrientation { frame, anchor: goal },
    }
}
