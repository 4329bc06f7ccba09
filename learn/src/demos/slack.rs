//! How much the constraints on a hand are relaxed for a robot's build (section 4.3 of Jäkel's thesis).
//!
//! The thesis compares the workspaces of a person's fingers and a robot's. Here the takes' grasps are compared with
//! those that the scene's grippers can make: the slack lets each of the first come to one of the second.

use rand::SeedableRng;
use taskc_choices::{Chooser, Manner};
use taskc_constraints::Rng;
use taskc_fitting::least;
use taskc_ir::{Among, Choice, Chosen, Dimension, Graph, GripperId, ObjectId, Task, WORLD, World};
use taskc_kinematics::{Exemptions, Geometry, Iso, ShapeCache, Tree, isometry};
use taskc_strategy::{Scene, has_joint};

use super::dataset::{Dataset, Origin};
use super::geometry::pose_distance;
use super::grasps;
use super::tuning::{HAND_SLACK, HAND_TWIST, LEAST_SLACK, LEAST_TWIST};

/// Grasps that are drawn for each gripper and object.
const GLOBAL_DRAWS: usize = 400;
/// A gripper that finds no grasp in so many draws has none.
const HOPELESS_DRAWS: usize = 10;
/// Grasps that are then drawn around the nearest, for each take, and how widely.
const LOCAL_DRAWS: usize = 40;
const LOCAL_SPREAD: f64 = 0.02;
/// In metres and radians: a slack beyond these leaves the grasp loose.
const LOOSE_LENGTH: f64 = 0.03;
const LOOSE_ANGLE: f64 = 0.5;

pub struct Slack {
    pub length: f64,
    pub angle: f64,
    /// The grippers that it was measured for, if any.
    pub grippers: Vec<String>,
    /// Sentences for the user.
    pub notes: Vec<String>,
}

struct ShownGrasp {
    object: ObjectId,
    object_from_hand: Iso,
    /// Whether the hand's axes were recorded.
    is_oriented: bool,
}

impl ShownGrasp {
    /// The robot's grasp, as seen from the demonstrator's hand.
    fn offset_to(&self, grasp: &Chosen) -> Iso {
        let offset = self.object_from_hand.inv_mul(&isometry(&grasp.pose));
        if self.is_oriented { offset } else { offset.translation.into() }
    }

    fn distance_to(&self, grasp: &Chosen) -> f64 {
        pose_distance(&Iso::identity(), &self.offset_to(grasp))
    }
}

/// Without a scene that has a gripper, the slack is a default.
pub fn measure(data: &Dataset, scene: Option<&World>) -> Slack {
    let mut slack = Slack { length: HAND_SLACK, angle: HAND_TWIST, grippers: Vec::new(), notes: Vec::new() };
    let Some(world) = scene.filter(|world| !world.grippers.is_empty()) else { return slack };
    let shown = match shown_grasps(data) {
        Ok(shown) => shown,
        Err(why) => return Slack { notes: vec![format!("the hand's slack is not measured: {why}")], ..slack },
    };

    let geometry = Geometry::new(world, &mut ShapeCache::default());
    let scene = scene_at_start(data, world);
    let exemptions = Exemptions::default().with(world.allowed.iter().map(|allowed| allowed.bodies));
    let q = scene.tree.start(world);
    let task = Task::new(String::new(), Graph::new(Default::default()));
    let chooser = Chooser::new(&geometry, &exemptions, &task, &scene, &q);

    let mut offsets = Vec::new();
    for (object_id, object) in world.objects.iter().enumerate() {
        let on_object: Vec<_> = shown.iter().filter(|grasp| grasp.object == object_id).collect();
        if on_object.is_empty() {
            continue;
        }
        for (gripper_id, gripper) in world.grippers.iter().enumerate() {
            let Some(found) = offsets_to_feasible_grasps(&chooser, gripper_id, object_id, &on_object) else {
                slack.notes.push(format!("`{}` finds no grasp on `{}`", gripper.name, object.name));
                continue;
            };
            offsets.extend(found);
            if !slack.grippers.contains(&gripper.name) {
                slack.grippers.push(gripper.name.clone());
            }
        }
    }

    if !offsets.is_empty() {
        slack.length = offsets.iter().map(|offset| offset.translation.vector.norm()).fold(LEAST_SLACK, f64::max);
        slack.angle = offsets.iter().map(|offset| offset.rotation.angle()).fold(LEAST_TWIST, f64::max);
    }
    if slack.length > LOOSE_LENGTH || slack.angle > LOOSE_ANGLE {
        let length = Dimension::LENGTH.show(slack.length);
        let angle = Dimension::ANGLE.show(slack.angle);
        slack.notes.push(format!(
            "the takes' hand is up to {length} and {angle} from a grasp that the robot can make; \
             check that it stands for the gripper's frame"
        ));
    }
    slack
}

