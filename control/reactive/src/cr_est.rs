//! CR-EST: an expansive space tree whose edges are simulated controllers (Schmitt, 2020, section 4.3).
//!
//! It favours the modes, and within them the states, that it has tried least. From a state it runs a joint-target
//! controller towards a random posture, and then the mode-change controllers to the neighbouring modes. Unlike the
//! thesis, a mode change is first tried by inverse kinematics, and steers by the posture that this finds.

use std::ops::Range;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use taskc_constraints::Rng;
use taskc_ir::{CONTACT_DEPTH, Drive};

use crate::phase::{Phase, Progress, Target};
use crate::plant::Plant;
use crate::posture::sample_near;
use crate::state::{GoalStatus, Hold, HybridState};
use crate::transitions::{ModeChange, Transitions};

/// In seconds. Controllers are simulated more coarsely than they run.
const PERIOD: f64 = 0.025;
/// No controller is simulated for more steps.
const MOST_STEPS: usize = 4000;
/// What is kept may be missed by this factor more than at the start, or than by the second number of tolerances.
const EXCESS_GROWTH: f64 = 1.1;
const EXCESS_FLOOR: f64 = 0.9;
/// One expansion in so many begins with a random controller.
const RANDOM_WALK_EVERY: u32 = 4;
/// That heads for a posture within this share of each range, for so many seconds at a deceleration of 1 m/s^2.
const WALK_SPREAD: Range<f64> = 0.05..0.4;
const WALK_SECONDS: Range<f64> = 0.5..2.0;
/// A mode with more nodes than this is entered ever more seldom.
const CROWDED: usize = 2;
/// The first tree is given up after so many expansions, and each later one after half as many again.
const FIRST_TREE_EXPANSIONS: u32 = 120;

/// The controllers that lead from `start` to the goal of the plant's task. It depends on `seed` alone, unless it stops.
pub fn search(plant: Plant, start: &HybridState, seed: u64, must_stop: &dyn Fn() -> bool) -> Option<Vec<Phase>> {
    let mut rng = Rng::seed_from_u64(seed);
    let mut expansions = FIRST_TREE_EXPANSIONS;

    while !must_stop() {
        let mut tree = Tree { plant, nodes: Vec::new(), cells: Vec::new() };
        tree.add(start.clone(), None, Vec::new());
        for _ in 0..expansions {
            if must_stop() {
                break;
            }
            if let Some(goal) = tree.expand(&mut rng) {
                return Some(tree.phases_to(goal));
            }
        }
        expansions = expansions.saturating_add(expansions / 2);
    }
    None
}

/// Runs one phase. False if it gets stuck, or breaks what it should keep.
fn simulate(plant: Plant, state: &mut HybridState, phase: &Phase) -> bool {
    let mut runner = phase.start(plant, &state.scene, &state.joints.q, PERIOD);
    let mut at_start = None;

    for _ in 0..MOST_STEPS {
        let (progress, report) = runner.step(&mut state.joints, &[]);

        // What a disturbance has left broken may only get no worse.
        let first = at_start.get_or_insert(report);
        let is_valid = report.least_gap > first.least_gap.min(0.0) - CONTACT_DEPTH / 2.0
            && report.kept_excess <= first.kept_excess.max(EXCESS_FLOOR) * EXCESS_GROWTH;
        if !is_valid || progress == Progress::Stuck {
            return false;
        }
        if progress == Progress::Done {
            state.mode = phase.mode;
            return phase.finish(&plant, &mut state.scene, &state.joints.q).is_some();
        }
    }
    false
}

/// The weight with which a cell or a node is drawn.
fn weight(tries: u32) -> f64 {
    f64::from(1 + tries).powi(-2)
}

struct Node {
    state: HybridState,
    parent: Option<usize>,
    /// From the parent to here.
    phases: Vec<Phase>,
    tries: u32,
}

/// The nodes with one mode that are equally near to the goal.
struct Cell {
    mode: Option<usize>,
    holds: Vec<Hold>,
    status: GoalStatus,
    nodes: Vec<usize>,
    tries: u32,
}

struct Tree<'a> {
    plant: Plant<'a>,
    nodes: Vec<Node>,
    cells: Vec<Cell>,
}

