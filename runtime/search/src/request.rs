//! What a leg must do, and which variables that concerns.

use std::sync::Arc;

use taskc_constraints::{Bound, Context, State};
use taskc_ir::BodyId;
use taskc_kernel::{Covers, InstructionSet};
use taskc_kinematics::{Exemptions, Geometry, Tree};

use crate::masks::{intersect, join, members, overlap, variables_of};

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

/// One place along a guide.
pub struct Station {
    pub region: Vec<Bound>,
    /// The part of it to head for first.
    pub centre: Vec<Bound>,
}

/// A hint on where one stretch of a path lies.
pub struct Guide {
    /// Alternatives, each with at least one station. There is at least one.
    pub ways: Vec<Vec<Station>>,
    /// Whether the path should keep to the stations' centres, and not only pass through them.
    pub is_followed: bool,
}

/// One leg to plan.
#[derive(Clone)]
pub struct Request {
    pub tree: Arc<Tree>,
    pub exemptions: Arc<Exemptions>,
    pub start: Vec<f64>,
    /// For each variable, whether the leg may change it.
    pub movable: Vec<bool>,
    /// Holds all the way. Here and in `goal`, conjunctions are split up.
    pub keep: Vec<Bound>,
    /// Holds at the end, as `keep` does too.
    pub goal: Vec<Bound>,
    /// How many of `goal`, from the first, are the leg's purpose. The others prepare for what follows.
    pub direct: usize,
    /// What `goal` reads as the time.
    pub arrival: f64,
    /// In the order in which the path passes them.
    pub guides: Vec<Arc<Guide>>,
}

impl Request {
    /// Whether the leg can change if `bound` holds.
    pub fn can_change(&self, context: Context, bound: &Bound) -> bool {
        variables_of(context, bound, &self.movable).contains(&true)
    }

    /// Whether two bodies lie to each other in the same way at every goal, if only the variables in `free` change.
    pub fn cannot_part(&self, context: Context, bodies: [BodyId; 2], free: impl Fn(usize) -> bool) -> bool {
        let tree = &self.tree;
        let fixings = || self.keep.iter().chain(&self.goal).filter_map(Bound::fixes_rig);
        // A rig's position and its orientation are fixed by one bound each.
        let is_placed =
            |rig: usize| fixings().any(|fixed| fixed == (rig, true)) && fixings().any(|fixed| fixed == (rig, false));
        let are_rigid = |a: usize, b: usize| tree.between(a, b).all(|rig| !free(tree.rigs[rig].variable));
        let has_known_pose =
            |rig: usize| are_rigid(rig, 0) || fixings().any(|(other, _)| are_rigid(rig, other) && is_placed(other));

        let [a, b] = bodies.map(|body| context.geometry.rig(tree, body));
        are_rigid(a, b) || (has_known_pose(a) && has_known_pose(b))
    }

    pub(crate) fn followed_guides(&self) -> Vec<&Guide> {
        self.guides.iter().map(Arc::as_ref).filter(|guide| guide.is_followed).collect()
    }

    pub(crate) fn hints(&self) -> Vec<&Guide> {
        self.guides.iter().map(Arc::as_ref).filter(|guide| !guide.is_followed).collect()
    }

    /// Sets the variables that must move for the followed guides, even if the goal does not need them.
    pub(crate) fn mark_followed(&self, context: Context, mask: &mut [bool]) {
        for way in self.followed_guides().into_iter().flat_map(|guide| &guide.ways) {
            for bound in &way[0].region {
                bound.mark_variables(context, mask);
            }
        }
    }

    /// The variables that the goal is about. One without a purpose may lie anywhere that `keep` permits.
    pub(crate) fn goal_variables(&self, context: Context) -> Vec<bool> {
        if self.direct == 0 && self.keep.is_empty() && self.goal.is_empty() {
            return self.movable.clone();
        }

        let mut mask = vec![false; self.start.len()];
        let count = if self.direct > 0 { self.direct } else { self.goal.len() + self.keep.len() };
        for bound in self.goal.iter().chain(&self.keep).take(count) {
            bound.mark_variables(context, &mut mask);
        }
        intersect(&mut mask, &self.movable);
        mask
    }

    /// `needed`, the variables that the goal's unmet parts depend on, and those that constraints tie to either.
    pub(crate) fn needed_variables(&self, start: &State, mut needed: Vec<bool>) -> Vec<bool> {
        // The parts of one constraint in the source, such as a joint vector's, count together.
        let mut unmet: Vec<_> = self.goal.iter().filter(|bound| !bound.holds(start)).map(|bound| bound.span).collect();
        unmet.dedup();

        let mut ties = Vec::new();
        for bound in &self.goal {
            if unmet.contains(&bound.span) {
                bound.mark_variables(start.context, &mut needed);
            } else {
                ties.push(variables_of(start.context, bound, &self.movable));
            }
        }
        ties.extend(self.keep.iter().map(|bound| variables_of(start.context, bound, &self.movable)));
        intersect(&mut needed, &self.movable);

        while let Some(index) = ties.iter().position(|tied| overlap(tied, &needed)) {
            join(&mut needed, &ties.swap_remove(index));
        }
        needed
    }

    /// Splits the variables in `free` into *limbs*: sets that neither a kinematic chain nor a constraint ties together.
    /// Returns the number of each variable's limb, which is that of its first variable.
    pub(crate) fn limbs(&self, context: Context, free: &[bool]) -> Vec<usize> {
        let tree = &self.tree;
        let mut limbs: Vec<usize> = (0..free.len()).collect();
        for rig in tree.rigs[1..].iter().filter(|rig| free[rig.variable]) {
            let mut above = tree.chain(rig.parent).map(|rig| tree.rigs[rig].variable);
            if let Some(nearest_free) = above.find(|&variable| free[variable]) {
                merge_limbs(&mut limbs, rig.variable, nearest_free);
            }
        }

        let limb_count = members(free).filter(|&variable| limbs[variable] == variable).count();
        if limb_count > 1 {
            for bound in self.goal.iter().chain(&self.keep) {
                let tied: Vec<usize> = members(&variables_of(context, bound, free)).collect();
                for pair in tied.windows(2) {
                    merge_limbs(&mut limbs, pair[0], pair[1]);
                }
            }
        }
        limbs
    }
}

fn merge_limbs(limbs: &mut [usize], a: usize, b: usize) {
    let kept = limbs[a].min(limbs[b]);
    let dropped = limbs[a].max(limbs[b]);
    for limb in limbs.iter_mut().filter(|limb| **limb == dropped) {
        *limb = kept;
    }
}
