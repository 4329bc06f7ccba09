//! Recordings: the frames that they play, and the trails that their bodies leave.

use taskc_ir::{FrameId, Interval, NodeTime};
use taskc_kinematics::{Iso, Tree, Vec3};

use crate::handle::{across, last_joint};
use crate::shapes::{self, Triangles};
use crate::take::{Frame, Take};

/// No more frames and no more dots of a trail are drawn than this.
const MOST_FRAMES: usize = 1200;
const MOST_DOTS: usize = 600;
/// The radii, in metres, of a trail's dots, of a handle's path and of a recorded body.
const DOT: f64 = 0.003;
const PATH: f64 = 0.0015;
const BODY: f64 = 0.008;

/// One take, with a value for each sample in every series.
pub struct Recorded {
    pub name: String,
    pub times: Vec<f64>,
    /// The world's configuration, and its rates.
    pub states: Vec<[Vec<f64>; 2]>,
    pub nodes: Vec<NodeTime>,
    pub trails: Vec<Vec<Iso>>,
    /// The frames whose paths over their last joint's range are drawn.
    pub handles: Vec<FrameId>,
}

/// A shape that belongs to no body and no constraint.
pub(crate) struct Mark {
    pub shape: Triangles,
    /// `trail`, `path` or `body`.
    pub role: &'static str,
    /// One for each frame, or one for all.
    pub poses: Vec<Iso>,
}

fn dots(points: impl Iterator<Item = Vec3>, radius: f64) -> Triangles {
    let (mut all, dot) = (Triangles::default(), shapes::cuboid([Interval::new(-radius, radius); 3]));
    points.for_each(|point| all.add(&dot, [0.6; 3], &point.into()));
    all
}

/// The samples worth drawing of `count`: evenly spread, with both ends and those in `kept`.
pub fn drawn_samples(count: usize, kept: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut samples: Vec<usize> = (0..count).step_by(count / MOST_FRAMES + 1).chain(kept).chain([count - 1]).collect();
    samples.sort_unstable();
    samples.dedup();
    samples
}

impl Recorded {
    pub(crate) fn take(&self, tree: &Tree) -> Take {
        let frame =
            |(&time, [q, velocity]): (&f64, &[Vec<f64>; 2])| Frame { time, q: q.clone(), velocity: velocity.clone() };
        let mut marks = Vec::new();
        let still = |shape, role| Mark { shape, role, poses: vec![Iso::identity()] };
        for trail in &self.trails {
            let points = trail.iter().step_by(trail.len() / MOST_DOTS + 1).map(|pose| pose.translation.vector);
            marks.push(still(dots(points, DOT), "trail"));
            marks.push(Mark { shape: shapes::ball(BODY), role: "body", poses: trail.clone() });
        }
        for &handle in &self.handles {
            let Some((variable, range)) = last_joint(tree, handle) else { continue };
            let mut q = self.states[0][0].clone();
            let points = across(range, MOST_DOTS).map(|value| {
                q[variable] = value;
                tree.pose(&tree.poses(&q), handle).translation.vector
            });
            marks.push(still(dots(points, PATH), "path"));
        }
        let frames = self.times.iter().zip(&self.states).map(frame).collect();
        Take { name: self.name.clone(), frames, nodes: self.nodes.clone(), marks: marks.into(), ..Take::default() }
    }
}
