//! An expansive tree whose edges are skills: MM-EST, and with a bound on the cost MM-EST* (Schmitt, 2020, chapter 5).
//!
//! Nodes with the same facts form a *cell*. Each turn takes a *lead*, which is a skill from a cell, and the node that, with
//! those like it, has tried it least. A lead's share of the turns falls with each skill that it leaves between itself and the goal.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use rand::RngExt;
use taskc_constraints::Rng;
use taskc_ir::{Drive, Owner, WORLD};
use taskc_kinematics::Vec3;
use taskc_strategy::Act;

use super::Situation;
use super::blame::{Tally, obstacles};
use super::deed::Stage;
use super::sketch::Sketcher;
use super::symbols::{Symbols, Truths};

/// A tree begins again at this size, which bounds its memory.
const MOST_NODES: usize = 4000;
/// What a skill is taken to cost, in seconds or radians, when leads are compared.
const TYPICAL_COST: f64 = 2.0;
/// How many skills nearer to the goal a lead counts at most, for taking away what was in another's way.
const MOST_CREDIT: f64 = 2.0;
/// A doubling of a lead's tries counts as much as this many skills.
const TRIES_WEIGHT: f64 = 2.2;
/// Each skill before a node counts as much as this many doublings of its tries.
const DEPTH_WEIGHT: f64 = 0.4;

struct Node {
    parent: usize,
    /// `None` at the root.
    stage: Option<Stage>,
    cell: usize,
    /// Nodes of one cell that have the same are much alike.
    attitude: u64,
    depth: usize,
    cost: f64,
    /// For each lead of its cell.
    tries: Vec<u32>,
}

struct Lead {
    operator: usize,
    /// In typical skills, after it.
    distance: f64,
    credit: f64,
    tries: u32,
    /// The same for each attitude.
    shares: BTreeMap<u64, u32>,
}

impl Lead {
    fn score(&self) -> f64 {
        self.distance - self.credit + TRIES_WEIGHT * f64::from(1 + self.tries).log2()
    }
}

struct Cell {
    truths: Truths,
    nodes: Vec<usize>,
    leads: Vec<Lead>,
    /// Known once there is a bound.
    cost_to_go: Option<f64>,
}

pub(super) struct SkillTree<'a> {
    sketcher: &'a Sketcher<'a>,
    symbols: Symbols<'a>,
    distances: BTreeMap<Truths, f64>,
    /// For each operator, the least that it has cost.
    cheapest: Vec<f64>,
    nodes: Vec<Node>,
    cells: Vec<Cell>,
    /// The node that the last turn added, which the next follows up.
    newest: Option<usize>,
}

impl<'a> SkillTree<'a> {
    pub fn new(sketcher: &'a Sketcher<'a>) -> Self {
        let symbols = Symbols::new(sketcher);
        let cheapest = vec![f64::INFINITY; symbols.operators.len()];
        Self {
            sketcher,
            symbols,
            distances: BTreeMap::new(),
            cheapest,
            nodes: Vec::new(),
            cells: Vec::new(),
            newest: None,
        }
    }

    pub fn restart(&mut self) {
        (self.nodes, self.cells, self.newest) = (Vec::new(), Vec::new(), None);
    }

    fn situation(&self, node: usize) -> &Situation {
        self.nodes[node].stage.as_ref().map_or(&self.sketcher.start, |stage| &stage.end)
    }

    fn row(&self, node: usize) -> Vec<Stage> {
        let line = std::iter::successors(Some(&self.nodes[node]), |node| Some(&self.nodes[node.parent]));
        let mut row: Vec<Stage> = line.map_while(|node| node.stage.clone()).collect();
        row.reverse();
        row
    }

