//! Finds the plan of an episode.

use taskc_reactive::{Leg, STRAY_MARGIN};
use taskc_runtime::as_planned;

use super::*;
use crate::berth::with_berth;
use crate::push::{Pusher, push_of};

/// Plans are sampled at least this often a second, at a multiple of the record's rate.
const LEAST_RATE: f64 = 200.0;
/// And at most this many times for each set point, to meet the record's rate as well.
const MOST_MULTIPLE: u32 = 10;
/// So many earlier points of the task are tried after a hold is lost, and so many strokes for one push.
const TRIES: (usize, u32) = (3, 6);
/// A plan that keeps a berth from visitors gets one such part of the time.
const BERTH_PARTS: u32 = 4;

impl Executor<'_, '_> {
    /// Those of the run, but with another seed for each plan.
    fn options(&self) -> Options {
        let (own, number) = (&self.settings.options, self.planning.len() as u64);
        Options { seed: own.seed.wrapping_add(number << 24), rate: self.plan_rate(), ..own.clone() }
    }

    /// Under a jerk limit each set point is one of the plan's samples, since no interpolation is sure to keep to it.
    fn plan_rate(&self) -> f64 {
        let (recorded, sent) = (self.settings.options.rate, 1.0 / self.link.traits.period);
        if !self.link.record.curve.is_smooth() {
            return recorded * (LEAST_RATE / recorded).ceil();
        }
        let mut multiples = (1..=MOST_MULTIPLE).map(|times| sent * f64::from(times)).filter(|&rate| rate >= LEAST_RATE);
        let serves_both = |rate: &f64| ((rate / recorded).round() * recorded - rate).abs() < 1e-6;
        multiples.clone().find(serves_both).or_else(|| multiples.next()).unwrap_or(sent)
    }

    fn took(&mut self, began: Instant, what: &str) {
        self.planning.push(began.elapsed());
        let again = if self.planning.len() > 1 { " again" } else { "" };
        self.link.note(&format!("planned{again} in {:.1?}: {what}", began.elapsed()));
    }

    pub(super) fn controllers(&mut self, ranges: &mut Ranges, stance: &mut Stance) -> Result<Vec<Leg>, Failure> {
        let at_rest = ranges.clone();
        let plant = at_rest.plant();
        let (options, began, modes) = (self.options(), Instant::now(), &self.task.running.modes);
        let failure =
            |message: String| Diagnostic::error(codes::NO_CONTROLLERS, message).label(self.task.span, "for this task");
        // After a disturbance the controllers pull the robot back into its mode, unless a hold has ended.
        let kept = stance.mode.filter(|&mode| modes[mode].holds.len() == stance.scene.grasps().count());
        stance.mode = stance.fitting_mode(&plant).or(kept);
        match stance.mode {
            None if !modes.is_empty() => {
                return Err(failure(format!("at {:.3} s no mode holds", self.link.time)).into());
            }
            Some(mode) if stance.mode != self.mode => {
                self.link.record.nodes.push(NodeTime { name: modes[mode].name.clone(), t: self.link.time })
            }
            _ => {}
        }
        let must_stop = || began.elapsed() > options.timeout || options.interrupt.is_requested();
        let legs = self.link.meanwhile(plant, &stance.scene, || ranges.search(stance, options.seed, &must_stop));
        let help = "check that the goal is within reach, or give a longer `--timeout`";
        let legs = legs.ok_or_else(|| {
            failure(format!("no sequence of controllers was found in {:?}", options.timeout)).help(help)
        })?;
        self.took(began, &format!("{} controllers", legs.len()));
        Ok(legs)
    }

    /// With the task as the plan spells it out.
    fn solve(&mut self, plant: Plant, model: &Model, scene: &Scene, task: &Task) -> Result<(Task, Plan), Failure> {
        self.solve_with(&self.options(), plant, model, scene, task)
    }

    fn solve_with(
        &mut self,
        options: &Options,
        plant: Plant,
        model: &Model,
        scene: &Scene,
        task: &Task,
    ) -> Result<(Task, Plan), Failure> {
        let (planner, task) = (&mut self.planner, Task { running: Default::default(), ..task.clone() });
        let roomy = (!self.visitors.is_empty())
            .then(|| with_berth(plant.geometry, scene, &self.link.motion.q, &self.visitors, 2.0 * STRAY_MARGIN));
        let solution = self.link.meanwhile(plant, scene, || {
            let brief = Options { timeout: options.timeout / BERTH_PARTS, ..options.clone() };
            let wary = roomy.and_then(|world| planner.plan(&world, &task, &brief, &mut |_| {}).ok());
            // It may have set something down on a surface that is not there.
            let wary = wary.filter(|it| taskc_runtime::verify(&model.world, &task, &it.plan).is_ok());
            wary.map_or_else(|| planner.plan(&model.world, &task, options, &mut |_| {}), Ok)
        })?;
        let warnings = solution.warnings.into_iter().filter(|warning| warning.code != taskc_verify::codes::LOOP_CUT);
        warnings.for_each(|warning| self.link.warn(warning));
        Ok((as_planned(&model.world, &task, &solution.plan)?.into_owned(), solution.plan))
    }

