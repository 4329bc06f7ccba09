//! Plans with skills: finds which to use, in which order and with which grasps and placements (Schmitt, 2020).
//!
//! A *deed* is a skill with its choices made and its postures known, and a *stage* has deeds that run at the same time.
//! Explorers find rows of stages: a roadmap where one gripper moves one object, and a tree for anything. A row is then
//! *realised*: spelled out as an ordinary task, which is timed and proved like any other.

mod blame;
mod choose;
mod cost;
mod deed;
mod merge;
mod optimise;
mod realise;
mod refine;
mod roadmap;
mod sketch;
mod steps;
mod symbols;
mod tree;

use std::ops::ControlFlow;

use rand::SeedableRng;
use taskc_constraints::Rng;
use taskc_ir::Roadmap;
use taskc_strategy::Run;

use self::blame::Tally;
use self::deed::Stage;
use self::optimise::Found;
use self::roadmap::Contacts;
use self::sketch::Sketcher;
use self::tree::SkillTree;
use crate::dead_end::{DeadEnd, start_clash};
use crate::explain::explain;
use crate::portfolio::Portfolio;
use crate::{Failure, Solution, Stats};

pub(crate) use self::choose::{Situation, lacking, open_choices};
pub(crate) use self::steps::solve as solve_steps;

/// The roadmap has the first turns to itself. After those it has one in so many, for a step of it costs far more.
const ROADMAP_TURNS: (u64, u64) = (4, 200);
/// What a turn counts for in the search's quota.
const WORK_OF_TURN: f64 = 0.005;

/// A source of rows that reach the goal.
struct Explorer<'a> {
    tree: SkillTree<'a>,
    contacts: Option<Contacts<'a>>,
    tally: Tally,
    turns: u64,
}

impl<'a> Explorer<'a> {
    fn new(sketcher: &'a Sketcher<'a>, contacts: Option<Contacts<'a>>) -> Self {
        Self { tree: SkillTree::new(sketcher), contacts, tally: Tally::default(), turns: 0 }
    }

    /// One turn. It looks only for rows that may cost less than `bound`, and breaks off if there can be none at all.
    fn explore(&mut self, bound: f64, rng: &mut Rng) -> ControlFlow<(), Option<Vec<Stage>>> {
        self.turns += 1;
        match &mut self.contacts {
            Some(contacts) if self.turns <= ROADMAP_TURNS.0 || self.turns.is_multiple_of(ROADMAP_TURNS.1) => {
                ControlFlow::Continue(contacts.explore(bound, rng))
            }
            _ => self.tree.explore(bound, &mut self.tally, rng),
        }
    }
}

/// `roadmap` is used, and filled or extended.
pub(crate) fn solve(
    portfolio: &Portfolio,
    stats: Stats,
    roadmap: Option<&mut Option<Roadmap>>,
    progress: &mut dyn FnMut(&str),
) -> Result<Solution, Failure> {
    let (must_stop, mut rng) = (|| portfolio.is_over(), Rng::seed_from_u64(portfolio.options.seed));
    let sketcher = Sketcher::new(portfolio, &must_stop);
    if let Some(cause) = start_clash(sketcher.base, &Run::new(sketcher.base.flow, sketcher.base.tree.clone())) {
        return Err(explain(sketcher.base, Some(&DeadEnd { depth: 0, is_final: true, cause }), sketcher.options).into());
    }
    let contacts = match &roadmap {
        Some(stored) => Some(Contacts::open(&sketcher, stored.as_ref(), &mut rng)?),
        None => Contacts::new(&sketcher).filter(|_| !portfolio.options.tree_only),
    };
    let mut explorer = Explorer::new(&sketcher, contacts);
    let first = loop {
        progress("choosing skills");
        let work = WORK_OF_TURN * explorer.turns as f64;
        portfolio.quota.record(work);
        let mut row = match explorer.explore(f64::INFINITY, &mut rng) {
            ControlFlow::Continue(None) if !must_stop() && portfolio.quota.allows(work) => continue,
            ControlFlow::Continue(Some(row)) => row,
            ended => break Err(explorer.tally.failure(&sketcher, ended.is_break(), &mut rng)),
        };
        sketcher.tidy(&mut row, &mut rng);
        let rows = sketcher.merged(&row, &mut rng).into_iter().chain([row]);
        match rows.into_iter().find_map(|row| Found::new(&sketcher, row, &mut explorer.tally, &mut rng)) {
            Some(found) => break Ok(found),
            None => explorer.tree.restart(),
        }
    };
    let result = first.map(|first| optimise::improve(portfolio, &mut explorer, first, stats, progress));
    if let (Some(slot), Some(contacts)) = (roadmap, explorer.contacts) {
        *slot = Some(contacts.stored());
    }
    result
}
