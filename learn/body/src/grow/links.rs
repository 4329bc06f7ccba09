//! The links that may lead to one more marker: hinges and slides, one of which may sway, or a process.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use taskc_fitting::{Noise, least, spread};
use taskc_kinematics::{Iso, Vec3};

use crate::local::RelativePoses;
use crate::noise::{is_within, magnitude};
use crate::observations::{Observations, Rows};
use crate::refine::Evidence;
use crate::skeleton::{Drive, Link, Marker, Skeleton};
use crate::uneven::{priced_cost, with_gearings, with_sway};
use crate::unknown::{Unknown, unknowns_besides, unknowns_of};

/// The rows for fitting one marker from a random start, and for refining.
pub const STARTING_ROWS: usize = 40;
pub const REFINING_ROWS: usize = 400;
/// The random starts for one, two and three joints in a row.
const STARTS: [usize; 3] = [8, 16, 24];
/// Commands that span more than this, which is two turns, are degrees and not radians.
const WIDEST_RADIANS: f64 = 13.0;

/// A marker, the link that it may hang on, and the commands between them.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Candidate {
    pub marker: usize,
    pub link: usize,
    pub commands: Vec<usize>,
}

/// The skeleton with one more marker, and by how much that is missed.
pub struct Extension {
    pub skeleton: Skeleton,
    pub noise: Noise,
}

impl Extension {
    pub fn miss(&self) -> f64 {
        magnitude(self.noise)
    }
}

/// Where a fit of some joints starts from. Each mask has a bit for each joint.
#[derive(Clone, Copy, Default)]
struct Start {
    sliding: usize,
    reversed: usize,
    seed: u64,
}

impl Start {
    /// An axis seldom finds its way round, so successive attempts reverse the axes before they draw new ones.
    fn new(attempt: usize, sliding: usize, joints: usize) -> Self {
        Self { sliding, reversed: attempt % (1 << joints), seed: (attempt >> joints) as u64 }
    }
}

pub struct Extender<'a> {
    pub observations: &'a Observations,
    pub rows: Rows,
    pub skeleton: &'a Skeleton,
}

