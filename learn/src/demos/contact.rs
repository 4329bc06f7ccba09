//! Contact between two recorded shapes.

use taskc_fitting::least;
use taskc_kinematics::Proximity;

use super::dataset::Dataset;
use super::tuning::TOUCH;

/// Where `other` touches `subject` at a sample, in the frame of `other`. `None` if either has no shape.
pub fn contact_at(data: &Dataset, subject: usize, other: usize, take: usize, sample: usize) -> Option<Proximity> {
    let subject_shape = data.entities[subject].shape.as_ref()?;
    let other_shape = data.entities[other].shape.as_ref()?;
    let other_from_subject = data.pose(other, take, sample).inv_mul(&data.pose(subject, take, sample));
    let margin = TOUCH + data.entities[subject].noise + data.entities[other].noise;

    let proximities = other_shape.proximities(subject_shape, &other_from_subject, margin);
    least(proximities.into_iter().filter(|near| near.gap <= margin), |near| near.gap)
}
