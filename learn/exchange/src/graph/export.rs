//! From a compiled graph to JSON. Whatever the graph names in its world becomes a parameter.

use std::collections::BTreeMap;

use taskc_ir::{self as ir, BodyId, Diagnostic, FrameId, Interval, JointKind, Owner, Pose, Program, Span, WORLD};
use taskc_source::safe_name;

use super::format::*;

/// Something that the format cannot hold.
struct Unsupported {
    span: Span,
    what: &'static str,
}

type Exported<T> = Result<T, Unsupported>;

/// `given` has a strategy's own parameters: each one's name, its type, and the frame that stands in for it.
/// A failure is reported under `code`.
pub fn export(
    name: &str,
    description: &str,
    program: &Program,
    graph: &ir::Graph,
    given: &[(&str, &str, FrameId)],
    code: &'static str,
) -> Result<String, Diagnostic> {
    let parameters = given
        .iter()
        .map(|&(name, type_name, _)| Parameter { name: name.to_owned(), kind: kind_of(type_name) })
        .collect();
    let mut exporter = Exporter { program, given, parameters, spellings: BTreeMap::new(), span: Span::default() };
    let graph = exporter.graph(graph).map_err(|Unsupported { span, what }| {
        Diagnostic::error(code, format!("a strategy graph cannot hold {what}")).label(span, "")
    })?;

    let document = Document {
        schema: None,
        format: FORMAT.to_owned(),
        version: VERSION,
        name: name.to_owned(),
        description: description.trim().to_owned(),
        parameters: exporter.parameters,
        graph,
    };
    Ok(serde_json::to_string_pretty(&document).expect("plain data with string keys") + "\n")
}

fn kind_of(type_name: &str) -> Kind {
    match type_name {
        "Body" => Kind::Body,
        "Object" => Kind::Object,
        "Gripper" => Kind::Gripper,
        _ => Kind::Frame,
    }
}

/// The identity is not stored.
fn stored_rotation(pose: &Pose) -> Option<[f64; 4]> {
    (pose.quat != Pose::IDENTITY.quat).then_some(pose.quat)
}

struct Exporter<'a> {
    program: &'a Program,
    given: &'a [(&'a str, &'a str, FrameId)],
    parameters: Vec<Parameter>,
    /// Each parameter's name, by that of what it stands for.
    spellings: BTreeMap<String, String>,
    /// Of the constraint at hand.
    span: Span,
}

