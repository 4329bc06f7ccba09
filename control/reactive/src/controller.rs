//! One control step: the change of the joints' velocities over a period, as a quadratic program.

use taskc_constraints::{Bound, Linearised, State};
use taskc_ir::{BodyId, Drive};
use taskc_kinematics::dot;
use taskc_strategy::Scene;

use crate::gaps::{Closeness, Gaps, watched};
use crate::qp::{Qp, Rank};
use crate::{Motion, Plant, Stray};

const MOST_ROWS: usize = 512;
/// Goals and kept inequalities lie this many tolerances inside their regions.
const INSET: f64 = 8.0;
/// A kept inequality must hold where the velocity leads in these times, in seconds.
const HORIZONS: [f64; 2] = [0.35, 0.06];
/// How often the rows of kept inequalities are completed and the program is solved again.
const CUTS: usize = 2;
/// A broken row is never asked to mend faster than this, in its unit a second.
const MENDING: f64 = 0.02;

/// Shares of the velocity limits. In a jam, a slight widening of gaps can take any speed, which the rows are too coarse
/// for. So a robot that is to rest has little, and one that flees has less once what it flees from has caught up.
const IDLING: f64 = 0.1;
const FLEEING: (f64, f64) = (0.35, 0.7);
/// In metres: the gaps at which a robot that flees may use none of its speed, and all of it.
const LEEWAY: (f64, f64) = (-5e-4, 0.03);

/// A slow arm is not back in time if closing jaws push it aside. So they wait while it is this many metres off.
const ASTRAY: f64 = 3e-4;

/// The soft part of a controller.
pub enum Aim {
    Rest,
    /// That of a joint-target controller.
    Posture(Vec<f64>),
    /// That of a mode-change controller.
    Goal(Vec<Bound>),
}

pub struct Orders {
    pub aim: Aim,
    pub keeps: Vec<Bound>,
    /// Variables of grippers, and where they are to go.
    pub jaws: Vec<(usize, f64)>,
    /// Pairs that may overlap.
    pub allowed: Vec<[BodyId; 2]>,
    /// Bodies that may come to touch others, for which the motion is slow.
    pub delicate: Vec<BodyId>,
}

/// How things stood at the beginning of a step.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// From the aim, in metres or radians; how fast that changes; and for a goal, the miss in tolerances.
    pub distance: f64,
    pub rate: f64,
    pub excess: f64,
    /// The miss of what is kept, in tolerances.
    pub kept: f64,
    /// The least gap that mattered, and its bodies.
    pub nearest: (f64, [BodyId; 2]),
    pub jaws_are_there: bool,
}

pub struct Controller<'a> {
    pub(crate) plant: Plant<'a>,
    pub(crate) period: f64,
    pub(crate) aim: Aim,
    pub(crate) is_slow: bool,
    jaws: Vec<(usize, f64)>,
    keeps: Vec<Bound>,
    equalities: Vec<Bound>,
    inequalities: Vec<Bound>,
    /// The variables that the program decides.
    pub(crate) free: Vec<usize>,
    pub(crate) state: State<'a>,
    ahead: State<'a>,
    pub(crate) gaps: Gaps,
    pub(crate) rows: Linearised,
    pub(crate) qp: Qp,
    /// Each variable's next velocity if the free ones do not change theirs.
    pub(crate) coasting: Vec<f64>,
    /// One entry for each free variable.
    pub(crate) scratch: Vec<f64>,
    /// Where the last step has led.
    expected: Vec<f64>,
    /// For a hand that takes hold under a jerk limit: its last distance from the aim.
    astray: Option<f64>,
}

/// Asks that `row` times the next velocities, times `sense`, be at most `most`. False if the program is full.
fn cap(qp: &mut Qp, free: &[usize], coasting: &[f64], (row, sense): (&[f64], f64), (most, rank): (f64, Rank)) -> bool {
    let entries = free.iter().map(|&variable| sense * row[variable]);
    entries.clone().all(|entry| entry.abs() < 1e-4) || qp.require(entries, most - sense * dot(row, coasting), rank)
}

