//! The web page: the assets, and the data that they draw. `assets/data.js` describes that data.

use std::collections::HashMap;
use std::sync::Arc;

use serde_json::{Value, json};
use taskc_constraints::{Binding, State};
use taskc_ir::{Constraint, Diagnostic, Dimension, JointKind, Label, Owner, Place, Program};
use taskc_kinematics::{Geometry, Iso, ShapeCache, Tree};
use taskc_runtime::NearMiss;
use taskc_strategy::{Expected, Flow};

use crate::culprits::Culprits;
use crate::diagram::Diagram;
use crate::film::{Film, Stretch, track};
use crate::shapes::{self, Triangles};
use crate::subject::{Motion, Subject};
use crate::wording::{quote, wording};
use crate::{glyphs, margins};

/// In an order in which each needs only earlier ones at once. They become one module.
const SCRIPTS: [&str; 10] = [
    include_str!("../assets/data.js"),
    include_str!("../assets/dom.js"),
    include_str!("../assets/math.js"),
    include_str!("../assets/surface.js"),
    include_str!("../assets/renderer.js"),
    include_str!("../assets/camera.js"),
    include_str!("../assets/stage.js"),
    include_str!("../assets/graph.js"),
    include_str!("../assets/plots.js"),
    include_str!("../assets/main.js"),
];

/// Each shape once, as JSON.
#[derive(Default)]
struct Shapes(HashMap<String, usize>);

impl Shapes {
    fn number(&mut self, shape: &Triangles) -> usize {
        let next = self.0.len();
        *self.0.entry(serde_json::to_string(shape).expect("plain data")).or_insert(next)
    }

    fn into_json(self) -> String {
        let mut all: Vec<_> = self.0.into_iter().collect();
        all.sort_by_key(|(_, number)| *number);
        format!("[{}]", all.into_iter().map(|(text, _)| text).collect::<Vec<_>>().join(","))
    }
}

/// Short in JSON. What is not finite becomes `null`, and adding zero turns -0 into 0.
fn rounded(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    values.into_iter().map(|value| (value * 1e4).round() / 1e4 + 0.0).collect()
}

fn rounded_track(track: &[[f32; 7]]) -> Vec<f64> {
    track.iter().flatten().map(|&value| (f64::from(value) * 1e5).round() / 1e5).collect()
}

/// The unit to show a dimension in, and how many of it make the SI unit.
fn unit(dimension: Dimension) -> (&'static str, f64) {
    match dimension {
        Dimension::LENGTH => ("mm", 1e3),
        Dimension::ANGLE => ("deg", 1_f64.to_degrees()),
        Dimension::SPEED => ("mm/s", 1e3),
        Dimension::TIME => ("s", 1.0),
        _ => ("", 1.0),
    }
}

struct Page<'a> {
    program: &'a Program,
    flow: &'a Flow<'a>,
    culprits: Culprits<'a>,
    shapes: Shapes,
}

