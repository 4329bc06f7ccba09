//! The joints' limits at every instant, the ends of the plan, and its rate.

use super::{Bezier, Faults, Hermite, Plan, Rule, Sample};
use crate::geometry::Interval;
use crate::model::{Case, Joint, JointId, Role};

/// On velocity, acceleration, jerk and the time between samples.
const RELATIVE_SLACK: f64 = 1e-4;

/// On positions, in radians or metres.
const POSITION_SLACK: f64 = 1e-6;

/// Joint values, velocities and accelerations that differ by less than this are the same.
pub const STILL: f64 = 1e-9;

/// The rounding of a position, in units of its last place, as the differences of a quintic amplify it.
const ROUNDING: f64 = 1000.0 * f64::EPSILON;

pub fn check(case: &Case, plan: &Plan, warned_of_soft_limits: bool, faults: &mut Faults) {
    let first = &plan.samples[0];
    let last = &plan.samples[plan.samples.len() - 1];

    for (id, joint) in case.world.joints.iter().enumerate() {
        let name = &joint.name;
        if !matches!(joint.role, Role::Mimic { .. }) && (first.q[id] - joint.start).abs() > STILL {
            faults.add(Rule::Ends, format!("`{name}` begins at {}, not at {}", first.q[id], joint.start));
        }
        if first.v[id].abs() > STILL || last.v[id].abs() > STILL {
            faults.add(Rule::Ends, format!("`{name}` is not at rest at an end"));
        }
    }

    for [from, to] in plan.samples.array_windows() {
        if (to.time - from.time) * case.rate > 1.0 + RELATIVE_SLACK {
            faults.add(Rule::Rate, format!("there is no sample between {} s and {} s", from.time, to.time));
        }
        for (id, joint) in case.world.joints.iter().enumerate() {
            let soft_range = joint.soft_range.filter(|_| !warned_of_soft_limits).unwrap_or(Interval::ALL);
            for hermite in Hermite::BOTH {
                check_piece(joint, id, soft_range, case.speed, hermite, [from, to], faults);
            }
        }
    }
}

fn check_piece(
    joint: &Joint,
    id: JointId,
    soft_range: Interval,
    speed: f64,
    hermite: Hermite,
    [from, to]: [&Sample; 2],
    faults: &mut Faults,
) {
    let mut check = |rule: Rule, curve: &Bezier, bounds: Interval| {
        if !faults.has(&rule)
            && let Some(value) = curve.value_outside(bounds)
        {
            let place = format!("on the {hermite:?} from {} s to {} s", from.time, to.time);
            faults.add(
                rule,
                format!("`{}` reaches {value}, outside {}..{}, {place}", joint.name, bounds.low, bounds.high),
            );
        }
    };

    let mut curve = hermite.between(from, to, id);
    check(Rule::Range, &curve, joint.range.widened(POSITION_SLACK));
    check(Rule::SoftRange, &curve, soft_range.widened(POSITION_SLACK));

    let mut scale = 1.0;
    let mut rounding = ROUNDING * from.q[id].abs();
    for (rule, limit) in
        [(Rule::Velocity, joint.velocity), (Rule::Acceleration, joint.acceleration), (Rule::Jerk, joint.jerk)]
    {
        curve = curve.derivative();
        scale *= speed;
        rounding /= to.time - from.time;
        check(rule, &curve, Interval::around(0.0, limit * scale * (1.0 + RELATIVE_SLACK) + rounding));
    }
}
