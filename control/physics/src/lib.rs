//! Rigid-body dynamics for the simulator, on rapier. It is a crate of its own so that rapier's code compiles once.
//!
//! Loose bodies are dynamic: they fall, slide and topple. All others are kinematic: they go where they are told, and
//! push the loose ones out of their way. This crate knows bodies and poses, and no joints, holds or tasks.

use std::f64::consts::FRAC_PI_2;

use rapier3d_f64::dynamics::FrictionModel;
use rapier3d_f64::prelude::{
    ColliderBuilder, PhysicsWorld, Pose, RigidBodyBuilder, RigidBodyHandle, RigidBodyType, Rotation, SharedShape,
    Vector,
};
use taskc_drivers::{ContactForce, Dynamics};
use taskc_ir::{BodyId, Owner, Part, Shape, World};
use taskc_kinematics::{Iso, Vec3, isometry};

const GRAVITY: f64 = 9.81;
/// In kg/m^3, and Coulomb's coefficient: about those of wood.
const DENSITY: f64 = 600.0;
const FRICTION: f64 = 0.5;
/// Rapier's tolerances suit objects of about this many metres.
const TYPICAL_SIZE: f64 = 0.05;
/// A body that moves further than this many metres in one step was put there, and sweeps nothing away.
const TELEPORT_DISTANCE: f64 = 0.03;
/// A loose body that is this many metres from where the last step left it was put there too.
const ROUNDING: f64 = 1e-6;
/// How far a resting body sinks or creeps, in metres.
const RESTING_ERROR: f64 = 1e-3;

pub struct Physics {
    world: PhysicsWorld,
    /// For each body.
    handles: Vec<RigidBodyHandle>,
    movable: Vec<BodyId>,
}

impl Physics {
    /// Only the bodies that are `movable` can ever be loose.
    pub fn new(model: &World, movable: Vec<BodyId>) -> Self {
        let mut world = PhysicsWorld::new();
        world.gravity = Vector::new(0.0, 0.0, -GRAVITY);
        world.integration_parameters.length_unit = TYPICAL_SIZE;
        // The default adds a friction against twisting that keeps a pushed body from turning.
        world.integration_parameters.friction_model = FrictionModel::Coulomb;

        let mut handles = Vec::new();
        for (index, body) in model.bodies.iter().enumerate() {
            let handle = world.insert_body(RigidBodyBuilder::kinematic_position_based().can_sleep(false));
            let may_move = movable.contains(&index) || matches!(body.owner, Owner::Robot(_));
            for collider in body.parts.iter().filter_map(|part| collider(model, part, may_move)) {
                world.insert_collider(collider.user_data(index as u128), Some(handle));
            }
            handles.push(handle);
        }
        Self { world, handles, movable }
    }

    /// Tells rapier where a loose body is, or where another is to go.
    fn synchronise(&mut self, body: BodyId, pose: Pose, is_loose: bool) {
        let body = &mut self.world.bodies[self.handles[body]];
        let distance = (body.position().translation - pose.translation).length();
        if body.is_dynamic() != is_loose {
            let kind = if is_loose { RigidBodyType::Dynamic } else { RigidBodyType::KinematicPositionBased };
            body.set_body_type(kind, true);
        }

        let was_put_there = distance > TELEPORT_DISTANCE
            || (is_loose && distance + body.position().rotation.angle_between(pose.rotation) * TYPICAL_SIZE > ROUNDING);
        if was_put_there {
            body.set_position(pose, true);
            body.set_linvel(Vector::ZERO, true);
            body.set_angvel(Vector::ZERO, true);
        }
        if !is_loose {
            body.set_next_kinematic_position(pose);
        }
    }

    /// The mean over the last step, which took `period`.
    fn contact_forces(&self, period: f64) -> Vec<ContactForce> {
        let mut forces = Vec::new();
        for pair in self.world.contact_pairs() {
            let Some((_, deepest)) = pair.find_deepest_contact() else { continue };
            let first = &self.world.colliders[pair.collider1];
            let second = &self.world.colliders[pair.collider2];
            let point = Vec3::from((*first.position() * deepest.local_p1).to_array());
            let force = Vec3::from((pair.total_impulse() / period).to_array());

            forces.push(ContactForce { body: first.user_data as BodyId, point, force: -force });
            forces.push(ContactForce { body: second.user_data as BodyId, point, force });
        }
        forces
    }
}

impl Dynamics for Physics {
    fn bodies(&self) -> &[BodyId] {
        &self.movable
    }

    fn resting_error(&self) -> f64 {
        RESTING_ERROR
    }

    fn step(&mut self, poses: &mut [Iso], loose: &[BodyId], period: f64) -> Vec<ContactForce> {
        for (body, pose) in poses.iter().enumerate() {
            self.synchronise(body, to_rapier(pose), loose.contains(&body));
        }

        self.world.integration_parameters.dt = period;
        self.world.step();

        for &body in loose {
            poses[body] = from_rapier(self.world.bodies[self.handles[body]].position());
        }
        self.contact_forces(period)
    }
}

fn to_rapier(pose: &Iso) -> Pose {
    let position = pose.translation.vector;
    let rotation = pose.rotation;
    Pose::from_parts(
        Vector::new(position.x, position.y, position.z),
        Rotation::from_xyzw(rotation.i, rotation.j, rotation.k, rotation.w),
    )
}

fn from_rapier(pose: &Pose) -> Iso {
    isometry(&taskc_ir::Pose { xyz: pose.translation.to_array(), quat: pose.rotation.to_array() })
}

/// A mesh that may move is its convex hull. `None` for a mesh without volume or area.
fn collider(world: &World, part: &Part, may_move: bool) -> Option<ColliderBuilder> {
    let mut body_from_shape = to_rapier(&isometry(&part.pose));
    let shape = match part.shape {
        Shape::Box { size: [x, y, z] } => SharedShape::cuboid(x / 2.0, y / 2.0, z / 2.0),
        Shape::Sphere { radius } => SharedShape::ball(radius),
        Shape::Capsule { radius, length } => SharedShape::capsule_z(length / 2.0, radius),
        Shape::Cylinder { radius, length } => {
            // Rapier's cylinders lie along y.
            body_from_shape *= Pose::from_parts(Vector::ZERO, Rotation::from_rotation_x(FRAC_PI_2));
            SharedShape::cylinder(length / 2.0, radius)
        }
        Shape::Mesh { mesh, scale } => {
            let mesh = &world.meshes[mesh];
            let scaled = |vertex: &[f32; 3]| Vector::from(vertex.map(f64::from)) * Vector::from(scale);
            let points: Vec<Vector> = mesh.vertices.iter().map(scaled).collect();
            if may_move {
                SharedShape::convex_hull(&points)?
            } else {
                SharedShape::trimesh(points, mesh.triangles.to_vec()).ok()?
            }
        }
    };
    Some(ColliderBuilder::new(shape).position(body_from_shape).density(DENSITY).friction(FRICTION))
}
