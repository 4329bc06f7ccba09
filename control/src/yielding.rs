//! At rest with a strained grip: the hand gives way, the model is revised, and the hand goes where that has the handle.

use taskc_ir::{Diagnostic, Dimension, FrameId, World};
use taskc_kinematics::{Iso, Vec3};
use taskc_reactive::Plant;
use taskc_strategy::{Flow, Run, Scene};

use crate::admittance::{CREEP_SPEED, FORCE_DAMPING, HandOffset, LONGEST_OFFSET};
use crate::codes;
use crate::control_loop::ControlLoop;
use crate::estimate::{MOST_SIDE_FORCE, Sample};
use crate::model::is_held;

/// The hand gives way to more than this many newtons, until this share of them is left, for these seconds at most.
const LEAST_PROBED_FORCE: f64 = MOST_SIDE_FORCE / 2.0;
const REMAINING_SHARE: f64 = 0.6;
const LONGEST_PROBE: f64 = 3.0;
/// That tells the grip's compliance only if the force has fallen by this share.
const LEAST_RELIEF: f64 = 0.1;
/// In rad/s: how fast the hand turns with the handle.
const TURN_RATE: f64 = 0.2;
/// The joints have arrived within so many radians or metres; or else after so many seconds.
const JOINT_TOLERANCE: f64 = 1e-6;
const LONGEST_SETTLING: f64 = 5.0;

/// If the hand holds the estimated object, gives the world with that object's joint revised.
pub(crate) fn revise_joint(
    control: &mut ControlLoop,
    plant: &Plant,
    scene: &Scene,
) -> Result<Option<World>, Box<Diagnostic>> {
    let Some(estimator) = &control.estimator else { return Ok(None) };
    let Some((holder, strained)) = estimator.present() else { return Ok(None) };
    if !is_held(scene, estimator.object) {
        return Ok(None);
    }

    let span = plant.geometry.world.objects[estimator.object].span;
    let flow = Flow::new(plant.geometry.world, plant.task);
    let hand = YieldingHand { plant, run: Run::from_scene(&flow, scene.clone()), holder };
    hand.revise(control, strained)
        .map_err(|cause| Box::new(Diagnostic::error(codes::CANNOT_ESTIMATE, cause).label(span, "this object")))
}

fn present_sample(control: &ControlLoop) -> Option<Sample> {
    let (_, sample) = control.estimator.as_ref()?.present()?;
    Some(sample)
}

/// How the hand moves in one period, in the world's axes.
#[derive(Clone, Copy)]
struct HandStep {
    translation: Vec3,
    rotation: Vec3,
}

struct YieldingHand<'a> {
    plant: &'a Plant<'a>,
    run: Run<'a>,
    holder: FrameId,
}

impl YieldingHand<'_> {
    fn revise(&self, control: &mut ControlLoop, strained: Sample) -> Result<Option<World>, String> {
        if strained.force.norm() > LEAST_PROBED_FORCE {
            self.measure_compliance(control, strained)?;
        }

        let mut world = self.plant.geometry.world.clone();
        let Some(estimator) = &mut control.estimator else { return Ok(None) };
        let variable = estimator.variable;
        let joint = estimator.joint;
        let Some(revision) = estimator.revise(&mut world, &self.run.scene.tree, &control.robot.set_point.q)? else {
            return Ok(None);
        };
        control.note(&revision.description);

        self.move_to(control, &revision.world_from_hand)?;
        control.is_grip_strained = false;
        control.robot.set_point.q[variable] = world.joints[joint].start;
        Ok(Some(world))
    }

    /// Gives way along the force, and sees by how much that falls.
    fn measure_compliance(&self, control: &mut ControlLoop, strained: Sample) -> Result<(), String> {
        let force = strained.force;
        let period = control.robot.info.period;
        let deadline = control.robot.time + LONGEST_PROBE;
        self.creep(control, |control| {
            let remaining = present_sample(control)?.force.dot(&force) / force.norm_squared();
            let speed = (remaining * force.norm() / FORCE_DAMPING).min(CREEP_SPEED);
            let step = HandStep { translation: force.normalize() * speed * period, rotation: Vec3::zeros() };
            (remaining > REMAINING_SHARE && control.robot.time < deadline).then_some(step)
        })?;

        if let Some(relieved) = present_sample(control)
            && let Some(estimator) = &mut control.estimator
        {
            let relief = (force - relieved.force).dot(&force);
            if relief > LEAST_RELIEF * force.norm_squared() {
                estimator.compliance = ((relieved.position - strained.position).dot(&force) / relief).max(0.0);
            }
        }
        Ok(())
    }

    fn move_to(&self, control: &mut ControlLoop, target: &Iso) -> Result<(), String> {
        let tree = &self.run.scene.tree;
        let hand = tree.pose(&tree.poses(&control.robot.set_point.q), self.holder);
        let translation = target.translation.vector - hand.translation.vector;
        let rotation = (target.rotation / hand.rotation).scaled_axis();
        if translation.norm() > LONGEST_OFFSET {
            return Err(format!("the handle is {} from the hand", Dimension::LENGTH.show(translation.norm())));
        }

        let duration = (translation.norm() / CREEP_SPEED).max(rotation.norm() / TURN_RATE);
        let count = (duration / control.robot.info.period).ceil().max(1.0);
        let step = HandStep { translation: translation / count, rotation: rotation / count };
        let mut steps = std::iter::repeat_n(step, count as usize);
        self.creep(control, |_| steps.next())
    }

    /// Moves the hand by what `next_step` gives for each period, until it gives nothing and the joints have settled.
    fn creep(
        &self,
        control: &mut ControlLoop,
        mut next_step: impl FnMut(&ControlLoop) -> Option<HandStep>,
    ) -> Result<(), String> {
        let plant = self.plant;
        let period = control.robot.info.period;
        let start = control.robot.set_point.q.clone();
        let mut offset = HandOffset::default();
        // Set once there are no more steps.
        let mut deadline = None;
        let mut result = Ok(());

        loop {
            let time = control.robot.time;
            let must_stop = control.robot.must_stop();
            if deadline.is_none() {
                match next_step(control) {
                    Some(step) if !must_stop => offset.add(self.holder, step.translation, step.rotation),
                    _ => deadline = Some(time + LONGEST_SETTLING),
                }
            }

            let set_point = &mut control.robot.set_point;
            if result.is_ok()
                && let Some(bodies) = offset.collision(plant, &self.run, &set_point.q)
            {
                let [other, moving] = bodies.map(|body| plant.geometry.world.body_name(body));
                result = Err(format!("following the handle would take `{moving}` into `{other}`"));
                deadline = Some(time);
            }

            offset.solve_joints(plant, &self.run, &start);
            let error_of = |variable: usize| start[variable] + offset.joint_offsets[variable] - set_point.q[variable];
            let errors: Vec<f64> = (0..start.len()).map(error_of).collect();
            if deadline.is_some() && errors.iter().all(|error| error.abs() < JOINT_TOLERANCE) {
                deadline = Some(time);
            }
            let is_over = deadline.is_some_and(|deadline| time >= deadline || must_stop);
            if is_over && plant.is_still(set_point) {
                return result;
            }

            for (variable, error) in errors.into_iter().enumerate() {
                let velocity = plant.catch_up_velocity(variable, if is_over { 0.0 } else { error }, period);
                plant.follow(set_point, variable, velocity, 0.0, period);
            }
            control.send(plant.geometry, &self.run.scene);
        }
    }
}