impl Tree<'_> {
    fn add(&mut self, state: HybridState, parent: Option<usize>, phases: Vec<Phase>) -> usize {
        let node = self.nodes.len();
        let mode = state.mode;
        let holds = state.holds(&self.plant);
        let status = state.goal_status(&self.plant);

        match self.cells.iter_mut().find(|cell| cell.mode == mode && cell.holds == holds && cell.status == status) {
            Some(cell) => cell.nodes.push(node),
            None => self.cells.push(Cell { mode, holds, status, nodes: vec![node], tries: 0 }),
        }
        self.nodes.push(Node { state, parent, phases, tries: 0 });
        node
    }

    fn phases_to(&self, node: usize) -> Vec<Phase> {
        let to_root: Vec<usize> = std::iter::successors(Some(node), |&node| self.nodes[node].parent).collect();
        to_root.into_iter().rev().flat_map(|node| &self.nodes[node].phases).cloned().collect()
    }

    fn transitions(&self, node: usize) -> Transitions<'_> {
        Transitions { plant: self.plant, state: &self.nodes[node].state }
    }

    /// Returns a node at the goal.
    fn expand(&mut self, rng: &mut Rng) -> Option<usize> {
        let cells: Vec<usize> = (0..self.cells.len()).collect();
        let cell = *cells.choose_weighted(rng, |&cell| weight(self.cells[cell].tries)).ok()?;
        let mut node = *self.cells[cell].nodes.choose_weighted(rng, |&node| weight(self.nodes[node].tries)).ok()?;
        self.cells[cell].tries += 1;
        self.nodes[node].tries += 1;

        let mut changes = self.transitions(node).changes();
        changes.retain(|change| self.is_worth_trying(&self.cells[cell].holds, change, rng));

        let is_walk_due = self.cells[cell].tries.is_multiple_of(RANDOM_WALK_EVERY);
        if is_walk_due && (!changes.is_empty() || rng.random_range(0..RANDOM_WALK_EVERY) == 0) {
            node = self.random_walk(node, rng)?;
        }
        if let Some(goal) = self.connect_to_goal(node, rng) {
            return Some(goal);
        }

        changes.shuffle(rng);
        for change in changes {
            if let Some(next) = self.change_mode(node, change, rng)
                && let Some(goal) = self.connect_to_goal(next, rng)
            {
                return Some(goal);
            }
        }
        None
    }

    /// A mode that has many states already is seldom entered again, unless by setting an object down.
    fn is_worth_trying(&self, holds: &[Hold], change: &ModeChange, rng: &mut Rng) -> bool {
        if change.take.is_none() && change.release.is_some() {
            return true;
        }

        let kept = holds.iter().copied().filter(|&hold| Some(hold) != change.release);
        let mut holds_after: Vec<Hold> = kept.chain(change.take).collect();
        holds_after.sort_unstable();

        let cells = self.cells.iter().filter(|cell| cell.mode == change.mode && cell.holds == holds_after);
        let known_nodes: usize = cells.map(|cell| cell.nodes.len()).sum();
        rng.random_range(0..=known_nodes) < CROWDED
    }

    fn extend(&mut self, from: usize, phases: Vec<Phase>) -> Option<usize> {
        let mut state = self.nodes[from].state.clone();
        if !phases.iter().all(|phase| simulate(self.plant, &mut state, phase)) {
            return None;
        }
        Some(self.add(state, Some(from), phases))
    }

    fn change_mode(&mut self, from: usize, change: ModeChange, rng: &mut Rng) -> Option<usize> {
        let mut state = self.nodes[from].state.clone();
        let mut phases = Vec::new();
        for half in std::iter::once(change).chain(change.second_half()) {
            let more = Transitions { plant: self.plant, state: &state }.phases(half, rng)?;
            if !more.iter().all(|phase| simulate(self.plant, &mut state, phase)) {
                return None;
            }
            phases.extend(more);
        }
        Some(self.add(state, Some(from), phases))
    }

    /// Goes on to the goal's constraints and comes to rest, if its facts hold.
    fn connect_to_goal(&mut self, from: usize, rng: &mut Rng) -> Option<usize> {
        if !self.nodes[from].state.goal_status(&self.plant).facts_hold {
            return None;
        }

        let transitions = self.transitions(from);
        let mut phases = transitions.reach(self.plant.goal_constraints().to_vec(), rng)?;
        phases.push(transitions.phase(Target::Rest));
        self.extend(from, phases).filter(|&end| self.nodes[end].state.is_goal(&self.plant))
    }

    fn random_walk(&mut self, from: usize, rng: &mut Rng) -> Option<usize> {
        let spread = rng.random_range(WALK_SPREAD);
        let mut posture = self.nodes[from].state.joints.q.clone();
        for (variable, value) in self.plant.variables.iter().zip(&mut posture) {
            if variable.drive == Drive::Planned {
                *value = sample_near(variable, *value, spread, rng);
            }
        }
        let seconds = rng.random_range(WALK_SECONDS) / self.plant.body_deceleration().sqrt();

        let transitions = self.transitions(from);
        let phases = vec![transitions.phase(Target::Towards { posture, seconds }), transitions.phase(Target::Rest)];
        self.extend(from, phases)
    }
}
