//! The space that one leg is searched in: its active variables, their ranges, and the manifold to stay on.

use std::sync::Arc;

use taskc_constraints::{Bound, Context, Projector, State};
use taskc_ir::{BodyId, Interval};
use taskc_kernel::Manifold;
use taskc_kinematics::Tree;

use crate::collision::CollisionChecker;
use crate::masks::{members, variables_of};
use crate::path::{Path, between, distance};
use crate::ranges::SplitConstraints;
use crate::request::{Request, Workspace};
use crate::tuning::{GOOD_ENOUGH, IK_WORK, NOMINAL_STEP, SCALAR_WORK, STEP};

/// Steps that are projected and checked together without the vectorised projection.
const SCALAR_STEPS: usize = 8;
/// The work of finding that a point needs no projection in double precision.
const CHECK_WORK: usize = 2;
/// The vectorised projection is used only if it moves the start by no more than this.
const LONGEST_START_SHIFT: f32 = STEP / 4.0;
/// A step along the manifold must come this much nearer to its target.
const LEAST_GAIN: f32 = 0.03 * STEP;

pub(crate) struct Space<'a> {
    pub workspace: Workspace<'a>,
    pub tree: Arc<Tree>,
    /// The variables that a point has. All others stay as they are in `start`.
    pub active: Vec<usize>,
    pub start: Vec<f64>,
    /// For every variable.
    pub ranges: Vec<Interval>,
    /// What must hold all the way, beyond `ranges`.
    pub keep: Vec<Bound>,
    /// The part of it that the kernel projects onto, and the rest.
    vectorised: Option<Manifold>,
    scalar_bounds: Vec<Bound>,
    pub collisions: CollisionChecker<'a>,
    pub projector: Projector,
    /// Spent on projection and escapes so far, in units of about one sample of a tree.
    pub work: usize,
}

/// How a walk along the manifold ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Walk {
    Reached,
    /// It went its full length.
    Advanced,
    Stuck,
}

impl<'a> Space<'a> {
    /// The variables in `free` are active.
    pub fn new(workspace: &Workspace<'a>, request: &Request, free: &[bool], effort: u32) -> Self {
        let Request { tree, start, .. } = request;
        let active: Vec<usize> = members(free).collect();
        let collisions = CollisionChecker::new(workspace, request, &active, effort);

        let mut split = SplitConstraints::new(request, free);
        split.add(&request.keep, start);
        let SplitConstraints { mut ranges, rest: mut keep } = split;
        // The start may be outside by its tolerance.
        for (range, &value) in ranges.iter_mut().zip(start) {
            *range = range.hull(Interval::exactly(value));
        }

        let context = Context { geometry: workspace.geometry, tree };
        keep.retain(|bound| variables_of(context, bound, free).contains(&true));
        let is_checked =
            |[a, b]: [BodyId; 2]| collisions.pairs.iter().any(|pair| pair.bodies == [a, b] || pair.bodies == [b, a]);
        let mut restraints = Vec::new();
        let mut scalar_bounds = Vec::new();
        for bound in &mut keep {
            bound.keep_on_surface(is_checked);
            match bound.restraints() {
                Some(own) => restraints.extend(own),
                None => scalar_bounds.push(bound.clone()),
            }
        }
        let active_ranges = active.iter().map(|&variable| ranges[variable]);
        let vectorised = (!restraints.is_empty()).then(|| collisions.kernel.manifold(&restraints, active_ranges));

        let mut space = Self {
            workspace: *workspace,
            tree: tree.clone(),
            active,
            start: start.clone(),
            ranges,
            keep,
            vectorised,
            scalar_bounds,
            collisions,
            projector: Projector::default(),
            work: 0,
        };
        // Restraints may describe only a part of the manifold, and the start may need a loose tolerance.
        if space.vectorised.is_some() && !space.projection_keeps_start() {
            space.vectorised = None;
        }
        space
    }

    fn projection_keeps_start(&mut self) -> bool {
        let start = self.point_of(&self.start);
        let mut projected = start.clone();
        self.project_points(&mut projected) > 0 && distance(&projected, &start) <= LONGEST_START_SHIFT
    }