impl Page<'_> {
    fn bodies(&mut self) -> Vec<Value> {
        let world = &self.program.world;
        let mut bodies = Vec::new();
        for (index, body) in world.bodies.iter().enumerate() {
            bodies.push(json!({
                "shape": self.shapes.number(&shapes::body(body, world)),
                "robot": matches!(body.owner, Owner::Robot(_)),
                "culprit": self.culprits.has_body(world, index),
            }));
        }
        bodies
    }

    fn take(&mut self, film: &Film, tree: &Tree) -> Value {
        let take = &film.take;
        let stretches: Vec<_> = film.stretches.iter().map(|stretch| self.stretch(film, stretch)).collect();
        let marks: Vec<_> = take
            .marks
            .iter()
            .map(|mark| self.moving_shape(&mark.shape, mark.role, mark.poses.iter().copied()))
            .collect();
        json!({
            "name": take.name,
            "times": take.frames.iter().map(|frame| frame.time).collect::<Vec<_>>(),
            "tracks": film.body_tracks().iter().map(|track| rounded_track(track)).collect::<Vec<_>>(),
            "joints": self.joints(film, tree),
            "stretches": stretches,
            "marks": marks,
        })
    }

    fn moving_shape(&mut self, shape: &Triangles, role: &str, poses: impl Iterator<Item = Iso>) -> Value {
        json!({ "shape": self.shapes.number(shape), "role": role, "track": rounded_track(&track(poses)) })
    }

    fn joints(&self, film: &Film, tree: &Tree) -> Vec<Value> {
        let world = &self.program.world;
        let frames = &film.take.frames;
        let is_recording = !film.take.marks.is_empty();

        let mut joints = Vec::new();
        for (index, variable) in tree.variables.iter().enumerate() {
            // The joints on which a recording carries its frames have no names.
            let is_named = !world.joints[variable.joint].name.is_empty();
            if !is_named || is_recording && frames.iter().all(|frame| frame.q[index] == frames[0].q[index]) {
                continue;
            }

            let dimension = if variable.kind == JointKind::Prismatic { Dimension::LENGTH } else { Dimension::ANGLE };
            let (unit, factor) = unit(dimension);
            let values = rounded(frames.iter().map(|frame| frame.q[index] * factor));
            let range = rounded([variable.range.low * factor, variable.range.high * factor]);
            let name = world.joint_name(variable.joint);
            joints.push(json!({ "name": name, "unit": unit, "range": range, "values": values }));
        }
        joints
    }

    fn stretch(&mut self, film: &Film, stretch: &Stretch) -> Value {
        let states: Vec<State> = film.states(stretch).collect();
        let mut rules: Vec<_> = stretch.keeps.iter().map(|keep| self.rule(stretch, &states, keep, false)).collect();
        rules.extend(stretch.goals.iter().map(|goal| self.rule(stretch, &states, goal, true)));
        json!({
            "first": stretch.frames.start(),
            "arcs": stretch.run.open.iter().map(|open| open.arc).collect::<Vec<_>>(),
            "rules": rules,
        })
    }

    /// One constraint over one stretch.
    fn rule(&mut self, stretch: &Stretch, states: &[State], expected: &Expected, is_goal: bool) -> Value {
        let constraint = expected.rule.constraint;
        let binding = stretch.run.binding(&expected.open);

        let pose_at_end = |place: &Place| binding.pose(place, &states[states.len() - 1]);
        let mut glyphs = Vec::new();
        for glyph in glyphs::of(constraint, &self.program.world, &pose_at_end) {
            let poses = states.iter().map(|state| binding.pose(&glyph.place, state));
            glyphs.push(self.moving_shape(&glyph.shape, glyph.role, poses));
        }
        // A motion does not say what a sensor reads.
        let margins = if expected.rule.needs.sensor { Vec::new() } else { self.margins(&binding, constraint, states) };

        let flow = self.flow;
        let is_step =
            |span| flow.arcs.iter().any(|arc| arc.span == span) || flow.nodes.iter().any(|it| it.span == span);
        json!({
            "text": wording(self.program, constraint),
            "goal": is_goal,
            "culprit": self.culprits.has_constraint(constraint.span, is_step),
            "glyphs": glyphs,
            "margins": margins,
        })
    }

    fn margins(&self, binding: &Binding, constraint: &Constraint, states: &[State]) -> Vec<Value> {
        let mut plots = Vec::new();
        for part in margins::parts(constraint) {
            let (values, dimension) = margins::series(binding, &part, states);
            let (unit, factor) = unit(dimension);
            let tolerance = self.flow.task.tolerance.of(dimension) * factor;
            let values = rounded(values.into_iter().map(|value| value * factor));
            plots.push(json!({ "part": part.name, "unit": unit, "tolerance": tolerance, "values": values }));
        }
        plots
    }

    fn fault(&self, Diagnostic { code, message, labels, help, .. }: &Diagnostic) -> Value {
        let labels: Vec<_> = labels.iter().filter_map(|label| self.label(label)).collect();
        json!({ "code": code, "message": message, "help": help, "labels": labels })
    }

    fn label(&self, label: &Label) -> Option<Value> {
        let source = self.program.sources.get(label.span.source as usize)?;
        let line = source.text.get(..label.span.start as usize)?.matches('\n').count() + 1;
        let file = source.path.rsplit(['/', '\\']).next()?;
        let text = quote(&self.program.sources, label.span);
        Some(json!({ "place": format!("{file}:{line}"), "text": text, "message": label.message }))
    }
}

pub fn page(subject: &Subject) -> String {
    let script: Vec<_> =
        SCRIPTS.iter().flat_map(|script| script.lines()).filter(|line| !line.starts_with("import ")).collect();
    // Without a `<`, nothing in the data can end its element.
    let data = data(subject).replace('<', "\\u003c");

    // The data goes in last, so that nothing in it is taken for a placeholder.
    include_str!("../assets/page.html")
        .replace("/* STYLE */", include_str!("../assets/style.css"))
        .replace("/* SCRIPT */", &script.join("\n"))
        .replace("\"DATA\"", &data)
}

fn data(Subject { program, task, motion, fault }: &Subject) -> String {
    let world = &program.world;
    let flow = Flow::new(world, task);
    let geometry = Geometry::new(world, &mut ShapeCache::default());
    let tree = Arc::new(Tree::new(world));
    let mut page = Page { program, flow: &flow, culprits: Culprits::of(*fault), shapes: Shapes::default() };

    let bodies = page.bodies();
    let films = motion.takes(&flow, &tree).into_iter().map(|take| Film::new(&flow, &geometry, tree.clone(), take));
    let takes: Vec<Value> = films.map(|film| page.take(&film, &tree)).collect();
    let status = match motion {
        Motion::None => "scene",
        Motion::Plan(_) if fault.is_none() => "verified",
        Motion::Plan(_) | Motion::NearMiss(NearMiss { refuted: Some(_), .. }) => "refused",
        Motion::NearMiss(_) => "attempt",
        Motion::Recorded(_) if fault.is_some() => "refused",
        Motion::Recorded(_) => "recorded",
    };
    let rest = json!({
        "task": task.name, "status": status, "fault": fault.map(|fault| page.fault(fault)),
        "bodies": bodies, "takes": takes, "graph": Diagram::new(&flow, program, page.culprits),
    });

    // The shapes are text already, so they are spliced in as the first key.
    format!("{{\"shapes\":{},{}", page.shapes.into_json(), &rest.to_string()[1..])
}
