//! How much the constraints on a hand are relaxed for a robot's build (section 4.3 of Jäkel's thesis).
//!
//! The thesis compares the workspaces of a person's fingers and a robot's. Here the takes' grasps are compared with
//! those that the scene's grippers can make: the slack lets each of the first come to one of the second.

use rand::SeedableRng;
use taskc_choices::{Chooser, Manner};
use taskc_constraints::Rng;
use taskc_fitting::least;
use taskc_ir::{Among, Choice, Graph, GripperId, ObjectId, Task, World};
use taskc_kinematics::{Exemptions, Geometry, Iso, ShapeCache, Tree, isometry};
use taskc_strategy::Scene;

use super::cast::Cast;
use super::holds;
use super::path::apart;
use super::tuning::{HAND_SLACK, HAND_TWIST, LEAST_SLACK, LEAST_TWIST};

/// Grasps that are drawn for each gripper and object, and then around the nearest for each take.
const DRAWS: (usize, usize) = (400, 40);
/// A gripper that finds no grasp in so many draws has none.
const HOPELESS: usize = 10;

pub struct Slack {
    pub length: f64,
    pub angle: f64,
    /// The grippers that it was measured for, if any.
    pub grippers: Vec<String>,
    /// Sentences for the user.
    pub notes: Vec<String>,
}

/// For each object of the scene, the poses in it of the hands that take hold, and whether they were recorded whole.
fn shown(cast: &Cast, object: ObjectId) -> Vec<(Iso, bool)> {
    let of_take = |take: usize| {
        holds::events(cast, take).into_iter().filter_map(move |(sample, event)| {
            let held = event.object.filter(|&it| event.takes_hold && cast.things[it].object == Some(object))?;
            let pose = cast.pose(held, take, sample).inv_mul(&cast.pose(event.hand, take, sample));
            (cast.things[held].oriented && cast.things[held].shape.is_some())
                .then_some((pose, cast.things[event.hand].oriented))
        })
    };
    (0..cast.takes.len()).flat_map(of_take).collect()
}

/// For each of `shown`, the step to the nearest grasp that the gripper can make. `None` if it can make none.
fn misses(chooser: &Chooser, (gripper, object): (GripperId, ObjectId), shown: &[(Iso, bool)]) -> Option<Vec<Iso>> {
    let among = Among::Grasps { object, gripper, declared: Vec::new() };
    let (choice, mut rng) =
        (Choice { id: 0, name: String::new(), among, span: Default::default(), made: None }, Rng::seed_from_u64(0));
    let mut grasps = Vec::new();
    for draw in 0..DRAWS.0 {
        grasps.extend(chooser.choose(&choice, Manner::Any, &mut rng));
        (draw < HOPELESS || !grasps.is_empty()).then_some(())?;
    }
    let miss = |&(pose, is_oriented): &(Iso, bool)| {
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
    let (geometry, scene) =
        (Geometry::new(world, &mut ShapeCache::default()), Scene::new(Tree::new(world).into(), &[]));
    let (exemptions, q) =
        (Exemptions::default().with(world.allowed.iter().map(|it| it.bodies)), scene.tree.start(world));
    let task = Task::new(String::new(), Graph::new(Default::default()));
    let (chooser, mut all) = (Chooser::new(&geometry, &exemptions, &task, &scene, &q), Vec::new());
    for (object, shown) in (0..world.objects.len()).map(|it| (it, shown(cast, it))).filter(|it| !it.1.is_empty()) {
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
    slack
}
