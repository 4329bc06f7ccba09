//! The search's checks, for planners that make their own paths, such as a roadmap.

use crate::path::Path;
use crate::request::{Request, Workspace};
use crate::space::{Space, Walk};

/// Checks configurations and straight lines in one scene, as a search does.
pub struct Probe<'a> {
    space: Space<'a>,
}

impl<'a> Probe<'a> {
    /// Only the movable variables of `request` are read from a configuration; the others stay at its start.
    pub fn new(workspace: &Workspace<'a>, request: &Request) -> Self {
        Self { space: Space::new(workspace, request, &request.movable, 0) }
    }

    pub fn is_free(&mut self, q: &[f64]) -> bool {
        let point = self.space.point_of(q);
        self.space.collisions.points_are_free(&point)
    }

    pub fn line_is_free(&mut self, from: &[f64], to: &[f64]) -> bool {
        self.space.line_is_free(from, to)
    }

    /// Lets the bodies that touch at `end` do so near it, as at the end of a leg.
    pub fn leave(&mut self, end: &[f64]) {
        let contacts = self.space.collisions.check_end(end).unwrap_or_default();
        self.space.collisions.set_end_contacts(contacts);
    }

    /// The free steps from `from` towards `to` on what the request keeps, for about `length`; and whether they arrive.
    pub fn walk(&mut self, from: &[f64], to: &[f64], length: f32) -> (Vec<Vec<f64>>, bool) {
        let mut trail = Path::starting_at(&self.space.point_of(from));
        let to = self.space.point_of(to);

        let mut walk = self.space.walk(&mut trail, &to, length);
        // A stretch that is blocked anywhere is dropped whole, so single steps may get further.
        if walk == Walk::Stuck {
            walk = self.space.walk_in_batches(1, &mut trail, &to, length);
        }

        let steps = trail.points().skip(1).map(|point| self.space.q_of(point)).collect();
        (steps, walk == Walk::Reached)
    }
}
