//! At rest with a strained grip: the hand gives way, the model is revised, and the hand goes where that has the handle.

use taskc_reactive::Plant;
use taskc_strategy::{Flow, Run};

use super::*;
use crate::feel::{CREEP, DAMPING, REACH, Shift};
use crate::link::Link;

/// The hand gives way until this share of the force is left, for these seconds at most.
const PROBE: (f64, f64) = (0.6, 3.0);
/// In rad/s: how fast the hand turns with the handle.
const TURNING: f64 = 0.2;
/// The joints have arrived within so many radians or metres; or else after so many seconds.
const SETTLING: (f64, f64) = (1e-6, 5.0);

impl Link<'_> {
    /// Moves the hand by what `step` gives for each period, a shift and a turn, until it gives nothing.
    fn creep(
        &mut self,
        plant: &Plant,
        run: &Run,
        holder: FrameId,
        mut step: impl FnMut(&Self) -> Option<[Vec3; 2]>,
    ) -> Result<(), String> {
        let (mut shift, from, period, mut until) = (Shift::default(), self.motion.q.clone(), self.traits.period, None);
        let mut failure = None;
        loop {
            match step(self).filter(|_| until.is_none() && !self.must_stop()) {
                Some([way, turn]) => shift.add(holder, way, turn),
                None => until = until.or(Some(self.time + SETTLING.1)),
            }
            if let (None, Some(bodies)) = (&failure, shift.clash(plant, run, &self.motion.q)) {
                let [a, b] = bodies.map(|body| plant.geometry.world.body_name(body));
                (failure, until) = (Some(format!("following the handle would take `{b}` into `{a}`")), Some(self.time));
            }
            shift.follow(plant, run, &from);
            let ways = from.iter().zip(&shift.offsets).zip(&self.motion.q).map(|((from, offset), q)| from + offset - q);
            let ways: Vec<f64> = ways.collect();
            if until.is_some() && ways.iter().all(|way| way.abs() < SETTLING.0) {
                until = Some(self.time);
            }
            let is_over = until.is_some_and(|until| self.time >= until || self.must_stop());
            if is_over && plant.is_still(&self.motion) {
                return failure.map_or(Ok(()), Err);
            }
            for (variable, way) in ways.into_iter().enumerate() {
                let way = if is_over { 0.0 } else { way };
                plant.follow(&mut self.motion, variable, [plant.catching_up(variable, way, period), 0.0], period);
            }
            self.send(plant.geometry, &run.scene);
        }
    }

    /// If the hand holds the estimated object, gives the world with that object's joint revised.
    pub fn give_way(&mut self, plant: &Plant, scene: &Scene) -> Result<Option<World>, Box<Diagnostic>> {
        let present = |link: &Self| {
            link.estimator.as_ref()?.hold.as_ref().and_then(|hold| Some((hold.holder, *hold.samples.last()?)))
        };
        let object = self.estimator.as_ref().map(|it| it.object).filter(|&it| scene.holders(it).next().is_some());
        let (Some(object), Some((holder, [place, force]))) = (object, present(self)) else { return Ok(None) };
        let (mut world, flow) = (plant.geometry.world.clone(), Flow::new(plant.geometry.world, plant.task));
        let (run, began, period) = (Run::from_scene(&flow, scene.clone()), self.time, self.traits.period);
        let span = world.objects[object].span;
        let fail =
            |cause: String| Box::new(Diagnostic::error(codes::CANNOT_ESTIMATE, cause).label(span, "this object"));

        if force.norm() > STRAINED.0 / 2.0 {
            let probe = |link: &Self| {
                let left = present(link)?.1[1].dot(&force) / force.norm_squared();
                let way = force.normalize() * (left * force.norm() / DAMPING.0).min(CREEP.0) * period;
                (left > PROBE.0 && link.time < began + PROBE.1).then_some([way, Vec3::zeros()])
            };
            self.creep(plant, &run, holder, probe).map_err(fail)?;
            if let (Some((_, [now, left])), Some(estimator)) = (present(self), &mut self.estimator)
                && (force - left).dot(&force) > 0.1 * force.norm_squared()
            {
                estimator.compliance = ((now - place).dot(&force) / (force - left).dot(&force)).max(0.0);
            }
        }
        let Some(estimator) = &mut self.estimator else { return Ok(None) };
        let Some((due, what)) = estimator.revise(&mut world, &scene.tree, &self.motion.q).map_err(fail)? else {
            return Ok(None);
        };
        self.note(&what);
        let hand = scene.tree.pose(&scene.tree.poses(&self.motion.q), holder);
        let [way, turn] =
            [due.translation.vector - hand.translation.vector, (due.rotation / hand.rotation).scaled_axis()];
        if way.norm() > REACH {
            return Err(fail(format!("the handle is {} from the hand", taskc_ir::Dimension::LENGTH.show(way.norm()))));
        }
        let steps = ((way.norm() / CREEP.0).max(turn.norm() / TURNING) / period).ceil().max(1.0);
        let mut left = 0..steps as usize;
        self.creep(plant, &run, holder, |_| left.next().map(|_| [way / steps, turn / steps])).map_err(fail)?;
        self.is_asked = false;
        if let Some(estimator) = &self.estimator {
            self.motion.q[estimator.variable] = world.joints[estimator.joint].start;
        }
        Ok(Some(world))
    }
}
