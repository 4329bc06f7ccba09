//! A robot's `limits:` file.

use taskc_ir::{Diagnostic, Interval, JointKind, Owner, RobotId};
use taskc_readers::JointLimits;

use super::index_of;
use super::lookup::named;
use super::robot::named_at;
use crate::assets::{self, span_in};
use crate::codes;
use crate::eval::Evaluator;
use crate::fault::{Checked, error};

impl Evaluator<'_> {
    /// Before anything reads the ranges of its joints.
    pub(super) fn apply_limits_file(&mut self, robot: RobotId) -> Checked<()> {
        let Some(setting) = self.setting(Owner::Robot(robot), "limits") else { return Ok(()) };
        let path = self.eval(&setting?.value)?;
        let file = self.find(&path, Some(self.scene.models[robot].urdf))?;
        index_of(&mut self.scene.to_mut().model_files, file);
        for limits in assets::joint_limits(self.db, file).as_ref().map_err(|errors| named_at(errors, path.span))? {
            let JointLimits { joint: name, position, velocity, acceleration, jerk, effort, .. } = limits;
            let span = span_in(file, &limits.range);
            let Some(&[id]) = named(&self.scene.models[robot].joints, name).map(|parts| &parts[..]) else {
                let stale = Diagnostic::warning(codes::STALE_NAME, format!("the URDF has no moving joint `{name}`"));
                self.report(stale.label(span, "these limits are left out").label(path.span, "the file is named here"));
                continue;
            };
            let joint = &mut self.world().joints[id];
            if let Some(position) = position {
                joint.range = Interval::new(joint.range.low.max(position.low), joint.range.high.min(position.high));
                if joint.range.width() < 0.0 {
                    return Err(named_at(
                        &[error(codes::BROKEN_MODEL, format!("this range of `{name}` lies outside the URDF's"), span)],
                        path.span,
                    ));
                }
                joint.kind = if joint.kind == JointKind::Continuous { JointKind::Revolute } else { joint.kind };
                joint.start = joint.range.clamp(0.0);
            }
            (joint.velocity, joint.effort) = (velocity.or(joint.velocity), effort.or(joint.effort));
            (joint.acceleration, joint.jerk) = (*acceleration, *jerk);
        }
        Ok(())
    }
}
