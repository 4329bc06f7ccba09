//! What a route is made of.

use taskc_search::{Leg, Request};
use taskc_strategy::{Passage, Run, Window};
use taskc_timing::{Fidelity, Motion, Spline};

/// How the robot gets from one step to the next.
pub(crate) enum Travel<'a> {
    Still,
    /// A gripper's joint moves, on a line.
    Stroke(Spline),
    Move(Box<Move<'a>>),
    /// Timed already, because a constraint reads the clock; with its path's length.
    Fixed {
        motion: Motion,
        length: f64,
        fidelity: Fidelity,
    },
}

pub(crate) struct Move<'a> {
    pub leg: Leg<'a>,
    pub request: Request,
    /// The nodes that it was aimed at.
    pub nodes: Vec<usize>,
    pub spline: Option<Spline>,
}

/// An instant, and how the robot gets there from the one before.
pub(crate) struct Step<'a> {
    pub travel: Travel<'a>,
    pub q: Vec<f64>,
    /// Known during the search only if a constraint reads the clock.
    pub time: f64,
    pub passage: Passage<'a>,
    /// Afterwards.
    pub run: Run<'a>,
    /// The variables in which another try could end elsewhere; empty if there are none.
    pub choices: Vec<bool>,
    /// How often the verifier has sent it back.
    pub rejections: u32,
    /// It takes this many times as long as the limits ask, so that its samples describe it better.
    pub slowing: f64,
}

impl<'a> Step<'a> {
    /// One with no way to it, and no other choice.
    pub fn standing(q: Vec<f64>, time: f64, passage: Passage<'a>, run: Run<'a>) -> Self {
        Self { travel: Travel::Still, q, time, passage, run, choices: Vec::new(), rejections: 0, slowing: 1.0 }
    }

    pub fn is_choice(&self) -> bool {
        self.choices.contains(&true)
    }

    /// How closely the samples must follow its path. It may run along a constraint, or graze something.
    pub fn fidelity(&self) -> Fidelity {
        match &self.travel {
            Travel::Fixed { fidelity, .. } => *fidelity,
            Travel::Move(movement) if movement.leg.has_manifold() || self.rejections > 0 => Fidelity::OnPath,
            Travel::Move(_) | Travel::Still | Travel::Stroke(_) => Fidelity::CutsBends,
        }
    }

    pub fn length(&self) -> f64 {
        match &self.travel {
            Travel::Move(movement) => movement.leg.length(),
            Travel::Fixed { length, .. } => *length,
            Travel::Still | Travel::Stroke(_) => 0.0,
        }
    }
}

/// What came before a route.
#[derive(Clone, Default)]
pub(crate) struct History {
    /// The number of the route's first instant.
    pub instant: usize,
    pub windows: Vec<Window>,
    /// Of the instants before the route's first.
    pub times: Vec<f64>,
    /// The nodes at which it has forked.
    pub forks: Vec<usize>,
    /// Whether any step could have gone otherwise.
    pub had_choice: bool,
}

impl History {
    /// How many nodes have been reached after `steps`.
    pub fn depth_after(&self, steps: &[Step]) -> usize {
        self.instant + steps.iter().map(|step| step.passage.nodes.len()).sum::<usize>()
    }

    /// What comes before a branch that follows `steps`.
    pub fn with(&self, steps: &[Step]) -> Self {
        let mut history = self.clone();
        history.instant += steps.len() - 1;
        history.windows.extend(steps.iter().flat_map(|step| &step.passage.windows));
        history.times.extend(steps[..steps.len() - 1].iter().map(|step| step.time));
        history.had_choice |= steps.iter().any(Step::is_choice);
        history
    }
}

/// The steps up to the end or a fork. The first is where it begins, and has no travel.
pub(crate) struct Route<'a> {
    pub steps: Vec<Step<'a>>,
    /// For each arc of the fork.
    pub branches: Vec<Option<Route<'a>>>,
}
