//! Diagnosis: the least change of a body that explains why some markers no longer follow it.

use taskc_fitting::{Noise, least};
use taskc_ir::{Dimension, listed};

use crate::grow::grow;
use crate::noise::{VALID, is_within};
use crate::observations::{Observations, Rows};
use crate::refine::{Evidence, PARAMETER_PRICE};
use crate::skeleton::{Drive, Skeleton, displacement};
use crate::unknown::{Unknown, unknowns_besides, unknowns_of};

/// In squared deviations. Where both explain it, a new tool is likelier than a bent link.
const BENT_PRICE: f64 = 10.0;

pub struct Change {
    /// The first row that shows it.
    pub row: usize,
    /// `blocked`, `slipped`, `bent`, `moved` or `rebuilt`.
    pub kind: &'static str,
    /// The command, or else the markers.
    pub subjects: Vec<String>,
    /// A clause: `` `elbow` is blocked at 30 deg ``.
    pub what: String,
}

/// From the last of the changes on.
pub fn rows_since(changes: &[Change], observations: &Observations) -> Rows {
    changes.last().map_or(0, |change| change.row)..observations.values.len()
}

pub struct Repair {
    pub skeleton: Skeleton,
    /// What remains to be estimated of the change.
    pub unknowns: Vec<Unknown>,
    pub change: Change,
}

#[derive(Clone, Copy, PartialEq)]
enum Cause {
    Moved,
    Bent,
    Slipped,
    Blocked,
}

struct Hypothesis {
    cause: Cause,
    /// The base, if markers have moved.
    link: usize,
    skeleton: Skeleton,
    unknowns: Vec<Unknown>,
}

impl Hypothesis {
    fn cost(&self, evidence: &Evidence, noise: &[Noise]) -> f64 {
        let parameters: usize = self.unknowns.iter().map(|unknown| unknown.size()).sum();
        let prejudice = if self.cause == Cause::Bent { BENT_PRICE } else { 0.0 };
        evidence.cost(&self.skeleton, noise) + PARAMETER_PRICE * parameters as f64 + prejudice
    }
}

/// Some markers that no longer follow a skeleton.
pub struct Discrepancy<'a> {
    pub observations: &'a Observations,
    pub skeleton: &'a Skeleton,
    pub markers: Vec<usize>,
    /// The first rows that show it.
    pub rows: Rows,
}

