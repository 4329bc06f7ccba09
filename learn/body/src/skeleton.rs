//! A tree of links with markers on it.

use taskc_fitting::{Noise, error, quantile};
use taskc_ir::Interval;
use taskc_kinematics::{Iso, Vec3};

use crate::gearing::Gearing;
use crate::local::Local;
use crate::refine::Unknown;
use crate::sway::Sway;
use crate::{Observations, Rows};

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
    Process(Local),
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
            let origin = poses.get(link.parent).map_or(link.origin, |parent| parent[1] * link.origin);
            let pose = match &link.drive {
                Drive::Fixed => origin,
                Drive::Axis { slides, axis, command, .. } => {
                    let motion = displacement(*slides, axis, link.value(commands));
                    match link.sway.as_ref().map(|sway| sway.at(commands[*command])) {
                        Some([shift, turn]) => origin * Iso::from(shift) * motion * Iso::rotation(turn),
                        None => origin * motion,
                    }
                }
                Drive::Process(local) => origin * local.pose(commands),
            };
            poses.push([origin, pose]);
        }
        poses
    }

    /// `link` and those above it, with the base.
    pub(crate) fn chain(&self, link: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(link), |&link| (link > 0).then(|| self.links[link].parent))
    }

    pub(crate) fn placed(&self) -> Vec<usize> {
        (0..self.markers.len()).filter(|&marker| self.markers[marker].is_some()).collect()
    }

    pub(crate) fn carries(&self, link: usize, marker: usize) -> bool {
        self.markers[marker].is_some_and(|marker| self.chain(marker.link).any(|above| above == link))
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

    /// What the observations can tell of the joints and the markers. A gain that is 0 or 1 stays so.
    pub(crate) fn unknowns(&self) -> Vec<Unknown> {
        let mut unknowns: Vec<Unknown> = self.placed().into_iter().map(Unknown::Marker).collect();
        for (index, link) in self.links.iter().enumerate().filter(|(index, _)| self.is_seen(*index)) {
            if let Drive::Axis { gain, .. } = link.drive {
                unknowns.push(Unknown::Origin(index));
                unknowns.extend((gain != 0.0 && gain != 1.0).then_some(Unknown::Gain(index)));
                unknowns.extend(
                    (0..link.gearing.as_ref().map_or(0, |it| it.terms.len())).map(|term| Unknown::Term(index, term)),
                );
                let weights = link.sway.as_ref().map_or(0, |it| it.weights.len());
                unknowns.extend((0..weights).map(|weight| Unknown::Sway(index, weight)));
            }
        }
        unknowns
    }

    pub(crate) fn errors(&self, observations: &Observations, marker: usize, seen: &[(usize, Iso)]) -> Vec<[Vec3; 2]> {
        let Some(Marker { link, offset }) = self.markers[marker] else { return Vec::new() };
        let expected = |row: usize| self.poses(&observations.values[row])[link][1] * offset;
        seen.iter().map(|(row, pose)| error(&expected(*row), pose, observations.markers[marker].oriented)).collect()
    }

    pub(crate) fn noise(&self, observations: &Observations, marker: usize, rows: Rows) -> Noise {
        noise_of(&self.errors(observations, marker, &taskc_fitting::spread(&observations.seen(marker, rows), 200)))
    }
}

/// The median length of three standard normal numbers.
pub(crate) const MEDIAN_LENGTH: f64 = 1.538;

/// From the medians, which outliers do not move.
pub(crate) fn noise_of(errors: &[[Vec3; 2]]) -> Noise {
    let [position, rotation] =
        [0, 1].map(|part| quantile(errors.iter().map(|it| it[part].norm()), 0.5) / MEDIAN_LENGTH);
    Noise { position, rotation }.with(Noise::LEAST, f64::max)
}
