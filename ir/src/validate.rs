//! Checks every invariant that the IR's types document, so that a damaged file is an error and never a panic.
//!
//! An error gives the item's path in the file, then the fault: `world.frames[3].parent: must come before the frame`.

mod running;
mod skill;

use std::collections::HashSet;
use std::f64::consts::PI;

use crate::{
    Action, Allowed, Arc, Base, Body, BodyId, Condition, Constraint, Drive, Frame, Graph, Gripper, Interval, Joint,
    JointKind, LIMIT_ROUNDING, Mesh, Owner, Place, Pose, Program, Region, Robot, Scalar, Shape, Source, Span, Task,
    Tolerance, Vector, WORLD, World,
};

/// How far from 1 the length of a unit vector or quaternion may be.
const UNIT_ROUNDING: f64 = 1e-6;

/// The error is the rest of a path, then `: ` and the fault. Each caller puts its own step in front.
type Check = Result<(), String>;

pub(crate) fn program(Program { sources, world, tasks }: &Program) -> Check {
    let checker = Checker { sources, world, choices: Default::default() };
    let check = || {
        field("world", checker.world())?;
        field("tasks", unique(tasks.iter().map(|task| &task.name)))?;
        each("tasks", tasks, |_, task| checker.task(task))
    };
    check().map_err(|error| error.trim_start_matches('.').to_owned())
}

fn require(holds: bool, fault: &str) -> Check {
    if holds { Ok(()) } else { Err(format!(": {fault}")) }
}

fn field(name: &str, check: Check) -> Check {
    check.map_err(|error| format!(".{name}{error}"))
}

fn each<T>(name: &str, items: &[T], mut check: impl FnMut(usize, &T) -> Check) -> Check {
    let mut item = |(at, item)| check(at, item).map_err(|error| format!(".{name}[{at}]{error}"));
    items.iter().enumerate().try_for_each(&mut item)
}

fn index<'a, T>(items: &'a [T], index: usize, what: &str) -> Result<&'a T, String> {
    items.get(index).ok_or_else(|| format!(": there is no {what} {index} among {}", items.len()))
}

fn unique<'a>(names: impl IntoIterator<Item = &'a String>) -> Check {
    let mut seen = HashSet::new();
    names.into_iter().find(|name| !seen.insert(*name)).map_or(Ok(()), |name| Err(format!(": two are called `{name}`")))
}

fn finite(values: &[f64]) -> Check {
    require(values.iter().all(|value| value.is_finite()), "must be finite")
}

fn positive(values: &[f64]) -> Check {
    finite(values).and(require(values.iter().all(|&value| value > 0.0), "must be positive"))
}

fn not_negative(values: &[f64]) -> Check {
    finite(values).and(require(values.iter().all(|&value| value >= 0.0), "must not be negative"))
}

fn unit(vector: &[f64]) -> Check {
    let length = vector.iter().map(|value| value * value).sum::<f64>().sqrt();
    require((length - 1.0).abs() <= UNIT_ROUNDING, "must have length 1")
}

fn interval(Interval { low, high }: Interval) -> Check {
    require(low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY, "the range is empty")
}

fn intervals(name: &str, ranges: &[Interval]) -> Check {
    each(name, ranges, |_, range| interval(*range))
}

pub(crate) fn pose(Pose { xyz, quat }: &Pose) -> Check {
    field("xyz", finite(xyz)).and(field("quat", unit(quat)))
}

fn mesh(Mesh { vertices, triangles }: &Mesh) -> Check {
    field("triangles", require(!triangles.is_empty(), "must not be empty"))?;
    each("vertices", vertices, |_, vertex| finite(&vertex.map(f64::from)))?;
    each("triangles", triangles, |_, corners| {
        corners.iter().try_for_each(|&corner| index(vertices, corner as usize, "vertex").map(drop))
    })
}

struct Checker<'a> {
    sources: &'a [Source],
    world: &'a World,
    /// The ids of the choices that may be referred to.
    choices: std::cell::RefCell<Vec<usize>>,
}

