//! A tree of links with markers on it.

use taskc_fitting::{Noise, error, spread};
use taskc_ir::Interval;
use taskc_kinematics::{Iso, Vec3};

use crate::gearing::Gearing;
use crate::local::LocalModel;
use crate::noise::robust_noise;
use crate::observations::{Observations, Rows};
use crate::sway::Sway;

/// A marker's noise is estimated from so many sightings.
const NOISE_SAMPLES: usize = 200;

/// How a link moves on its parent.
#[derive(Clone)]
pub enum Drive {
    Fixed,
    /// The joint's value is `gain * command + offset`. A blocked joint has no gain.
    Axis {
        command: usize,
        slides: bool,
        axis: Vec3,
        gain: f64,
        offset: f64,
    },
    Process(LocalModel),
}

/// `parent_from_link = origin * drive`
#[derive(Clone)]
pub struct Link {
    pub name: String,
    /// An earlier link. The base is its own parent, and its origin is its pose for the tracker.
    pub parent: usize,
    pub origin: Iso,
    pub drive: Drive,
    /// Adds to the value of an axis.
    pub gearing: Option<Gearing>,
    /// Takes the link off its axis.
    pub sway: Option<Sway>,
}

#[derive(Clone, Copy)]
pub struct Marker {
    pub link: usize,
    pub offset: Iso,
}

#[derive(Clone)]
pub struct Skeleton {
    pub links: Vec<Link>,
    /// For each marker of the observations.
    pub markers: Vec<Option<Marker>>,
}

impl Drive {
    pub fn commands(&self) -> &[usize] {
        match self {
            Self::Fixed => &[],
            Self::Axis { command, .. } => std::slice::from_ref(command),
            Self::Process(local) => &local.commands,
        }
    }
}

impl Link {
    pub(crate) fn new(name: String, parent: usize, origin: Iso, drive: Drive) -> Self {
        Self { name, parent, origin, drive, gearing: None, sway: None }
    }

    /// Whether an axis, if it has one, is a plain hinge or slide.
    pub fn is_even(&self) -> bool {
        self.gearing.is_none() && self.sway.is_none()
    }

    /// Its pose, given that of its origin.
    fn moved(&self, origin: Iso, commands: &[f64]) -> Iso {
        match &self.drive {
            Drive::Fixed => origin,
            Drive::Axis { slides, axis, command, .. } => {
                let motion = displacement(*slides, axis, self.value(commands));
                let Some(sway) = &self.sway else { return origin * motion };
                let [shift, turn] = sway.at(commands[*command]);
                origin * Iso::from(shift) * motion * Iso::rotation(turn)
            }
            Drive::Process(local) => origin * local.pose(commands),
        }
    }

    /// Of its axis; 0 if it has none.
    pub(crate) fn value(&self, commands: &[f64]) -> f64 {
        let Drive::Axis { command, gain, offset, .. } = self.drive else { return 0.0 };
        gain * commands[command] + offset + self.gearing.as_ref().map_or(0.0, |gearing| gearing.at(commands[command]))
    }
}

pub(crate) fn displacement(slides: bool, axis: &Vec3, value: f64) -> Iso {
    if slides { (axis * value).into() } else { Iso::rotation(axis * value) }
}

impl Skeleton {
    pub(crate) fn bare(markers: usize) -> Self {
        let base = Link::new("base".to_owned(), 0, Iso::identity(), Drive::Fixed);
        Self { links: vec![base], markers: vec![None; markers] }
    }

    /// For each link, its origin and its pose, in the tracker's frame.
    pub fn poses(&self, commands: &[f64]) -> Vec<[Iso; 2]> {
        let mut poses: Vec<[Iso; 2]> = Vec::with_capacity(self.links.len());
        for link in &self.links {
            let origin = poses.get(link.parent).map_or(link.origin, |[_, parent]| parent * link.origin);
            poses.push([origin, link.moved(origin, commands)]);
        }
        poses
    }

    pub(crate) fn link_pose(&self, link: usize, commands: &[f64]) -> Iso {
        let [_, pose] = self.poses(commands)[link];
        pose
    }

