//! The space that one leg is searched in: its active variables, their ranges, and the manifold to stay on.

use std::sync::Arc;

use taskc_constraints::{Bound, Context, Projector, State};
use taskc_ir::Interval;
use taskc_kernel::{Covers, InstructionSet, Manifold};
use taskc_kinematics::{Geometry, Tree};

use crate::Request;
use crate::collision::Collisions;
use crate::goal::Split;
use crate::path::{Path, between, distance};
use crate::tuning::{GOOD_ENOUGH, SCALAR_WORK, SEARCH_STEPS};

/// The longest step along a manifold.
pub(crate) const STEP: f32 = 1.0 / SEARCH_STEPS;
/// Steps are laid out this much shorter, as projection may spread them.
pub(crate) const NOMINAL_STEP: f32 = 0.85 * STEP;
/// Steps that are projected and checked together without the vectorised projection.
const SCALAR_STEPS: usize = 8;

/// What all the legs of a task share.
#[derive(Clone, Copy)]
pub struct Workspace<'a> {
    pub geometry: &'a Geometry<'a>,
    pub covers: &'a Covers,
    pub instructions: InstructionSet,
    pub clearance: f64,
    /// Whether to give up now: the time is over, or the result is no longer wanted.
    pub must_stop: &'a (dyn Fn() -> bool + Sync),
}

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
    manifold: Option<Manifold>,
    others: Vec<Bound>,
    pub collisions: Collisions<'a>,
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
        let active: Vec<usize> = (0..free.len()).filter(|&variable| free[variable]).collect();
        let mut split = Split::new(request, free);
        split.narrow(&request.keep, start);
        let Split { mut ranges, rest: mut keep } = split;
        // The start may be outside by its tolerance.
        ranges.iter_mut().zip(start).for_each(|(range, &value)| *range = range.hull(Interval::exactly(value)));
        keep.retain(|bound| marks(Context { geometry: workspace.geometry, tree }, bound, free).contains(&true));
        let collisions = Collisions::new(workspace, request, &active, effort);
        let collide = |[a, b]: [_; 2]| collisions.pairs.iter().any(|pair| [[a, b], [b, a]].contains(&pair.bodies));
        keep.iter_mut().for_each(|bound| bound.keep_on_surface(collide));
        let (mut restraints, mut others) = (Vec::new(), Vec::new());
        keep.iter().for_each(|bound| {
            bound.restraints().map_or_else(|| others.push(bound.clone()), |own| restraints.extend(own))
        });
        let manifold = (!restraints.is_empty())
            .then(|| collisions.kernel.manifold(&restraints, active.iter().map(|&variable| ranges[variable])));
        let mut space = Self {
            workspace: *workspace,
            tree: tree.clone(),
            active,
            start: start.clone(),
            ranges,
            keep,
            manifold,
            others,
            collisions,
            projector: Projector::default(),
            work: 0,
        };
        // Restraints may describe only a part of the manifold, and the start may need a loose tolerance.
        if space.manifold.is_some() {
            let mut point = space.point_of(start);
            if space.project_points(&mut point) == 0 || distance(&point, &space.point_of(start)) > STEP / 4.0 {
                space.manifold = None;
            }
        }
        space
    }

    /// All the work so far.
    pub fn spent(&self) -> usize {
        self.work + SCALAR_WORK * self.collisions.queries
    }

    pub fn has_manifold(&self) -> bool {
        !self.keep.is_empty()
    }

    pub fn is_vectorised(&self) -> bool {
        self.manifold.is_some() && self.others.is_empty()
    }

    pub fn point_of(&self, q: &[f64]) -> Vec<f32> {
        self.active.iter().map(|&variable| q[variable] as f32).collect()
    }

    pub fn q_of(&self, point: &[f32]) -> Vec<f64> {
        let mut q = self.start.clone();
        // Single precision must not stir a joint that stays still.
        for (&variable, &value) in
            self.active.iter().zip(point).filter(|&(&variable, &value)| value != self.start[variable] as f32)
        {
            q[variable] = self.ranges[variable].clamp(value.into());
        }
        q
    }

    pub fn context(&self) -> Context<'_> {
        Context { geometry: self.workspace.geometry, tree: &self.tree }
    }

    /// Moves `q` onto the manifold. False if that fails.
    pub fn project(&mut self, q: &mut [f64]) -> bool {
        let mut state = State::new(Context { geometry: self.workspace.geometry, tree: &self.tree }, q);
        let excess = self.projector.project(&self.keep, &mut state, &self.ranges);
        q.copy_from_slice(state.q());
        excess <= GOOD_ENOUGH
    }

    /// Moves a row of neighbouring points onto the manifold. Returns how many, from the first, have arrived.
    pub fn project_points(&mut self, points: &mut [f32]) -> usize {
        let arrived =
            self.manifold.as_mut().map_or(usize::MAX, |manifold| self.collisions.kernel.project(manifold, points));
        self.work += points.len() / self.active.len() / 2;
        if self.is_vectorised() {
            return arrived;
        }
        let mut state = State::new(Context { geometry: self.workspace.geometry, tree: &self.tree }, &self.start);
        // What moved the last point is a good guess for the next.
        let mut shift = vec![0.0; self.active.len()];
        let project = |point: &mut [f32]| {
            if self.manifold.is_some() {
                shift.fill(0.0);
            }
            state.change(|q| {
                self.active
                    .iter()
                    .zip(point.iter().zip(&shift))
                    .for_each(|(&variable, (value, shift))| q[variable] = f64::from(value + shift))
            });
            if self.manifold.is_some() && Bound::excess(&self.others, &state) == 0.0 {
                self.work += 2;
                return 0.0;
            }
            self.work += SCALAR_WORK;
            let excess = self.projector.project(&self.keep, &mut state, &self.ranges);
            for ((value, shift), &variable) in point.iter_mut().zip(&mut shift).zip(&self.active) {
                (*shift, *value) = (state.q()[variable] as f32 - *value, state.q()[variable] as f32);
            }
            excess
        };
        points
            .chunks_exact_mut(self.active.len())
            .take(arrived)
            .map(project)
            .take_while(|&excess| excess <= GOOD_ENOUGH)
            .count()
    }

    /// Whether `points`, which follow `from` in steps of at most [`STEP`], are free at the present resolution.
    pub fn steps_are_free(&mut self, from: &[f32], points: &[f32]) -> bool {
        let parts = (self.collisions.resolution * STEP).ceil();
        if parts <= 1.0 {
            return self.collisions.points_are_free(points);
        }
        let ends = || points.chunks_exact(from.len());
        let finer = std::iter::once(from)
            .chain(ends())
            .zip(ends())
            .flat_map(|(a, b)| (1..=parts as usize).flat_map(move |part| between(a, b, part as f32 / parts)));
        self.collisions.points_are_free(&finer.collect::<Vec<_>>())
    }

    /// Steps from the last point of `trail` towards `to` for about `length`, and adds the steps that are on the
    /// manifold and free. Each stretch is a straight line, projected as a whole.
    pub fn walk(&mut self, trail: &mut Path, to: &[f32], length: f32) -> Walk {
        let most = if self.is_vectorised() { self.collisions.kernel.lanes() } else { SCALAR_STEPS };
        self.walk_by(most, trail, to, length)
    }

    /// The same in stretches of at `most` so many steps.
    pub fn walk_by(&mut self, most: usize, trail: &mut Path, to: &[f32], length: f32) -> Walk {
        let (width, mut walked) = (to.len(), 0.0);
        while walked < length {
            let (first, mut left) = (trail.len(), distance(trail.last(), to));
            let count = ((left / NOMINAL_STEP) as usize).min(most);
            trail.extend_towards(to, count, NOMINAL_STEP / left);
            let arrived = self.project_points(&mut trail.values[first * width..]);
            let mut end = first;
            while end < first + arrived {
                // A long step has jumped to another sheet of the manifold, and a short gain means that it leads elsewhere.
                let (step, still_left) = (distance(&trail[end - 1], &trail[end]), distance(&trail[end], to));
                if step > STEP || still_left > left - 0.03 * STEP {
                    break;
                }
                (walked, left, end) = (walked + step, still_left, end + 1);
            }
            trail.truncate(end);
            if left <= STEP {
                trail.push(to);
            }
            if trail.len() == first || !self.steps_are_free(&trail[first - 1], trail.slice(first..trail.len())) {
                trail.truncate(first);
                return Walk::Stuck;
            }
            if left <= STEP {
                return Walk::Reached;
            }
        }
        Walk::Advanced
    }
}

/// Those of the variables in `among` that can change whether `bound` holds.
pub(crate) fn marks(context: Context, bound: &Bound, among: &[bool]) -> Vec<bool> {
    let mut marks = vec![false; among.len()];
    bound.mark_variables(context, &mut marks);
    marks.iter_mut().zip(among).for_each(|(mark, among)| *mark &= among);
    marks
}