/// References.
impl Checker<'_> {
    fn range_of_source(&self, Span { source, start, end }: Span) -> Check {
        let text = &index(self.sources, source as usize, "source")?.text;
        require(text.get(start as usize..end as usize).is_some(), "is no range of whole characters in its source")
    }

    fn span(&self, span: Span) -> Check {
        field("span", self.range_of_source(span))
    }

    fn frame_id(&self, frame: usize) -> Check {
        index(&self.world.frames, frame, "frame").map(drop)
    }

    fn joint_id(&self, joint: usize) -> Check {
        index(&self.world.joints, joint, "joint").map(drop)
    }

    fn object_id(&self, object: usize) -> Check {
        index(&self.world.objects, object, "object").map(drop)
    }

    fn gripper_id(&self, gripper: usize) -> Check {
        index(&self.world.grippers, gripper, "gripper").map(drop)
    }

    fn body_ids(&self, bodies: &[BodyId]) -> Check {
        require(!bodies.is_empty(), "names no body")?;
        bodies.iter().try_for_each(|&body| index(&self.world.bodies, body, "body").map(drop))
    }

    fn body_sets(&self, sets: &[Vec<BodyId>; 2]) -> Check {
        sets.iter().try_for_each(|set| self.body_ids(set))
    }

    fn owner(&self, owner: Owner) -> Check {
        let check = match owner {
            Owner::Robot(robot) => index(&self.world.robots, robot, "robot").map(drop),
            Owner::Object(object) => self.object_id(object),
        };
        field("owner", check)
    }
}

