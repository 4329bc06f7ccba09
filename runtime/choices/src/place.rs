//! Placements: a stable face of the object on a level surface of another.

use std::f64::consts::PI;

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use taskc_constraints::Rng;
use taskc_ir::{BodyId, ObjectId, Owner};
use taskc_kinematics::{Ball, BodyShape, Ground, Iso, LEAST_MARGIN, Rotation, Vec3, apply, isometry, turning};
use taskc_strategy::body_of;

use crate::hand::Group;
use crate::{Chooser, Lack, Manner, in_cube, within};

const DRAWS: usize = 30;
/// Half of the draws without a goal lie within this many metres of where the object is.
const NEARBY: f64 = 0.15;
/// In the first two thirds of the draws, an object must keep this share of its margin: it does not overhang.
const SOLE: f64 = 0.9;
/// The axes in which an object on a surface is still free.
const PLANAR: [bool; 6] = [true, true, false, true, false, false];

struct Placing<'a> {
    chooser: &'a Chooser<'a>,
    object: ObjectId,
    shape: &'a BodyShape,
    ground: Ground<'a>,
    others: Group,
    /// The object, and the hand that holds it, in the object's frame.
    load: Group,
    now: Iso,
    /// Of that hand.
    reach: Ball,
}

fn down_of(pose: &Iso) -> Vec3 {
    pose.rotation.inverse_transform_vector(&-Vec3::z())
}

impl<'a> Placing<'a> {
    fn new(chooser: &'a Chooser<'a>, object: ObjectId) -> Option<Self> {
        let body = body_of(chooser.geometry.world, object)?;
        let (now, holder) = (chooser.pose_of(body), chooser.scene.holders(object).next());
        let mut load = vec![(body, Iso::identity())];
        if let Some(holder) = holder {
            let grip = now.inv_mul(&chooser.scene.tree.pose(&chooser.poses, holder));
            load.extend(chooser.hand(holder, chooser.q).into_iter().map(|(link, pose)| (link, grip * pose)));
        }
        Some(Self {
            shape: &chooser.geometry.shapes[body],
            ground: chooser.scene.ground(chooser.geometry, object, chooser.q),
            others: chooser.bystanders(object),
            reach: holder.map_or(Ball { centre: Vec3::zeros(), radius: f64::INFINITY }, |holder| chooser.reach(holder)),
            chooser,
            object,
            load,
            now,
        })
    }

    /// `pose` turned by as little as brings a stable face down.
    fn levelled(&self, pose: &Iso) -> Option<Iso> {
        let down = down_of(pose);
        let nearest =
            self.shape.faces().iter().map(|face| face.down).max_by(|a, b| a.dot(&down).total_cmp(&b.dot(&down)))?;
        // A round surface has faces between those that are listed.
        let is_round =
            nearest.dot(&down) < 0.999 && !self.shape.has_mesh() && self.shape.margin_on(&down) >= LEAST_MARGIN;
        Some(if is_round { *pose } else { pose * turning(&nearest, &down) })
    }

    /// For each surface above or below `pose`, the pose moved up or down onto it.
    fn landings(&self, pose: Iso) -> impl Iterator<Item = (BodyId, Iso)> {
        let depth = self.shape.extent_along(&down_of(&pose));
        self.ground.ledges(apply(&pose, &self.shape.centre_of_mass())).map(move |(body, height)| {
            (body, Iso::from_parts(pose.translation.vector.xy().push(height + depth).into(), pose.rotation))
        })
    }

    /// On the face that is nearest to being down, or else on any other.
    fn any(&self, turns_over: bool, rng: &mut Rng) -> Option<Iso> {
        let nearest = down_of(&self.levelled(&self.now)?);
        let others = self
            .shape
            .faces()
            .choose_weighted(rng, |face| if face.down.dot(&nearest) > 0.99 { 0.0 } else { face.margin });
        let down = others.ok().filter(|_| turns_over).map_or(nearest, |face| face.down);
        let yaw = if rng.random() { within(rng, 0.5) } else { within(rng, PI) };
        let turn = Rotation::from_euler_angles(0.0, 0.0, yaw)
            * turning(&(self.now.rotation * down), &-Vec3::z())
            * self.now.rotation;
        let balls = self
            .ground
            .bodies()
            .iter()
            .map(|(_, shape, pose)| shape.ball.moved(pose))
            .filter(|ball| ball.is_within(&self.reach, 0.0));
        let area = match balls
            .collect::<Vec<_>>()
            .choose_weighted(rng, |ball| ball.radius.min(1.0))
            .ok()
            .filter(|_| rng.random())
        {
            Some(&ball) if ball.radius < self.reach.radius => ball,
            Some(_) => self.reach,
            None => Ball { centre: self.now.translation.vector, radius: NEARBY },
        };
        let pose = Iso::from_parts((area.centre + in_cube(rng, area.radius)).into(), turn);
        // Stacking ties up what is underneath.
        let stacks = rng.random_range(0..8) == 0;
        let landings = self.landings(pose).filter(|(body, _)| stacks || !self.chooser.is_movable(*body));
        landings.choose(rng).map(|(_, pose)| pose)
    }

