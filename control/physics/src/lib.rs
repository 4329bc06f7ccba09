//! Rigid-body dynamics for the simulator, on rapier. It is a crate of its own so that rapier's code compiles once.
//!
//! Loose bodies fall, slide and topple. All others go where they are told, and push the loose ones out of their way.

use rapier3d_f64::dynamics::FrictionModel;
use rapier3d_f64::prelude::{
    ColliderBuilder, PhysicsWorld, Pose, RigidBodyBuilder, RigidBodyHandle, RigidBodyType, Rotation, SharedShape,
    Vector,
};
use taskc_drivers::Dynamics;
use taskc_ir::{BodyId, Part, Shape, World};
use taskc_kinematics::{Iso, Vec3, isometry};

/// In kg/m^3, and Coulomb's coefficient: about those of wood.
const DENSITY: f64 = 600.0;
const FRICTION: f64 = 0.5;
/// Rapier's tolerances suit objects of about this many metres.
const SIZE: f64 = 0.05;
/// A body that moves further than this many metres in one step was put there, and sweeps nothing away.
const LEAP: f64 = 0.03;

pub struct Physics {
    world: PhysicsWorld,
    handles: Vec<RigidBodyHandle>,
    movable: Vec<BodyId>,
}

fn to_rapier(pose: &Iso) -> Pose {
    let (xyz, turn) = (pose.translation.vector, pose.rotation);
    Pose::from_parts(Vector::new(xyz.x, xyz.y, xyz.z), Rotation::from_xyzw(turn.i, turn.j, turn.k, turn.w))
}

fn from_rapier(pose: &Pose) -> Iso {
    isometry(&taskc_ir::Pose { xyz: pose.translation.to_array(), quat: pose.rotation.to_array() })
}

/// A mesh that may move is its convex hull. `None` for a mesh without volume or area.
fn collider(world: &World, Part { shape, pose }: &Part, may_move: bool) -> Option<ColliderBuilder> {
    let mut pose = to_rapier(&isometry(pose));
    let shape = match *shape {
        Shape::Box { size: [x, y, z] } => SharedShape::cuboid(x / 2.0, y / 2.0, z / 2.0),
        Shape::Sphere { radius } => SharedShape::ball(radius),
        Shape::Capsule { radius, length } => SharedShape::capsule_z(length / 2.0, radius),
        Shape::Cylinder { radius, length } => {
            pose *= Pose::from_parts(Vector::ZERO, Rotation::from_rotation_x(std::f64::consts::FRAC_PI_2));
            SharedShape::cylinder(length / 2.0, radius)
        }
        Shape::Mesh { mesh, scale } => {
            let mesh = &world.meshes[mesh];
            let points: Vec<Vector> =
                mesh.vertices.iter().map(|it| Vector::from(it.map(f64::from)) * Vector::from(scale)).collect();
            if may_move {
                SharedShape::convex_hull(&points)?
            } else {
                SharedShape::trimesh(points, mesh.triangles.to_vec()).ok()?
            }
        }
    };
    Some(ColliderBuilder::new(shape).position(pose).density(DENSITY).friction(FRICTION))
}

impl Physics {
    /// Only the bodies that are `movable` can ever be loose.
    pub fn new(model: &World, movable: Vec<BodyId>) -> Self {
        let mut world = PhysicsWorld::new();
        world.gravity = Vector::new(0.0, 0.0, -9.81);
        world.integration_parameters.length_unit = SIZE;
        // The default adds a friction against twisting that keeps a pushed body from turning.
        world.integration_parameters.friction_model = FrictionModel::Coulomb;
        let insert = |(index, body): (usize, &taskc_ir::Body)| {
            let handle = world.insert_body(RigidBodyBuilder::kinematic_position_based().can_sleep(false));
            let may_move = movable.contains(&index) || matches!(body.owner, taskc_ir::Owner::Robot(_));
            for collider in body.parts.iter().filter_map(|part| collider(model, part, may_move)) {
                world.insert_collider(collider.user_data(index as u128), Some(handle));
            }
            handle
        };
        Self { handles: model.bodies.iter().enumerate().map(insert).collect(), world, movable }
    }
}

impl Dynamics for Physics {
    fn bodies(&self) -> &[BodyId] {
        &self.movable
    }

    fn play(&self) -> f64 {
        1e-3
    }

    fn step(&mut self, poses: &mut [Iso], loose: &[BodyId], period: f64) -> Vec<(BodyId, Vec3, Vec3)> {
        for (index, (&handle, pose)) in self.handles.iter().zip(&*poses).enumerate() {
            let (body, pose, is_loose) = (&mut self.world.bodies[handle], to_rapier(pose), loose.contains(&index));
            let way = (body.position().translation - pose.translation).length();
            if body.is_dynamic() != is_loose {
                body.set_body_type(
                    if is_loose { RigidBodyType::Dynamic } else { RigidBodyType::KinematicPositionBased },
                    true,
                );
            }
            if way > LEAP || is_loose && way + body.position().rotation.angle_between(pose.rotation) * SIZE > 1e-6 {
                body.set_position(pose, true);
                body.set_linvel(Vector::ZERO, true);
                body.set_angvel(Vector::ZERO, true);
            }
            if !is_loose {
                body.set_next_kinematic_position(pose);
            }
        }
        self.world.integration_parameters.dt = period;
        self.world.step();
        loose.iter().for_each(|&body| poses[body] = from_rapier(self.world.bodies[self.handles[body]].position()));
        let mut pressures = Vec::new();
        for pair in self.world.contact_pairs() {
            let colliders = [pair.collider1, pair.collider2].map(|handle| &self.world.colliders[handle]);
            let Some((_, deepest)) = pair.find_deepest_contact() else { continue };
            let [point, force] = [*colliders[0].position() * deepest.local_p1, pair.total_impulse() / period]
                .map(|it| Vec3::from(it.to_array()));
            pressures.extend(
                colliders.iter().zip([-force, force]).map(|(it, force)| (it.user_data as BodyId, point, force)),
            );
        }
        pressures
    }
}
