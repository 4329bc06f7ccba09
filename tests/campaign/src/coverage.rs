//! Names what a case contains, so that the report can count it.

use std::collections::BTreeSet;

use crate::geometry::{Convex, Interval};
use crate::model::{Action, Base, Case, Connection, Constraint, Form, Region, Role, Scalar, Tolerance};

pub fn traits(case: &Case) -> BTreeSet<String> {
    let mut traits = BTreeSet::new();
    let mut add = |group: &str, name: &str| {
        traits.insert(format!("{group}: {name}"));
    };

    robots(case, &mut add);
    scene(case, &mut add);
    task(case, &mut add);
    traits
}

fn robots(case: &Case, add: &mut impl FnMut(&str, &str)) {
    let world = &case.world;
    add("robot", if world.robots.len() == 1 { "one" } else { "two" });

    for (index, robot) in world.robots.iter().enumerate() {
        add("robot", &format!("{:2} planned joints", world.planned_joints(index).len()));
        add("robot", if robot.disabled_pairs.is_some() { "with SRDF" } else { "without SRDF" });
        if robot.gripper.is_some() {
            add("robot", "gripper");
        } else if robot.links.array_windows().any(|[before, link]| link.parent != before.frame) {
            add("robot", "tree");
        }

        for link in &robot.links {
            match link.connection {
                Connection::Fixed => add("joint", "fixed"),
                Connection::Planar(_) => add("joint", "planar"),
                Connection::Joint(id) => add("joint", &lowercase(world.joints[id].kind)),
            }
        }
    }

    for joint in &world.joints {
        match joint.role {
            Role::Mimic { .. } => add("joint", "mimic"),
            Role::Locked => add("joint", "not in moves"),
            _ => add("limits", &format!("from {}", lowercase(joint.limit_source))),
        }
        if joint.jerk.is_finite() {
            add("limits", "jerk");
        }
        if joint.soft_range.is_some() {
            add("limits", "soft");
        }
    }
}

fn scene(case: &Case, add: &mut impl FnMut(&str, &str)) {
    for frame in &case.world.frames {
        let group = if frame.robot.is_some() { "link" } else { "object" };
        if frame.solids.len() > 1 {
            add(group, "several parts");
        }
        for solid in &frame.solids {
            match &solid.mesh {
                Some(mesh) => mesh.traits.iter().for_each(|name| add(group, name)),
                None => add(group, convex_kind(&solid.pieces[0].shape)),
            }
        }
    }
}

fn task(case: &Case, add: &mut impl FnMut(&str, &str)) {
    let task = &case.task;
    add("rate", &format!("{:6.1} Hz", case.rate));
    add("task", &format!("as {}", lowercase(task.form)));
    if let Some(trap) = case.trap {
        add("trap", &format!("{trap:?}"));
    }

    let leaving_start = task.arcs.iter().filter(|arc| arc.from == 0).count();
    for (name, applies) in [
        ("--speed", case.speed < 1.0),
        ("clearance", task.clearance > 0.0),
        ("tolerance", task.tolerance != Tolerance::DEFAULT),
        ("parallel arcs", task.form == Form::Graph && leaving_start > 1),
    ] {
        if applies {
            add("task", name);
        }
    }

    for arc in &task.arcs {
        let step = match arc.action {
            Action::Move if arc.takes.is_some() => "reach, takes",
            Action::Move => "reach",
            Action::Wait => "wait",
            Action::Attach { .. } => "attach",
            Action::Detach { .. } => "detach",
            Action::Open { .. } => "open",
            Action::Close { on: None, .. } => "close",
            Action::Close { .. } => "close on",
            Action::PickAndPlace { .. } => "pick and place",
        };
        add("step", step);

        for (group, constraints) in [("keep", &arc.keep), ("reach", &task.nodes[arc.to].constraints)] {
            for member in constraints.iter().flat_map(Constraint::members) {
                add(group, &constraint_kind(member));
                if let Some(name) = anchor_kind(member) {
                    add("anchor", name);
                }
            }
        }
    }
}

pub fn constraint_kind(constraint: &Constraint) -> String {
    let kind = match constraint {
        Constraint::Position { region, .. } => return format!("position in {}", region_kind(region)),
        Constraint::RotationVector { .. } => "orientation in a shape",
        Constraint::Velocity { .. } => "velocity in a shape",
        Constraint::Ellipsoids { .. } => "position in ellipsoids",
        Constraint::Cone { .. } => "direction in cone",
        Constraint::Ball { .. } => "orientation in ball",
        Constraint::Tsr { tsr, .. } if tsr.rpy[1] == Interval::ALL => "pose in tsr without pitch",
        Constraint::Tsr { .. } => "pose in tsr with pitch",
        Constraint::SamePosition { .. } => "position ==",
        Constraint::SameOrientation { .. } => "orientation ==",
        Constraint::SamePose { .. } => "pose ==",
        Constraint::SameDirection(_) => "direction ==",
        Constraint::Scalar { scalar, .. } => match scalar {
            Scalar::Joint(_) => "joint",
            Scalar::Time => "time",
            Scalar::Speed(_) => "speed",
            Scalar::Gap(_) => "distance of bodies",
            Scalar::Distance(_) => "distance of points",
            Scalar::Angle(_) => "angle",
            Scalar::Sum(..) => "sum",
        },
        Constraint::Joints(_) => "joints",
        Constraint::Contact(_) => "contact",
        Constraint::Not(_) => "not",
        Constraint::And(_) => "and",
        Constraint::Or(_) => "or",
    };
    kind.into()
}

fn anchor_kind(constraint: &Constraint) -> Option<&'static str> {
    use Constraint::{Ball, Cone, Position, RotationVector, Tsr, Velocity};

    let (Position { anchor, .. }
    | Cone { anchor, .. }
    | Ball { anchor, .. }
    | RotationVector { anchor, .. }
    | Tsr { anchor, .. }
    | Velocity { anchor, .. }) = constraint
    else {
        return None;
    };
    Some(match anchor.base {
        Base::World => "world",
        Base::Frame(_) => "link or object",
        Base::Initial(_) => "initial",
        Base::Mixed { .. } => "frame(origin, axes)",
    })
}

fn region_kind(region: &Region) -> String {
    let round =
        |name: &str, sector: &Interval| if *sector == Interval::ALL { name.into() } else { format!("{name}, sector") };
    match region {
        Region::Box(_) => "box".into(),
        Region::Sphere { sector, .. } => round("sphere", sector),
        Region::Cylinder { sector, .. } => round("cylinder", sector),
        Region::Cone { sector, .. } => round("cone", sector),
        Region::Ellipsoid { .. } => "ellipsoid".into(),
        Region::Convex(shape) => format!("solid {}", convex_kind(shape)),
    }
}

fn convex_kind(shape: &Convex) -> &'static str {
    match shape {
        Convex::Box { .. } => "box",
        Convex::Sphere { .. } => "sphere",
        Convex::Cylinder { .. } => "cylinder",
        Convex::Capsule { .. } => "capsule",
        Convex::Hull { .. } => "hull",
    }
}

fn lowercase(variant: impl std::fmt::Debug) -> String {
    format!("{variant:?}").to_lowercase()
}