/// Each grasp of the takes. A failure says why they cannot be compared with a robot's.
fn shown_grasps(data: &Dataset) -> Result<Vec<ShownGrasp>, String> {
    let mut shown = Vec::new();
    for take in 0..data.takes.len() {
        for (sample, event) in grasps::events(data, take).into_iter().filter(|(_, event)| event.is_grasp) {
            // Else the hand's constraints stand for the object's, and must not give way.
            let held = event.object.filter(|&held| held < data.body_count() && data.entities[held].oriented);
            let held = held.ok_or("the takes do not have the pose of what is grasped")?;

            let entity = &data.entities[held];
            let (Some(object), Some(_)) = (entity.object, &entity.shape) else {
                return Err(format!("the scene has no solid `{}`", entity.name));
            };
            shown.push(ShownGrasp {
                object,
                object_from_hand: data.pose(held, take, sample).inv_mul(&data.pose(event.hand, take, sample)),
                is_oriented: data.entities[event.hand].oriented,
            });
        }
    }
    Ok(shown)
}

/// With the recorded objects where the first take begins.
fn scene_at_start(data: &Dataset, world: &World) -> Scene {
    let mut scene = Scene::new(Tree::new(world).into(), &[]);
    for (index, entity) in data.entities.iter().enumerate() {
        let Some(object) = entity.object else { continue };
        if entity.oriented && entity.origin != Origin::Scene && !has_joint(world, object) {
            scene = scene.with(world, object, WORLD, data.pose(index, 0, 0));
        }
    }
    scene
}

/// For each of `shown`, the offset to the nearest grasp that the gripper can make. `None` if it can make none.
fn offsets_to_feasible_grasps(
    chooser: &Chooser,
    gripper: GripperId,
    object: ObjectId,
    shown: &[&ShownGrasp],
) -> Option<Vec<Iso>> {
    let among = Among::Grasps { object, gripper, declared: Vec::new() };
    let choice = Choice { id: 0, name: String::new(), among, span: Default::default(), made: None };
    let mut rng = Rng::seed_from_u64(0);

    let mut feasible = Vec::new();
    for draw in 0..GLOBAL_DRAWS {
        feasible.extend(chooser.choose(&choice, Manner::Any, &mut rng));
        if draw >= HOPELESS_DRAWS && feasible.is_empty() {
            return None;
        }
    }

    // Stochastic hill climbing, from the nearest of those.
    let mut offsets = Vec::new();
    for shown in shown {
        let mut nearest = least(&feasible, |grasp| shown.distance_to(grasp))?.clone();
        for _ in 0..LOCAL_DRAWS {
            if let Ok(neighbour) = chooser.choose(&choice, Manner::Near(&nearest, LOCAL_SPREAD), &mut rng)
                && shown.distance_to(&neighbour) < shown.distance_to(&nearest)
            {
                nearest = neighbour;
            }
        }
        offsets.push(shown.offset_to(&nearest));
    }
    Some(offsets)
}
