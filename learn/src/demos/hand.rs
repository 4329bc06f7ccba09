//! How much the constraints on a hand are relaxed for a robot's build (section 4.3 of Jäkel's thesis).
//!
//! The thesis compares the workspaces of a person's fingers and a robot's. Here the takes' grasps are compared with
//! those that the scene's grippers can make: the slack lets each of the first come to one of the second.

use rand::SeedableRng;
use taskc_choices::{Chooser, Manner};
use taskc_constraints::Rng;
use taskc_fitting::least;
use taskc_ir::{Among, Choice, Dimension, Graph, GripperId, ObjectId, Task, WORLD, World};
use taskc_kinematics::{Exemptions, Geometry, Iso, ShapeCache, Tree, isometry};
use taskc_strategy::{Scene, has_joint};

use super::cast::{Cast, Origin};
use super::holds;
use super::path::apart;
use super::tuning::{HAND_SLACK, HAND_TWIST, LEAST_SLACK, LEAST_TWIST};

/// Grasps that are drawn for each gripper and object, and then around the nearest for each take.
const DRAWS: (usize, usize) = (400, 40);
/// In metres and radians: a slack beyond this leaves the grasp loose.
const FAR: (f64, f64) = (0.03, 0.5);
/// A gripper that finds no grasp in so many draws has none.
const HOPELESS: usize = 10;

/// A hand's pose in the object that it grasps, and whether its axes were recorded.
type Shown = (Iso, bool);

pub struct Slack {
    pub length: f64,
    pub angle: f64,
    /// The grippers that it was measured for, if any.
    pub grippers: Vec<String>,
    /// Sentences for the user.
    pub notes: Vec<String>,
}

/// Each grasp of the takes, with its object. A failure says why they cannot be compared with a robot's.
fn shown(cast: &Cast) -> Result<Vec<(ObjectId, Shown)>, String> {
    let of_take = |take: usize| {
        holds::events(cast, take).into_iter().filter(|(_, event)| event.takes_hold).map(move |(sample, event)| {
            // Else the hand's constraints stand for the object's, and must not give way.
            let held = event.object.filter(|&it| it < cast.body_count() && cast.things[it].oriented);
            let held = held.ok_or("the takes do not have the pose of what is grasped")?;
            let thing = &cast.things[held];
            let object = thing.object.filter(|_| thing.shape.is_some());
            let pose = cast.pose(held, take, sample).inv_mul(&cast.pose(event.hand, take, sample));
            Ok((
                object.ok_or_else(|| format!("the scene has no solid `{}`", thing.name))?,
                (pose, cast.things[event.hand].oriented),
            ))
        })
    };
    (0..cast.takes.len()).flat_map(of_take).collect()
}

/// With the recorded objects where the first take begins.
fn staged(cast: &Cast, world: &World) -> Scene {
    let recorded = cast.things.iter().enumerate().filter(|(_, thing)| thing.oriented && thing.origin != Origin::Scene);
    let objects =
        recorded.filter_map(|(index, thing)| Some((thing.object.filter(|&it| !has_joint(world, it))?, index)));
    objects.fold(Scene::new(Tree::new(world).into(), &[]), |scene, (object, thing)| {
        scene.with(world, object, WORLD, cast.pose(thing, 0, 0))
    })
}

/// For each of `shown`, the step to the nearest grasp that the gripper can make. `None` if it can make none.
fn misses(chooser: &Chooser, (gripper, object): (GripperId, ObjectId), shown: &[Shown]) -> Option<Vec<Iso>> {
    let among = Among::Grasps { object, gripper, declared: Vec::new() };
    let (choice, mut rng) =
        (Choice { id: 0, name: String::new(), among, span: Default::default(), made: None }, Rng::seed_from_u64(0));
    let mut grasps = Vec::new();
    for draw in 0..DRAWS.0 {
        grasps.extend(chooser.choose(&choice, Manner::Any, &mut rng));
        (draw < HOPELESS || !grasps.is_empty()).then_some(())?;
    }
    let miss = |&(pose, is_oriented): &Shown| {
        let step = |grasp: &taskc_ir::Chosen| {
            let step = pose.inv_mul(&isometry(&grasp.pose));
            if is_oriented { step } else { step.translation.into() }
        };
        let size = |grasp: &taskc_ir::Chosen| apart(&Iso::identity(), &step(grasp));
        let mut nearest = least(&grasps, |grasp| size(grasp))?.clone();
        for _ in 0..DRAWS.1 {
            let near = chooser.choose(&choice, Manner::Near(&nearest, 0.02), &mut rng).ok();
            nearest = near.filter(|near| size(near) < size(&nearest)).unwrap_or(nearest);
        }
        Some(step(&nearest))
    };
    shown.iter().map(miss).collect()
}

pub fn slack(cast: &Cast, scene: Option<&World>) -> Slack {
    let mut slack = Slack { length: HAND_SLACK, angle: HAND_TWIST, grippers: Vec::new(), notes: Vec::new() };
    let Some(world) = scene.filter(|world| !world.grippers.is_empty()) else { return slack };
    let grasps = match shown(cast) {
        Ok(grasps) => grasps,
        Err(why) => return Slack { notes: vec![format!("the hand's slack is not measured: {why}")], ..slack },
    };
    let (geometry, scene) = (Geometry::new(world, &mut ShapeCache::default()), staged(cast, world));
    let (exemptions, q) =
        (Exemptions::default().with(world.allowed.iter().map(|it| it.bodies)), scene.tree.start(world));
    let task = Task::new(String::new(), Graph::new(Default::default()));
    let (chooser, mut all) = (Chooser::new(&geometry, &exemptions, &task, &scene, &q), Vec::new());
    let on =
        |object: ObjectId| grasps.iter().filter(|grasp| grasp.0 == object).map(|grasp| grasp.1).collect::<Vec<_>>();
    for (object, shown) in (0..world.objects.len()).map(|it| (it, on(it))).filter(|it| !it.1.is_empty()) {
        for (gripper, this) in world.grippers.iter().enumerate() {
            let Some(misses) = misses(&chooser, (gripper, object), &shown) else {
                slack.notes.push(format!("`{}` finds no grasp on `{}`", this.name, world.objects[object].name));
                continue;
            };
            all.extend(misses);
            slack.grippers.extend((!slack.grippers.contains(&this.name)).then(|| this.name.clone()));
        }
    }
    if !all.is_empty() {
        slack.length = all.iter().map(|step| step.translation.vector.norm()).fold(LEAST_SLACK, f64::max);
        slack.angle = all.iter().map(|step| step.rotation.angle()).fold(LEAST_TWIST, f64::max);
    }
    if slack.length > FAR.0 || slack.angle > FAR.1 {
        let (length, angle) = (Dimension::LENGTH.show(slack.length), Dimension::ANGLE.show(slack.angle));
        slack.notes.push(format!("the takes' hand is up to {length} and {angle} from a grasp that the robot can make; check that it stands for the gripper's frame"));
    }
    slack
}
