//! The edges of the dynamic constraint graph: the changes of mode that may follow a state, and the phases that make one.

use rand::RngExt;
use taskc_choices::{Chooser, Manner, wishes};
use taskc_constraints::Rng;
use taskc_ir::{Among, Base, BodyId, Choice, Condition, Constraint, FrameId, Interval, ObjectId, Place, WORLD};
use taskc_kinematics::{Iso, LEAST_MARGIN, Vec3, isometry, to_pose};
use taskc_strategy::{Grip, Scene, body_of, chosen_place, has_joint};

use crate::handover::handover_score;
use crate::phase::{Phase, Switch, Target};
use crate::plant::{JointState, Plant};
use crate::posture::PostureSolver;
use crate::state::{Hold, HybridState, holds_of_mode};

/// In metres: from where a hand comes straight in, and from where an object goes straight down.
const APPROACH_DISTANCE: f64 = 0.06;
const LIFT_HEIGHT: f64 = 0.03;
/// Postures that are tried for one grasp or placement; and for a handover, where the arms may meet anywhere.
const POSTURE_TRIES: usize = 8;
const HANDOVER_POSTURE_TRIES: usize = 40;
/// One placement in so many has no regard for the goal, which permits a regrasp.
const UNDIRECTED_ODDS: u32 = 16;
/// The best of so many grasps is tried for a handover.
const HANDOVER_DRAWS: usize = 4;

/// With both a `take` and a `release`, it is a handover.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ModeChange {
    pub take: Option<Hold>,
    pub release: Option<Hold>,
    /// The written mode that it leads to.
    pub mode: Option<usize>,
}

impl ModeChange {
    /// Of a handover: the release, which is planned once the take has been simulated.
    pub fn second_half(self) -> Option<Self> {
        (self.take.is_some() && self.release.is_some()).then_some(Self { take: None, ..self })
    }
}

/// Opens a hand at `q` that has lost an object. If it `backs_off`, it does so as after setting that down.
pub fn withdrawal(
    plant: Plant,
    scene: &Scene,
    q: &[f64],
    lost: Hold,
    backs_off: bool,
    keeps: Vec<Constraint>,
) -> Phase {
    let state = HybridState { scene: scene.clone(), joints: JointState::resting(q.to_vec()), mode: None };
    let transitions = Transitions { plant, state: &state };
    let target = if backs_off { transitions.retreat(lost) } else { Target::Rest };

    // What the hand was meant to touch must not drive it off.
    let may_touch = (0..plant.geometry.shapes.len()).collect();
    Phase { opens: Some(lost.gripper), may_touch, keeps, ..transitions.phase(target) }
}

/// A stable pose for a held object.
struct Placement {
    /// In the frame of its carrier.
    place: Place,
    /// The way from there to where it begins to go straight down, in the object's frame.
    lift: Vec3,
    /// The frame of its support, if that moves with time.
    carrier: Option<FrameId>,
}

/// The changes of mode from one state.
pub(crate) struct Transitions<'a> {
    pub plant: Plant<'a>,
    pub state: &'a HybridState,
}

/// `by` is in the place's own axes.
fn shifted(place: &Place, by: Vec3) -> Place {
    Place { base: place.base.clone(), offset: to_pose(&(isometry(&place.offset) * Iso::from(by))) }
}

/// Where a hand begins to come straight in to `grasp`.
fn pre_grasp(grasp: &Place) -> Place {
    shifted(grasp, -Vec3::z() * APPROACH_DISTANCE)
}

fn lift_in_object(world_from_object: &Iso) -> Vec3 {
    world_from_object.rotation.inverse_transform_vector(&(Vec3::z() * LIFT_HEIGHT))
}

