//! Follows a proved trajectory, and watches for reasons to stop.
//!
//! To stop, it slows down along the same path, which is known to be free, unless something is seen there. Then it
//! returns in motion, and a controller takes over.

use taskc_constraints::State;
use taskc_ir::{Diagnostic, Dimension, Owner, SetPoint, Span};
use taskc_kinematics::{Tree, Vec3};
use taskc_reactive::{DisplacedBody, Plant, SAFETY_DISTANCE};
use taskc_strategy::body_of;

use crate::admittance::{CREEP_SPEED, LONGEST_OFFSET};
use crate::codes;
use crate::control_loop::ControlLoop;
use crate::obstacles::is_near;
use crate::playback::Playback;
use crate::resume::Cursor;
use crate::surprise::{Ending, Surprise};
use crate::touch::localise_touched;
use crate::tracker::{GraphTracker, PlannedNode};
use crate::trajectory::SAME_TIME;

/// A plan must begin this near to the set point, in radians or metres.
const START_TOLERANCE: f64 = 1e-5;
/// In seconds: how long a guard is waited for at rest.
const LONGEST_GUARD_WAIT: f64 = 10.0;
/// How far feeling may lead beyond what an arc keeps, in metres and in radians.
const KEEP_TOLERANCE_LENGTH: f64 = 2e-3;
const KEEP_TOLERANCE_ANGLE: f64 = 0.02;
/// The path is searched for obstacles over this many times the time to stop, and so many seconds more.
const LOOKAHEAD_FACTOR: f64 = 1.5;
const LOOKAHEAD_TIME: f64 = 0.4;
/// That is done in steps of so many seconds.
const LOOKAHEAD_STEP: f64 = 0.04;
/// A stop along the path may pass a dropped object by this many metres.
const DROPPED_GAP: f64 = 2e-3;

pub(crate) struct Player<'a, 'c> {
    control: &'a mut ControlLoop<'c>,
    plant: Plant<'a>,
    pub playback: Playback<'a>,
    pub graph: GraphTracker<'a>,
    /// The loads that the plan asks for.
    load_set_points: &'a [SetPoint],
    /// When the last node was passed, in the plan.
    last_node_time: f64,
    /// The same in the run, of the last that opened an arc.
    step_began: f64,
    /// How long it has been waiting at a node whose guard does not hold.
    guard_wait: f64,
}

impl<'a, 'c> Player<'a, 'c> {
    pub fn new(
        control: &'a mut ControlLoop<'c>,
        plant: Plant<'a>,
        playback: Playback<'a>,
        graph: GraphTracker<'a>,
        load_set_points: &'a [SetPoint],
    ) -> Self {
        Self { control, plant, playback, graph, load_set_points, last_node_time: 0.0, step_began: 0.0, guard_wait: 0.0 }
    }

    /// Only moves of the `relevant` objects are surprises.
    pub fn play(&mut self, relevant: &[bool]) -> Ending {
        let ending = self.play_until_ending(relevant);
        // The next plan begins on one of a fork's arcs.
        if let Ending::Surprised(_) = ending
            && let Err(failure) = self.graph.resolve_forks(self.control)
        {
            return Ending::Failed(*failure);
        }
        ending
    }

    pub fn cursor(&self) -> Cursor {
        self.graph.cursor(self.control.robot.time)
    }

    fn play_until_ending(&mut self, relevant: &[bool]) -> Ending {
        self.pass(PlannedNode { node: 0, time: 0.0 }, 0.0);

        // Only what was proved from this very state may be played.
        let robot = &self.control.robot;
        let start = &self.playback.trajectory.knots[0].joints.q;
        if start.iter().zip(&robot.set_point.q).any(|(planned, now)| (planned - now).abs() > START_TOLERANCE) {
            return Ending::Surprised(Surprise::Pushed(robot.pushed_variable().unwrap_or(0)));
        }

        loop {
            let ending =
                if self.control.robot.must_stop() { Some(Ending::Stopped) } else { self.reason_to_stop(relevant) };
            if let Some(ending) = ending {
                return self.brake(ending);
            }
            if self.graph.next.is_none() && self.is_still() && self.playback.is_at_end() {
                let is_done = self.graph.is_finished() && !self.playback.offset.is_active();
                return if is_done { Ending::Finished } else { self.end_feeling() };
            }
            self.advance(None);
        }
    }