impl Discrepancy<'_> {
    /// By one change, after which every marker is missed by little more than its `usual_noise`.
    pub fn explain(&self, usual_noise: &[Noise]) -> Option<Repair> {
        let evidence_of = |markers| Evidence::new(self.observations, markers, self.rows.clone(), self.rows.len());
        let all = evidence_of(self.skeleton.placed_markers());
        let noise: Vec<Noise> = all.markers.iter().map(|&marker| usual_noise[marker]).collect();

        // Only the markers that are off draw a hypothesis towards the truth; all of them judge it.
        let off = evidence_of(self.markers.clone());
        let fitted = (self.hypotheses().into_iter())
            .map(|guess| Hypothesis { skeleton: off.refined(guess.skeleton, &guess.unknowns, 30), ..guess });
        let best = least(fitted, |hypothesis| hypothesis.cost(&all, &noise))?;

        let is_valid = |(now, usual): (Noise, &Noise)| {
            is_within(now, Noise { position: VALID * usual.position, rotation: VALID * usual.rotation })
        };
        if !all.noise(&best.skeleton).into_iter().zip(&noise).all(is_valid) {
            return None;
        }
        Some(Repair { change: self.describe(&best), skeleton: best.skeleton, unknowns: best.unknowns })
    }

    /// Learns anew the links that only these markers show.
    pub fn rebuild(&self) -> Result<Repair, String> {
        let mut skeleton = self.skeleton.without_markers(&self.markers);
        let kept = unknowns_of(&skeleton);
        let later_rows = self.rows.start..self.observations.values.len();
        grow(&mut skeleton, self.observations, later_rows, true)
            .map_err(|cause| format!("{}: {cause}", self.unexplained()))?;

        let subjects = self.marker_names();
        let what = format!("what moves {} has changed, and is learned anew", listed(&subjects));
        let change = Change { row: self.rows.start, kind: "rebuilt", subjects, what };
        Ok(Repair { unknowns: unknowns_besides(&skeleton, &kept), skeleton, change })
    }

    pub fn unexplained(&self) -> String {
        let names = listed(self.marker_names());
        let sample = self.rows.start + 1;
        format!("{names} stops following the model at sample {sample}, and no single change explains it")
    }

    fn marker_names(&self) -> Vec<String> {
        self.markers.iter().map(|&marker| self.observations.markers[marker].name.clone()).collect()
    }

    fn hypotheses(&self) -> Vec<Hypothesis> {
        let skeleton = self.skeleton;
        let hypothesis = |cause, link, unknowns| Hypothesis { cause, link, skeleton: skeleton.clone(), unknowns };
        let carries_all = |&link: &usize| self.markers.iter().all(|&marker| skeleton.carries(link, marker));

        let mut all = vec![hypothesis(Cause::Moved, 0, self.markers.iter().copied().map(Unknown::Marker).collect())];
        for link in (0..skeleton.links.len()).filter(carries_all) {
            all.push(hypothesis(Cause::Bent, link, vec![Unknown::Origin(link)]));
            if let Some(blocked) = self.with_blocked_joint(link) {
                let unknowns = vec![Unknown::Zero(link)];
                all.push(hypothesis(Cause::Slipped, link, unknowns.clone()));
                all.push(Hypothesis { cause: Cause::Blocked, link, skeleton: blocked, unknowns });
            }
        }
        all
    }

    /// The link stays where it was in the row before. `None` if it has no axis.
    fn with_blocked_joint(&self, index: usize) -> Option<Skeleton> {
        let commands = &self.observations.values[self.rows.start.saturating_sub(1)];
        let value = self.skeleton.links[index].value(commands);
        let [origin, pose] = self.skeleton.poses(commands)[index];

        let mut blocked = self.skeleton.clone();
        let link = &mut blocked.links[index];
        let Drive::Axis { slides, axis, gain, offset, .. } = &mut link.drive else { return None };
        // What its sway did there goes into its origin.
        link.origin *= origin.inv_mul(&pose) * displacement(*slides, axis, -value);
        link.gearing = None;
        link.sway = None;
        *gain = 0.0;
        *offset = value;
        Some(blocked)
    }

    fn describe(&self, hypothesis: &Hypothesis) -> Change {
        let drive = &hypothesis.skeleton.links[hypothesis.link].drive;
        let command = drive.commands().first().map(|&command| self.observations.commands[command].clone());
        let what = match (hypothesis.cause, &command, drive) {
            (Cause::Blocked, Some(name), Drive::Axis { slides, offset, .. }) => {
                let dimension = if *slides { Dimension::LENGTH } else { Dimension::ANGLE };
                format!("`{name}` is blocked at {}", dimension.show(*offset))
            }
            (Cause::Slipped, Some(name), _) => format!("the zero of `{name}` has slipped"),
            (Cause::Bent, Some(name), _) => format!("the link that carries `{name}` is bent"),
            (Cause::Bent, ..) => "the base or the tracker has moved".to_owned(),
            _ => format!("{} has moved on its link, as with a new tool", listed(self.marker_names())),
        };

        let kind = match hypothesis.cause {
            Cause::Moved => "moved",
            Cause::Bent => "bent",
            Cause::Slipped => "slipped",
            Cause::Blocked => "blocked",
        };
        let subjects = command.map_or_else(|| self.marker_names(), |command| vec![command]);
        Change { row: self.rows.start, kind, subjects, what }
    }
}
