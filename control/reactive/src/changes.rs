//! The dynamic constraint graph: the changes of mode that may follow a stance, and the legs that make one.

use rand::RngExt;
use taskc_choices::{Chooser, Manner};
use taskc_constraints::Rng;
use taskc_ir::{Among, Base, BodyId, Choice, Condition, Constraint, FrameId, GripperId, Interval, ObjectId, Place};
use taskc_kinematics::{Iso, LEAST_MARGIN, Vec3, isometry, to_pose};
use taskc_strategy::{Grip, Scene, body_of, chosen_place, has_joint};

use crate::handover::merit;
use crate::leg::{Switch, Target};
use crate::posture::Poser;
use crate::{Leg, Motion, Plant, Stance};

/// In metres: from where a hand comes straight in, and from where an object goes straight down.
const STAND_OFF: (f64, f64) = (0.06, 0.03);
/// Postures that are tried for one draw of a grasp or placement; and where two arms may meet anywhere.
const TRIES: (usize, usize) = (8, 40);
/// One placement in so many has no regard for the goal.
const WHIM_EVERY: u32 = 16;
/// The best of so many grasps is tried for a handover.
const HANDOVER_DRAWS: usize = 4;

pub(crate) type Hold = (GripperId, ObjectId);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Change {
    pub take: Option<Hold>,
    pub release: Option<Hold>,
    pub mode: Option<usize>,
}

/// Makes the legs of changes from one stance.
pub(crate) struct Changer<'a> {
    pub plant: Plant<'a>,
    pub stance: &'a Stance,
}

fn shifted(place: &Place, by: Vec3) -> Place {
    Place { base: place.base.clone(), offset: to_pose(&(isometry(&place.offset) * Iso::from(by))) }
}

impl Leg {
    /// Opens a hand at `q` that has lost an object. If it `backs_off`, it does so as after setting that down.
    pub fn withdrawal(
        plant: Plant,
        scene: &Scene,
        q: &[f64],
        hold: Hold,
        backs_off: bool,
        keeps: Vec<Constraint>,
    ) -> Self {
        let stance = Stance { scene: scene.clone(), motion: Motion::resting(q.to_vec()), mode: None };
        let changer = Changer { plant, stance: &stance };
        let target = if backs_off { changer.away(hold) } else { Target::Rest };
        // What the hand was meant to touch must not drive it off.
        let delicate = (0..plant.geometry.shapes.len()).collect();
        Self { opens: Some(hold.0), delicate, keeps, ..changer.leg(target) }
    }
}

