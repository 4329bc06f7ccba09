//! Makes one small change to a row, and keeps it if the row then costs less.

use rand::RngExt;
use taskc_choices::Manner;
use taskc_constraints::{Rng, uniform};
use taskc_ir::{Interval, Object};
use taskc_kinematics::separation;

use super::Situation;
use super::deed::{Deed, Stage, cost};
use super::sketch::Sketcher;

/// A change is made on a scale drawn from these powers of ten, in metres; ten times that in radians.
const SCALES: Interval = Interval::new(-2.7, -0.9);

fn forget_paths(deed: &mut Deed) {
    deed.postures.iter_mut().for_each(|(_, posture)| posture.corners = None);
}

impl Sketcher<'_> {
    /// Changes the first of `stages`, which is the one at `index` of `row`. Returns how many the change bears on.
    fn change(&self, row: &[Stage], index: usize, stages: &mut Vec<Vec<Deed>>, rng: &mut Rng) -> Option<usize> {
        let (from, spread, which) =
            (self.before(row, index), 10_f64.powf(uniform(rng, SCALES)), rng.random_range(0..stages[0].len()));
        let deed = &mut stages[0][which];
        match rng.random_range(0..15) {
            0..5 => {
                let slot = rng.random_range(0..deed.choices.len().max(1));
                let manner = Manner::Near(deed.choices.get(slot)?.as_ref()?, spread);
                deed.choices[slot] =
                    Some(self.draw(&deed.act.graph(self.task), &deed.choices, slot, from, manner, rng).ok()?);
            }
            // The postures are projected back onto their nodes, so only the arm's spare freedom remains of a shift.
            5..10 => {
                let (after, share) = (&row.get(index + 1).unwrap_or(&row[index]).end.q, rng.random::<f64>());
                let (pulls, first) = (rng.random::<bool>(), deed.postures.first()?.1.values.clone());
                let shift = |&(variable, value): &(usize, f64)| match pulls {
                    true => 5.0 * spread * (from.q[variable] + share * (after[variable] - from.q[variable]) - value),
                    false => uniform(rng, Interval::new(-5.0 * spread, 5.0 * spread)),
                };
                let shifts: Vec<f64> = first.iter().map(shift).collect();
                for (_, posture) in &mut deed.postures {
                    posture.values.iter_mut().zip(&shifts).for_each(|((_, value), shift)| *value += shift);
                }
            }
            10 => forget_paths(deed),
            // Other choices, after which the same robot must find its postures anew.
            11..14 if stages[0].len() == 1 => {
                let old = stages[0].pop()?;
                stages[0].push(self.deed(old.act, old.is_directed, from, rng));
                if let Some([next]) = stages.get_mut(1).map(Vec::as_mut_slice) {
                    next.postures.clear();
                    next.choices.iter_mut().filter(|_| rng.random()).for_each(|choice| *choice = None);
                }
                return Some(3);
            }
            // Or one of several, with its postures found beside the others'.
            11..14 => {
                let old = stages[0][which].clone();
                let alone = self.sketch(from, vec![self.deed(old.act, old.is_directed, from, rng)], rng).ok()?;
                stages[0][which] = alone.deeds.into_iter().next()?;
                return Some(3);
            }
            // A needless regrasp, or a needless step aside.
            _ => {
                stages.drain(..rng.random_range(1..=2).min(stages.len() - 1));
                stages[0].iter_mut().for_each(forget_paths);
            }
        }
        Some(2)
    }

    /// Whether what follows one would follow the other too, well within the tolerance of the checks that it gets later.
    fn are_alike(&self, a: &Situation, b: &Situation) -> bool {
        const NEAR: f64 = 2e-5;
        let [ours, theirs] = [a, b].map(|it| it.scene.tree.poses(&it.q));
        let lies_alike = |object: &Object| {
            let apart = a.scene.tree.pose(&ours, object.frame).inv_mul(&b.scene.tree.pose(&theirs, object.frame));
            apart.translation.vector.norm().max(apart.rotation.angle()) < NEAR
        };
        separation(&a.q, &b.q) < 50.0 * NEAR && self.world.objects.iter().all(lies_alike)
    }

    /// Puts `stages` in the place of all from `index` on, if that costs less. Only `reach` of them differ from those.
    fn replace(
        &self,
        row: &mut Vec<Stage>,
        index: usize,
        mut stages: Vec<Vec<Deed>>,
        reach: usize,
        rng: &mut Rng,
    ) -> Option<()> {
        let rest = stages.split_off(reach.min(stages.len()));
        let (kept, old) = (row.len().checked_sub(rest.len())?, cost(&row[index..]) - 1e-6);
        let bound = old - cost(&row[kept..]);
        let mut new = self.replay(self.before(row, index), stages.into_iter(), rng, |new| cost(new) < bound)?;
        let (end, bound) = (&new.last()?.end, old - cost(&new));
        let is_same_work = |stages: &[Stage]| {
            let mut acts: Vec<_> = stages.iter().flat_map(|stage| &stage.deeds).map(|deed| deed.act).collect();
            acts.sort_unstable();
            acts
        };
        let tail = match self.are_alike(end, self.before(row, kept))
            && is_same_work(&new) == is_same_work(&row[index..kept])
        {
            true => row[kept..].to_vec(),
            false => {
                self.replay(end, rest.into_iter(), rng, |tail| cost(tail) + cost(&row[kept + tail.len()..]) < bound)?
            }
        };
        new.extend(tail);
        row.splice(index.., new);
        Some(())
    }

    pub fn refine(&self, row: &mut Vec<Stage>, rng: &mut Rng) {
        let index = rng.random_range(0..row.len());
        let mut stages = deeds(&row[index..]);
        self.change(row, index, &mut stages, rng).and_then(|reach| self.replace(row, index, stages, reach, rng));
    }

    /// The row with one *job*, which runs from empty hands to empty hands, done at another time or not at all.
    pub fn regrouped(&self, row: &[Stage], bound: f64, rng: &mut Rng) -> Option<Vec<Stage>> {
        let mut jobs: Vec<&[Stage]> = row.split_inclusive(|stage| stage.end.scene.grasps().next().is_none()).collect();
        let last = jobs.pop().filter(|_| jobs.len() > 1)?;
        let [from, to] = [0; 2].map(|_| rng.random_range(0..jobs.len()));
        let (kept, job) = (jobs[..from.min(to)].concat(), jobs.remove(from));
        if from != to {
            jobs.insert(to, job);
        }
        let stages = jobs[from.min(to)..].iter().chain([&last]).flat_map(|job| deeds(job));
        let tail = self.replay(self.before(&kept, kept.len()), stages, rng, |tail| cost(&kept) + cost(tail) < bound)?;
        Some([kept, tail].concat())
    }

    /// Leaves out each stage, and each pair, without which the rest works as it is.
    pub fn tidy(&self, row: &mut Vec<Stage>, rng: &mut Rng) {
        for index in (0..row.len()).rev() {
            for count in [1, 2] {
                let stages = deeds(row.get(index + count..).unwrap_or_default());
                self.replace(row, index.min(row.len()), stages, 1, rng);
            }
        }
    }
}

fn deeds(stages: &[Stage]) -> Vec<Vec<Deed>> {
    stages.iter().map(|stage| stage.deeds.clone()).collect()
}