    /// Slows down along the path. A worse reason to stop may take the place of `ending` on the way.
    fn brake(&mut self, mut ending: Ending) -> Ending {
        loop {
            // Off its path, the robot is the controller's to stop.
            let robot = &self.control.robot;
            if robot.fault.is_none() && robot.pushed_variable().is_some() {
                return if let Ending::Replan = ending { Ending::Surprised(Surprise::Stuck) } else { ending };
            }
            if matches!(ending, Ending::Surprised(_)) && self.is_braking_path_blocked() {
                return ending;
            }
            if self.is_still() {
                return if let Ending::Replan = ending { self.end_feeling() } else { ending };
            }

            self.advance(Some(&ending));

            if let Ending::Replan | Ending::Surprised(_) = ending {
                if self.control.robot.must_stop() {
                    ending = Ending::Stopped;
                } else if let Some(overload) = self.overload() {
                    ending = overload;
                }
            }
        }
    }

    fn is_still(&self) -> bool {
        self.plant.is_still(&self.control.robot.set_point)
    }

    /// At the last set point.
    fn state<'t>(&self, tree: &'t Tree) -> State<'t>
    where
        'a: 't,
    {
        let robot = &self.control.robot;
        self.plant.state(tree, &robot.set_point.q).at(robot.time)
    }

    fn active_load_set_points(&self) -> impl Iterator<Item = &'a SetPoint> + use<'a> {
        let time = self.playback.clock.time;
        self.load_set_points.iter().filter(move |point| (point.from..point.to).contains(&time))
    }

    /// Sends one set point. With an `ending` it brakes.
    fn advance(&mut self, ending: Option<&Ending>) {
        let period = self.control.robot.info.period;
        let is_braking = ending.is_some();
        let is_model_stale =
            matches!(ending, Some(&Ending::Surprised(surprise)) if self.graph.is_next_in_doubt(surprise));
        let tree = self.graph.run.scene.tree.clone();
        let state = self.state(&tree);

        // A guarded node is not passed before its guard holds; nor, once that has tripped, before the robot is at rest.
        let guards = &self.graph.node_guards;
        let robot = &self.control.robot;
        let is_barred = guards.broken(robot, &state).is_some() || (is_braking && guards.have_tripped(robot, &state));
        let barrier = if is_barred { self.graph.next.map(|next| next.time) } else { None };
        let clock_before = self.playback.clock.time;
        let waiting_at = barrier.filter(|&barrier| clock_before >= barrier);

        if !is_braking {
            self.feel(&state, waiting_at);
        }
        self.playback.advance(self.control, &self.graph.run, is_braking, barrier);
        if !is_barred && !is_model_stale && self.control.robot.fault.is_none() {
            self.pass_due_nodes(clock_before);
        }

        if self.playback.is_exact {
            self.control.send_unrecorded(self.plant.geometry, &self.graph.run.scene);
        } else {
            self.control.send(self.plant.geometry, &self.graph.run.scene);
        }
        self.guard_wait = if waiting_at.is_some() { self.guard_wait + period } else { 0.0 };
    }

    /// Offsets the hand to hold the loads that are asked for, and to go on past a guarded node that it is `waiting_at`.
    fn feel(&mut self, state: &State, waiting_at: Option<f64>) {
        let robot = &self.control.robot;
        for (index, point) in self.active_load_set_points().enumerate() {
            self.playback.offset.comply(robot, &self.graph.run, state, index, point);
        }

        let sensor = self.graph.node_guards.sensor;
        if let Some(node_time) = waiting_at
            && let Some(heading) = self.playback.heading(state.context.tree, sensor, self.last_node_time, node_time)
        {
            self.playback.offset.add(sensor, heading * (CREEP_SPEED * robot.info.period), Vec3::zeros());
        }
    }

    /// Those that the clock has passed since it was at `clock_before`, up to the first with a guard.
    fn pass_due_nodes(&mut self, clock_before: f64) {
        let clock = self.playback.clock.time;
        while let Some(next) = self.graph.next.filter(|next| next.time <= clock + SAME_TIME) {
            // It lies somewhere in the period that the next set point ends.
            let share = ((next.time - clock_before) / (clock - clock_before).max(SAME_TIME)).clamp(0.0, 1.0);
            self.pass(next, self.control.robot.info.period * share);
            if !self.graph.node_guards.is_empty() {
                break;
            }
        }
    }

    /// Reaches a node. Off the plan's clock, that happens `delay` seconds after the last set point.
    fn pass(&mut self, planned: PlannedNode, delay: f64) {
        let Playback { trajectory, began, is_exact, offset, .. } = &self.playback;
        let robot = &self.control.robot;
        let time = if *is_exact { began + planned.time } else { robot.time + delay };
        let is_on_path = *is_exact || (delay > 0.0 && !offset.is_active());
        let q = if is_on_path { trajectory.at(planned.time).q } else { robot.set_point.q.clone() };

        self.graph.reach(self.control, planned.node, time, &q);
        self.last_node_time = planned.time;
        if !self.graph.run.open.is_empty() {
            self.step_began = time;
        }
    }

    /// At rest, after a guard has tripped or a load has been held: brings the model and the graph up to what was felt.
    fn end_feeling(&mut self) -> Ending {
        let guarded = self.reached_guarded_node();
        let mut expected = guarded.map_or(Vec::new(), |next| self.graph.run.expected_at(&[next.node]));
        expected.extend(self.graph.run.expected_on_the_way());
        localise_touched(self.control, &self.plant, &mut self.graph.run, &expected, self.step_began);

        self.playback.is_exact = false;
        if let Some(next) = guarded {
            self.pass(next, 0.0);
        }
        match self.graph.resolve_forks(self.control) {
            Err(failure) => Ending::Failed(*failure),
            Ok(()) if self.graph.run.open.is_empty() => Ending::Finished,
            Ok(()) => Ending::Replan,
        }
    }

    /// The next node, if it was its guard that stopped the robot.
    fn reached_guarded_node(&mut self) -> Option<PlannedNode> {
        let next = self.graph.next?;
        let guards = &self.graph.node_guards;
        let robot = &self.control.robot;
        let state = self.state(&self.graph.run.scene.tree);
        let has_reached = !self.playback.offset.is_active()
            || next.time <= self.playback.clock.time
            || guards.have_tripped(robot, &state);
        if guards.is_empty() || !has_reached {
            return None;
        }

        // The load may have passed through the guard's region while the robot braked.
        if let Some(span) = guards.broken(robot, &state) {
            let message = format!("at {:.3} s the hand has stopped with a load outside its region", robot.time);
            let help = "move more slowly towards the contact, or widen the region";
            self.control
                .warn(Diagnostic::warning(codes::LAPSE, message).label(span, "it passed through this").help(help));
        }
        Some(next)
    }

    fn reason_to_stop(&mut self, relevant: &[bool]) -> Option<Ending> {
        let surprise = self.control.surprise(self.plant.geometry, &self.graph.run.scene, relevant);
        if let Some(surprise) = surprise.or_else(|| self.obstacle_ahead()) {
            return Some(Ending::Surprised(surprise));
        }

        let tree = self.graph.run.scene.tree.clone();
        let state = self.state(&tree);
        if let Some(failure) = self.check_arc_guards(&state).or_else(|| self.check_feeling(&state)) {
            return Some(failure);
        }

        // Once a load is no longer held, the rest of the plan begins at the wrong place.
        let is_off_plan = self.playback.offset.is_active()
            && self.active_load_set_points().next().is_none()
            && self.guard_wait == 0.0
            && self.graph.next.is_some_and(|next| next.time > self.playback.clock.time);
        (is_off_plan || self.graph.node_guards.have_tripped(&self.control.robot, &state)).then_some(Ending::Replan)
    }

    fn guard_failure(&self, what: &str, span: Span, label: &str) -> Ending {
        let message = format!("at {:.3} s {what}", self.control.robot.time);
        Ending::Failed(Diagnostic::error(codes::GUARD, message).label(span, label))
    }

    fn broken_guard(&self, span: Span) -> Ending {
        self.guard_failure("a measured load breaks its guard", span, "this does not hold")
    }

    /// A cap on a load has no grace, and holds while the robot brakes too.
    fn overload(&self) -> Option<Ending> {
        let span = self.graph.arc_guards.exceeded_cap(&self.control.robot, &self.state(&self.graph.run.scene.tree))?;
        Some(self.broken_guard(span))
    }

    fn check_arc_guards(&mut self, state: &State) -> Option<Ending> {
        if let Some(span) = self.graph.unmet_guard {
            return Some(self.guard_failure("a step has ended without its load", span, "this never held"));
        }
        if let Some(overload) = self.overload() {
            return Some(overload);
        }

        let time = self.control.robot.time;
        let Some(span) = self.graph.arc_guards.broken(&self.control.robot, state) else {
            self.graph.note_arc_guards_hold(time);
            return None;
        };
        let is_being_mended = self.active_load_set_points().next().is_some() || self.playback.offset.is_active();
        (time > self.graph.grace_until || !is_being_mended).then(|| self.broken_guard(span))
    }

    /// Whether feeling has gone too far, or taken too long.
    fn check_feeling(&self, state: &State) -> Option<Ending> {
        let robot = &self.control.robot;
        let offset = &self.playback.offset;
        let fail = |what: &str| Some(self.guard_failure(what, self.graph.next_span(), "on the way to this node"));
        if offset.translation.norm() > LONGEST_OFFSET || self.guard_wait > LONGEST_GUARD_WAIT {
            return fail("the hand has felt nothing where it should have");
        }

        if offset.is_active() {
            for limit in &self.graph.offset_limits {
                let miss = limit.miss(state);
                let tolerance =
                    if miss.dimension == Dimension::LENGTH { KEEP_TOLERANCE_LENGTH } else { KEEP_TOLERANCE_ANGLE };
                if miss.excess > 1.0 && miss.amount > tolerance {
                    let what = "feeling further would break a constraint";
                    return Some(self.guard_failure(what, miss.span, "the step keeps this"));
                }
            }
        }

        // Only off the plan's clock can a step outlast its bounds.
        let slack = self.graph.run.flow.task.tolerance.time + 2.0 * robot.info.period;
        if !self.playback.is_exact
            && let Some(late) = self.graph.overdue(robot.time, slack)
        {
            return Some(Ending::Failed(late));
        }

        let bodies = offset.collision(&self.plant, &self.graph.run, &robot.set_point.q)?;
        let [other, moving] = bodies.map(|body| self.plant.geometry.world.body_name(body));
        fail(&format!("feeling further would take `{moving}` into `{other}`"))
    }

    /// A displaced body that the path comes near before the robot could stop.
    fn obstacle_ahead(&self) -> Option<Surprise> {
        let displaced = self.control.belief.displaced_bodies(self.plant.geometry, &self.graph.run.scene);
        let horizon = LOOKAHEAD_FACTOR * self.plant.time_to_stop(&self.control.robot.set_point) + LOOKAHEAD_TIME;
        self.first_on_path(displaced, horizon, SAFETY_DISTANCE).map(|obstacle| Surprise::InTheWay(obstacle.body))
    }

    /// Whether braking along the path would lead into an object that has been dropped there, or near one that moves.
    fn is_braking_path_blocked(&self) -> bool {
        let geometry = self.plant.geometry;
        let scene = &self.graph.run.scene;
        let robot = &self.control.robot;

        let mut obstacles = Vec::new();
        for (object, &seen) in robot.reading.objects.iter().enumerate() {
            if self.control.is_lost(geometry, scene, object)
                && let Some(pose) = seen
                && let Some(body) = body_of(geometry.world, object)
            {
                let dropped = DisplacedBody { body, pose, velocity: Vec3::zeros(), safety_distance: 0.0 };
                // One that is still between the fingers is not in their way.
                if !is_near(&self.plant, scene, &robot.set_point.q, &dropped, 0.0, DROPPED_GAP) {
                    obstacles.push(dropped);
                }
            }
        }
        obstacles
            .extend(self.control.belief.displaced_bodies(geometry, scene).into_iter().filter(DisplacedBody::is_moving));

        let horizon = self.plant.time_to_stop(&robot.set_point) * self.playback.clock.pace + LOOKAHEAD_STEP;
        self.first_on_path(obstacles, horizon, DROPPED_GAP).is_some()
    }

    /// The first of `obstacles` that the next `horizon` seconds of the plan come within its safety distance of, or
    /// within `least_distance`.
    fn first_on_path(
        &self,
        mut obstacles: Vec<DisplacedBody>,
        horizon: f64,
        least_distance: f64,
    ) -> Option<DisplacedBody> {
        if let Some(pushed) = self.control.pushed_object {
            obstacles.retain(|obstacle| self.plant.geometry.world.bodies[obstacle.body].owner != Owner::Object(pushed));
        }
        if obstacles.is_empty() {
            return None;
        }

        for step in 0..(horizon / LOOKAHEAD_STEP) as usize {
            let seconds = step as f64 * LOOKAHEAD_STEP;
            let q = self.playback.trajectory.at(self.playback.clock.time + seconds).q;
            for obstacle in &obstacles {
                let distance = obstacle.safety_distance.max(least_distance);
                if is_near(&self.plant, &self.graph.run.scene, &q, obstacle, seconds, distance) {
                    return Some(*obstacle);
                }
            }
        }
        None
    }
}
