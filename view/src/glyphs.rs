//! How a constraint is drawn: its region on its anchor, and a mark on the feature that must lie in it.

use std::f64::consts::PI;

use taskc_ir::{Base, Condition, Constraint, Interval, Place, Pose, Region, Scalar, Vector, World};
use taskc_kinematics::{Iso, Vec3};

use crate::shapes::{self, Triangles};

/// How long a direction is drawn, in metres, and the narrowest cone that can be seen, in radians.
const REACH: f64 = 0.13;
const NARROWEST: f64 = 0.04;
/// In metres: the ball that marks a point, and the needle that marks a direction and sticks out of its cone.
const BALL_RADIUS: f64 = 0.005;
const NEEDLE_RADIUS: f64 = 0.0015;
const NEEDLE_LENGTH: f64 = 1.15 * REACH;
const X: [f64; 3] = [1.0, 0.0, 0.0];
const Z: [f64; 3] = [0.0, 0.0, 1.0];

pub struct Glyph {
    pub shape: Triangles,
    pub place: Place,
    /// `region`, `forbidden` or `feature`.
    pub role: &'static str,
}

/// An axis of a frame.
struct Direction<'a> {
    of: &'a Place,
    axis: [f64; 3],
}

impl Direction<'_> {
    /// Turns a shape that points along z to point along this axis.
    fn aim(&self, shape: &Triangles) -> Triangles {
        shape.placed(&Iso::from_parts(Vec3::zeros().into(), taskc_kinematics::turning(&Vec3::z(), &self.axis.into())))
    }
}

struct Drawing<'a> {
    world: &'a World,
    /// Where a place is at the end of the stretch.
    pose_of: &'a dyn Fn(&Place) -> Iso,
    is_negated: bool,
    glyphs: Vec<Glyph>,
}

pub fn of(constraint: &Constraint, world: &World, pose_of: &dyn Fn(&Place) -> Iso) -> Vec<Glyph> {
    let mut drawing = Drawing { world, pose_of, is_negated: false, glyphs: Vec::new() };
    drawing.constraint(constraint);
    drawing.glyphs
}

impl Drawing<'_> {
    fn add(&mut self, region: Triangles, anchor: Place, mark: Triangles, feature: &Place) {
        self.glyphs.push(Glyph {
            shape: region,
            place: anchor,
            role: if self.is_negated { "forbidden" } else { "region" },
        });
        self.glyphs.push(Glyph { shape: mark, place: feature.clone(), role: "feature" });
    }

    fn point(&mut self, of: &Place, anchor: &Place, region: &Region) {
        let near = (self.pose_of)(anchor).inv_mul(&(self.pose_of)(of)).translation.vector;
        self.add(shapes::region(region, &near, self.world), anchor.clone(), shapes::ball(BALL_RADIUS), of);
    }

    /// `feature` lies at `angles` from `centre`. The cone has its tip at the feature.
    fn direction(&mut self, feature: Direction, centre: Direction, angles: Interval, sector: Interval) {
        let padding = (NARROWEST - angles.width()).max(0.0) / 2.0;
        let low = (angles.low - padding).clamp(0.0, PI - NARROWEST);
        let high = (angles.high + padding).clamp(NARROWEST, PI);
        let cone = shapes::shell(Interval::new(0.0, REACH), Interval::new(low, high), sector);
        let needle = shapes::tube(Interval::new(0.0, NEEDLE_RADIUS), Interval::new(0.0, NEEDLE_LENGTH), Interval::ALL);

        let base = Base::Mixed { origin: Box::new(feature.of.clone()), axes: Box::new(centre.of.clone()) };
        self.add(centre.aim(&cone), Place { base, offset: Pose::IDENTITY }, feature.aim(&needle), feature.of);
    }

    /// The x and z of `of` stay within `spreads` of the anchor's, which is all that can be drawn of a rotation.
    fn axes(&mut self, of: &Place, anchor: &Place, spreads: [f64; 2]) {
        for (axis, spread) in [X, Z].into_iter().zip(spreads).filter(|(_, spread)| *spread < PI) {
            let angles = Interval::new(0.0, spread);
            self.direction(Direction { of, axis }, Direction { of: anchor, axis }, angles, Interval::ALL);
        }
    }

    fn constraint(&mut self, constraint: &Constraint) {
        let widest = |range: Interval| range.low.abs().max(range.high.abs());
        match &constraint.condition {
            Condition::All(parts) | Condition::Any(parts) => parts.iter().for_each(|part| self.constraint(part)),
            Condition::Not(inner) => {
                self.is_negated = !self.is_negated;
                self.constraint(inner);
                self.is_negated = !self.is_negated;
            }
            Condition::Vector { feature, anchor, region } => match (feature, region) {
                (Vector::Position(of), _) => self.point(of, anchor, region),
                (Vector::Direction { of, axis }, Region::Cone { angle, sector, .. }) => {
                    self.direction(Direction { of, axis: *axis }, Direction { of: anchor, axis: Z }, *angle, *sector)
                }
                (Vector::Orientation(of), Region::Sphere { radius, .. }) => self.axes(of, anchor, [radius.high; 2]),
                (Vector::Orientation(of), Region::Box([x, y, z])) => {
                    self.axes(of, anchor, [widest(*y).hypot(widest(*z)), widest(*x).hypot(widest(*y))])
                }
                _ => {}
            },
            Condition::Pose { frame, anchor, xyz, rpy } => {
                if *xyz != [Interval::ALL; 3] {
                    self.point(frame, anchor, &Region::Box(*xyz));
                }
                let [roll, pitch, yaw] = rpy.map(widest);
                self.axes(frame, anchor, [pitch.hypot(yaw), roll.hypot(pitch)]);
            }
            Condition::Scalar { value: Scalar::Distance(ends) | Scalar::Angle(ends), range, .. } => match &**ends {
                [Vector::Position(of), Vector::Position(anchor)] => {
                    let radius = Interval::new(range.low.max(0.0), range.high.max(0.0));
                    self.point(of, anchor, &Region::Sphere { radius, sector: Interval::ALL })
                }
                [Vector::Direction { of, axis }, Vector::Direction { of: anchor, axis: about }] => {
                    let angles = Interval::new(range.low.clamp(0.0, PI), range.high.clamp(0.0, PI));
                    let centre = Direction { of: anchor, axis: *about };
                    self.direction(Direction { of, axis: *axis }, centre, angles, Interval::ALL)
                }
                _ => {}
            },
            Condition::Scalar { .. } | Condition::Contact(_) => {}
        }
    }
}
