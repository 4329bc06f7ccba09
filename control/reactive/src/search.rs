//! CR-EST: an expansive tree of states whose edges are simulated controllers (Schmitt, 2020, section 4.3).
//!
//! It favours the modes, and within them the states, that it has tried least. From a state it runs a joint-target
//! controller towards a random posture, and then the mode-change controllers to the neighbouring modes. Unlike the
//! thesis, a mode change is first tried by inverse kinematics, and steers by the posture that this finds.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use taskc_constraints::Rng;
use taskc_ir::{CONTACT_DEPTH, Drive};
use taskc_strategy::Scene;

use crate::changes::{Change, Changer, Hold};
use crate::leg::Target;
use crate::posture::near;
use crate::{Leg, Motion, Plant, Progress};

/// In seconds. Controllers are simulated more coarsely than they run.
const PERIOD: f64 = 0.025;
/// No controller is simulated for more steps.
const LONGEST_LEG: usize = 4000;
/// One expansion in so many begins with a random controller.
const WANDER_EVERY: u32 = 4;
/// A mode with more nodes than this is entered ever more seldom.
const CROWD: usize = 2;
/// The first tree is given up after so many expansions, and each later one after half as many again.
const FIRST_TREE: u32 = 120;

/// The full state.
#[derive(Clone)]
pub struct Stance {
    pub scene: Scene,
    pub motion: Motion,
    /// Which of the written modes, if the task has any.
    pub mode: Option<usize>,
}

impl Stance {
    pub(crate) fn holds(&self, plant: &Plant) -> Vec<Hold> {
        let world = plant.geometry.world;
        let pairs =
            (0..world.grippers.len()).flat_map(|gripper| (0..world.objects.len()).map(move |object| (gripper, object)));
        pairs
            .filter(|&(gripper, object)| self.scene.holders(object).any(|it| it == world.grippers[gripper].frame))
            .collect()
    }

    /// The written mode that fits: the present one if it does, and else the first.
    pub fn fitting_mode(&self, plant: &Plant) -> Option<usize> {
        let (modes, tree, q) = (&plant.task.running.modes, &*self.scene.tree, &self.motion.q);
        let (holds, state) = (self.holds(plant), plant.state(tree, q));
        let fits = |&mode: &usize| {
            modes[mode].holds == holds
                && plant.bind(tree, q, &modes[mode].constraints).iter().all(|it| it.holds(&state))
        };
        self.mode.into_iter().chain(0..modes.len()).find(fits)
    }

    /// Whether the goal's facts hold, and how many of its constraints do not.
    fn shortfall(&self, plant: &Plant) -> (bool, usize) {
        let (graph, tree, q) = (&plant.task.graph, &*self.scene.tree, &self.motion.q);
        let (mut facts, state) = (graph.contract.iter().flat_map(|contract| &contract.requires), plant.state(tree, q));
        let unmet =
            plant.bind(tree, q, &graph.nodes[1].constraints).iter().filter(|bound| !bound.holds(&state)).count();
        (facts.all(|it| self.scene.holds(plant.geometry, &it.fact, q) == it.holds), unmet)
    }

    /// Runs one leg. False if it gets stuck, or breaks what it should keep.
    fn simulate(&mut self, plant: Plant, leg: &Leg) -> bool {
        let mut pilot = leg.pilot(plant, &self.scene, &self.motion.q, PERIOD);
        let (mut deepest, mut kept) = (None, None);
        let ended = (0..LONGEST_LEG).find_map(|_| {
            let (progress, step) = pilot.step(&mut self.motion, &[]);
            // What a disturbance has left broken may only get no worse.
            let deepest = *deepest.get_or_insert(step.nearest.0.min(0.0) - CONTACT_DEPTH / 2.0);
            let is_valid = step.nearest.0 > deepest && step.kept <= *kept.get_or_insert(step.kept.max(0.9) * 1.1);
            (!is_valid || progress != Progress::Going).then_some(is_valid && progress == Progress::Done)
        });
        self.mode = leg.mode;
        ended == Some(true) && leg.finish(&plant, &mut self.scene, &self.motion.q).is_some()
    }
}

/// Whether the task, which has a goal, is achieved.
pub fn is_goal(plant: &Plant, stance: &Stance) -> bool {
    stance.shortfall(plant) == (true, 0)
}

struct Node {
    stance: Stance,
    /// Its parent, and the legs from there.
    way: Option<(usize, Vec<Leg>)>,
    tries: u32,
}

/// The nodes with one mode that are equally near to the goal.
struct Cell {
    key: (Option<usize>, Vec<Hold>, (bool, usize)),
    nodes: Vec<usize>,
    tries: u32,
}

struct Tree<'a> {
    plant: Plant<'a>,
    nodes: Vec<Node>,
    cells: Vec<Cell>,
}

