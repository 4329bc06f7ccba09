//! Rotations and rigid transforms.

use std::ops::Mul;

use super::{Vec3, vec3};

/// A rotation matrix by its columns, which are the axes of the rotated frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rotation {
    pub x: Vec3,
    pub y: Vec3,
    pub z: Vec3,
}

impl Rotation {
    pub const IDENTITY: Self = Self { x: Vec3::X, y: Vec3::Y, z: Vec3::Z };

    /// Rodrigues' formula, for a unit axis.
    pub fn about(axis: Vec3, angle: f64) -> Self {
        let (sin, cos) = angle.sin_cos();
        let turn = |v: Vec3| v * cos + axis.cross(v) * sin + axis * (axis.dot(v) * (1.0 - cos));
        Self { x: turn(Vec3::X), y: turn(Vec3::Y), z: turn(Vec3::Z) }
    }

    /// Roll about x, then pitch about y, then yaw about z, all about fixed axes.
    pub fn from_rpy([roll, pitch, yaw]: [f64; 3]) -> Self {
        Self::about(Vec3::Z, yaw) * Self::about(Vec3::Y, pitch) * Self::about(Vec3::X, roll)
    }

    /// Some rotation that takes the z axis to this unit vector.
    pub fn with_z(z: Vec3) -> Self {
        let x = z.perpendicular();
        Self { x, y: z.cross(x), z }
    }

    /// Roll, pitch and yaw, with the pitch within ±90°.
    pub fn rpy(self) -> [f64; 3] {
        let yaw = self.x.azimuth();
        let pitch = (-self.x.z).atan2(self.x.radial());

        // Taking the yaw out first keeps the triple right in gimbal lock, where the yaw is arbitrary.
        let side = vec3(-yaw.sin(), yaw.cos(), 0.0);
        let roll = (-side.dot(self.z)).atan2(side.dot(self.y));
        [roll, pitch, yaw]
    }

    pub fn inverse(self) -> Self {
        Self {
            x: vec3(self.x.x, self.y.x, self.z.x),
            y: vec3(self.x.y, self.y.y, self.z.y),
            z: vec3(self.x.z, self.y.z, self.z.z),
        }
    }

    /// The axis times the sine of the angle.
    fn skew_part(self) -> Vec3 {
        vec3(self.y.z - self.z.y, self.z.x - self.x.z, self.x.y - self.y.x) * 0.5
    }

    pub fn angle(self) -> f64 {
        let cos = (self.x.x + self.y.y + self.z.z - 1.0) / 2.0;
        self.skew_part().norm().atan2(cos)
    }

    /// The axis times the angle, which is at most a half turn.
    pub fn rotation_vector(self) -> Vec3 {
        let angle = self.angle();
        let skew = self.skew_part();
        if angle == 0.0 {
            return Vec3::ZERO;
        }
        if angle.cos() > 0.0 {
            return skew.normalized() * angle;
        }

        // The skew part vanishes at a half turn. Each column of (R + Rᵀ) / 2 - cos(angle) I lies along the axis.
        let mut axis = Vec3::ZERO;
        for unit in Vec3::AXES {
            let column = (self * unit + self.inverse() * unit) * 0.5 - unit * angle.cos();
            if column.norm() > axis.norm() {
                axis = column;
            }
        }
        axis.normalized() * angle.copysign(axis.dot(skew))
    }
}

impl Mul<Vec3> for Rotation {
    type Output = Vec3;

    fn mul(self, v: Vec3) -> Vec3 {
        self.x * v.x + self.y * v.y + self.z * v.z
    }
}

impl Mul for Rotation {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { x: self * other.x, y: self * other.y, z: self * other.z }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    pub position: Vec3,
    pub rotation: Rotation,
}

impl Pose {
    pub const IDENTITY: Self = Self::shift(Vec3::ZERO);

    pub const fn shift(position: Vec3) -> Self {
        Self { position, rotation: Rotation::IDENTITY }
    }

    pub const fn turn(rotation: Rotation) -> Self {
        Self { position: Vec3::ZERO, rotation }
    }

    pub fn inverse(self) -> Self {
        let rotation = self.rotation.inverse();
        Self { position: -(rotation * self.position), rotation }
    }

    /// A bound on how far any point within `radius` of the origin lies from where it is at the other pose.
    pub fn displacement(&self, other: &Self, radius: f64) -> f64 {
        let x = self.rotation.x - other.rotation.x;
        let y = self.rotation.y - other.rotation.y;
        let z = self.rotation.z - other.rotation.z;

        // The Frobenius norm of the difference is √2 times the chord of the angle.
        let chord = ((x.dot(x) + y.dot(y) + z.dot(z)) / 2.0).sqrt();
        (self.position - other.position).norm() + radius * chord
    }
}

impl Mul<Vec3> for Pose {
    type Output = Vec3;

    fn mul(self, point: Vec3) -> Vec3 {
        self.rotation * point + self.position
    }
}

impl Mul for Pose {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { position: self * other.position, rotation: self.rotation * other.rotation }
    }
}
