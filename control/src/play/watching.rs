//! The player's reasons to stop.

use super::*;

/// In seconds: how far ahead the path is searched for strays beyond the time to stop, and in which steps.
const LOOKOUT: (f64, f64) = (0.4, 0.04);

impl Player<'_, '_> {
    fn fail(&self, what: &str, span: taskc_ir::Span, label: &str) -> Option<Ending> {
        Some(Ending::Failed(
            Diagnostic::error(codes::GUARD, format!("at {:.3} s {what}", self.link.time)).label(span, label),
        ))
    }

    fn has_set_point(&self) -> bool {
        self.plan.segments[0].set_points.iter().any(|point| (point.from..point.to).contains(&self.clock))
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

    /// A stray body that the path comes near before the robot could stop.
    fn threat(&self) -> Option<Surprise> {
        let (plant, world) = (&self.plant, self.plant.geometry.world);
        let mut strays = self.link.belief.strays(plant.geometry, &self.run.scene);
        strays.retain(|stray| {
            self.link.pushed.is_none_or(|it| world.bodies[stray.body].owner != taskc_ir::Owner::Object(it))
        });
        let to_stop = self
            .link
            .motion
            .v
            .iter()
            .zip(&plant.limits.acceleration)
            .fold(0.0, |most, (v, limit)| f64::max(most, v.abs() / limit));
        let steps = if strays.is_empty() { 0 } else { ((1.5 * to_stop + LOOKOUT.0) / LOOKOUT.1) as usize };
        let near = (0..steps).map(|step| step as f64 * LOOKOUT.1).find_map(|ahead| {
            Link::nearby(plant, &self.run.scene, &strays, (&self.curve.at(self.clock + ahead).q, ahead), STRAY_MARGIN)
        });
        near.map(|stray| Surprise::InTheWay(stray.body))
    }
}