impl Transitions<'_> {
    pub fn changes(&self) -> Vec<ModeChange> {
        match self.state.mode {
            Some(mode) => self.written_changes(mode),
            None => self.derived_changes(),
        }
    }

    fn written_changes(&self, mode: usize) -> Vec<ModeChange> {
        let holds = self.state.holds(&self.plant);
        let only_in = |some: &[Hold], others: &[Hold]| some.iter().copied().find(|hold| !others.contains(hold));

        let mut changes = Vec::new();
        for &next in &self.plant.task.running.modes[mode].neighbours {
            let after = holds_of_mode(&self.plant, next);
            changes.push(ModeChange {
                take: only_in(&after, &holds),
                release: only_in(&holds, &after),
                mode: Some(next),
            });
        }
        changes
    }

    /// Any gripper sets its object down, or a free one takes a resting object or one that another hands over.
    fn derived_changes(&self) -> Vec<ModeChange> {
        let holds = self.state.holds(&self.plant);
        let mut changes: Vec<ModeChange> =
            holds.iter().map(|&hold| ModeChange { take: None, release: Some(hold), mode: None }).collect();

        for choice in &self.plant.task.running.grasps {
            if let Among::Grasps { gripper, object, .. } = choice.among
                && holds.iter().all(|hold| hold.gripper != gripper)
            {
                let release = holds.iter().copied().find(|hold| hold.object == object);
                changes.push(ModeChange { take: Some(Hold { gripper, object }), release, mode: None });
            }
        }
        changes
    }

    /// The phases of `change`, but without its [second half](ModeChange::second_half).
    pub fn phases(&self, change: ModeChange, rng: &mut Rng) -> Option<Vec<Phase>> {
        let next_mode = if change.second_half().is_some() { self.state.mode } else { change.mode };
        let mut phases = if let Some(hold) = change.take {
            self.take(hold, next_mode, rng)?
        } else if let Some(hold) = change.release {
            self.release(hold, next_mode, rng)?
        } else {
            let mut phases = self.reach(self.plant.mode_constraints(next_mode), rng)?;
            phases.push(self.phase(Target::Goal(self.plant.mode_constraints(next_mode))));
            phases
        };

        let switching = phases.iter().position(|phase| phase.switch.is_some()).unwrap_or(phases.len() - 1);
        for phase in &mut phases[switching..] {
            phase.mode = next_mode;
        }
        Some(phases)
    }

    /// One that stays in the present mode.
    pub fn phase(&self, target: Target) -> Phase {
        let mode = self.state.mode;
        let keeps = self.plant.mode_constraints(mode);
        Phase { target, keeps, opens: None, may_touch: Vec::new(), switch: None, mode }
    }

    /// The phases to where `goal` holds, in the present mode.
    pub fn reach(&self, goal: Vec<Constraint>, rng: &mut Rng) -> Option<Vec<Phase>> {
        let HybridState { scene, joints, .. } = self.state;
        if self.plant.all_hold(&scene.tree, &joints.q, &goal) {
            return Some(Vec::new());
        }

        let mut solver = PostureSolver::new(self.plant, scene, &joints.q, &[]);
        let posture = solver.find(&[self.in_present_mode(&goal)], POSTURE_TRIES, rng)?;
        let to_goal = self.phase(Target::Goal(goal));

        // Along kept constraints, the goal's own gradient leads better than a line between postures.
        let is_constrained = !to_goal.keeps.is_empty() || scene.closures().next().is_some();
        if is_constrained && rng.random() {
            return Some(vec![to_goal]);
        }
        Some(vec![self.phase(Target::Posture(posture)), to_goal])
    }

    fn take(&self, hold: Hold, next_mode: Option<usize>, rng: &mut Rng) -> Option<Vec<Phase>> {
        let world = self.plant.geometry.world;
        let scene = &self.state.scene;
        if scene.load_of(self.plant.geometry, hold.object, &self.state.joints.q).is_some() {
            return None;
        }

        let hand = world.grippers[hold.gripper].frame;
        let grasp = self.sample_grasp(hold, rng)?;
        let approach = self.frame_at(hand, pre_grasp(&grasp));
        let mut phases = self.dock(approach, self.frame_at(hand, grasp), Switch::Take(hold), next_mode, rng)?;

        let is_picked_up = scene.holders(hold.object).next().is_none() && !has_joint(world, hold.object);
        if is_picked_up {
            let frame = world.objects[hold.object].frame;
            let at_pick = Place { base: Base::Initial(Box::new(frame.into())), ..frame.into() };
            let lifted = self.frame_at(frame, shifted(&at_pick, lift_in_object(&self.pose(frame))));
            phases.push(self.departure(Target::Waypoint(vec![lifted]), hold, next_mode));
        }
        Some(phases)
    }

    fn sample_grasp(&self, hold: Hold, rng: &mut Rng) -> Option<Place> {
        let world = self.plant.geometry.world;
        let choice = self.plant.task.running.grasps.iter().find(
            |choice| matches!(choice.among, Among::Grasps { gripper, object, .. } if Hold { gripper, object } == hold),
        )?;
        let chooser = self.chooser();
        let mut sample = || chosen_place(world, &choice.among, &chooser.choose(choice, Manner::Directed, rng).ok()?);

        let Some(giving) = self.state.holds(&self.plant).into_iter().find(|held| held.object == hold.object) else {
            return sample();
        };
        let score = |grasp: &Place| {
            let Base::Frame(base) = grasp.base else { return Some(0.0) };
            let world_from_hand = self.pose(base) * isometry(&grasp.offset);
            let object_from_hand = self.pose(world.objects[hold.object].frame).inv_mul(&world_from_hand);
            handover_score(self.plant.geometry, self.state, giving.gripper, hold, &object_from_hand)
        };
        let scored = (0..HANDOVER_DRAWS).filter_map(|_| sample()).filter_map(|grasp| Some((score(&grasp)?, grasp)));
        scored.max_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, grasp)| grasp)
    }

    fn release(&self, hold: Hold, next_mode: Option<usize>, rng: &mut Rng) -> Option<Vec<Phase>> {
        let stays_up =
            has_joint(self.plant.geometry.world, hold.object) || self.state.scene.holders(hold.object).count() > 1;
        let mut phases =
            if stays_up { self.let_go(hold, next_mode, rng)? } else { self.set_down(hold, next_mode, rng)? };
        phases.push(self.departure(self.retreat(hold), hold, next_mode));
        Some(phases)
    }

    /// For an object that its joint or another hand holds up.
    fn let_go(&self, hold: Hold, next_mode: Option<usize>, rng: &mut Rng) -> Option<Vec<Phase>> {
        let goal = if next_mode.is_none() && has_joint(self.plant.geometry.world, hold.object) {
            wishes(self.plant.task, hold.object).cloned().collect()
        } else {
            self.plant.mode_constraints(next_mode)
        };

        let mut phases = self.reach(goal, rng)?;
        let switch = Some(Switch::Release(hold, None));
        phases.push(Phase { switch, may_touch: self.hand_and_object(hold), ..self.phase(Target::Rest) });
        Some(phases)
    }

    fn set_down(&self, hold: Hold, next_mode: Option<usize>, rng: &mut Rng) -> Option<Vec<Phase>> {
        let manner = if rng.random_range(0..UNDIRECTED_ODDS) == 0 { Manner::Any } else { Manner::Directed };
        let Placement { place, lift, carrier } = self.sample_placement(hold.object, manner, rng)?;

        let frame = self.plant.geometry.world.objects[hold.object].frame;
        let above = self.frame_at(frame, shifted(&place, lift));
        self.dock(above, self.frame_at(frame, place), Switch::Release(hold, carrier), next_mode, rng)
    }

    fn sample_placement(&self, object: ObjectId, manner: Manner, rng: &mut Rng) -> Option<Placement> {
        let geometry = self.plant.geometry;
        let HybridState { scene, joints, .. } = self.state;
        let among = Among::Placements { object };
        let choice = Choice { id: 0, name: String::new(), among, span: self.plant.task.span, made: None };
        let pose = isometry(&self.chooser().choose(&choice, manner, rng).ok()?.pose);

        let shape = &geometry.shapes[body_of(geometry.world, object)?];
        let ground = scene.ground(geometry, object, &joints.q);
        let is_moving_support = |&body: &BodyId| {
            scene.tree.is_carried(geometry.rig(&scene.tree, body))
                && ground.margin(shape, &pose, &[body]) < LEAST_MARGIN
        };
        let support = ground.bodies().iter().map(|&(body, ..)| body).find(is_moving_support);
        let carrier = support.map(|body| geometry.world.bodies[body].frame);

        let base = carrier.unwrap_or(WORLD);
        let place = Place { offset: to_pose(&self.pose(base).inv_mul(&pose)), ..base.into() };
        Some(Placement { place, lift: lift_in_object(&pose), carrier })
    }

    /// Comes in by `approach` to `contact`, where the next mode holds too, and stays there for the `switch`.
    fn dock(
        &self,
        approach: Constraint,
        contact: Constraint,
        switch: Switch,
        next_mode: Option<usize>,
        rng: &mut Rng,
    ) -> Option<Vec<Phase>> {
        let scene = &self.state.scene;
        let hold = switch.hold();
        let may_touch = self.hand_and_object(hold);
        let approach = vec![approach];
        let contact = [vec![contact], self.plant.mode_constraints(next_mode)].concat();

        let mut q = self.state.joints.q.clone();
        let mut opens = None;
        let mut tries = POSTURE_TRIES;
        if let Switch::Take(_) = switch {
            Grip::open(self.plant.geometry.world, &scene.tree, hold.gripper, &mut q);
            opens = Some(hold.gripper);
            if scene.holders(hold.object).next().is_some() {
                tries = HANDOVER_POSTURE_TRIES;
            }
        }

        let stages = [self.in_present_mode(&contact), self.in_present_mode(&approach)];
        let posture = PostureSolver::new(self.plant, scene, &q, &may_touch).find(&stages, tries, rng)?;

        let in_contact = Phase { may_touch, ..self.phase(Target::Goal(contact)) };
        Some(vec![
            Phase { opens, ..self.phase(Target::Posture(posture)) },
            Phase { opens, ..self.phase(Target::Waypoint(approach)) },
            in_contact.clone(),
            Phase { switch: Some(switch), ..in_contact },
        ])
    }

    /// The phase after a switch, which leaves the contact.
    fn departure(&self, target: Target, hold: Hold, mode: Option<usize>) -> Phase {
        Phase { may_touch: self.hand_and_object(hold), keeps: self.plant.mode_constraints(mode), ..self.phase(target) }
    }

    /// Straight back from where the hand is on the object.
    fn retreat(&self, hold: Hold) -> Target {
        let world = self.plant.geometry.world;
        let hand = world.grippers[hold.gripper].frame;
        let object = world.objects[hold.object].frame;
        let grasp = Place { offset: to_pose(&self.pose(object).inv_mul(&self.pose(hand))), ..object.into() };
        Target::Waypoint(vec![self.frame_at(hand, pre_grasp(&grasp))])
    }

    fn in_present_mode(&self, constraints: &[Constraint]) -> Vec<Constraint> {
        [constraints, &self.plant.mode_constraints(self.state.mode)].concat()
    }

    fn chooser(&self) -> Chooser<'_> {
        let Plant { geometry, exemptions, task, .. } = self.plant;
        Chooser::new(geometry, exemptions, task, &self.state.scene, &self.state.joints.q)
    }

    fn pose(&self, frame: FrameId) -> Iso {
        let tree = &self.state.scene.tree;
        tree.pose(&tree.poses(&self.state.joints.q), frame)
    }

    fn frame_at(&self, frame: FrameId, anchor: Place) -> Constraint {
        let exact = [Interval::exactly(0.0); 3];
        let condition = Condition::Pose { frame: frame.into(), anchor, xyz: exact, rpy: exact };
        Constraint { condition, span: self.plant.task.span }
    }

    fn hand_and_object(&self, hold: Hold) -> Vec<BodyId> {
        let geometry = self.plant.geometry;
        let hand = self.state.scene.moving_with(geometry, geometry.world.grippers[hold.gripper].frame);
        hand.chain(body_of(geometry.world, hold.object)).collect()
    }
}