impl<'a> Controller<'a> {
    pub fn new(plant: Plant<'a>, scene: &'a Scene, orders: Orders, q: &[f64], period: f64) -> Self {
        let (Orders { aim, mut keeps, jaws, allowed, delicate }, tree) = (orders, &*scene.tree);
        keeps.extend(plant.bind(tree, q, scene.closures()));
        let (mut equalities, mut inequalities) = (Vec::new(), Vec::new());
        keeps.iter().for_each(|keep| keep.clone().sort_into([&mut equalities, &mut inequalities]));
        let inside = |bounds: Vec<Bound>| bounds.iter().map(|bound| bound.tightened(INSET, 0.0)).collect();
        let movable = scene.movable(plant.geometry.world);
        let free: Vec<usize> = (0..q.len()).filter(|&variable| movable[variable]).collect();
        let is_stroking = |body: BodyId| {
            tree.chain(plant.geometry.rig(tree, body))
                .any(|rig| jaws.iter().any(|jaw| jaw.0 == tree.rigs[rig].variable))
        };
        let locked =
            scene.locked_pairs(plant.geometry).into_iter().filter(|pair| !pair.iter().any(|&it| is_stroking(it)));
        let is_taking = !allowed.is_empty();
        let astray = (is_taking && plant.lag() > 0.0).then_some(0.0);
        let exemptions = plant.exemptions.clone().with(allowed.into_iter().chain(locked));
        let is_idle = matches!(aim, Aim::Rest) && jaws.is_empty();
        // It must not back away from what it was meant to touch.
        let closeness = Closeness { delicate: &delicate, stays: is_idle || is_taking };
        let mut state = plant.state(tree, q);
        // The first change of a state allocates.
        state.set(q);
        Self {
            aim: if let Aim::Goal(goal) = aim { Aim::Goal(inside(goal)) } else { aim },
            is_slow: !delicate.is_empty() || !keeps.is_empty(),
            inequalities: inside(inequalities),
            ahead: state.clone(),
            gaps: Gaps::new(&plant, tree, watched(&plant, tree, &exemptions, &movable, closeness)),
            rows: Linearised::with_capacity(64, q.len()),
            qp: Qp::new(free.len(), MOST_ROWS),
            coasting: vec![0.0; q.len()],
            scratch: vec![0.0; free.len()],
            expected: q.to_vec(),
            astray,
            plant,
            period,
            jaws,
            keeps,
            equalities,
            free,
            state,
        }
    }

    /// Moves `motion` on by one period, within the limits whatever else happens.
    pub fn step(&mut self, motion: &mut Motion, strays: &[Stray]) -> Step {
        let (plant, period) = (self.plant, self.period);
        self.state.set(&motion.q);
        let jaws_are_there = self.coast(motion);
        let (distance, rate, excess) = self.steer(motion);
        self.astray = self.astray.map(|_| distance);
        self.qp.clear_rows();
        let haste = self.haste(strays);
        for (column, &variable) in self.free.iter().enumerate() {
            for sense in [1.0, -1.0] {
                // The other rows take it that an acceleration can be undone at once. So only braking may be harder.
                let braking = sense * (plant.joining(motion, variable, [0.0; 2], period) - self.coasting[variable]);
                let spare = haste * plant.limits.velocity[variable] - sense * self.coasting[variable];
                let wanted = self.coasting[variable] + sense * braking.max(spare.min(plant.agility(variable) * period));
                let most = sense * (plant.feasible(motion, variable, wanted, period) - self.coasting[variable]);
                self.qp.require(
                    (0..self.free.len()).map(|other| if other == column { sense } else { 0.0 }),
                    most,
                    Rank::Limit,
                );
            }
        }
        let (has_jumped, mut fits) = (motion.q.iter().zip(&self.expected).any(|(a, b)| (a - b).abs() > 1e-6), true);
        let nearest = self.gaps.survey((&self.state, &self.coasting), strays, has_jumped, period, |closing| {
            fits &= cap(&mut self.qp, &self.free, &self.coasting, (closing.row, -1.0), (-closing.least, closing.rank));
        });
        self.keep_equalities(motion);
        self.qp.x.fill(0.0);
        self.keep_inequalities(motion);
        let mut is_solved = fits && self.qp.solve(None);
        for _ in 0..CUTS {
            is_solved = is_solved && (!self.keep_inequalities(motion) || self.qp.solve(None));
        }
        // The hard rows are in conflict: it brakes, and breaks them as little as it can.
        if !is_solved {
            self.prefer_rest(motion, 1.0);
            // Under a jerk limit, what is mended as fast as can be is overshot, over and over.
            let gives_way = |rank: Rank| {
                self.qp.ease(rank, period / (period + plant.lag()));
                self.qp.solve(Some(rank))
            };
            if !(fits && [Rank::Berth, Rank::Safety].into_iter().any(gives_way)) {
                for (change, &variable) in self.qp.x.iter_mut().zip(&self.free) {
                    *change = plant.joining(motion, variable, [0.0; 2], period) - self.coasting[variable];
                }
            }
        }
        self.free.iter().zip(&self.qp.x).for_each(|(&variable, change)| self.coasting[variable] += change);
        for (variable, &velocity) in self.coasting.iter().enumerate() {
            plant.drive(motion, variable, velocity, period);
        }
        self.expected.copy_from_slice(&motion.q);
        let kept = Bound::excess(&self.keeps, &self.state);
        Step { distance, rate, excess, kept, nearest, jaws_are_there }
    }

