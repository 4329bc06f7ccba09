//! One control step: the change of the joints' velocities over a period, as a quadratic program.
//!
//! Joint limits, gaps and kept constraints become linear bounds on the next velocities. If they conflict, the robot
//! brakes, and the bounds give way in the order of their [`Priority`].

use taskc_constraints::{Bound, Linearised, State};
use taskc_ir::{BodyId, Drive};
use taskc_kinematics::{Exemptions, dot};
use taskc_strategy::Scene;

use crate::gaps::{DisplacedBody, GapMonitor, monitored_pairs};
use crate::objective::{Objective, Pace, Remaining, VelocityProgram, limit_rate};
use crate::plant::{JointState, Plant};
use crate::qp::Priority;

/// Room is kept for this many linearised rows, so that a step need not allocate.
const RESERVED_ROWS: usize = 64;
/// Goals and kept inequalities lie this many tolerances inside their regions.
const INSET: f64 = 8.0;
/// A kept inequality must hold where the velocity leads in these times, in seconds.
const HORIZONS: [f64; 2] = [0.35, 0.06];
/// How often rows are added for the inequalities that a solution breaks, and the program is solved again.
const CUTTING_ROUNDS: usize = 2;
/// An inequality that is broken by less than this gets no row.
const LEAST_RESIDUAL: f64 = 1e-6;
/// The share of an equality's residual that is mended in one period.
const EQUALITY_GAIN: f64 = 0.5;
/// A broken equality is never asked to mend faster than this, in its unit a second; nor an inequality than the second.
const FASTEST_MENDING: f64 = 0.02;
const FASTEST_RETURN: f64 = FASTEST_MENDING / 4.0;
/// A joint that is this far from where the last step has led was moved by something else.
const JUMP: f64 = 1e-6;

/// Shares of the velocity limits. In a jam, a slight widening of gaps can take any speed, which the rows are too coarse
/// for. So a robot that is to rest has little, and one that flees has less once what it flees from has caught up.
const IDLE_SHARE: f64 = 0.1;
const CAUGHT_SHARE: f64 = 0.35;
const FLEEING_SHARE: f64 = 0.7;
/// In metres: the gaps at which a robot that flees may use none of its speed, and all of it.
const WEDGED_GAP: f64 = -5e-4;
const AMPLE_GAP: f64 = 0.03;

/// A slow arm is not back in time if closing jaws push it aside. So they wait while it is this many metres off.
const GRASP_ERROR: f64 = 3e-4;
/// A jaw has arrived within this distance and below this speed.
const JAW_TOLERANCE: f64 = 2e-6;
const JAW_REST_SPEED: f64 = 1e-3;

/// What a controller is to do.
pub struct ControlTask {
    pub objective: Objective,
    pub keeps: Vec<Bound>,
    /// Variables of grippers, and where they are to go.
    pub jaw_targets: Vec<(usize, f64)>,
    /// Pairs that may overlap.
    pub allowed: Vec<[BodyId; 2]>,
    /// Bodies that may come to touch others, for which the motion is slow.
    pub may_touch: Vec<BodyId>,
}

impl ControlTask {
    /// Stands still within `keeps`, unless it has to dodge.
    pub fn rest(keeps: Vec<Bound>) -> Self {
        Self { objective: Objective::Rest, keeps, jaw_targets: Vec::new(), allowed: Vec::new(), may_touch: Vec::new() }
    }
}

/// How things stood at the beginning of a step.
#[derive(Clone, Copy, Debug)]
pub struct StepReport {
    /// From the objective, in metres or radians, and how fast that changes.
    pub distance: f64,
    pub rate: f64,
    /// By how many tolerances a goal is missed, and what is kept.
    pub goal_excess: f64,
    pub kept_excess: f64,
    /// The least gap that mattered.
    pub least_gap: f64,
    pub have_jaws_arrived: bool,
}