/// The world.
impl Checker<'_> {
    fn world(&self) -> Check {
        let World { frames, joints, bodies, meshes, robots, objects, grippers, allowed, curves } = self.world;
        field("frames", require(!frames.is_empty(), "must start with the world's frame"))?;
        let (mut moved, mut filled) = (HashSet::new(), HashSet::new());
        each("frames", frames, |id, frame| {
            self.frame(id, frame)?;
            require(frame.motion.is_none_or(|motion| moved.insert(motion.joint)), "its joint moves another frame too")
        })?;
        each("curves", curves, |_, curve| {
            let rises = curve.knots.len() > 1 && curve.knots.windows(2).all(|pair| pair[0][0] < pair[1][0]);
            finite(curve.knots.as_flattened()).and(require(rises, "needs two or more knots that rise"))?;
            finite(&curve.steepest())
        })?;
        moved.extend(
            joints.iter().filter_map(|it| if let Drive::Curve { leader, .. } = it.drive { Some(leader) } else { None }),
        );
        each("joints", joints, |id, joint| self.joint(joint).and(require(moved.contains(&id), "moves no frame")))?;
        each("bodies", bodies, |_, body| {
            self.body(body).and(require(filled.insert(body.frame), "its frame has another body too"))
        })?;
        each("meshes", meshes, |_, item| mesh(item))?;
        each("robots", robots, |id, robot| self.robot(id, robot))?;
        each("objects", objects, |_, object| {
            field("frame", self.frame_id(object.frame).and(require(object.frame != WORLD, "must not be the world's")))?;
            self.span(object.span)
        })?;
        each("grippers", grippers, |_, gripper| self.gripper(gripper))?;
        self.allowed(allowed)
    }

    fn frame(&self, id: usize, frame: &Frame) -> Check {
        if id == WORLD {
            let is_root = frame.parent == WORLD && frame.motion.is_none() && frame.origin == Pose::IDENTITY;
            require(is_root, "the world's frame must be its own parent, at the origin and without motion")?;
        } else {
            field("parent", require(frame.parent < id, "must come before the frame"))?;
        }
        field("origin", pose(&frame.origin))?;
        if let Some(mass) = frame.mass {
            field("mass", positive(&[mass.kilograms]).and(finite(&mass.centre)))?;
        }
        if let Some(motion) = frame.motion {
            field("motion", field("joint", self.joint_id(motion.joint)).and(field("axis", unit(&motion.axis))))?;
        }
        self.span(frame.span)
    }

    fn joint(&self, joint: &Joint) -> Check {
        self.owner(joint.owner)?;
        let bounded = match joint.kind {
            JointKind::Continuous => require(joint.range == Interval::ALL, "must be unbounded"),
            JointKind::Prismatic if joint.range == Interval::ALL => Ok(()),
            JointKind::Revolute | JointKind::Prismatic => finite(&[joint.range.low, joint.range.high]),
        };
        field("range", interval(joint.range).and(bounded))?;
        for (name, limit) in [
            ("velocity", joint.velocity),
            ("acceleration", joint.acceleration),
            ("jerk", joint.jerk),
            ("effort", joint.effort),
        ] {
            field(name, positive(limit.as_slice()))?;
        }
        if matches!(joint.drive, Drive::Planned | Drive::Gripper) {
            field("acceleration", require(joint.acceleration.is_some(), "must be given for a joint that moves"))?;
        }
        let inside =
            matches!(joint.drive, Drive::Mimic { .. } | Drive::Curve { .. }) || joint.range.contains(joint.start);
        field("start", finite(&[joint.start]).and(require(inside, "must lie inside `range`")))?;
        field("drive", self.drive(joint))?;
        self.span(joint.span)
    }

    fn drive(&self, joint: &Joint) -> Check {
        match (joint.drive, joint.owner) {
            (Drive::Planned | Drive::Gripper, Owner::Object(_)) => require(false, "needs a joint of a robot"),
            (Drive::Passive | Drive::Curve { .. } | Drive::Timed { .. }, Owner::Robot(_)) => {
                require(false, "needs a joint of an object")
            }
            (Drive::Timed { speed }, _) => finite(&[speed]),
            (Drive::Mimic { leader, factor, offset }, _) => {
                let leader = index(&self.world.joints, leader, "joint")?;
                require(
                    !matches!(leader.drive, Drive::Mimic { .. } | Drive::Curve { .. }),
                    "the leader is a mimic itself",
                )?;
                finite(&[factor, offset])
            }
            (Drive::Curve { leader, curve }, _) => {
                let leader = index(&self.world.joints, leader, "joint")?;
                let is_fit =
                    matches!(leader.drive, Drive::Passive | Drive::Timed { .. }) && leader.range.width().is_finite();
                require(is_fit, "the leader must be an object's own joint, and bounded")
                    .and(index(&self.world.curves, curve, "curve").map(drop))
            }
            (Drive::Planned | Drive::Held | Drive::Gripper | Drive::Passive, _) => Ok(()),
        }
    }

    fn body(&self, body: &Body) -> Check {
        field("frame", self.frame_id(body.frame))?;
        self.owner(body.owner)?;
        field("parts", require(!body.parts.is_empty(), "must not be empty"))?;
        each("parts", &body.parts, |_, part| {
            field("shape", self.shape(&part.shape)).and(field("pose", pose(&part.pose)))
        })?;
        self.span(body.span)
    }

    fn shape(&self, shape: &Shape) -> Check {
        match *shape {
            Shape::Box { size } => not_negative(&size),
            Shape::Sphere { radius } => not_negative(&[radius]),
            Shape::Cylinder { radius, length } | Shape::Capsule { radius, length } => not_negative(&[radius, length]),
            Shape::Mesh { mesh, scale } => {
                index(&self.world.meshes, mesh, "mesh")?;
                field("mesh.scale", finite(&scale).and(require(!scale.contains(&0.0), "must not be zero")))
            }
        }
    }

    fn robot(&self, id: usize, robot: &Robot) -> Check {
        let own = |joint| {
            let joint = index(&self.world.joints, joint, "joint")?;
            require(joint.owner == Owner::Robot(id), "is not this robot's joint").map(|()| joint)
        };
        let mut listed = HashSet::new();
        each("moves", &robot.moves, |_, &joint| {
            require(own(joint)?.drive == Drive::Planned, "is no planned joint")?;
            require(listed.insert(joint), "is listed twice")
        })?;
        let planned = self.world.joints.iter().filter(|at| at.owner == Owner::Robot(id) && at.drive == Drive::Planned);
        field("moves", require(planned.count() == listed.len(), "leaves out a planned joint"))?;
        each("states", &robot.states, |_, state| {
            each("values", &state.values, |_, &(joint, value)| own(joint).and(finite(&[value])))
        })?;
        field("start_span", self.range_of_source(robot.start_span))?;
        self.span(robot.span)
    }

    fn gripper(&self, gripper: &Gripper) -> Check {
        field("frame", self.frame_id(gripper.frame))?;
        each("jaws", &gripper.jaws, |_, jaw| {
            field("joint", self.joint_id(jaw.joint))?;
            let inside = |value| {
                require(
                    self.world.joints[jaw.joint].range.excess(value) <= LIMIT_ROUNDING,
                    "must lie inside the joint's `range`",
                )
            };
            field("open", inside(jaw.open)).and(field("closed", inside(jaw.closed)))
        })?;
        self.span(gripper.span)
    }

    fn allowed(&self, pairs: &[Allowed]) -> Check {
        each("allowed", pairs, |_, pair| field("bodies", self.body_ids(&pair.bodies)).and(self.span(pair.span)))
    }
}

