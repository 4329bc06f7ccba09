//! The links that may lead to one more marker: hinges and slides, one of which may sway, or a process.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use taskc_fitting::{Noise, least};
use taskc_kinematics::{Iso, Vec3};

use super::{Candidate, ROWS, Search, TRIED, arrangements, is_within, random_turn};
use crate::gearing::regeared;
use crate::local::{Local, size};
use crate::refine::{Evidence, Unknown};
use crate::skeleton::{Drive, Link, Marker, Skeleton};
use crate::sway::{priced, swayed};

impl Search<'_> {
    /// With a joint for each of `order`, which slides if its bit of `sliding` is set. An axis seldom finds its way
    /// round, so the low bits of `start` reverse the axes, and the others seed their directions.
    pub(super) fn jointed(
        &self,
        skeleton: &Skeleton,
        (marker, mut link, order): Candidate,
        sliding: usize,
        start: usize,
    ) -> (Skeleton, Noise) {
        let mut dice = Xoshiro256PlusPlus::seed_from_u64((start >> order.len()) as u64);
        let (mut next, mut unknowns, mut gains) = (skeleton.clone(), vec![Unknown::Marker(marker)], Vec::new());
        for (place, command) in order.into_iter().enumerate() {
            // Commands that span more than two turns are not radians.
            let gain = if self.observations.range(command, self.rows.clone()).width() > 13.0 {
                1_f64.to_radians()
            } else {
                1.0
            };
            let drive = Drive::Axis {
                command,
                slides: sliding >> place & 1 == 1,
                axis: if start >> place & 1 == 1 { -Vec3::z() } else { Vec3::z() },
                gain,
                offset: 0.0,
            };
            let name = format!("{}_link", self.observations.commands[command]);
            next.links.push(Link::new(name, link, random_turn(&mut dice), drive));
            link = next.links.len() - 1;
            unknowns.push(Unknown::Origin(link));
            gains.push(Unknown::Gain(link));
        }
        let evidence = Evidence::new(self.observations, vec![marker], self.rows.clone(), ROWS.0);
        let seen = self.observations.markers[marker].poses[evidence.rows[0]].unwrap_or_default();
        let offset = next.poses(&self.observations.values[evidence.rows[0]])[link][1].inv_mul(&seen);
        next.markers[marker] = Some(Marker { link, offset });
        let next = evidence.refined(next, &unknowns, 20);
        let next = evidence.refined(next, &[unknowns, gains].concat(), 10);
        let noise = next.noise(self.observations, marker, self.rows.clone());
        (next, noise)
    }

    pub(super) fn parametric(
        &self,
        skeleton: &Skeleton,
        (marker, link, commands): &Candidate,
        limit: Noise,
    ) -> Option<(Skeleton, Noise)> {
        let mut best = None;
        for start in 0..TRIED[commands.len() - 1].1 {
            for order in arrangements(commands, commands.len()) {
                // Hinges are far more common, so slides get fewer starts.
                for sliding in 0..if start % 3 == 0 { 1 << commands.len() } else { 1 } {
                    let fitted = self.jointed(skeleton, (*marker, *link, order.clone()), sliding, start);
                    best = least(best.into_iter().chain([fitted]), |(_, noise)| size(*noise));
                }
            }
            if start + 1 >= 1 << commands.len() && best.as_ref().is_some_and(|(_, noise)| is_within(*noise, limit)) {
                break;
            }
        }
        let (old, evidence) =
            (skeleton.unknowns(), Evidence::new(self.observations, vec![*marker], self.rows.clone(), ROWS.1));
        let fresh = |next: &Skeleton| next.unknowns().into_iter().filter(|it| !old.contains(it)).collect::<Vec<_>>();
        let even = best?.0;
        let next = regeared(evidence.refined(even.clone(), &fresh(&even), 4), skeleton.links.len(), fresh, &evidence);
        let noise = next.noise(self.observations, *marker, self.rows.clone());
        Some((next, noise))
    }

    pub(super) fn process(
        &self,
        skeleton: &Skeleton,
        (marker, link, commands): &Candidate,
    ) -> Option<(Skeleton, Noise)> {
        let (relative, oriented) =
            (self.relative(skeleton, *marker, *link), self.observations.markers[*marker].oriented);
        let local = Local::fit(self.observations, commands, (&relative, oriented), true)?;
        let (mut next, noise) = (skeleton.clone(), local.noise);
        let name = format!("{}_link", self.observations.commands[commands[commands.len() - 1]]);
        next.links.push(Link::new(name, *link, Iso::identity(), Drive::Process(local)));
        next.markers[*marker] = Some(Marker { link: next.links.len() - 1, offset: Iso::identity() });
        Some((next, noise))
    }

    pub(super) fn is_oriented(&self, skeleton: &Skeleton, link: usize) -> bool {
        skeleton
            .markers
            .iter()
            .zip(&self.observations.markers)
            .any(|(seat, seen)| seen.oriented && seat.is_some_and(|it| it.link == link))
    }

    /// As `parametric`, but one link may sway: a new one, or the one they hang on if no marker has shown how it turns.
    pub(super) fn swaying(
        &self,
        skeleton: &Skeleton,
        (marker, link, commands): &Candidate,
    ) -> Option<(Skeleton, Noise)> {
        let is_open = *link > 0 && !self.is_oriented(skeleton, *link);
        let carried = skeleton.placed().into_iter().filter(|it| is_open && skeleton.carries(*link, *it));
        let markers: Vec<usize> = carried.chain([*marker]).collect();
        let (old, evidence) =
            (skeleton.unknowns(), Evidence::new(self.observations, markers.clone(), self.rows.clone(), ROWS.1));
        let free = |next: &Skeleton| {
            let is_open = |unknown: &Unknown| match *unknown {
                Unknown::Sway(own, _) | Unknown::Origin(own) => is_open && own == *link,
                Unknown::Marker(own) => markers.contains(&own),
                _ => false,
            };
            next.unknowns().into_iter().filter(|it| is_open(it) || !old.contains(it)).collect::<Vec<_>>()
        };
        let mut fits = Vec::new();
        for order in arrangements(commands, commands.len()) {
            let starts =
                (0..TRIED[0].1).flat_map(|start| (0..1 << commands.len()).map(move |sliding| (sliding, start)));
            let evens =
                starts.map(|(sliding, start)| self.jointed(skeleton, (*marker, *link, order.clone()), sliding, start));
            let (even, _) = least(evens, |(_, noise)| size(*noise))?;
            let links = (skeleton.links.len()..even.links.len()).chain(is_open.then_some(*link));
            let plain = evidence.refined(even.clone(), &free(&even), 25);
            let swaying: Vec<_> = links.filter_map(|link| swayed(&plain, link, free, &evidence)).collect();
            fits.extend(swaying.into_iter().chain([plain]));
        }
        let level = least(fits.iter().map(|next| evidence.noise(next)), |all| all.iter().map(|it| size(*it)).sum())?;
        let best = least(fits, |next| priced(next, &level, &evidence))?;
        let noise = best.noise(self.observations, *marker, self.rows.clone());
        Some((best, noise))
    }
}