pub struct Controller<'a> {
    pub(crate) plant: Plant<'a>,
    pub(crate) period: f64,
    pub(crate) gaps: GapMonitor,
    objective: Objective,
    pace: Pace,
    jaw_targets: Vec<(usize, f64)>,
    keeps: Vec<Bound>,
    /// The same, taken apart.
    equalities: Vec<Bound>,
    inequalities: Vec<Bound>,
    program: VelocityProgram<'a>,
    state: State<'a>,
    /// Working memory.
    predicted: State<'a>,
    linearised: Linearised,
    /// Where the last step has led.
    expected_q: Vec<f64>,
    /// For a hand that takes hold under a jerk limit: its last distance from the objective.
    grasp_error: Option<f64>,
}

fn inset(bounds: &[Bound]) -> Vec<Bound> {
    bounds.iter().map(|bound| bound.tightened(INSET, 0.0)).collect()
}

/// The pairs whose gaps are not monitored.
fn exemptions(plant: &Plant, scene: &Scene, task: &ControlTask) -> Exemptions {
    let tree = &scene.tree;
    let is_moving_finger = |body: BodyId| {
        let mut rigs = tree.chain(plant.geometry.rig(tree, body));
        rigs.any(|rig| task.jaw_targets.iter().any(|&(variable, _)| variable == tree.rigs[rig].variable))
    };

    let mut locked = scene.locked_pairs(plant.geometry);
    locked.retain(|pair| !pair.iter().any(|&body| is_moving_finger(body)));
    plant.exemptions.clone().with(task.allowed.iter().copied().chain(locked))
}

impl<'a> Controller<'a> {
    pub fn new(plant: Plant<'a>, scene: &'a Scene, task: ControlTask, q: &[f64], period: f64) -> Self {
        let tree = &*scene.tree;
        let movable = scene.movable(plant.geometry.world);
        let free = (0..q.len()).filter(|&variable| movable[variable]).collect();

        // It must not back away from what it was meant to touch.
        let is_grasping = !task.allowed.is_empty();
        let is_idle = matches!(task.objective, Objective::Rest) && task.jaw_targets.is_empty();
        let backs_away = !is_idle && !is_grasping;
        let pairs =
            monitored_pairs(&plant, tree, &exemptions(&plant, scene, &task), &movable, &task.may_touch, backs_away);

        let mut keeps = task.keeps;
        keeps.extend(plant.bind(tree, q, scene.closures()));
        let mut equalities = Vec::new();
        let mut inequalities = Vec::new();
        for keep in &keeps {
            keep.clone().sort_into([&mut equalities, &mut inequalities]);
        }

        let mut state = plant.state(tree, q);
        // The first change of a state allocates.
        state.set(q);

        Self {
            plant,
            period,
            gaps: GapMonitor::new(&plant, tree, pairs),
            objective: match task.objective {
                Objective::Goal(goal) => Objective::Goal(inset(&goal)),
                other => other,
            },
            pace: if task.may_touch.is_empty() && keeps.is_empty() { Pace::FREE } else { Pace::CAREFUL },
            jaw_targets: task.jaw_targets,
            keeps,
            equalities,
            inequalities: inset(&inequalities),
            program: VelocityProgram::new(plant, period, free),
            predicted: state.clone(),
            state,
            linearised: Linearised::with_capacity(RESERVED_ROWS, q.len()),
            expected_q: q.to_vec(),
            grasp_error: (is_grasping && plant.jerk_lag() > 0.0).then_some(0.0),
        }
    }