    fn wished(&self, rng: &mut Rng) -> Option<Iso> {
        let pose = self.levelled(&self.chooser.wished_pose(self.object, rng)?)?;
        let granted = self.landings(pose).filter_map(|(_, pose)| self.chooser.grant(self.object, &pose, PLANAR, None));
        granted.choose(rng)
    }

    /// If `known` met the wishes, so does the result.
    fn near(&self, known: &Iso, spread: f64, rng: &mut Rng) -> Option<Iso> {
        let (shift, turn) =
            (in_cube(rng, spread).xy().push(0.0), Rotation::from_euler_angles(0.0, 0.0, within(rng, 10.0 * spread)));
        let (shifts, turns) = [(true, false), (false, true), (true, true)][rng.random_range(0..3)];
        let pose = Iso::from_parts(
            (known.translation.vector + if shifts { shift } else { Vec3::zeros() }).into(),
            if turns { turn * known.rotation } else { known.rotation },
        );
        if self.chooser.is_wished(self.object, known) {
            self.chooser.grant(self.object, &pose, PLANAR, None)
        } else {
            Some(pose)
        }
    }

    fn will_do(&self, pose: &Iso, may_overhang: bool, lack: &mut Lack) -> bool {
        let wanted = || {
            if may_overhang {
                2.0 * LEAST_MARGIN
            } else {
                (SOLE * self.shape.margin_on(&down_of(pose))).max(LEAST_MARGIN)
            }
        };
        lack.unless(self.shape.ball.moved(pose).is_within(&self.reach, 0.0).then_some(()), "were out of reach")
            .is_some()
            && lack.passes(self.chooser.obstacle(&self.load, pose, &self.others))
            && lack
                .unless((self.ground.margin(self.shape, pose, &[]) >= wanted()).then_some(()), "would tip over")
                .is_some()
    }
}

impl Chooser<'_> {
    /// The bodies of the ground, and the links that never move.
    pub(crate) fn bystanders(&self, object: ObjectId) -> Group {
        let (geometry, ground) = (self.geometry, self.scene.ground(self.geometry, object, self.q));
        let is_base = |&body: &BodyId| {
            matches!(geometry.world.bodies[body].owner, Owner::Robot(_)) && geometry.rig(&self.scene.tree, body) == 0
        };
        let bodies =
            ground.bodies().iter().map(|(body, ..)| *body).chain((0..geometry.world.bodies.len()).filter(is_base));
        bodies.map(|body| (body, self.pose_of(body))).collect()
    }

    fn is_movable(&self, body: BodyId) -> bool {
        let mut handled = self.task.goal.iter().flat_map(|goal| &goal.skills).flat_map(|skill| &skill.handles);
        handled.any(|&object| self.geometry.world.bodies[body].owner == Owner::Object(object))
    }

    /// One that meets the goal's constraints on the object, if there are any, with no regard for what holds it.
    pub(crate) fn wished_placement(&self, object: ObjectId, rng: &mut Rng) -> Option<Iso> {
        self.wishes(object).next()?;
        let mut placing = Placing::new(self, object)?;
        placing.load.truncate(1);
        (0..DRAWS / 6)
            .find_map(|_| placing.wished(rng).filter(|pose| placing.will_do(pose, true, &mut Lack::default())))
    }

    pub(crate) fn placement(&self, object: ObjectId, manner: Manner, rng: &mut Rng, lack: &mut Lack) -> Option<Iso> {
        let (placing, has_wishes) = (Placing::new(self, object)?, self.wishes(object).next().is_some());
        let turns_over = rng.random_range(0..3) > 0;
        (0..if let Manner::Near(..) = manner { DRAWS / 6 } else { DRAWS }).find_map(|draw| {
            let pose = match manner {
                Manner::Near(known, spread) => placing.near(&isometry(&known.pose), spread, rng),
                Manner::Directed if has_wishes => placing.wished(rng),
                _ => placing.any(turns_over && (3 * draw < 2 * DRAWS || rng.random()), rng),
            };
            let flaw = if has_wishes && matches!(manner, Manner::Directed) {
                "had no stable face on a level surface as the goal asks"
            } else {
                "had no level surface"
            };
            lack.unless(pose, flaw).filter(|pose| placing.will_do(pose, 3 * draw >= 2 * DRAWS, lack))
        })
    }

    /// Whether a hand that holds `object` at `grasp` is free, open, with the object at `placement`.
    pub fn suits(&self, object: ObjectId, gripper: taskc_ir::GripperId) -> impl Fn(&Iso, &Iso) -> bool {
        let (world, mut q) = (self.geometry.world, self.q.to_vec());
        taskc_strategy::Grip::open(world, &self.scene.tree, gripper, &mut q);
        let (frame, others) = (world.grippers[gripper].frame, self.bystanders(object));
        let (hand, reach) = (self.hand(frame, &q), self.reach(frame));
        move |grasp, placement| {
            let pose = placement * grasp;
            (pose.translation.vector - reach.centre).norm() <= reach.radius
                && self.obstacle(&hand, &pose, &others).is_none()
        }
    }
}
