//! Paths that come from elsewhere, such as a roadmap or an earlier search.

use crate::path::Path;
use crate::space::{Space, Walk};
use crate::{Leg, Request, Workspace};

/// Checks configurations and straight lines in one scene, as a search does.
pub struct Probe<'a>(Space<'a>);

impl<'a> Probe<'a> {
    /// Only the movable variables of `request` are read from a configuration; the others stay at its start.
    pub fn new(workspace: &Workspace<'a>, request: &Request) -> Self {
        Self(Space::new(workspace, request, &request.movable, 0))
    }

    pub fn is_free(&mut self, q: &[f64]) -> bool {
        let point = self.0.point_of(q);
        self.0.collisions.points_are_free(&point)
    }

    pub fn line_is_free(&mut self, from: &[f64], to: &[f64]) -> bool {
        let [from, to] = [from, to].map(|q| self.0.point_of(q));
        self.0.collisions.edge_is_free(&from, &to)
    }

    /// Lets the bodies that touch at `end` do so near it, as at the end of a leg.
    pub fn leave(&mut self, end: &[f64]) {
        let close = self.0.collisions.admit(end).unwrap_or_default();
        self.0.collisions.set_closeness(close);
    }

    /// The free steps from `from` towards `to` on what the request keeps, for about `length`; and whether they arrive.
    pub fn walk(&mut self, from: &[f64], to: &[f64], length: f32) -> (Vec<Vec<f64>>, bool) {
        let (mut trail, to) = (Path::starting_at(&self.0.point_of(from)), self.0.point_of(to));
        let has_arrived = match self.0.walk(&mut trail, &to, length) {
            // A stretch that is blocked anywhere is dropped whole.
            Walk::Stuck => self.0.walk_by(1, &mut trail, &to, length) == Walk::Reached,
            end => end == Walk::Reached,
        };
        (trail.points().skip(1).map(|point| self.0.q_of(point)).collect(), has_arrived)
    }
}

impl Leg<'_> {
    pub fn start(&self) -> &[f64] {
        &self.space.start
    }

    /// The corners between its ends. A path on a manifold has none.
    pub fn corners(&self) -> Vec<Vec<f64>> {
        let inner = if self.has_manifold() { 0..0 } else { 1..self.path.len().saturating_sub(1) };
        inner.map(|corner| self.space.q_of(&self.path[corner])).collect()
    }

    /// It must have no manifold.
    pub fn line_is_free(&mut self, from: &[f64], to: &[f64]) -> bool {
        if self.space.collisions.closeness().is_empty() {
            self.space.collisions.set_closeness(self.close.concat());
        }
        let [from, to] = [from, to].map(|q| self.space.point_of(q));
        self.space.collisions.edge_is_free(&from, &to)
    }

    /// Takes the path through `corners` if it is free.
    pub fn adopt(&mut self, corners: &[Vec<f64>]) {
        let (start, goal) = (self.space.start.clone(), self.goal.clone());
        let points: Vec<&Vec<f64>> = [&start].into_iter().chain(corners).chain([&goal]).collect();
        let is_within =
            |q: &Vec<f64>| self.space.active.iter().all(|&variable| self.space.ranges[variable].contains(q[variable]));
        if !self.has_manifold()
            && corners.iter().all(is_within)
            && points.windows(2).all(|ends| self.line_is_free(ends[0], ends[1]))
        {
            self.path = Path::new(self.space.active.len());
            points.iter().for_each(|q| self.path.push(&self.space.point_of(q)));
        }
    }
}