    /// Moves `joints` on by one period, within the limits whatever else happens.
    pub fn step(&mut self, joints: &mut JointState, displaced: &[DisplacedBody]) -> StepReport {
        self.state.set(&joints.q);
        let have_jaws_arrived = self.set_coasting_velocities(joints);

        let mut goal_excess = 0.0;
        let Remaining { distance, rate } = match &self.objective {
            Objective::Rest => self.program.aim_at_rest(joints, 1.0),
            Objective::Posture(posture) => self.program.aim_at_posture(joints, posture, self.pace),
            Objective::Goal(goal) => {
                goal_excess = self.linearised.set(goal, &self.state);
                self.program.aim_at_goal(joints, &self.linearised, self.pace)
            }
        };
        if let Some(error) = &mut self.grasp_error {
            *error = distance;
        }

        self.program.qp.clear_constraints();
        self.program.limit_joints(joints, self.velocity_share(displaced));
        let has_all_gaps = self.limit_gaps(joints, displaced);
        self.keep_equalities(joints);
        self.program.qp.x.fill(0.0);
        self.keep_inequalities(joints);

        let is_solved = has_all_gaps && (self.solve(joints) || self.solve_softened(joints));
        self.advance(joints, is_solved);

        let kept_excess = Bound::excess(&self.keeps, &self.state);
        StepReport { distance, rate, goal_excess, kept_excess, least_gap: self.gaps.least.any, have_jaws_arrived }
    }

    /// Returns whether all jaws rest at their targets.
    fn set_coasting_velocities(&mut self, joints: &JointState) -> bool {
        let Self { plant, period, .. } = *self;
        let towards = |variable: usize, velocity: f64| {
            let wanted = plant.joining_velocity(joints, variable, velocity, 0.0, period);
            plant.feasible_velocity(joints, variable, wanted, period)
        };

        let mut have_jaws_arrived = true;
        for variable in 0..joints.q.len() {
            let jaw_target = self.jaw_targets.iter().find(|&&(jaw, _)| jaw == variable);
            self.program.coasting[variable] = if let Some(&(_, target)) = jaw_target {
                let error = target - joints.q[variable] - joints.v[variable] * period / 2.0;
                have_jaws_arrived &= error.abs() < JAW_TOLERANCE && joints.v[variable].abs() < JAW_REST_SPEED;
                towards(variable, self.jaw_velocity(variable, error))
            } else if self.program.free.contains(&variable) {
                plant.coasting_velocity(joints, variable, period)
            } else {
                plant.timed_velocity(joints, variable, period).unwrap_or_else(|| towards(variable, 0.0))
            };
        }
        have_jaws_arrived
    }

    fn jaw_velocity(&self, variable: usize, error: f64) -> f64 {
        let speed = if self.plant.has_jerk_limit(variable) {
            self.plant.catch_up_velocity(variable, error, self.period)
        } else {
            let brakeable = (self.plant.limits.acceleration[variable] * error.abs()).sqrt();
            brakeable.min(0.5 * error.abs() / self.period)
        };
        let share = self.grasp_error.map_or(1.0, |error| (1.0 - error / GRASP_ERROR).max(0.0));
        speed.copysign(error) * share
    }

    /// The share of the velocity limits that may be used. Without a reason for care it is infinite.
    fn velocity_share(&self, displaced: &[DisplacedBody]) -> f64 {
        let is_fleeing = !self.gaps.ignores_displaced && displaced.iter().any(DisplacedBody::is_moving);
        if is_fleeing {
            let share_at = |gap: f64| (gap - WEDGED_GAP) / (AMPLE_GAP - WEDGED_GAP);
            let most = share_at(self.gaps.least.to_moving).clamp(CAUGHT_SHARE, FLEEING_SHARE);
            return share_at(self.gaps.least.to_still).clamp(0.0, most);
        }

        let has_conveyor = self.plant.variables.iter().any(|variable| matches!(variable.drive, Drive::Timed { .. }));
        if matches!(self.objective, Objective::Rest) && !has_conveyor { IDLE_SHARE } else { f64::INFINITY }
    }

    /// False if the program has no room for all of them.
    fn limit_gaps(&mut self, joints: &JointState, displaced: &[DisplacedBody]) -> bool {
        let VelocityProgram { qp, free, coasting, .. } = &mut self.program;
        let has_jumped = joints.q.iter().zip(&self.expected_q).any(|(q, expected)| (q - expected).abs() > JUMP);
        self.gaps.update_bodies(&self.state, coasting, displaced, has_jumped);

        let mut has_all = true;
        self.gaps.find_limits(&self.state, coasting, self.period, |limit| {
            has_all &= limit_rate(qp, free, coasting, limit.row, -1.0, -limit.least_rate, limit.priority);
        });
        has_all
    }

