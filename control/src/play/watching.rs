//! The player's reasons to stop.

use super::*;

/// In seconds: how far ahead the path is searched for strays beyond the time to stop, and in which steps.
const LOOKOUT: (f64, f64) = (0.4, 0.04);
/// How far feeling may lead beyond what an arc keeps, in metres and in radians.
const PLAY: (f64, f64) = (2e-3, 0.02);

impl Player<'_, '_> {
    fn fail(&self, what: &str, span: taskc_ir::Span, label: &str) -> Option<Ending> {
        Some(Ending::Failed(
            Diagnostic::error(codes::GUARD, format!("at {:.3} s {what}", self.link.time)).label(span, label),
        ))
    }

    fn has_set_point(&self) -> bool {
        self.plan.segments[0].set_points.iter().any(|point| (point.from..point.to).contains(&self.clock))
    }

    /// A cap on a load has no grace, and holds while the robot brakes too.
    pub(super) fn overload(&self) -> Option<Ending> {
        let state = self.plant.state(&self.run.scene.tree, &self.link.motion.q).at(self.link.time);
        self.fail(
            "a measured load breaks its guard",
            self.holding.exceeded(self.link, &self.run, &state)?,
            "this does not hold",
        )
    }

    /// A reason to stop. It has `waited` so long at a guarded node.
    pub(super) fn watch(&mut self, relevant: &[bool], waited: f64) -> Option<Ending> {
        if let Some(surprise) =
            self.link.surprise(self.plant.geometry, &self.run.scene, relevant).or_else(|| self.threat())
        {
            return Some(Ending::Surprised(surprise));
        }
        let (state, time) =
            (self.plant.state(&self.run.scene.tree, &self.link.motion.q).at(self.link.time), self.link.time);
        if let Some(span) = self.unmet {
            return self.fail("a step has ended without its load", span, "this never held");
        }
        if let Some(failure) = self.overload() {
            return Some(failure);
        }
        match self.holding.broken(self.link, &self.run, &state) {
            Some(span) if time > self.grace.0 || !self.has_set_point() && self.shift.is_none() => {
                return self.fail("a measured load breaks its guard", span, "this does not hold");
            }
            Some(_) => {}
            None => self.grace = (time + LENIENCE[1], true),
        }
        let span = self.next.map_or(self.task.span, |(node, _)| self.run.flow.nodes[node].span);
        if self.shift.way.norm() > REACH || waited > LENIENCE[2] {
            return self.fail("the hand has felt nothing where it should have", span, "on the way to this node");
        }
        let mut misses = self.fences.iter().filter(|_| !self.shift.is_none()).map(|fence| fence.miss(&state));
        let play = |dimension| if dimension == taskc_ir::Dimension::LENGTH { PLAY.0 } else { PLAY.1 };
        if let Some(miss) = misses.find(|miss| miss.excess > 1.0 && miss.amount > play(miss.dimension)) {
            return self.fail("feeling further would break a constraint", miss.span, "the step keeps this");
        }
        if let Some(late) = self.overdue() {
            return Some(Ending::Failed(late));
        }
        if let Some(bodies) = self.shift.clash(&self.plant, &self.run, &self.link.motion.q) {
            let [a, b] = bodies.map(|body| self.plant.geometry.world.body_name(body));
            return self.fail(&format!("feeling further would take `{b}` into `{a}`"), span, "on the way to this node");
        }
        let is_shifted = !self.shift.is_none()
            && !self.has_set_point()
            && waited == 0.0
            && self.next.is_some_and(|it| it.1 > self.clock);
        (self.ending.have_tripped(self.link, &self.run, &state) || is_shifted).then_some(Ending::Onward)
    }

    /// Off the plan's clock, a step may outlast its bounds.
    fn overdue(&self) -> Option<Diagnostic> {
        let (flow, time) = (self.run.flow, self.link.time);
        let slack = self.task.tolerance.time + 2.0 * self.link.traits.period;
        let mut deadlines = self.run.arcs().filter(|_| !self.is_exact).flat_map(|(open, arc)| {
            let of_clock = arc.times.iter().chain(&flow.nodes[arc.to].times).map(|bound| (open.epoch.1, *bound));
            arc.takes.map(|bound| (open.during.low, bound)).into_iter().chain(of_clock)
        });
        let (_, (_, span)) = deadlines.find(|(since, (range, _))| time - since > range.high + slack)?;
        let message = format!("at {time:.3} s a step has run out of time");
        Some(Diagnostic::error(taskc_verify::codes::TIME_BOUND, message).label(span, "this has passed"))
    }

    /// The first of `strays` that the path comes within `distance` of, in so many `seconds` at full pace.
    fn ahead(&self, mut strays: Vec<Stray>, seconds: f64, distance: impl Fn(&Stray) -> f64) -> Option<Stray> {
        let (plant, scene, world) = (&self.plant, &self.run.scene, self.plant.geometry.world);
        strays.retain(|stray| {
            self.link.pushed.is_none_or(|it| world.bodies[stray.body].owner != taskc_ir::Owner::Object(it))
        });
        let steps = if strays.is_empty() { 0 } else { (seconds / LOOKOUT.1) as usize };
        (0..steps).map(|step| step as f64 * LOOKOUT.1).find_map(|ahead| {
            Link::nearby(plant, scene, &strays, (&self.curve.at(self.clock + ahead).q, ahead), &distance)
        })
    }

    /// A stray body that the path comes near before the robot could stop.
    fn threat(&self) -> Option<Surprise> {
        let strays = self.link.belief.strays(self.plant.geometry, &self.run.scene);
        self.ahead(strays, 1.5 * self.plant.time_to_stop(&self.link.motion) + LOOKOUT.0, |it| {
            it.berth.max(STRAY_MARGIN)
        })
        .map(|it| Surprise::InTheWay(it.body))
    }

    /// Whether braking along the path would lead into an object that has been dropped there, or near one that moves.
    pub(super) fn is_blocked(&self) -> bool {
        let (geometry, scene, link) = (self.plant.geometry, &self.run.scene, &*self.link);
        let lost = link.reading.objects.iter().enumerate().filter(|&(object, _)| link.is_lost(geometry, scene, object));
        let strays = lost.filter_map(|(object, pose)| {
            Some(Stray {
                body: taskc_strategy::body_of(geometry.world, object)?,
                pose: (*pose)?,
                velocity: Vec3::zeros(),
                berth: 0.0,
            })
        });
        // One that is still between the fingers is not in their way.
        let has_left =
            |it: &Stray| Link::nearby(&self.plant, scene, &[*it], (&link.motion.q, 0.0), |_| PLAY.0).is_none();
        let moving = link.belief.strays(geometry, scene).into_iter().filter(|it| it.berth > 0.0);
        self.ahead(
            strays.filter(has_left).chain(moving).collect(),
            self.plant.time_to_stop(&self.link.motion) * self.pace + LOOKOUT.1,
            |it| it.berth.max(PLAY.0),
        )
        .is_some()
    }
}
