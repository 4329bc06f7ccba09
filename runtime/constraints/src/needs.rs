//! What a constraint depends on.

use taskc_ir::{Base, Condition, Constraint, Place, Vector};
use taskc_kinematics::Iso;

use crate::bound::Form;
use crate::feature::Feature;
use crate::leaf::Test;
use crate::scalar::Scalar;
use crate::site::Site;
use crate::{Bound, Context};

/// What a constraint reads besides joint positions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Needs {
    pub time: bool,
    /// How far its arc has come.
    pub progress: bool,
    pub velocity: bool,
    /// A measured force or moment.
    pub sensor: bool,
    /// The surfaces of bodies.
    pub surfaces: bool,
    pub initial: bool,
}

impl Needs {
    pub fn of(constraint: &Constraint) -> Self {
        let mut needs = Self::default();
        needs.add(constraint);
        needs
    }

    /// Whether it reads only where things are now.
    pub fn is_of_state(self) -> bool {
        self == Self { surfaces: self.surfaces, ..Self::default() }
    }

    fn add(&mut self, constraint: &Constraint) {
        match &constraint.condition {
            Condition::Vector { feature, anchor, region } => {
                self.progress |= matches!(region, taskc_ir::Region::Ellipsoids(sequence) if sequence.len() > 1);
                self.vector(feature);
                self.place(anchor);
            }
            Condition::Pose { frame, anchor, .. } => [frame, anchor].into_iter().for_each(|place| self.place(place)),
            Condition::Scalar { value, .. } => self.scalar(value),
            Condition::Contact(_) => self.surfaces = true,
            Condition::All(parts) | Condition::Any(parts) => parts.iter().for_each(|part| self.add(part)),
            Condition::Not(inner) => self.add(inner),
        }
    }

    fn place(&mut self, place: &Place) {
        match &place.base {
            Base::Frame(_) | Base::Chosen(_) => {}
            Base::Mixed { origin, axes } => [origin, axes].into_iter().for_each(|place| self.place(place)),
            Base::Initial(_) => self.initial = true,
        }
    }

    fn vector(&mut self, vector: &Vector) {
        self.velocity |= matches!(vector, Vector::Velocity(_));
        self.sensor |= matches!(vector, Vector::Force(_) | Vector::Moment(_));
        match vector {
            Vector::ContactPoint(_) | Vector::ContactNormal(_) => self.surfaces = true,
            Vector::Position(of)
            | Vector::Direction { of, .. }
            | Vector::Orientation(of)
            | Vector::Velocity(of)
            | Vector::Force(of)
            | Vector::Moment(of) => self.place(of),
        }
    }

    fn scalar(&mut self, scalar: &taskc_ir::Scalar) {
        use taskc_ir::Scalar as Ir;
        match scalar {
            Ir::Constant(_) | Ir::Joint(_) => {}
            Ir::Time => self.time = true,
            Ir::Distance(ends) | Ir::Angle(ends) => ends.iter().for_each(|end| self.vector(end)),
            Ir::Gap(_) | Ir::GraspQuality(_) => self.surfaces = true,
            Ir::Speed(place) => {
                self.velocity = true;
                self.place(place);
            }
            Ir::Sum(terms) | Ir::Difference(terms) | Ir::Product(terms) | Ir::Quotient(terms) => {
                terms.iter().for_each(|term| self.scalar(term))
            }
        }
    }
}

impl Bound {
    /// Sets the entry of each variable that can change whether it holds.
    pub fn mark_variables(&self, context: Context, marks: &mut [bool]) {
        match &self.form {
            Form::All(parts) | Form::Any(parts) => parts.iter().for_each(|part| part.mark_variables(context, marks)),
            Form::Leaf(leaf) => match &leaf.test {
                Test::Vector { feature, anchor, .. } => feature.mark_variables(anchor, context, marks),
                Test::Rotation { frame, anchor, .. } => mark_chain(frame, anchor, context, marks),
                Test::Scalar { value, .. } => value.mark_variables(context, marks),
                Test::Load(_) => {}
            },
        }
    }
}

fn mark_chain(site: &Site, other: &Site, Context { tree, .. }: Context, marks: &mut [bool]) {
    site.chain_from(other, tree, &mut |rig| marks[tree.rigs[rig].variable] = true);
}

impl Feature {
    /// The one site that it is fixed to, if it is a position or direction.
    pub(crate) fn site(&self) -> Option<&Site> {
        if let Self::Position(site) | Self::Direction(site, _) = self { Some(site) } else { None }
    }

    fn mark_variables(&self, anchor: &Site, context: Context, marks: &mut [bool]) {
        match self {
            Self::Position(site) | Self::Direction(site, _) => mark_chain(site, anchor, context, marks),
            Self::Velocity(site) => {
                [site, anchor].into_iter().for_each(|site| mark_chain(site, &Site::WORLD, context, marks))
            }
            Self::ContactPoint(bodies) | Self::ContactNormal(bodies) => {
                let site =
                    |&body| Site::Fixed { rig: context.geometry.rig(context.tree, body), offset: Iso::identity() };
                bodies.0.iter().flatten().for_each(|body| mark_chain(&site(body), anchor, context, marks));
            }
        }
    }
}

impl Scalar {
    fn mark_variables(&self, context: Context, marks: &mut [bool]) {
        let Context { geometry, tree } = context;
        let mut mark_pair = |[a, b]: [usize; 2]| {
            tree.between(geometry.rig(tree, a), geometry.rig(tree, b))
                .for_each(|rig| marks[tree.rigs[rig].variable] = true)
        };
        match self {
            Self::Constant(_) | Self::Time(_) => {}
            Self::Joint { variable, .. } => marks[*variable] = true,
            Self::Distance(ends) | Self::Angle(ends) => match ends[1].site() {
                Some(other) => ends[0].mark_variables(other, context, marks),
                None => ends.iter().for_each(|end| end.mark_variables(&Site::WORLD, context, marks)),
            },
            Self::Speed(velocity) => velocity.mark_variables(&Site::WORLD, context, marks),
            Self::Gap(bodies) => bodies.pairs().for_each(mark_pair),
            Self::GraspQuality(object) => {
                crate::grasp::bodies(geometry.world, *object).pairs().for_each(&mut mark_pair)
            }
            Self::Arithmetic(_, terms) => terms.iter().for_each(|term| term.mark_variables(context, marks)),
        }
    }
}