impl<'a> Extender<'a> {
    pub fn relative_poses(&self, marker: usize, link: usize) -> RelativePoses<'a> {
        let observations = self.observations;
        let mut samples = spread(&observations.seen(marker, self.rows.clone()), REFINING_ROWS);
        for (row, pose) in &mut samples {
            *pose = self.skeleton.link_pose(link, &observations.values[*row]).inv_mul(pose);
        }
        RelativePoses { observations, samples, oriented: observations.markers[marker].oriented }
    }

    pub fn has_oriented_marker(&self, link: usize) -> bool {
        let mut markers = self.skeleton.markers.iter().zip(&self.observations.markers);
        markers.any(|(marker, sightings)| sightings.oriented && marker.is_some_and(|marker| marker.link == link))
    }

    /// The marker is fixed on the link.
    pub fn rigid(&self, marker: usize, link: usize) -> Extension {
        self.fit_chain(marker, link, &[], Start::default())
    }

    /// A hinge or slide for each command, in the order that fits best. It stops trying once it is within `limit`.
    pub fn joints(&self, candidate: &Candidate, limit: Noise) -> Option<Extension> {
        let Candidate { marker, link, commands } = candidate;
        let count = commands.len();

        let mut best: Option<Extension> = None;
        for attempt in 0..STARTS[count - 1] {
            // Hinges are far more common, so slides get fewer starts.
            let sliding_masks = if attempt % 3 == 0 { 1 << count } else { 1 };
            for order in arrangements(commands, count) {
                for sliding in 0..sliding_masks {
                    let fitted = self.fit_chain(*marker, *link, &order, Start::new(attempt, sliding, count));
                    best = least(best.into_iter().chain([fitted]), Extension::miss);
                }
            }

            let has_tried_all_signs = attempt + 1 >= 1 << count;
            if has_tried_all_signs && best.as_ref().is_some_and(|best| is_within(best.noise, limit)) {
                break;
            }
        }

        let settled = unknowns_of(self.skeleton);
        let added = |next: &Skeleton| unknowns_besides(next, &settled);
        let evidence = self.evidence(vec![*marker], REFINING_ROWS);
        let even = best?.skeleton;
        let unknowns = added(&even);
        let refined = evidence.refined(even, &unknowns, 4);
        Some(self.measured(with_gearings(refined, self.skeleton.links.len(), added, &evidence), *marker))
    }

    pub fn process(&self, Candidate { marker, link, commands }: &Candidate) -> Option<Extension> {
        let model = self.relative_poses(*marker, *link).careful_model(commands)?;
        let noise = model.noise;

        let mut skeleton = self.skeleton.clone();
        let name = self.link_name(commands[commands.len() - 1]);
        skeleton.links.push(Link::new(name, *link, Iso::identity(), Drive::Process(model)));
        skeleton.markers[*marker] = Some(Marker { link: skeleton.links.len() - 1, offset: Iso::identity() });
        Some(Extension { skeleton, noise })
    }

    /// As `joints`, but one link may sway: a new one, or the one they hang on if no marker has shown how it turns.
    pub fn swaying(&self, candidate: &Candidate) -> Option<Extension> {
        let &Candidate { marker, link, ref commands } = candidate;
        let is_parent_open = link > 0 && !self.has_oriented_marker(link);
        let mut markers = self.skeleton.placed_markers();
        markers.retain(|&other| is_parent_open && self.skeleton.carries(link, other));
        markers.push(marker);
        let evidence = self.evidence(markers, REFINING_ROWS);

        let mut settled = unknowns_of(self.skeleton);
        settled.retain(|unknown| match *unknown {
            Unknown::Sway(other, _) | Unknown::Origin(other) => !(is_parent_open && other == link),
            Unknown::Marker(other) => !evidence.markers.contains(&other),
            _ => true,
        });
        let free = |next: &Skeleton| unknowns_besides(next, &settled);

        let count = commands.len();
        let mut fits = Vec::new();
        for order in arrangements(commands, count) {
            let starts =
                (0..STARTS[0]).flat_map(|it| (0..1 << count).map(move |sliding| Start::new(it, sliding, count)));
            let even =
                least(starts.map(|start| self.fit_chain(marker, link, &order, start)), Extension::miss)?.skeleton;
            let unknowns = free(&even);
            let even = evidence.refined(even, &unknowns, 25);

            let may_sway = (self.skeleton.links.len()..even.links.len()).chain(is_parent_open.then_some(link));
            fits.extend(may_sway.filter_map(|link| with_sway(&even, link, free, &evidence)));
            fits.push(even);
        }

        // All are judged at the noise of the closest.
        let noises = fits.iter().map(|fit| evidence.noise(fit));
        let noise = least(noises, |markers| markers.iter().copied().map(magnitude).sum())?;
        let best = least(fits, |fit| priced_cost(fit, &noise, &evidence))?;
        Some(self.measured(best, marker))
    }

    /// One local fit, with a new joint for each of `commands` between the link and the marker.
    fn fit_chain(&self, marker: usize, mut link: usize, commands: &[usize], start: Start) -> Extension {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(start.seed);
        let mut skeleton = self.skeleton.clone();
        let mut unknowns = vec![Unknown::Marker(marker)];
        for (joint, &command) in commands.iter().enumerate() {
            let is_degrees = self.observations.range(command, self.rows.clone()).width() > WIDEST_RADIANS;
            let drive = Drive::Axis {
                command,
                slides: start.sliding >> joint & 1 == 1,
                axis: if start.reversed >> joint & 1 == 1 { -Vec3::z() } else { Vec3::z() },
                gain: if is_degrees { 1_f64.to_radians() } else { 1.0 },
                offset: 0.0,
            };
            skeleton.links.push(Link::new(self.link_name(command), link, random_rotation(&mut rng), drive));
            link = skeleton.links.len() - 1;
            unknowns.push(Unknown::Origin(link));
        }

        // The marker starts where its first sighting has it.
        let evidence = self.evidence(vec![marker], STARTING_ROWS);
        let first_row = evidence.rows[0];
        let seen = self.observations.markers[marker].poses[first_row].unwrap_or_default();
        let offset = skeleton.link_pose(link, &self.observations.values[first_row]).inv_mul(&seen);
        skeleton.markers[marker] = Some(Marker { link, offset });

        // The gains are freed only once the axes are in place.
        let skeleton = evidence.refined(skeleton, &unknowns, 20);
        unknowns.extend((self.skeleton.links.len()..skeleton.links.len()).map(Unknown::Gain));
        self.measured(evidence.refined(skeleton, &unknowns, 10), marker)
    }

    fn evidence(&self, markers: Vec<usize>, most_rows: usize) -> Evidence<'a> {
        Evidence::new(self.observations, markers, self.rows.clone(), most_rows)
    }

    fn measured(&self, skeleton: Skeleton, marker: usize) -> Extension {
        Extension { noise: skeleton.noise(self.observations, marker, self.rows.clone()), skeleton }
    }

    fn link_name(&self, command: usize) -> String {
        format!("{}_link", self.observations.commands[command])
    }
}

pub fn random_rotation(rng: &mut Xoshiro256PlusPlus) -> Iso {
    Iso::rotation(Vec3::from_fn(|_, _| rng.random_range(-2.0..2.0)))
}

/// Each ordered choice of `count` different items.
pub fn arrangements(items: &[usize], count: usize) -> Vec<Vec<usize>> {
    let mut all = vec![Vec::new()];
    for _ in 0..count {
        let mut longer = Vec::new();
        for begun in &all {
            let unused = items.iter().filter(|item| !begun.contains(*item));
            longer.extend(unused.map(|&item| [&begun[..], &[item]].concat()));
        }
        all = longer;
    }
    all
}