    fn cell(&mut self, truths: Truths) -> usize {
        if let Some(known) = self.cells.iter().position(|cell| cell.truths == truths) {
            return known;
        }
        let (symbols, fee) = (&self.symbols, |act: Act| self.sketcher.fee(act) / TYPICAL_COST);
        let costs: Vec<f64> = symbols.operators.iter().map(|operator| 1.0 + fee(operator.act)).collect();
        let lead = |(index, operator): (usize, &super::symbols::Operator)| {
            let after = *self
                .distances
                .entry(operator.applied(&truths)?)
                .or_insert_with_key(|next| symbols.cost_to_go(next, &costs));
            // Moving aside is worth something only once a robot has been in the way.
            let distance =
                after + fee(operator.act) + if matches!(operator.act, Act::Aside(_)) { MOST_CREDIT } else { 0.0 };
            distance.is_finite().then_some(Lead {
                operator: index,
                distance,
                credit: 0.0,
                tries: 0,
                shares: BTreeMap::new(),
            })
        };
        let leads = symbols.operators.iter().enumerate().filter_map(lead).collect();
        self.cells.push(Cell { truths, nodes: Vec::new(), leads, cost_to_go: None });
        self.cells.len() - 1
    }

    /// A hash of which side of each object is down, or faces the hand that holds it, and of how far each is open.
    fn attitude(&self, Situation { scene, q }: &Situation) -> u64 {
        let poses = scene.tree.poses(q);
        let sides = self.sketcher.world.objects.iter().enumerate().flat_map(|(index, object)| {
            let [own, other] = [object.frame, scene.holders(index).next().unwrap_or(WORLD)]
                .map(|frame| scene.tree.pose(&poses, frame).rotation);
            <[f64; 3]>::from(own.inverse() * other * Vec3::z())
        });
        let joints = scene.tree.variables.iter().zip(q).filter(|(it, _)| it.drive == Drive::Passive);
        let openings = joints.map(|(it, value)| 3.0 * (value - it.range.low) / it.range.width());
        sides.chain(openings).fold(0, |hash: u64, side| hash.wrapping_mul(31).wrapping_add((side + 1.0).round() as u64))
    }

    fn add(&mut self, parent: usize, stage: Option<Stage>) {
        let cell = self.cell(self.symbols.truths(stage.as_ref().map_or(&self.sketcher.start, |stage| &stage.end)));
        let (depth, cost) = stage
            .as_ref()
            .map_or((0, 0.0), |stage| (self.nodes[parent].depth + 1, self.nodes[parent].cost + stage.cost));
        self.newest = Some(self.nodes.len());
        self.cells[cell].nodes.push(self.nodes.len());
        let attitude = self.attitude(stage.as_ref().map_or(&self.sketcher.start, |stage| &stage.end));
        self.nodes.push(Node {
            parent,
            stage,
            cell,
            attitude,
            depth,
            cost,
            tries: vec![0; self.cells[cell].leads.len()],
        });
    }

    /// Drops the nodes of a cell from which nothing can cost less than `bound`. Robots may share the work.
    fn prune(&mut self, cell: usize, bound: f64) {
        let Cell { truths, nodes, cost_to_go, .. } = &mut self.cells[cell];
        let least = |(operator, &cheapest): (&super::symbols::Operator, &f64)| {
            let fee = self.sketcher.fee(operator.act);
            fee + if cheapest.is_finite() { (cheapest - fee) / 2.0 } else { 0.0 }
        };
        let rest = *cost_to_go.get_or_insert_with(|| {
            self.symbols
                .cost_to_go(truths, &self.symbols.operators.iter().zip(&self.cheapest).map(least).collect::<Vec<_>>())
        });
        nodes.retain(|&node| {
            node == 0 || self.nodes[node].cost + rest < bound * self.sketcher.world.robots.len() as f64
        });
    }

