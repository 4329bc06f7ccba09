//! Recordings: the frames that they play, and the trails that their bodies leave.

use taskc_ir::{FrameId, Interval, NodeTime};
use taskc_kinematics::{Iso, Tree, Vec3};

use crate::handle::{across, last_joint};
use crate::shapes::{self, Triangles};
use crate::take::{Frame, Mark, Take};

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

/// Each is a cube about as large as a ball of that radius, which would take far more triangles.
fn dots(points: impl Iterator<Item = Vec3>, radius: f64, role: &'static str) -> Mark {
    let cube = shapes::cuboid([Interval::new(-radius, radius); 3]);
    let mut shape = Triangles::default();
    for point in points {
        shape.add(&cube, [0.6; 3], &point.into());
    }
    Mark { shape, role, poses: vec![Iso::identity()] }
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
        let mut marks = Vec::new();
        for trail in &self.trails {
            let points = trail.iter().step_by(trail.len() / MOST_DOTS + 1).map(|pose| pose.translation.vector);
            marks.push(dots(points, DOT, "trail"));
            marks.push(Mark { shape: shapes::ball(BODY), role: "body", poses: trail.clone() });
        }
        for &handle in &self.handles {
            let Some((variable, range)) = last_joint(tree, handle) else { continue };
            let [mut q, _] = self.states[0].clone();
            let points = across(range, MOST_DOTS).map(|value| {
                q[variable] = value;
                tree.pose(&tree.poses(&q), handle).translation.vector
            });
            marks.push(dots(points, PATH, "path"));
        }

        let samples = self.times.iter().zip(self.states.iter().cloned());
        let frames = samples.map(|(&time, [q, velocity])| Frame { time, q, velocity }).collect();
        Take { name: self.name.clone(), frames, nodes: self.nodes.clone(), marks: marks.into(), ..Take::default() }
    }
}