impl Exporter<'_> {
    fn unsupported(&self, what: &'static str) -> Unsupported {
        Unsupported { span: self.span, what }
    }

    /// The parameter for something of the world, which is added at its first use.
    fn parameter(&mut self, name_in_world: &str, kind: Kind) -> String {
        // Two names of the world may have one safe spelling.
        let fresh = || {
            let base = safe_name(name_in_world);
            let mut names = std::iter::once(base.clone()).chain((2..).map(|count| format!("{base}_{count}")));
            names.find(|it| self.parameters.iter().all(|known| known.name != *it)).expect("the numbers do not end")
        };
        let name = self.spellings.entry(name_in_world.to_owned()).or_insert_with(fresh).clone();

        match self.parameters.iter_mut().find(|parameter| parameter.name == name) {
            // A later use may ask for more than a frame.
            Some(known) if known.kind == Kind::Frame => known.kind = kind,
            Some(_) => {}
            None => self.parameters.push(Parameter { name: name.clone(), kind }),
        }
        name
    }

    /// `kind` applies unless the frame is an object's or a gripper's.
    fn frame(&mut self, frame: FrameId, kind: Kind) -> String {
        let world = &self.program.world;
        let mut ancestor = frame;
        while ancestor != WORLD {
            if let Some((name, ..)) = self.given.iter().find(|(.., stand_in)| *stand_in == ancestor) {
                return (*name).to_owned();
            }
            ancestor = world.frames[ancestor].parent;
        }

        match &world.frames[frame].name {
            _ if frame == WORLD => "world".to_owned(),
            name if world.objects.iter().any(|object| object.frame == frame) => self.parameter(name, Kind::Object),
            name if world.grippers.iter().any(|gripper| gripper.name == *name) => self.parameter(name, Kind::Gripper),
            name => self.parameter(name, kind),
        }
    }

    fn object(&mut self, object: usize) -> String {
        self.frame(self.program.world.objects[object].frame, Kind::Object)
    }

    fn gripper(&mut self, gripper: usize) -> String {
        let gripper = &self.program.world.grippers[gripper];
        if self.given.is_empty() {
            self.parameter(&gripper.name, Kind::Gripper)
        } else {
            self.frame(gripper.frame, Kind::Gripper)
        }
    }

    /// Several bodies are a whole robot, or a gripper's.
    fn bodies(&mut self, bodies: &[BodyId]) -> Exported<String> {
        let world = &self.program.world;
        let first = &world.bodies[*bodies.first().ok_or(self.unsupported("a body without a solid"))?];
        if bodies.len() == 1 || !self.given.is_empty() {
            return Ok(self.frame(first.frame, Kind::Body));
        }
        if let Owner::Robot(robot) = first.owner
            && world.bodies.iter().filter(|body| body.owner == first.owner).count() == bodies.len()
        {
            return Ok(self.parameter(&world.robots[robot].name, Kind::Robot));
        }

        let grippers: Vec<_> = (0..world.grippers.len())
            .filter(|&it| world.grippers[it].jaws.iter().any(|jaw| world.joints[jaw.joint].owner == first.owner))
            .collect();
        match grippers[..] {
            [gripper] => Ok(self.gripper(gripper)),
            _ => Err(self.unsupported("the surface of one of a robot's several grippers")),
        }
    }

    fn pair(&mut self, [a, b]: &[Vec<BodyId>; 2]) -> Exported<[String; 2]> {
        Ok([self.bodies(a)?, self.bodies(b)?])
    }

    fn graph(&mut self, graph: &ir::Graph) -> Exported<Graph> {
        if graph.contract.is_some() {
            return Err(Unsupported { span: graph.nodes[0].span, what: "a skill or a goal" });
        }

        let mut nodes = Vec::new();
        for node in &graph.nodes {
            nodes.push(Node { name: node.name.clone(), constraints: self.lines(&node.constraints)? });
        }
        let arcs = graph.arcs.iter().map(|arc| self.arc(graph, arc)).collect::<Exported<_>>()?;
        Ok(Graph { nodes, arcs })
    }

    fn arc(&mut self, graph: &ir::Graph, arc: &ir::Arc) -> Exported<Arc> {
        let mut takes = arc.takes.map(|(duration, _)| duration);
        let action = match &arc.action {
            ir::Action::Move => None,
            ir::Action::Call { name, graph } => {
                Some(Action::Call { name: name.replace('#', "_"), graph: self.graph(graph)? })
            }
            ir::Action::Attach { object, to } => {
                Some(Action::Attach { object: self.object(*object), to: self.frame(*to, Kind::Frame) })
            }
            ir::Action::Detach { object } => Some(Action::Detach(self.object(*object))),
            ir::Action::Open { gripper } => Some(Action::Open(self.gripper(*gripper))),
            ir::Action::Close { gripper, on } => {
                Some(Action::Close { gripper: self.gripper(*gripper), on: on.map(|on| self.object(on)) })
            }
            ir::Action::Wait => Some(Action::Wait(takes.take().unwrap_or(Interval::exactly(0.0)))),
            ir::Action::Branch(branch) => {
                Some(Action::When { condition: Box::new(self.condition(&branch.when)?), priority: branch.priority })
            }
        };

        let mut allow = Vec::new();
        for allowed in &arc.allowed {
            let pair = self.pair(&allowed.bodies.map(|body| vec![body]))?;
            if !allow.contains(&pair) {
                allow.push(pair);
            }
        }

        let from = graph.nodes[arc.from].name.clone();
        let to = graph.nodes[arc.to].name.clone();
        Ok(Arc { from, to, action, takes, constraints: self.lines(&arc.constraints)?, allow })
    }

    fn lines(&mut self, constraints: &[ir::Constraint]) -> Exported<Vec<Line>> {
        constraints
            .iter()
            .map(|it| Ok(Line { condition: self.condition(it)?, evidence: self.evidence(it.span) }))
            .collect()
    }

    /// The comment right above a constraint that begins its line. An indented one is a dropped constraint.
    fn evidence(&self, span: Span) -> String {
        let source = self.program.sources.get(span.source as usize);
        let before = source.and_then(|source| source.text.get(..span.start as usize)).unwrap_or_default();
        let mut lines_upwards = before.rsplit('\n');
        if lines_upwards.next().is_some_and(|own_line| !own_line.trim().is_empty()) {
            return String::new();
        }

        let comments = lines_upwards.map_while(|line| line.trim().strip_prefix("//"));
        let mut lines: Vec<_> = comments.take_while(|text| !text.starts_with("   ")).map(str::trim).collect();
        lines.reverse();
        let evidence = lines.join(" ");
        if evidence.ends_with(NO_EVIDENCE) { String::new() } else { evidence }
    }

    fn condition(&mut self, constraint: &ir::Constraint) -> Exported<Condition> {
        self.span = constraint.span;
        Ok(match &constraint.condition {
            ir::Condition::Vector { feature, anchor, region } => {
                Condition::In { feature: self.feature(feature)?, region: self.region(region)?, at: self.place(anchor) }
            }
            ir::Condition::Pose { frame, anchor, xyz, rpy } => {
                Condition::Tsr { of: self.place(frame), xyz: *xyz, rpy: *rpy, at: self.place(anchor) }
            }
            ir::Condition::Scalar { value, dimension, range } => {
                let value = self.value(value)?;
                if value.dimension(&self.parameters).is_some_and(|own| own != *dimension) {
                    return Err(self.unsupported("a factor that has a unit"));
                }
                Condition::Range { value, within: *range }
            }
            ir::Condition::Contact(bodies) => Condition::Contact(self.pair(bodies)?),
            ir::Condition::All(parts) => {
                Condition::All(parts.iter().map(|part| self.condition(part)).collect::<Exported<_>>()?)
            }
            ir::Condition::Any(parts) => {
                Condition::Any(parts.iter().map(|part| self.condition(part)).collect::<Exported<_>>()?)
            }
            ir::Condition::Not(inner) => Condition::Not(Box::new(self.condition(inner)?)),
        })
    }

    fn place(&mut self, place: &ir::Place) -> Place {
        let own = Place { xyz: place.offset.xyz, quat: stored_rotation(&place.offset), ..Place::default() };
        match &place.base {
            // Only a skill has choices, and that is refused.
            ir::Base::Frame(WORLD) | ir::Base::Chosen(_) => own,
            ir::Base::Frame(frame) => Place { frame: Some(self.frame(*frame, Kind::Frame)), ..own },
            ir::Base::Initial(inner) => Place { initial: Some(Box::new(self.place(inner))), ..own },
            ir::Base::Mixed { origin, axes } => {
                Place { mixed: Some(Box::new(Mixed { origin: self.place(origin), axes: self.place(axes) })), ..own }
            }
        }
    }

    fn feature(&mut self, feature: &ir::Vector) -> Exported<Feature> {
        Ok(match feature {
            ir::Vector::Position(of) => Feature::Position(self.place(of)),
            ir::Vector::Direction { of, axis } => Feature::Direction { of: self.place(of), axis: *axis },
            ir::Vector::Orientation(of) => Feature::Orientation(self.place(of)),
            ir::Vector::Velocity(of) => Feature::Velocity(self.place(of)),
            ir::Vector::Force(of) => Feature::Force(self.place(of)),
            ir::Vector::Moment(of) => Feature::Moment(self.place(of)),
            ir::Vector::ContactPoint(bodies) => Feature::ContactPoint(self.pair(bodies)?),
            ir::Vector::ContactNormal(bodies) => Feature::ContactNormal(self.pair(bodies)?),
        })
    }

    fn value(&mut self, value: &ir::Scalar) -> Exported<Value> {
        let world = &self.program.world;
        let mut both = |[a, b]: &[ir::Scalar; 2]| Ok(Box::new([self.value(a)?, self.value(b)?]));
        Ok(match value {
            ir::Scalar::Sum(terms) => Value::Sum(both(terms)?),
            ir::Scalar::Difference(terms) => Value::Difference(both(terms)?),
            ir::Scalar::Product(terms) => Value::Product(both(terms)?),
            ir::Scalar::Quotient(terms) => Value::Quotient(both(terms)?),
            ir::Scalar::Constant(value) => Value::Constant(*value),
            ir::Scalar::Time => Value::Time,
            ir::Scalar::Joint(joint) => {
                let kind = if world.joints[*joint].kind == JointKind::Prismatic { Kind::Slide } else { Kind::Hinge };
                Value::Joint(self.parameter(&world.joint_name(*joint), kind))
            }
            ir::Scalar::Distance(ends) => Value::Distance(Box::new([self.feature(&ends[0])?, self.feature(&ends[1])?])),
            ir::Scalar::Angle(ends) => Value::Angle(Box::new([self.feature(&ends[0])?, self.feature(&ends[1])?])),
            ir::Scalar::Gap(bodies) => Value::Gap(self.pair(bodies)?),
            ir::Scalar::Speed(of) => Value::Speed(self.place(of)),
            ir::Scalar::GraspQuality(object) => Value::GraspQuality(self.object(*object)),
        })
    }

    fn region(&self, region: &ir::Region) -> Exported<Region> {
        let bounded = |range: &Interval| (*range != Interval::ALL).then_some(*range);
        Ok(match region {
            ir::Region::Box(ranges) => Region::Box(*ranges),
            ir::Region::Sphere { radius, sector } => Region::Sphere { radius: *radius, sector: bounded(sector) },
            ir::Region::Cylinder { radius, z, sector } => {
                Region::Cylinder { radius: *radius, z: bounded(z), sector: bounded(sector) }
            }
            ir::Region::Cone { angle, z, sector } => {
                Region::Cone { angle: *angle, z: bounded(z), sector: bounded(sector) }
            }
            ir::Region::Solid(ir::Shape::Capsule { radius, length }) => {
                Region::Capsule { radius: *radius, length: *length }
            }
            ir::Region::Solid(_) => return Err(self.unsupported("a mesh as a region")),
            ir::Region::Hull(points) => Region::Hull(points.clone()),
            ir::Region::Ellipsoids(sequence) => Region::Ellipsoids(
                sequence
                    .iter()
                    .map(|it| Ellipsoid { radii: it.radii, xyz: it.pose.xyz, quat: stored_rotation(&it.pose) })
                    .collect(),
            ),
        })
    }
}