    /// A node and one of its cell's leads.
    fn select(&mut self, bound: f64, rng: &mut Rng) -> Option<(usize, usize)> {
        if bound.is_finite() {
            (0..self.cells.len()).for_each(|cell| self.prune(cell, bound));
        }
        let mut lowest = |items: &mut dyn Iterator<Item = ((usize, usize), f64)>| {
            items
                .map(|(item, score)| (item, score + 0.3 * rng.random::<f64>()))
                .min_by(|a, b| a.1.total_cmp(&b.1))
                .map(|(item, _)| item)
        };
        if let Some(node) =
            self.newest.take().filter(|&node| self.cells[self.nodes[node].cell].nodes.last() == Some(&node))
        {
            let leads = self.cells[self.nodes[node].cell].leads.iter().enumerate();
            if let Some(found) =
                lowest(&mut leads.map(|(index, lead)| ((node, index), lead.distance + 0.1 * lead.score())))
            {
                return Some(found);
            }
        }
        let cells = self.cells.iter().enumerate().filter(|(_, cell)| !cell.nodes.is_empty());
        let (cell, lead) = lowest(&mut cells.flat_map(|(index, cell)| {
            cell.leads.iter().enumerate().map(move |(lead, it)| ((index, lead), it.score()))
        }))?;
        let shares = &self.cells[cell].leads[lead].shares;
        let score = |node: &Node| {
            f64::from((1 + node.tries[lead]) * (1 + shares.get(&node.attitude).unwrap_or(&0))).log2()
                + DEPTH_WEIGHT * node.depth as f64
        };
        lowest(&mut self.cells[cell].nodes.iter().map(|&node| ((node, lead), score(&self.nodes[node]))))
    }

    /// Favours the leads that move `owner`, in the cells on the way to `node`.
    fn credit(&mut self, mut node: usize, owner: Owner) {
        loop {
            for lead in &mut self.cells[self.nodes[node].cell].leads {
                let act = self.symbols.operators[lead.operator].act;
                let moves_it = match owner {
                    Owner::Object(object) => {
                        self.sketcher.skill(act).is_some_and(|skill| skill.handles.contains(&object))
                    }
                    Owner::Robot(robot) => act == Act::Aside(robot),
                };
                lead.credit = if moves_it { MOST_CREDIT.min(lead.credit + 0.5) } else { lead.credit };
            }
            if node == 0 {
                return;
            }
            node = self.nodes[node].parent;
        }
    }

    pub fn explore(&mut self, bound: f64, tally: &mut Tally, rng: &mut Rng) -> ControlFlow<(), Option<Vec<Stage>>> {
        if self.nodes.len() >= MOST_NODES {
            self.restart();
        }
        if self.nodes.is_empty() {
            self.add(0, None);
        }
        let Some((node, index)) = self.select(bound, rng) else { return ControlFlow::Break(()) };
        self.nodes[node].tries[index] += 1;
        let lead = &mut self.cells[self.nodes[node].cell].leads[index];
        lead.tries += 1;
        *lead.shares.entry(self.nodes[node].attitude).or_default() += 1;
        let (number, distance, operator) = (lead.operator, lead.distance, &self.symbols.operators[lead.operator]);
        let (act, sketcher, from) = (operator.act, self.sketcher, self.situation(node));
        // A skill that lets nothing go can only look ahead, which need not help.
        let keeps_all = sketcher.skill(act).is_some_and(|skill| super::deed::released(skill).next().is_none());
        let deed = sketcher.deed(act, operator.is_directed || keeps_all && rng.random_range(0..4) > 0, from, rng);
        match sketcher.sketch(from, vec![deed], rng) {
            Ok(stage) if act == Act::Goal => {
                let row = self.row(node).into_iter().chain([stage]).collect();
                self.restart();
                return ControlFlow::Continue(Some(row));
            }
            Ok(stage) => {
                tally.succeeded(distance);
                self.cheapest[number] = self.cheapest[number].min(stage.cost);
                self.add(node, Some(stage));
            }
            Err(mishap) => {
                let owners = obstacles(sketcher, act, &mishap.dead_end);
                tally.failed(Some(act), distance, mishap, || self.row(node));
                owners.into_iter().for_each(|owner| self.credit(node, owner));
            }
        }
        ControlFlow::Continue(None)
    }
}
