//! Tells whether a scene is still the one that a roadmap was made for. Stored roadmaps depend on these digests, so
//! what goes into them must not change within a version of the format.

use taskc_ir::{Digest, Drive, FrameId, ObjectId, Owner, Pose, Shape, WORLD, World};

/// FNV-1a, over numbers rounded to a micrometre or a microradian.
struct Hasher(u64);

impl Hasher {
    fn add(&mut self, numbers: impl IntoIterator<Item = f64>) {
        for byte in numbers.into_iter().flat_map(|number| ((number * 1e6).round() as i64).to_le_bytes()) {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        }
    }

    fn add_pose(&mut self, pose: &Pose) {
        self.add(pose.xyz.into_iter().chain(pose.quat));
    }

    /// The frames from `frame` up to the world or to `moved`.
    fn add_chain(&mut self, world: &World, frame: FrameId, moved: FrameId) {
        for frame in std::iter::successors(Some(frame), |&frame| Some(world.frames[frame].parent))
            .take_while(|frame| ![WORLD, moved].contains(frame))
        {
            self.add_pose(&world.frames[frame].origin);
            if let Some(motion) = world.frames[frame].motion {
                let joint = &world.joints[motion.joint];
                let fixed_at = if matches!(joint.drive, Drive::Held | Drive::Passive) { joint.start } else { 0.0 };
                self.add(motion.axis.into_iter().chain([joint.range.low, joint.range.high, fixed_at]));
            }
        }
    }

    fn add_shape(&mut self, world: &World, shape: &Shape) {
        match *shape {
            Shape::Box { size } => self.add([0.0].into_iter().chain(size)),
            Shape::Sphere { radius } => self.add([1.0, radius]),
            Shape::Cylinder { radius, length } => self.add([2.0, radius, length]),
            Shape::Capsule { radius, length } => self.add([3.0, radius, length]),
            Shape::Mesh { mesh, scale } => {
                self.add([4.0].into_iter().chain(scale));
                self.add(world.meshes[mesh].vertices.iter().flatten().map(|&value| f64::from(value)));
                self.add(world.meshes[mesh].triangles.iter().flatten().map(|&index| f64::from(index)));
            }
        }
    }
}

pub(super) fn of(world: &World, moved: ObjectId, gripper: usize) -> Vec<Digest> {
    let (moved, owners) = (
        world.objects[moved].frame,
        (0..world.robots.len()).map(Owner::Robot).chain((0..world.objects.len()).map(Owner::Object)),
    );
    let digest = |name: &str, add: &dyn Fn(&mut Hasher)| {
        let mut hasher = Hasher(0xcbf2_9ce4_8422_2325);
        add(&mut hasher);
        Digest { name: name.to_owned(), digest: format!("{:016x}", hasher.0) }
    };
    let of_owner = |owner: Owner| {
        digest(world.owner_name(owner), &|hasher| {
            for body in world.bodies.iter().filter(|body| body.owner == owner) {
                hasher.add_chain(world, body.frame, moved);
                for part in &body.parts {
                    hasher.add_pose(&part.pose);
                    hasher.add_shape(world, &part.shape);
                }
            }
        })
    };
    let gripper = &world.grippers[gripper];
    let hand = digest(&gripper.name, &|hasher| {
        hasher.add_chain(world, gripper.frame, moved);
        hasher.add(gripper.jaws.iter().flat_map(|jaw| [jaw.open, jaw.closed]));
    });
    owners.map(of_owner).chain([hand]).collect()
}

/// The first difference, in words.
pub(super) fn difference(stored: &[Digest], now: &[Digest]) -> Option<String> {
    let in_list = |list: &[Digest], name: &str| list.iter().any(|other| other.name == name);
    let changed = now.iter().find(|digest| !stored.contains(digest)).map(|Digest { name, .. }| {
        format!("`{name}` {}", if in_list(stored, name) { "has changed" } else { "is new" })
    });
    changed.or_else(|| {
        stored.iter().find(|digest| !in_list(now, &digest.name)).map(|digest| format!("`{}` is gone", digest.name))
    })
}
