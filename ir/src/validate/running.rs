//! The invariants of modes and disturbances.

use super::{Check, Checker, each, field, finite, index, interval, not_negative, positive, require};
use crate::{Among, Drive, Fact, Interval, Task, Upset};

fn bounded(ranges: &[Interval]) -> Check {
    ranges.iter().try_for_each(|&range| interval(range).and(finite(&[range.low, range.high])))
}

impl Checker<'_> {
    pub(super) fn running(&self, Task { running, goal, .. }: &Task) -> Check {
        field("modes", require(running.modes.is_empty() || goal.is_some(), "need a goal"))?;
        each("modes", &running.modes, |_, mode| {
            each("holds", &mode.holds, |_, &(gripper, object)| self.fact(&Fact::Holding(gripper, object)))?;
            each("neighbours", &mode.neighbours, |_, &next| index(&running.modes, next, "mode").map(drop))?;
            self.constraints("constraints", &mode.constraints).and(self.span(mode.span))
        })?;
        each("grasps", &running.grasps, |_, choice| match &choice.among {
            Among::Grasps { object, gripper, declared } => self
                .fact(&Fact::Holding(*gripper, *object))
                .and(self.pose_regions("declared", declared))
                .and(self.span(choice.span)),
            _ => require(false, "must be among grasps"),
        })?;
        each("disturbances", &running.disturbances, |_, it| {
            field("after", bounded(&[it.after]).and(not_negative(&[it.after.low])))?;
            field("upset", self.upset(&it.upset)).and(self.span(it.span))
        })
    }

    fn upset(&self, upset: &Upset) -> Check {
        match *upset {
            Upset::Shove { joint, by } => {
                let is_planned = index(&self.world.joints, joint, "joint")?.drive == Drive::Planned;
                require(is_planned, "needs a joint that plans move").and(bounded(&[by]))
            }
            Upset::Shift { object, by, turn } => self.object_id(object).and(bounded(&by)).and(bounded(&[turn])),
            Upset::Drop { object } => self.object_id(object),
            Upset::Intrude { object, by, speed, stays } => {
                self.object_id(object).and(bounded(&by)).and(bounded(stays.as_slice()))?;
                bounded(&[speed]).and(positive(&[speed.low]))
            }
            Upset::Noise { object, by, turn } => self.object_id(object).and(not_negative(&[by, turn])),
            Upset::Misplace { object, by } => self.object_id(object).and(bounded(&by)),
        }
    }
}
