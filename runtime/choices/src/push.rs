//! Where a closed hand touches an object to push it through its centre of mass.

use std::f64::consts::PI;

use rand::RngExt;
use taskc_constraints::Rng;
use taskc_ir::{GripperId, ObjectId};
use taskc_kinematics::{Iso, LEAST_MARGIN, Rotation, Vec3, apply, isometry};
use taskc_strategy::body_of;

use crate::{Chooser, Lack, Manner, within};

const DRAWS: usize = 12;
/// The hand stops within this many metres of the object.
const STOP: f64 = 2e-5;
/// An object must not tip over if it slides with this much friction.
const FRICTION: f64 = 0.5;

impl Chooser<'_> {
    pub(crate) fn push(
        &self,
        object: ObjectId,
        gripper: GripperId,
        manner: Manner,
        rng: &mut Rng,
        lack: &mut Lack,
    ) -> Option<Iso> {
        let (world, shapes, mut q) = (self.geometry.world, &self.geometry.shapes, self.q.to_vec());
        taskc_strategy::Grip::shut(world, &self.scene.tree, gripper, &mut q);
        let (body, hand, around) =
            (body_of(world, object)?, self.hand(world.grippers[gripper].frame, &q), self.around(object));
        let (shape, now) = (&shapes[body], self.pose_of(body));
        let (centre, down) = (apply(&now, &shape.centre_of_mass()), now.rotation.inverse_transform_vector(&-Vec3::z()));
        let (above, below) = (
            now.translation.z + shape.extent_along(&-down) - centre.z,
            centre.z - now.translation.z + shape.extent_along(&down),
        );
        lack.unless((!shape.rolls(&now)).then_some(()), "would roll it away")?;
        let highest_touch = centre.z - below + shape.margin_on(&down) / FRICTION;
        let far = 2.0 * shape.ball.radius
            + hand
                .iter()
                .map(|(link, pose)| shapes[*link].ball.moved(pose))
                .map(|ball| ball.centre.norm() + ball.radius)
                .fold(0.0, f64::max);
        (0..DRAWS).find_map(|draw| {
            let heading = |way: Vec3| way.y.atan2(way.x);
            let yaw = match manner {
                Manner::Near(known, spread) => {
                    heading((now * isometry(&known.pose)).rotation * Vec3::x()) + within(rng, 2.0 * spread)
                }
                Manner::Directed if self.wishes(object).next().is_some() => heading(
                    self.grant(object, &now, [true, true, false, false, false, false], Some(rng))?.translation.vector
                        - now.translation.vector,
                ),
                _ => within(rng, PI),
            };
            // A low push does not topple it.
            let height = if draw == 0 {
                -below / 3.0
            } else {
                -below + rng.random::<f64>() * (below + above * (draw as f64 / DRAWS as f64))
            };
            let height = height.min(highest_touch - centre.z);
            let turn = Rotation::from_euler_angles(PI, 0.0, yaw);
            let (way, mut back) = (turn * Vec3::x(), far);
            let pose = |back: f64| Iso::from_parts((centre + Vec3::z() * height - way * back).into(), turn);
            for _ in 0..100 {
                let gap = |(link, offset): &(usize, Iso)| {
                    shape.proximities(&shapes[*link], &now.inv_mul(&(pose(back) * offset)), far)
                };
                match hand.iter().flat_map(gap).map(|found| found.gap).fold(far, f64::min) {
                    least if least < STOP => {
                        let touches = hand.iter().flat_map(gap).filter(|found| found.gap < LEAST_MARGIN);
                        let is_low = { touches }.any(|found| apply(&now, &found.point).z <= highest_touch);
                        lack.unless(is_low.then_some(()), "would tip it over")?;
                        return (back > 0.0 && lack.passes(self.obstacle(&hand, &pose(back), &around)))
                            .then(|| now.inv_mul(&pose(back)));
                    }
                    least => back -= least - STOP / 2.0,
                }
            }
            None
        })
    }
}