    /// The share of the velocity limits that may be used. Without a reason for care it is infinite.
    fn haste(&self, strays: &[Stray]) -> f64 {
        let has_belt = self.plant.variables.iter().any(|it| matches!(it.drive, Drive::Timed { .. }));
        let [cramped, caught] = self.gaps.leeway.map(|gap| (gap - LEEWAY.0) / (LEEWAY.1 - LEEWAY.0));
        match !self.gaps.is_heedless && strays.iter().any(|stray| stray.berth > 0.0) {
            true => cramped.clamp(0.0, caught.clamp(FLEEING.0, FLEEING.1)),
            false if matches!(self.aim, Aim::Rest) && !has_belt => IDLING,
            false => f64::INFINITY,
        }
    }

    /// Returns whether all jaws rest at their targets.
    fn coast(&mut self, motion: &Motion) -> bool {
        let (plant, period, mut are_there) = (self.plant, self.period, true);
        let towards = |variable: usize, velocity: f64| {
            plant.feasible(motion, variable, plant.joining(motion, variable, [velocity, 0.0], period), period)
        };
        for (variable, next) in self.coasting.iter_mut().enumerate() {
            *next = match self.jaws.iter().find(|jaw| jaw.0 == variable) {
                Some(&(_, target)) => {
                    let way = target - motion.q[variable] - motion.v[variable] * period / 2.0;
                    let speed = match plant.limits.jerk[variable].is_finite() {
                        true => plant.catching_up(variable, way, period),
                        false => (plant.limits.acceleration[variable] * way.abs()).sqrt().min(0.5 * way.abs() / period),
                    };
                    are_there &= way.abs() < 2e-6 && motion.v[variable].abs() < 1e-3;
                    towards(variable, speed.copysign(way) * self.astray.map_or(1.0, |it| (1.0 - it / ASTRAY).max(0.0)))
                }
                None if self.free.contains(&variable) => plant.coasting(motion, variable, period),
                None if matches!(plant.variables[variable].drive, Drive::Timed { .. }) => {
                    plant.drift(motion, variable, period)
                }
                None => towards(variable, 0.0),
            };
        }
        are_there
    }

    /// Linearised where coasting leads, which accounts for how the rows turn with the motion.
    fn keep_equalities(&mut self, motion: &Motion) {
        if self.equalities.is_empty() {
            return;
        }
        let (period, coasting) = (self.period, &self.coasting);
        self.ahead.change(|q| (0..q.len()).for_each(|it| q[it] = motion.q[it] + coasting[it] * period));
        self.rows.set(&self.equalities, &self.ahead);
        for (row, residual) in self.rows.rows() {
            let rate = (-0.5 * residual / period).clamp(-MENDING, MENDING);
            for sense in [1.0, -1.0] {
                cap(&mut self.qp, &self.free, coasting, (row, sense), (sense * rate, Rank::Safety));
            }
        }
    }

    /// Adds a row for each inequality that the present solution leads out of. False if there is none.
    fn keep_inequalities(&mut self, motion: &Motion) -> bool {
        let mut has_added = false;
        for horizon in HORIZONS.into_iter().filter(|_| !self.inequalities.is_empty()) {
            let changes = || self.free.iter().zip(&self.qp.x);
            self.ahead.change(|q| {
                (0..q.len()).for_each(|it| q[it] = motion.q[it] + self.coasting[it] * horizon);
                changes().for_each(|(&variable, change)| q[variable] += change * horizon);
            });
            self.rows.set(&self.inequalities, &self.ahead);
            for (row, residual) in self.rows.rows().filter(|(_, residual)| residual.abs() > 1e-6) {
                let changes = self.free.iter().zip(&self.qp.x).map(|(&variable, change)| row[variable] * change);
                let outward = residual.signum() * (dot(row, &self.coasting) + changes.sum::<f64>());
                let most = (outward - residual.abs() / horizon).max(-MENDING / 4.0);
                has_added |=
                    cap(&mut self.qp, &self.free, &self.coasting, (row, residual.signum()), (most, Rank::Safety));
            }
        }
        has_added
    }
}
