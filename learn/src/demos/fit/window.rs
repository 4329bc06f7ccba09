//! The samples that a constraint is fitted to, as seen from any anchor.

use taskc_kinematics::{Iso, Vec3};

use super::candidate::Anchor;
use crate::demos::dataset::{Dataset, LocalFrame, Origin};
use crate::demos::phase::Phase;
use crate::demos::statistics::median;

/// Candidates are compared on about this many samples of each take, and the chosen ones bounded on all.
const SUBSAMPLES: usize = 24;
/// Of a large scene, only the nearest frames are tried.
const MOST_ANCHOR_FRAMES: usize = 12;

/// The samples of an arc in every take, or only those of the node at its end.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    pub data: &'a Dataset<'a>,
    pub phase: &'a Phase,
    pub spans: &'a [[usize; 2]],
    pub is_node: bool,
    pub is_subsampled: bool,
}

impl<'a> Window<'a> {
    pub fn arc(data: &'a Dataset<'a>, phase: &'a Phase, spans: &'a [[usize; 2]]) -> Self {
        Self { data, phase, spans, is_node: false, is_subsampled: false }
    }

    pub fn node(data: &'a Dataset<'a>, phase: &'a Phase, spans: &'a [[usize; 2]]) -> Self {
        Self { is_node: true, ..Self::arc(data, phase, spans) }
    }

    pub fn subsampled(self) -> Self {
        Self { is_subsampled: true, ..self }
    }

    pub fn samples(&self, take: usize) -> impl Iterator<Item = usize> + use<> {
        let [from, to] = self.spans[take];
        let first = if self.is_node { to } else { from };
        let stride = if self.is_subsampled { (to - from) / SUBSAMPLES + 1 } else { 1 };
        (first..to).step_by(stride).chain([to])
    }

    /// The subject's poses in the anchor, take by take.
    pub fn relative_poses(&self, subject: &LocalFrame, anchor: &Anchor) -> Vec<Vec<Iso>> {
        (0..self.spans.len()).map(|take| self.relative_poses_in(take, subject, anchor)).collect()
    }

    /// The subject's positions in the anchor, for all takes in one list.
    pub fn relative_positions(&self, subject: &LocalFrame, anchor: &Anchor) -> Vec<Vec3> {
        self.relative_poses(subject, anchor).iter().flatten().map(|pose| pose.translation.vector).collect()
    }

    fn relative_poses_in(&self, take: usize, subject: &LocalFrame, anchor: &Anchor) -> Vec<Iso> {
        let pose = |frame: &LocalFrame, sample| self.data.frame_pose(frame, take, sample);
        let initial = pose(subject, self.spans[take][0]);
        let world_from_anchor = |sample| match anchor {
            Anchor::World => Iso::identity(),
            Anchor::Frame(frame) => pose(frame, sample),
            Anchor::WorldAligned(frame) => pose(frame, sample).translation.into(),
            Anchor::Initial => initial,
            Anchor::InitialWorldAligned => initial.translation.into(),
        };
        self.samples(take).map(|sample| world_from_anchor(sample).inv_mul(&pose(subject, sample))).collect()
    }

    /// By how much the median take turns a body from one end of the arc to the other.
    pub fn rotation_angle(&self, body: usize) -> f64 {
        let rotation = |take, sample| self.data.pose(body, take, sample).rotation;
        let takes = self.spans.iter().enumerate();
        median(takes.map(|(take, &[from, to])| rotation(take, from).angle_to(&rotation(take, to))))
    }

    /// Everything that the subject may be constrained against, the nearest first.
    pub fn anchors(&self, subject: usize) -> Vec<Anchor> {
        let data = self.data;
        // Of two moving bodies only the later is constrained against the earlier, so that nothing is said twice.
        let earlier_subjects = self.phase.subjects.iter().take_while(|&&other| other != subject);
        let entities = self.phase.anchors.iter().chain(earlier_subjects);
        let mut frames: Vec<_> = entities.flat_map(|&entity| data.frames_on(entity)).collect();

        let [_, end] = self.spans[0];
        let subject_at_end = data.position(subject, 0, end);
        let distance = |frame: &LocalFrame| (data.frame_pose(frame, 0, end).translation.vector - subject_at_end).norm();
        frames.sort_by(|a, b| distance(a).total_cmp(&distance(b)));

        let mut anchors = Vec::new();
        for frame in frames.into_iter().take(MOST_ANCHOR_FRAMES) {
            let entity = &data.entities[frame.entity];
            if entity.oriented {
                anchors.push(Anchor::Frame(frame.clone()));
            }
            // An inferred place has the world's axes already.
            if entity.origin != Origin::Inferred {
                anchors.push(Anchor::WorldAligned(frame));
            }
        }
        anchors.push(Anchor::InitialWorldAligned);
        if data.entities[subject].oriented {
            anchors.push(Anchor::Initial);
        }
        anchors
    }
}