impl Tree<'_> {
    fn add(&mut self, stance: Stance, way: Option<(usize, Vec<Leg>)>) -> usize {
        let (key, node) = ((stance.mode, stance.holds(&self.plant), stance.shortfall(&self.plant)), self.nodes.len());
        match self.cells.iter_mut().find(|cell| cell.key == key) {
            Some(cell) => cell.nodes.push(node),
            None => self.cells.push(Cell { key, nodes: vec![node], tries: 0 }),
        }
        self.nodes.push(Node { stance, way, tries: 0 });
        node
    }

    fn changer(&self, node: usize) -> Changer<'_> {
        Changer { plant: self.plant, stance: &self.nodes[node].stance }
    }

    fn extend(&mut self, from: usize, legs: Vec<Leg>) -> Option<usize> {
        let mut stance = self.nodes[from].stance.clone();
        legs.iter().all(|leg| stance.simulate(self.plant, leg)).then(|| self.add(stance, Some((from, legs))))
    }

    fn change(&mut self, from: usize, change: Change, rng: &mut Rng) -> Option<usize> {
        let (mut stance, mut legs, mut rest) = (self.nodes[from].stance.clone(), Vec::new(), Some(change));
        while let Some(change) = rest {
            let more;
            (more, rest) = Changer { plant: self.plant, stance: &stance }.legs(change, rng)?;
            more.iter().all(|leg| stance.simulate(self.plant, leg)).then_some(())?;
            legs.extend(more);
        }
        Some(self.add(stance, Some((from, legs))))
    }

    /// Goes on to the goal's constraints and comes to rest, if its facts hold.
    fn finish(&mut self, from: usize, rng: &mut Rng) -> Option<usize> {
        self.nodes[from].stance.shortfall(&self.plant).0.then_some(())?;
        let mut legs = self.changer(from).reach(self.plant.task.graph.nodes[1].constraints.clone(), rng)?;
        legs.push(self.changer(from).leg(Target::Rest));
        self.extend(from, legs).filter(|&end| is_goal(&self.plant, &self.nodes[end].stance))
    }

    fn wander(&mut self, from: usize, rng: &mut Rng) -> Option<usize> {
        let (mut posture, spread) = (self.nodes[from].stance.motion.q.clone(), rng.random_range(0.05..0.4));
        let variables = self.plant.variables.iter().zip(&mut posture).filter(|(it, _)| it.drive == Drive::Planned);
        variables.for_each(|(variable, value)| *value = near(variable, *value, spread, rng));
        let longest = rng.random_range(0.5..2.0) / self.plant.braking().sqrt();
        let legs = [Target::Towards(posture, longest), Target::Rest].map(|target| self.changer(from).leg(target));
        self.extend(from, legs.into())
    }

    /// Returns a node at the goal.
    fn expand(&mut self, rng: &mut Rng) -> Option<usize> {
        let rarity = |tries: u32| f64::from(1 + tries).powi(-2);
        let cell =
            *(0..self.cells.len()).collect::<Vec<_>>().choose_weighted(rng, |&it| rarity(self.cells[it].tries)).ok()?;
        let mut node = *self.cells[cell].nodes.choose_weighted(rng, |&it| rarity(self.nodes[it].tries)).ok()?;
        self.cells[cell].tries += 1;
        self.nodes[node].tries += 1;
        let mut changes = self.changer(node).changes();
        // A mode that has many states already is seldom entered again.
        let holds = self.nodes[node].stance.holds(&self.plant);
        changes.retain(|change| {
            let mut after: Vec<_> =
                holds.iter().copied().filter(|&it| Some(it) != change.release).chain(change.take).collect();
            after.sort_unstable();
            let known = self.cells.iter().filter(|cell| (cell.key.0, &cell.key.1) == (change.mode, &after));
            let is_setting_down = change.take.is_none() && change.release.is_some();
            is_setting_down || rng.random_range(0..=known.map(|cell| cell.nodes.len()).sum::<usize>()) < CROWD
        });
        if self.cells[cell].tries.is_multiple_of(WANDER_EVERY)
            && (!changes.is_empty() || rng.random_range(0..WANDER_EVERY) == 0)
        {
            node = self.wander(node, rng)?;
        }
        if let Some(end) = self.finish(node, rng) {
            return Some(end);
        }
        changes.shuffle(rng);
        changes.into_iter().find_map(|change| self.change(node, change, rng).and_then(|next| self.finish(next, rng)))
    }
}

/// The controllers that lead from `start` to the goal of the plant's task. It depends on `seed` alone, unless it stops.
pub fn search(plant: Plant, start: &Stance, seed: u64, must_stop: &dyn Fn() -> bool) -> Option<Vec<Leg>> {
    let (mut rng, mut budget) = (Rng::seed_from_u64(seed), FIRST_TREE);
    while !must_stop() {
        let mut tree = Tree { plant, nodes: Vec::new(), cells: Vec::new() };
        tree.add(start.clone(), None);
        if let Some(end) = (0..budget).take_while(|_| !must_stop()).find_map(|_| tree.expand(&mut rng)) {
            let ways = std::iter::successors(tree.nodes[end].way.as_ref(), |way| tree.nodes[way.0].way.as_ref());
            return Some(ways.collect::<Vec<_>>().into_iter().rev().flat_map(|way| way.1.clone()).collect());
        }
        budget = budget.saturating_add(budget / 2);
    }
    None
}