    /// Linearised where coasting leads, which accounts for how the rows turn with the motion.
    fn keep_equalities(&mut self, joints: &JointState) {
        if self.equalities.is_empty() {
            return;
        }
        let VelocityProgram { qp, free, coasting, .. } = &mut self.program;
        self.predicted.change(|q| extrapolate(q, &joints.q, coasting, self.period));
        self.linearised.set(&self.equalities, &self.predicted);

        for (row, residual) in self.linearised.rows() {
            let rate = (-EQUALITY_GAIN * residual / self.period).clamp(-FASTEST_MENDING, FASTEST_MENDING);
            for sign in [1.0, -1.0] {
                limit_rate(qp, free, coasting, row, sign, sign * rate, Priority::Constraint);
            }
        }
    }

    /// Adds a row for each inequality that the present solution leads out of. False if there is none.
    fn keep_inequalities(&mut self, joints: &JointState) -> bool {
        if self.inequalities.is_empty() {
            return false;
        }
        let VelocityProgram { qp, free, coasting, .. } = &mut self.program;

        let mut has_added = false;
        for horizon in HORIZONS {
            self.predicted.change(|q| {
                extrapolate(q, &joints.q, coasting, horizon);
                for (&variable, change) in free.iter().zip(&qp.x) {
                    q[variable] += change * horizon;
                }
            });
            self.linearised.set(&self.inequalities, &self.predicted);

            for (row, residual) in self.linearised.rows().filter(|(_, residual)| residual.abs() > LEAST_RESIDUAL) {
                let from_changes: f64 = free.iter().zip(&qp.x).map(|(&variable, change)| row[variable] * change).sum();
                let outward_rate = residual.signum() * (dot(row, coasting) + from_changes);
                let most = (outward_rate - residual.abs() / horizon).max(-FASTEST_RETURN);
                has_added |= limit_rate(qp, free, coasting, row, residual.signum(), most, Priority::Constraint);
            }
        }
        has_added
    }

    fn solve(&mut self, joints: &JointState) -> bool {
        if !self.program.qp.solve(None) {
            return false;
        }
        for _ in 0..CUTTING_ROUNDS {
            if self.keep_inequalities(joints) && !self.program.qp.solve(None) {
                return false;
            }
        }
        true
    }

    /// For hard rows that conflict: it brakes, and breaks them as little as it can.
    fn solve_softened(&mut self, joints: &JointState) -> bool {
        self.program.aim_at_rest(joints, 1.0);

        // Under a jerk limit, what is mended as fast as can be is overshot, over and over.
        let share = self.period / (self.period + self.plant.jerk_lag());
        for priority in [Priority::SafetyDistance, Priority::Constraint] {
            self.program.qp.scale_bounds(priority, share);
            if self.program.qp.solve(Some(priority)) {
                return true;
            }
        }
        false
    }

    /// Without a solution, each joint brakes by itself.
    fn advance(&mut self, joints: &mut JointState, is_solved: bool) {
        let program = &mut self.program;
        for (column, &variable) in program.free.iter().enumerate() {
            let change = if is_solved { program.qp.x[column] } else { program.braking_change(joints, variable) };
            program.coasting[variable] += change;
        }

        for (variable, &velocity) in program.coasting.iter().enumerate() {
            self.plant.drive(joints, variable, velocity, self.period);
        }
        self.expected_q.copy_from_slice(&joints.q);
    }
}

fn extrapolate(q: &mut [f64], from: &[f64], velocity: &[f64], seconds: f64) {
    for (variable, value) in q.iter_mut().enumerate() {
        *value = from[variable] + velocity[variable] * seconds;
    }
}