impl Changer<'_> {
    /// Without written modes: any free gripper takes a resting object or one that another hands over, or sets one down.
    pub fn changes(&self) -> Vec<Change> {
        let (holds, running) = (self.stance.holds(&self.plant), &self.plant.task.running);
        if let Some(mode) = self.stance.mode {
            let to = |&next: &usize| {
                let only_in = |a: &[Hold], b: &[Hold]| a.iter().copied().find(|hold| !b.contains(hold));
                let theirs = &running.modes[next].holds;
                Change { take: only_in(theirs, &holds), release: only_in(&holds, theirs), mode: Some(next) }
            };
            return running.modes[mode].neighbours.iter().map(to).collect();
        }
        let takes = running.grasps.iter().filter_map(|choice| {
            let Among::Grasps { gripper, object, .. } = choice.among else { return None };
            let release = holds.iter().copied().find(|hold| hold.1 == object);
            holds.iter().all(|hold| hold.0 != gripper).then_some(Change {
                take: Some((gripper, object)),
                release,
                mode: None,
            })
        });
        holds.iter().map(|&hold| Change { take: None, release: Some(hold), mode: None }).chain(takes).collect()
    }

    fn of_mode(&self, mode: Option<usize>) -> Vec<Constraint> {
        mode.map_or(Vec::new(), |mode| self.plant.task.running.modes[mode].constraints.clone())
    }

    /// One that stays in the present mode.
    pub fn leg(&self, target: Target) -> Leg {
        let mode = self.stance.mode;
        Leg { target, keeps: self.of_mode(mode), opens: None, delicate: Vec::new(), switch: None, mode }
    }

    fn chooser(&self) -> Chooser<'_> {
        let Plant { geometry, exemptions, task, .. } = self.plant;
        Chooser::new(geometry, exemptions, task, &self.stance.scene, &self.stance.motion.q)
    }

    fn pose(&self, frame: FrameId) -> Iso {
        self.stance.scene.tree.pose(&self.stance.scene.tree.poses(&self.stance.motion.q), frame)
    }

    fn at(&self, frame: FrameId, anchor: Place) -> Constraint {
        let exact = [Interval::exactly(0.0); 3];
        Constraint {
            condition: Condition::Pose { frame: frame.into(), anchor, xyz: exact, rpy: exact },
            span: self.plant.task.span,
        }
    }

    /// The hand and the object.
    fn bodies(&self, (gripper, object): Hold) -> Vec<BodyId> {
        let (geometry, world) = (self.plant.geometry, self.plant.geometry.world);
        self.stance.scene.moving_with(geometry, world.grippers[gripper].frame).chain(body_of(world, object)).collect()
    }

    /// The legs to where `goal` holds, in the present mode.
    pub fn reach(&self, goal: Vec<Constraint>, rng: &mut Rng) -> Option<Vec<Leg>> {
        let (Stance { scene, motion, mode }, leg) = (self.stance, self.leg(Target::Reach(goal.clone())));
        let state = self.plant.state(&scene.tree, &motion.q);
        if self.plant.bind(&scene.tree, &motion.q, &goal).iter().all(|bound| bound.holds(&state)) {
            return Some(Vec::new());
        }
        let posture = Poser::new(self.plant, scene, &motion.q, &[]).find(
            &[[goal, self.of_mode(*mode)].concat()],
            TRIES.0,
            rng,
        )?;
        // Along kept constraints, the goal's own gradient leads better than a line between postures.
        let is_direct = (!leg.keeps.is_empty() || scene.closures().next().is_some()) && rng.random();
        Some(if is_direct { vec![leg] } else { vec![self.leg(Target::Posture(posture)), leg] })
    }

    /// Comes in by `poised` to `there`, where the next mode holds too, and stays there for the `switch`.
    fn dock(
        &self,
        [poised, there]: [Constraint; 2],
        hold: Hold,
        switch: Switch,
        next: Option<usize>,
        rng: &mut Rng,
    ) -> Option<Vec<Leg>> {
        let (Stance { scene, mode, .. }, delicate, mut q) =
            (self.stance, self.bodies(hold), self.stance.motion.q.clone());
        let opens = matches!(switch, Switch::Take(..)).then_some(hold.0);
        opens.inspect(|&gripper| Grip::open(self.plant.geometry.world, &scene.tree, gripper, &mut q));
        let there = [vec![there], self.of_mode(next)].concat();
        let stages =
            [[there.clone(), self.of_mode(*mode)].concat(), [vec![poised.clone()], self.of_mode(*mode)].concat()];
        let is_handover = opens.is_some() && scene.holders(hold.1).next().is_some();
        let posture = Poser::new(self.plant, scene, &q, &delicate).find(
            &stages,
            if is_handover { TRIES.1 } else { TRIES.0 },
            rng,
        )?;
        let close = Leg { delicate, ..self.leg(Target::Reach(there)) };
        Some(vec![
            Leg { opens, ..self.leg(Target::Posture(posture)) },
            Leg { opens, ..self.leg(Target::Pass(vec![poised])) },
            close.clone(),
            Leg { switch: Some(switch), ..close },
        ])
    }

    fn take(&self, hold @ (gripper, object): Hold, next: Option<usize>, rng: &mut Rng) -> Option<Vec<Leg>> {
        let (world, scene) = (self.plant.geometry.world, &self.stance.scene);
        let is_it = |it: &&Choice| matches!(it.among, Among::Grasps { gripper: g, object: o, .. } if (g, o) == hold);
        let choice = self.plant.task.running.grasps.iter().find(is_it)?;
        scene.load_of(self.plant.geometry, object, &self.stance.motion.q).is_none().then_some(())?;
        let (hand, item) = (world.grippers[gripper].frame, world.objects[object].frame);
        let giver = self.stance.holds(&self.plant).into_iter().find(|hold| hold.1 == object).map(|hold| hold.0);
        let (chooser, q) = (self.chooser(), &self.stance.motion.q);
        let draw = |_| {
            let grip = chosen_place(world, &choice.among, &chooser.choose(choice, Manner::Directed, rng).ok()?)?;
            let (Some(giver), &Base::Frame(frame)) = (giver, &grip.base) else { return Some((0.0, grip)) };
            let in_object = self.pose(item).inv_mul(&(self.pose(frame) * isometry(&grip.offset)));
            Some((merit(&self.plant, scene, q, [giver, gripper], object, &in_object)?, grip))
        };
        let draws = (0..if giver.is_some() { HANDOVER_DRAWS } else { 1 }).filter_map(draw);
        let (_, grip) = draws.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let stages = [self.at(hand, shifted(&grip, -Vec3::z() * STAND_OFF.0)), self.at(hand, grip)];
        let mut legs = self.dock(stages, hold, Switch::Take(gripper, object), next, rng)?;
        if scene.holders(object).next().is_none() && !has_joint(world, object) {
            let up = self.pose(item).rotation.inverse_transform_vector(&(Vec3::z() * STAND_OFF.1));
            let above = shifted(&Place { base: Base::Initial(Box::new(item.into())), ..item.into() }, up);
            let lift = self.leg(Target::Pass(vec![self.at(item, above)]));
            legs.push(Leg { delicate: self.bodies(hold), keeps: self.of_mode(next), ..lift });
        }
        Some(legs)
    }

    /// A stable pose for a held object, in the frame of its support if that moves with time.
    fn spot(&self, object: ObjectId, manner: Manner, rng: &mut Rng) -> Option<(Place, Vec3, Option<FrameId>)> {
        let (geometry, Stance { scene, motion, .. }) = (self.plant.geometry, self.stance);
        let choice = Choice {
            id: 0,
            name: String::new(),
            among: Among::Placements { object },
            span: self.plant.task.span,
            made: None,
        };
        let pose = isometry(&self.chooser().choose(&choice, manner, rng).ok()?.pose);
        let (shape, ground) =
            (&geometry.shapes[body_of(geometry.world, object)?], scene.ground(geometry, object, &motion.q));
        let carries = |&body: &BodyId| {
            scene.tree.is_carried(geometry.rig(&scene.tree, body))
                && ground.margin(shape, &pose, &[body]) < LEAST_MARGIN
        };
        let carrier = ground.bodies().iter().map(|it| it.0).find(carries).map(|body| geometry.world.bodies[body].frame);
        let frame = carrier.unwrap_or(taskc_ir::WORLD);
        let up = pose.rotation.inverse_transform_vector(&(Vec3::z() * STAND_OFF.1));
        Some((Place { offset: to_pose(&self.pose(frame).inv_mul(&pose)), ..frame.into() }, up, carrier))
    }

    /// Straight back from where the hand is on the object.
    fn away(&self, (gripper, object): Hold) -> Target {
        let world = self.plant.geometry.world;
        let (hand, item) = (world.grippers[gripper].frame, world.objects[object].frame);
        let grip = Place { offset: to_pose(&self.pose(item).inv_mul(&self.pose(hand))), ..item.into() };
        Target::Pass(vec![self.at(hand, shifted(&grip, -Vec3::z() * STAND_OFF.0))])
    }

    fn release(&self, hold @ (gripper, object): Hold, next: Option<usize>, rng: &mut Rng) -> Option<Vec<Leg>> {
        let world = self.plant.geometry.world;
        let item = world.objects[object].frame;
        let mut legs = if has_joint(world, object) || self.stance.scene.holders(object).count() > 1 {
            let wishes = taskc_choices::wishes(self.plant.task, object).filter(|_| has_joint(world, object)).cloned();
            let goal = if next.is_some() { self.of_mode(next) } else { wishes.collect() };
            let open = Leg {
                switch: Some(Switch::Release(gripper, object, None)),
                delicate: self.bodies(hold),
                ..self.leg(Target::Rest)
            };
            [self.reach(goal, rng)?, vec![open]].concat()
        } else {
            let (spot, up, carrier) = self.spot(
                object,
                if rng.random_range(0..WHIM_EVERY) > 0 { Manner::Directed } else { Manner::Any },
                rng,
            )?;
            let stages = [self.at(item, shifted(&spot, up)), self.at(item, spot)];
            self.dock(stages, hold, Switch::Release(gripper, object, carrier), next, rng)?
        };
        legs.push(Leg { delicate: self.bodies(hold), keeps: self.of_mode(next), ..self.leg(self.away(hold)) });
        Some(legs)
    }

    /// The legs of the change's first part, and what is left of it then.
    pub fn legs(&self, change: Change, rng: &mut Rng) -> Option<(Vec<Leg>, Option<Change>)> {
        let rest = change.take.and(change.release).map(|_| Change { take: None, ..change });
        let next = if rest.is_some() { self.stance.mode } else { change.mode };
        let mut legs = match (change.take, change.release) {
            (Some(hold), _) => self.take(hold, next, rng)?,
            (None, Some(hold)) => self.release(hold, next, rng)?,
            (None, None) => {
                [self.reach(self.of_mode(next), rng)?, vec![self.leg(Target::Reach(self.of_mode(next)))]].concat()
            }
        };
        let first = legs.iter().position(|leg| leg.switch.is_some()).unwrap_or(legs.len() - 1);
        legs[first..].iter_mut().for_each(|leg| leg.mode = next);
        Some((legs, rest))
    }
}