/// Tasks.
impl Checker<'_> {
    fn task(&self, task: &Task) -> Check {
        let Tolerance { length, angle, speed, force, time } = task.tolerance;
        field("tolerance", positive(&[length, angle, speed, force, time]))?;
        field("clearance", not_negative(&[task.clearance]))?;
        field("graph", self.graph(&task.graph))?;
        each("given", &task.given, |_, fact| self.fact(fact))?;
        task.goal.iter().try_for_each(|goal| field("goal", self.goal(goal, &task.graph)))?;
        field("running", self.running(task)).and(self.span(task.span))
    }

    fn graph(&self, graph: &Graph) -> Check {
        let starts = graph.nodes.first().is_some_and(|node| node.name == "start");
        field("nodes", require(starts, "the first must be `start`"))?;
        field("nodes", unique(graph.nodes.iter().map(|node| &node.name)))?;
        let outer = self.choices.borrow().len();
        graph.contract.iter().try_for_each(|contract| field("contract", self.contract(contract)))?;
        each("nodes", &graph.nodes, |_, node| {
            self.constraints("constraints", &node.constraints).and(self.span(node.span))
        })?;
        each("arcs", &graph.arcs, |_, arc| self.arc(arc, graph))?;
        self.choices.borrow_mut().truncate(outer);
        Ok(())
    }

    fn arc(&self, arc: &Arc, graph: &Graph) -> Check {
        field("from", index(&graph.nodes, arc.from, "node").map(drop))?;
        field("to", index(&graph.nodes, arc.to, "node").map(drop))?;
        field("action", self.action(&arc.action))?;
        self.constraints("constraints", &arc.constraints)?;
        self.allowed(&arc.allowed)?;
        each("guides", &arc.guides, |_, guide| {
            let fits = arc.action == Action::Move || matches!(arc.action, Action::Call { .. }) && !guide.is_followed;
            require(fits, "cannot stand on this action").and(field("constraint", self.constraint(&guide.constraint)))
        })?;
        let takes = match arc.takes {
            Some((takes, span)) => {
                interval(takes).and(require(takes.high >= 0.0, "must not be negative")).and(self.range_of_source(span))
            }
            None => require(arc.action != Action::Wait, "must be given for a wait"),
        };
        field("takes", takes)?;
        self.span(arc.span)
    }

    fn action(&self, action: &Action) -> Check {
        match action {
            Action::Move | Action::Wait => Ok(()),
            Action::Call { graph, .. } => field("call.graph", self.graph(graph)),
            Action::Attach { object, to } => self.object_id(*object).and(self.frame_id(*to)),
            Action::Detach { object } => self.object_id(*object),
            Action::Open { gripper } => self.gripper_id(*gripper),
            Action::Close { gripper, on } => self.gripper_id(*gripper).and(on.map_or(Ok(()), |on| self.object_id(on))),
            Action::Branch(branch) => field("branch.when", self.constraint(&branch.when)),
        }
    }
}

