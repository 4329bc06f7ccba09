//! Points and rigid transforms with one value in each lane.

use taskc_kinematics::{Iso, Vec3};

use crate::simd::{Lanes, Row};

/// In single precision.
pub(crate) fn single(v: &Vec3) -> [f32; 3] {
    [v.x as f32, v.y as f32, v.z as f32]
}

#[derive(Clone, Copy)]
pub(crate) struct Point<V>(pub V, pub V, pub V);

impl<V: Lanes> Point<V> {
    #[inline(always)]
    pub fn splat(p: &[f32; 3]) -> Self {
        Self(V::splat(p[0]), V::splat(p[1]), V::splat(p[2]))
    }

    #[inline(always)]
    pub fn load(rows: &[Row; 3]) -> Self {
        Self(V::load(&rows[0]), V::load(&rows[1]), V::load(&rows[2]))
    }

    #[inline(always)]
    pub fn store(self, rows: &mut [Row; 3]) {
        self.0.store(&mut rows[0]);
        self.1.store(&mut rows[1]);
        self.2.store(&mut rows[2]);
    }

    #[inline(always)]
    pub fn minus(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1, self.2 - other.2)
    }

    #[inline(always)]
    pub fn times(self, factor: V) -> Self {
        Self(self.0 * factor, self.1 * factor, self.2 * factor)
    }

    /// `self * factor + term`.
    #[inline(always)]
    pub fn mul_add(self, factor: V, term: Self) -> Self {
        Self(self.0.mul_add(factor, term.0), self.1.mul_add(factor, term.1), self.2.mul_add(factor, term.2))
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> V {
        self.0.mul_add(other.0, self.1.mul_add(other.1, self.2 * other.2))
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        Self(
            self.1 * other.2 - self.2 * other.1,
            self.2 * other.0 - self.0 * other.2,
            self.0 * other.1 - self.1 * other.0,
        )
    }
}

/// A transform that is the same in every lane: its x, y and z axes, then its origin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Transform(pub [[f32; 3]; 4]);

impl From<Iso> for Transform {
    fn from(pose: Iso) -> Self {
        let rotation = pose.rotation.to_rotation_matrix().into_inner();
        let axis = |index: usize| single(&rotation.column(index).into());
        Self([axis(0), axis(1), axis(2), single(&pose.translation.vector)])
    }
}

/// The same with one value in each lane, in memory.
pub(crate) type StoredFrame = [[Row; 3]; 4];

/// A rigid transform in each lane, as the axes and the origin of one frame in another.
#[derive(Clone, Copy)]
pub(crate) struct Frame<V> {
    pub x: Point<V>,
    pub y: Point<V>,
    pub z: Point<V>,
    pub origin: Point<V>,
}

impl<V: Lanes> Frame<V> {
    #[inline(always)]
    pub fn splat(Transform([x, y, z, origin]): &Transform) -> Self {
        Self { x: Point::splat(x), y: Point::splat(y), z: Point::splat(z), origin: Point::splat(origin) }
    }

    #[inline(always)]
    pub fn load([x, y, z, origin]: &StoredFrame) -> Self {
        Self { x: Point::load(x), y: Point::load(y), z: Point::load(z), origin: Point::load(origin) }
    }

    #[inline(always)]
    pub fn store(&self, [x, y, z, origin]: &mut StoredFrame) {
        self.x.store(x);
        self.y.store(y);
        self.z.store(z);
        self.origin.store(origin);
    }

    #[inline(always)]
    pub fn rotate(&self, v: Point<V>) -> Point<V> {
        self.x.mul_add(v.0, self.y.mul_add(v.1, self.z.times(v.2)))
    }

    #[inline(always)]
    pub fn apply(&self, p: Point<V>) -> Point<V> {
        self.x.mul_add(p.0, self.y.mul_add(p.1, self.z.mul_add(p.2, self.origin)))
    }

    #[inline(always)]
    pub fn inverse_rotate(&self, v: Point<V>) -> Point<V> {
        Point(self.x.dot(v), self.y.dot(v), self.z.dot(v))
    }

    #[inline(always)]
    pub fn inverse_apply(&self, p: Point<V>) -> Point<V> {
        self.inverse_rotate(p.minus(self.origin))
    }

    /// `self * other`.
    #[inline(always)]
    pub fn compose(&self, other: &Self) -> Self {
        Self {
            x: self.rotate(other.x),
            y: self.rotate(other.y),
            z: self.rotate(other.z),
            origin: self.apply(other.origin),
        }
    }

    /// `inverse(self) * other`.
    #[inline(always)]
    pub fn inverse_compose(&self, other: &Self) -> Self {
        let origin = self.inverse_apply(other.origin);
        Self {
            x: self.inverse_rotate(other.x),
            y: self.inverse_rotate(other.y),
            z: self.inverse_rotate(other.z),
            origin,
        }
    }
}