    pub(super) fn trajectory(&mut self, plant: Plant, model: &Model, scene: &Scene) -> Result<(Task, Plan), Failure> {
        let began = Instant::now();
        let found = match &self.cursor {
            Some(_) if self.task.goal.is_none() => self.take_up(plant, model, scene),
            // The skill's choices were made for where things lay before.
            Some(_) if !model.holds.is_empty() && self.has_scene_changed => {
                self.afresh(plant, model, scene).or_else(|why| self.take_up(plant, model, scene).map_err(|_| why))
            }
            Some(_) if !model.holds.is_empty() => {
                self.take_up(plant, model, scene).or_else(|why| self.afresh(plant, model, scene).map_err(|_| why))
            }
            _ => self.afresh(plant, model, scene),
        }?;
        self.took(began, &format!("{:.2} s of motion", found.1.segments[0].duration()));
        Ok(found)
    }

    /// Goes on from where the last plan was left, or from before the hold that was lost.
    fn take_up(&mut self, plant: Plant, model: &Model, scene: &Scene) -> Result<(Task, Plan), Failure> {
        let cursors: Vec<Cursor> = match self.rewind {
            Some(_) => {
                self.checkpoints.iter().rev().filter(|it| it.holds == model.holds).take(TRIES.0).cloned().collect()
            }
            None => self.cursor.iter().map(|it| Cursor { time: self.link.time, ..it.clone() }).collect(),
        };
        let (emptied, mut failure) = (self.rewind.clone().unwrap_or_default(), None);
        for cursor in cursors {
            let (rest, is_detour, broken) = cursor.rest(plant.geometry, model, &emptied, self.link.time);
            match self.solve(plant, model, scene, &rest) {
                Err(why) => failure = failure.or(Some(why)),
                found => {
                    if let Some(span) = broken.filter(|_| self.rewind.is_none()) {
                        let message = format!("before {:.3} s a disturbance has broken a constraint", self.link.time);
                        self.link.warn(
                            Diagnostic::warning(codes::LAPSE, message).label(span, "the robot goes back into this"),
                        );
                    }
                    self.detour = is_detour.then_some(cursor);
                    return found;
                }
            }
        }
        Err(failure.unwrap_or_else(|| self.give_up("the task has no point to go on from with what is held now")))
    }

    /// The whole task. Where it takes a push and there is a forward model, one stroke of that.
    fn afresh(&mut self, plant: Plant, model: &Model, scene: &Scene) -> Result<(Task, Plan), Failure> {
        let task = Task { given: model.given.clone(), held: model.holds.clone(), ..self.task.clone() };
        let q = self.link.motion.q.clone();
        let skills = self
            .task
            .goal
            .as_ref()
            .filter(|_| self.settings.forward_model.is_some() && model.holds.is_empty())
            .map_or(&[][..], |goal| &goal.skills);
        let pushers =
            || skills.iter().filter_map(|skill| Some((skill, Pusher::new(plant, scene, &q, push_of(&skill.graph)?)?)));
        let only_pushes = pushers().next().is_some() && skills.iter().all(|skill| push_of(&skill.graph).is_some());
        let ordinary = (!only_pushes).then(|| self.solve(plant, model, scene, &task));
        let comes_first = |skill: &taskc_ir::Skill| match (&ordinary, &skill.graph.contract) {
            (Some(Ok((_, plan))), Some(it)) => {
                plan.skills.first().is_some_and(|first| (&first.skill, &first.arguments) == (&it.skill, &it.arguments))
            }
            _ => true,
        };
        if let Some((_, pusher)) = pushers().find(|(skill, _)| comes_first(skill)) {
            if let Some(stroke) = self.stroke(plant, model, scene, &pusher) {
                return Ok(stroke);
            }
            self.link.note("no simulated stroke can be made; planning as without physics");
        }
        ordinary.unwrap_or_else(|| self.solve(plant, model, scene, &task))
    }

    /// The first of a few strokes that the arm can make. Each search gets a share of one plan's time.
    fn stroke(&mut self, plant: Plant, model: &Model, scene: &Scene, pusher: &Pusher) -> Option<(Task, Plan)> {
        let own = self.options();
        let options = Options { timeout: own.timeout / TRIES.1, ..own };
        let found = (0..TRIES.1).find_map(|attempt| {
            let (began, forward) = (Instant::now(), self.settings.forward_model.as_deref_mut()?);
            let must_stop = || began.elapsed() > options.timeout || options.interrupt.is_requested();
            let stroke = pusher.plan(forward, options.seed.wrapping_add(attempt.into()), &must_stop)?;
            self.solve_with(&options, plant, model, scene, &stroke).ok()
        })?;
        self.link.pushed = Some(pusher.object);
        Some(found)
    }
}