    /// For each link at the commands 0, the point of its axis that is nearest to what it carries, and the axis.
    pub fn axes(&self, commands: usize) -> Vec<(Vec3, Option<Vec3>)> {
        let poses = self.poses(&vec![0.0; commands]);
        let mut axes = vec![(Vec3::zeros(), None); self.links.len()];

        // From the leaves, since a link without a marker goes by its child.
        for (index, link) in self.links.iter().enumerate().skip(1).rev() {
            let [_, pose] = poses[index];
            let position = pose.translation.vector;
            let carried = if let Some(marker) = self.markers.iter().flatten().find(|marker| marker.link == index) {
                (pose * marker.offset).translation.vector
            } else {
                self.children(index).next().map_or(position, |child| axes[child].0)
            };

            axes[index] = match link.drive {
                Drive::Axis { slides, axis, .. } => {
                    let axis = pose.rotation * axis;
                    let point = if slides { carried } else { position + axis * axis.dot(&(carried - position)) };
                    (point, Some(axis))
                }
                _ => (carried, None),
            };
        }
        axes
    }

    pub(crate) fn children(&self, link: usize) -> impl Iterator<Item = usize> {
        (link + 1..self.links.len()).filter(move |&child| self.links[child].parent == link)
    }

    /// `link` and those above it, with the base.
    pub(crate) fn ancestry(&self, link: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(link), |&link| (link > 0).then(|| self.links[link].parent))
    }

    pub(crate) fn placed_markers(&self) -> Vec<usize> {
        (0..self.markers.len()).filter(|&marker| self.markers[marker].is_some()).collect()
    }

    pub(crate) fn carries(&self, link: usize, marker: usize) -> bool {
        self.markers[marker].is_some_and(|marker| self.ancestry(marker.link).any(|above| above == link))
    }

    /// Whether any marker shows where the link is.
    pub(crate) fn is_seen(&self, link: usize) -> bool {
        (0..self.markers.len()).any(|marker| self.carries(link, marker))
    }

    /// The values of `command` at which a marker shows where the link is.
    pub(crate) fn seen_range(&self, link: usize, command: usize, observations: &Observations) -> Interval {
        let markers = (0..self.markers.len()).filter(|&marker| self.carries(link, marker));
        let rows = markers.flat_map(|marker| observations.seen(marker, observations.all_rows()));
        let values = rows.map(|(row, _)| Interval::exactly(observations.values[row][command]));
        values.reduce(Interval::hull).unwrap_or_else(|| observations.range(command, observations.all_rows()))
    }

    pub(crate) fn is_used(&self, command: usize) -> bool {
        (0..self.links.len()).any(|link| self.links[link].drive.commands().contains(&command) && self.is_seen(link))
    }

    pub(crate) fn errors(&self, observations: &Observations, marker: usize, seen: &[(usize, Iso)]) -> Vec<[Vec3; 2]> {
        let Some(Marker { link, offset }) = self.markers[marker] else { return Vec::new() };
        let expected = |row: usize| self.link_pose(link, &observations.values[row]) * offset;
        seen.iter().map(|(row, pose)| error(&expected(*row), pose, observations.markers[marker].oriented)).collect()
    }

    pub(crate) fn noise(&self, observations: &Observations, marker: usize, rows: Rows) -> Noise {
        let seen = spread(&observations.seen(marker, rows), NOISE_SAMPLES);
        robust_noise(&self.errors(observations, marker, &seen))
    }

    /// Without the markers, and without the links that only they showed.
    pub(crate) fn without_markers(&self, markers: &[usize]) -> Self {
        let mut rest = self.clone();
        for &marker in markers {
            rest.markers[marker] = None;
        }
        let kept: Vec<usize> = (0..rest.links.len()).filter(|&link| link == 0 || rest.is_seen(link)).collect();
        rest.links = kept.iter().map(|&link| self.links[link].clone()).collect();

        let renumbered = |link: usize| kept.partition_point(|&other| other < link);
        for link in &mut rest.links {
            link.parent = renumbered(link.parent);
        }
        for marker in rest.markers.iter_mut().flatten() {
            marker.link = renumbered(marker.link);
        }
        rest
    }
}
