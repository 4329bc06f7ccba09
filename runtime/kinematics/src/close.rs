//! Which parts of two bodies, and which patches of a mesh, are close to each other.
//!
//! A mesh has no parts, so it is cut up where it is needed. A *patch* is what lies behind the tangent plane at the
//! nearest point: the floor of a bin, but not the walls that rise from it. A convex mesh is thus one patch, and acts
//! as a convex part does. What is left is searched again, until nothing of it is close.

use crate::{BodyShape, Convex, Iso, Solid, TriangleTree, Vec3, apply};

/// A bowl could be cut into any number of patches. The last one takes all that is left.
const MOST_PATCHES: usize = 12;

/// A part of each of two bodies, of which the smaller is close to the larger.
#[derive(Debug)]
pub struct CloseParts {
    /// Their numbers in the first and in the second body.
    pub parts: [usize; 2],
    /// Which of the two is the larger: 0 or 1. Only that one is cut into patches.
    pub larger: usize,
    pub patches: Vec<Patch>,
    /// The rest of the larger part, which is not close.
    pub far: Option<Solid>,
}

#[derive(Debug)]
pub struct Patch {
    /// `None` if it is the whole part.
    pub surface: Option<Solid>,
    pub gap: f64,
    /// The nearest point of the smaller part, and the way in which it leaves, in the frame of the larger part.
    pub point: Vec3,
    pub normal: Vec3,
}

impl BodyShape {
    /// The parts that are less than `within` apart. `pose` places `other` in this body's frame.
    /// A patch may have bumps of the height `roughness`.
    pub fn close_parts(&self, other: &Self, pose: &Iso, within: f64, roughness: f64) -> Vec<CloseParts> {
        let mut all = Vec::new();
        for parts in self.near_parts(other, pose, within) {
            let ours = &self.parts[parts[0]];
            let theirs = &other.parts[parts[1]];
            let ours_from_theirs = ours.pose_of(theirs, pose);

            let larger = usize::from(theirs.ball.radius > ours.ball.radius);
            let (patches, far) = match larger {
                0 => cut(&ours.solid, &theirs.solid, &ours_from_theirs, within, roughness),
                _ => cut(&theirs.solid, &ours.solid, &ours_from_theirs.inverse(), within, roughness),
            };
            if !patches.is_empty() {
                all.push(CloseParts { parts, larger, patches, far });
            }
        }
        all
    }
}

/// The patches of `larger` that are close to `smaller`, which `pose` places in it, and the rest if it was cut.
fn cut(larger: &Solid, smaller: &Solid, pose: &Iso, within: f64, roughness: f64) -> (Vec<Patch>, Option<Solid>) {
    let mut patches = Vec::new();
    let mut rest: Option<Solid> = None;
    loop {
        let whole = rest.as_ref().unwrap_or(larger);
        let Some((mut patch, nearest)) = nearest_patch(whole, smaller, pose, within) else {
            return (patches, rest);
        };

        let halves = match whole {
            Solid::Mesh(mesh) if patches.len() + 1 < MOST_PATCHES => split(mesh, &patch, &nearest, roughness),
            _ => None,
        };
        let Some([behind, ahead]) = halves else {
            patches.push(Patch { surface: rest, ..patch });
            return (patches, None);
        };

        patch.surface = Some(behind);
        patches.push(patch);
        rest = Some(ahead);
    }
}

/// How the two lie where they are nearest, and the piece of `surface` there, if they are less than `within` apart.
fn nearest_patch(surface: &Solid, smaller: &Solid, pose: &Iso, within: f64) -> Option<(Patch, Convex)> {
    let (_, [ours, theirs]) = surface.nearest(smaller, pose, within)?;
    let found = ours.proximity(&theirs, pose, within, true);

    // Two triangles that touch could as well be parted by pushing one through the other.
    let centre = || apply(pose, &smaller.ball().centre);
    let is_backwards = found.gap <= 0.0 && found.normal.dot(&(centre() - found.point)) < 0.0;
    let normal = if is_backwards { -found.normal } else { found.normal };

    let patch = Patch { surface: None, gap: found.gap, point: found.swapped().point, normal };
    (found.gap < within).then_some((patch, ours))
}

/// The triangles behind the patch's tangent plane, and the others. `None` unless there are some of each.
fn split(mesh: &TriangleTree, patch: &Patch, nearest: &Convex, roughness: f64) -> Option<[Solid; 2]> {
    let height = |corner: &Vec3| (corner - patch.point).dot(&patch.normal) + patch.gap;
    let is_behind = |&triangle: &u32| {
        let corners = mesh.corners(triangle as usize);
        corners.iter().all(|corner| height(corner) <= roughness) || *nearest == Convex::Triangle(corners)
    };
    let (behind, ahead): (Vec<u32>, Vec<u32>) = (0..mesh.triangles.len() as u32).partition(is_behind);

    let surface = |triangles: Vec<u32>| Solid::Mesh(Box::new(mesh.submesh(&triangles)));
    (!behind.is_empty() && !ahead.is_empty()).then(|| [behind, ahead].map(surface))
}