/// Constraints.
impl Checker<'_> {
    fn constraints(&self, name: &str, constraints: &[Constraint]) -> Check {
        each(name, constraints, |_, constraint| self.constraint(constraint))
    }

    fn constraint(&self, constraint: &Constraint) -> Check {
        field("condition", self.condition(&constraint.condition)).and(self.span(constraint.span))
    }

    fn condition(&self, condition: &Condition) -> Check {
        match condition {
            Condition::Vector { feature, anchor, region } => {
                field("vector.feature", self.vector(feature))?;
                field("vector.anchor", self.place(anchor))?;
                let fits = !is_direction(feature) || matches!(region, Region::Cone { z: Interval::ALL, .. });
                let fits = require(fits, "a direction's region must be a cone with `z` free");
                field("vector.region", self.region(region).and(fits))
            }
            Condition::Pose { frame, anchor, xyz, rpy } => {
                field("pose.frame", self.place(frame))?;
                field("pose.anchor", self.place(anchor))?;
                intervals("pose.xyz", xyz).and(intervals("pose.rpy", rpy))
            }
            Condition::Scalar { value, range, .. } => {
                field("scalar.value", self.scalar(value)).and(field("scalar.range", interval(*range)))
            }
            Condition::Contact(sets) => field("contact", self.body_sets(sets)),
            Condition::All(constraints) => self.constraints("all", constraints),
            Condition::Any(constraints) => self.constraints("any", constraints),
            Condition::Not(constraint) => field("not", self.constraint(constraint)),
        }
    }

    fn place(&self, place: &Place) -> Check {
        field("offset", pose(&place.offset))?;
        match &place.base {
            Base::Frame(frame) => self.frame_id(*frame),
            Base::Mixed { origin, axes } => self.place(origin).and(self.place(axes)),
            Base::Initial(place) => self.place(place),
            Base::Chosen(id) => require(self.choices.borrow().contains(id), "no choice before it has this id"),
        }
    }

    fn vector(&self, vector: &Vector) -> Check {
        match vector {
            Vector::Position(place)
            | Vector::Orientation(place)
            | Vector::Velocity(place)
            | Vector::Force(place)
            | Vector::Moment(place) => self.place(place),
            Vector::Direction { of, axis } => self.place(of).and(field("direction.axis", unit(axis))),
            Vector::ContactPoint(sets) | Vector::ContactNormal(sets) => self.body_sets(sets),
        }
    }

    fn scalar(&self, scalar: &Scalar) -> Check {
        let both = |pair: &[Vector; 2], fits: fn(&Vector) -> bool, fault| {
            pair.iter().try_for_each(|vector| self.vector(vector).and(require(fits(vector), fault)))
        };
        match scalar {
            Scalar::Constant(value) => finite(&[*value]),
            Scalar::Joint(joint) => {
                let drive = index(&self.world.joints, *joint, "joint")?.drive;
                require(!matches!(drive, Drive::Curve { .. }), "the joint follows a curve; name its leader")
            }
            Scalar::Time => Ok(()),
            Scalar::Distance(points) => both(points, is_point, "a distance needs two points"),
            Scalar::Angle(directions) => both(directions, is_direction, "an angle needs two directions"),
            Scalar::Gap(sets) => self.body_sets(sets),
            Scalar::Speed(place) => self.place(place),
            Scalar::GraspQuality(object) => self.object_id(*object),
            Scalar::Sum(pair) | Scalar::Difference(pair) | Scalar::Product(pair) | Scalar::Quotient(pair) => {
                pair.iter().try_for_each(|operand| self.scalar(operand))
            }
        }
    }

    fn region(&self, region: &Region) -> Check {
        let radii = |radius: &Interval| field("radius", interval(*radius).and(not_negative(&[radius.low])));
        let bounds = |z: &Interval, sector: &Interval| field("z", interval(*z)).and(field("sector", interval(*sector)));
        match region {
            Region::Box(ranges) => intervals("box", ranges),
            Region::Sphere { radius, sector } => field("sphere", radii(radius).and(field("sector", interval(*sector)))),
            Region::Cylinder { radius, z, sector } => field("cylinder", radii(radius).and(bounds(z, sector))),
            Region::Cone { angle, z, sector } => {
                let within = require(angle.low >= 0.0 && angle.high <= PI, "must lie within 0..π");
                field("cone", field("angle", interval(*angle).and(within)).and(bounds(z, sector)))
            }
            Region::Solid(shape) => {
                let has_no_other_form = matches!(shape, Shape::Capsule { .. } | Shape::Mesh { .. });
                field("solid", require(has_no_other_form, "must be a capsule or a mesh").and(self.shape(shape)))
            }
            Region::Hull(points) => {
                require(!points.is_empty(), "the hull has no points").and(field("hull", finite(points.as_flattened())))
            }
            Region::Ellipsoids(ellipsoids) => {
                require(!ellipsoids.is_empty(), "there are no ellipsoids")?;
                each("ellipsoids", ellipsoids, |_, at| {
                    field("pose", pose(&at.pose)).and(field("radii", positive(&at.radii)))
                })
            }
        }
    }
}

fn is_point(vector: &Vector) -> bool {
    matches!(vector, Vector::Position(_) | Vector::ContactPoint(_))
}

fn is_direction(vector: &Vector) -> bool {
    matches!(vector, Vector::Direction { .. } | Vector::ContactNormal(_))
}