    /// All the work so far.
    pub fn spent(&self) -> usize {
        self.work + SCALAR_WORK * self.collisions.queries
    }

    pub fn must_stop(&self) -> bool {
        (self.workspace.must_stop)()
    }

    pub fn has_manifold(&self) -> bool {
        !self.keep.is_empty()
    }

    pub fn is_vectorised(&self) -> bool {
        self.vectorised.is_some() && self.scalar_bounds.is_empty()
    }

    pub fn point_of(&self, q: &[f64]) -> Vec<f32> {
        self.active.iter().map(|&variable| q[variable] as f32).collect()
    }

    pub fn q_of(&self, point: &[f32]) -> Vec<f64> {
        let mut q = self.start.clone();
        for (&variable, &value) in self.active.iter().zip(point) {
            // Single precision must not stir a joint that stays still.
            if value != self.start[variable] as f32 {
                q[variable] = self.ranges[variable].clamp(value.into());
            }
        }
        q
    }

    pub fn context(&self) -> Context<'_> {
        Context { geometry: self.workspace.geometry, tree: &self.tree }
    }

    pub fn state_at(&self, point: &[f32]) -> State<'_> {
        State::new(self.context(), &self.q_of(point))
    }

    /// The last rig of each limb that can move within `ranges`.
    pub fn tips(&self, ranges: &[Interval]) -> Vec<usize> {
        let tree = &self.tree;
        let moves = |rig: usize| ranges[tree.rigs[rig].variable].width() > 0.0;
        let carries_moving = |rig: usize| {
            (rig + 1..tree.rigs.len()).any(|below| moves(below) && tree.chain(below).any(|above| above == rig))
        };
        (1..tree.rigs.len()).filter(|&rig| moves(rig) && !carries_moving(rig)).collect()
    }

    /// Moves `q` onto the manifold. False if that fails.
    pub fn project(&mut self, q: &mut [f64]) -> bool {
        let mut state = State::new(Context { geometry: self.workspace.geometry, tree: &self.tree }, q);
        let excess = self.projector.project(&self.keep, &mut state, &self.ranges);
        q.copy_from_slice(state.q());
        excess <= GOOD_ENOUGH
    }

    /// The point on the manifold that comes nearest to meeting `bounds`, starting from `seed`.
    pub fn solve_near(&mut self, seed: &[f32], bounds: &[Bound]) -> Option<Vec<f32>> {
        let q = self.q_of(seed);
        let mut state = State::new(Context { geometry: self.workspace.geometry, tree: &self.tree }, &q);
        self.work += IK_WORK;

        let all = [&self.keep, bounds].concat();
        let is_on_manifold = self.projector.project(&all, &mut state, &self.ranges) <= GOOD_ENOUGH
            || self.projector.project(&self.keep, &mut state, &self.ranges) <= GOOD_ENOUGH;
        is_on_manifold.then(|| self.point_of(state.q()))
    }

    /// Moves a row of neighbouring points onto the manifold. Returns how many, from the first, have arrived.
    pub fn project_points(&mut self, points: &mut [f32]) -> usize {
        let width = self.active.len();
        let arrived = match &mut self.vectorised {
            Some(manifold) => self.collisions.kernel.project(manifold, points),
            None => usize::MAX,
        };
        self.work += points.len() / width / 2;
        if self.is_vectorised() {
            return arrived;
        }

        let is_partly_done = self.vectorised.is_some();
        let mut state = State::new(Context { geometry: self.workspace.geometry, tree: &self.tree }, &self.start);
        // What moved the last point is a good guess for the next, unless the kernel has moved them already.
        let mut correction = vec![0.0; width];
        let mut count = 0;
        for point in points.chunks_exact_mut(width).take(arrived) {
            if is_partly_done {
                correction.fill(0.0);
            }
            state.change(|q| {
                for (column, &variable) in self.active.iter().enumerate() {
                    q[variable] = f64::from(point[column] + correction[column]);
                }
            });
            if is_partly_done && Bound::excess(&self.scalar_bounds, &state) == 0.0 {
                self.work += CHECK_WORK;
                count += 1;
                continue;
            }

            self.work += SCALAR_WORK;
            let has_arrived = self.projector.project(&self.keep, &mut state, &self.ranges) <= GOOD_ENOUGH;
            for (column, &variable) in self.active.iter().enumerate() {
                let projected = state.q()[variable] as f32;
                correction[column] = projected - point[column];
                point[column] = projected;
            }
            if !has_arrived {
                break;
            }
            count += 1;
        }
        count
    }

    /// Whether `points`, which follow `from` in steps of at most [`STEP`], are free at the present resolution.
    pub fn steps_are_free(&mut self, from: &[f32], points: &[f32]) -> bool {
        let parts = (self.collisions.resolution * STEP).ceil();
        if parts <= 1.0 {
            return self.collisions.points_are_free(points);
        }

        let mut finer = Vec::with_capacity(points.len() * parts as usize);
        let mut last = from;
        for next in points.chunks_exact(from.len()) {
            for part in 1..=parts as usize {
                finer.extend(between(last, next, part as f32 / parts));
            }
            last = next;
        }
        self.collisions.points_are_free(&finer)
    }

    /// Between two configurations.
    pub fn line_is_free(&mut self, from: &[f64], to: &[f64]) -> bool {
        let from = self.point_of(from);
        let to = self.point_of(to);
        self.collisions.edge_is_free(&from, &to)
    }

    /// Its ends are not checked on a manifold, and its start never is.
    pub fn path_is_free(&mut self, path: &Path) -> bool {
        if self.has_manifold() {
            return self.steps_are_free(&path[0], path.slice(1..path.len() - 1));
        }
        (1..path.len()).all(|next| self.collisions.edge_is_free(&path[next - 1], &path[next]))
    }

    /// Goes on from the last point of `trail` to `to` by the direct way. If that is blocked, a part may have been added.
    pub fn extend_directly(&mut self, trail: &mut Path, to: &[f32]) -> bool {
        if self.has_manifold() {
            // The manifold may bend, but a much longer way is no direct one.
            let longest = 2.0 * distance(trail.last(), to) + 1.0;
            return self.walk(trail, to, longest) == Walk::Reached;
        }

        let is_free = self.collisions.edge_is_free(trail.last(), to);
        if is_free {
            trail.push(to);
        }
        is_free
    }

    /// Steps from the last point of `trail` towards `to` for about `length`, and adds the steps that are on the
    /// manifold and free. Each stretch is a straight line, projected as a whole.
    pub fn walk(&mut self, trail: &mut Path, to: &[f32], length: f32) -> Walk {
        let batch = if self.is_vectorised() { self.collisions.kernel.lanes() } else { SCALAR_STEPS };
        self.walk_in_batches(batch, trail, to, length)
    }

    /// The same in stretches of at most `batch` steps.
    pub fn walk_in_batches(&mut self, batch: usize, trail: &mut Path, to: &[f32], length: f32) -> Walk {
        let mut walked = 0.0;
        while walked < length {
            let first = trail.len();
            let mut remaining = distance(trail.last(), to);
            let count = ((remaining / NOMINAL_STEP) as usize).min(batch);
            trail.extend_towards(to, count, NOMINAL_STEP / remaining);
            let arrived = self.project_points(&mut trail.values[first * to.len()..]);

            let mut end = first;
            while end < first + arrived {
                // A long step has jumped to another sheet of the manifold, and a short gain means that it leads elsewhere.
                let step = distance(&trail[end - 1], &trail[end]);
                let remaining_after = distance(&trail[end], to);
                if step > STEP || remaining_after > remaining - LEAST_GAIN {
                    break;
                }
                walked += step;
                remaining = remaining_after;
                end += 1;
            }
            trail.truncate(end);

            let has_reached = remaining <= STEP;
            if has_reached {
                trail.push(to);
            }
            if trail.len() == first || !self.steps_are_free(&trail[first - 1], trail.slice(first..trail.len())) {
                trail.truncate(first);
                return Walk::Stuck;
            }
            if has_reached {
                return Walk::Reached;
            }
        }
        Walk::Advanced
    }
}
