//! What a leg must do, and which variables that concerns.

use std::sync::Arc;

use taskc_constraints::{Bound, Context, State};
use taskc_ir::BodyId;
use taskc_kinematics::{Exemptions, Tree};

use crate::Guide;
use crate::space::marks;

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

/// Sets each entry of `all` that is set in `more`.
pub fn join(all: &mut [bool], more: &[bool]) {
    all.iter_mut().zip(more).for_each(|(all, more)| *all |= more);
}

/// Whether any entry is set in both.
pub fn overlap(a: &[bool], b: &[bool]) -> bool {
    a.iter().zip(b).any(|(a, b)| a & b)
}

impl Request {
    /// Whether the leg can change if `bound` holds.
    pub fn can_change(&self, context: Context, bound: &Bound) -> bool {
        marks(context, bound, &self.movable).contains(&true)
    }

    /// Whether two bodies lie to each other in the same way at every goal, if only the variables in `free` change.
    pub fn cannot_part(&self, context: Context, bodies: [BodyId; 2], free: impl Fn(usize) -> bool) -> bool {
        let (tree, bounds) = (&self.tree, || self.keep.iter().chain(&self.goal));
        let is_placed = |rig: usize| {
            [true, false].iter().all(|&position| bounds().any(|bound| bound.fixes_rig() == Some((rig, position))))
        };
        let is_rigid = |a: usize, b: usize| tree.between(a, b).all(|rig| !free(tree.rigs[rig].variable));
        let is_known = |rig: usize| {
            is_rigid(rig, 0)
                || bounds().filter_map(Bound::fixes_rig).any(|(other, _)| is_rigid(rig, other) && is_placed(other))
        };
        let [a, b] = bodies.map(|body| context.geometry.rig(tree, body));
        is_rigid(a, b) || is_known(a) && is_known(b)
    }

    /// The variables that the goal is about. One without a purpose may lie anywhere that `keep` permits.
    pub(crate) fn concerns(&self, context: Context) -> Vec<bool> {
        if self.direct == 0 && self.keep.is_empty() && self.goal.is_empty() {
            return self.movable.clone();
        }
        let mut concerned = vec![false; self.start.len()];
        let bounds = if self.direct > 0 { [&self.goal[..self.direct], &[]] } else { [&self.goal[..], &self.keep] };
        bounds.into_iter().flatten().for_each(|bound| bound.mark_variables(context, &mut concerned));
        concerned.iter_mut().zip(&self.movable).for_each(|(concerned, movable)| *concerned &= movable);
        concerned
    }

    /// `needed`, the variables that the goal's unmet parts depend on, and those that constraints tie to either.
    pub(crate) fn needed(&self, start: &State, mut needed: Vec<bool>) -> Vec<bool> {
        let mut unmet: Vec<_> = self.goal.iter().filter(|bound| !bound.holds(start)).map(|bound| bound.span).collect();
        unmet.dedup();
        let mut others = Vec::new();
        for (index, bound) in self.goal.iter().chain(&self.keep).enumerate() {
            // The parts of one constraint in the source, such as a joint vector's, count together.
            match index < self.goal.len() && unmet.contains(&bound.span) {
                true => bound.mark_variables(start.context, &mut needed),
                false => others.push(marks(start.context, bound, &self.movable)),
            }
        }
        needed.iter_mut().zip(&self.movable).for_each(|(needed, movable)| *needed &= movable);
        while let Some(tied) = others.iter().position(|marks| overlap(marks, &needed)) {
            join(&mut needed, &others.swap_remove(tied));
        }
        needed
    }

    /// Splits the variables in `free` into *limbs*: sets that neither a kinematic chain nor a constraint ties together.
    /// Returns the number of each variable's limb, which is that of one of its variables.
    pub(crate) fn limbs(&self, context: Context, free: &[bool]) -> Vec<usize> {
        let mut limbs: Vec<usize> = (0..free.len()).collect();
        let tie = |limbs: &mut [usize], a: usize, b: usize| {
            let (kept, dropped) = (limbs[a].min(limbs[b]), limbs[a].max(limbs[b]));
            limbs.iter_mut().filter(|limb| **limb == dropped).for_each(|limb| *limb = kept);
        };
        let free_above =
            |rig: usize| self.tree.chain(rig).map(|rig| self.tree.rigs[rig].variable).find(|&variable| free[variable]);
        for rig in self.tree.rigs[1..].iter().filter(|rig| free[rig.variable]) {
            free_above(rig.parent).inspect(|&above| tie(&mut limbs, rig.variable, above));
        }
        let mut firsts = (0..free.len()).filter(|&variable| free[variable] && limbs[variable] == variable);
        if firsts.nth(1).is_some() {
            for marks in self.goal.iter().chain(&self.keep).map(|bound| marks(context, bound, free)) {
                let marked: Vec<usize> = (0..free.len()).filter(|&variable| marks[variable]).collect();
                marked.windows(2).for_each(|pair| tie(&mut limbs, pair[0], pair[1]));
            }
        }
        limbs
    }
}
