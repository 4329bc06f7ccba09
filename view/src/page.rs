//! The web page: the assets, and the data that they draw. `assets/data.js` describes that data.

use std::collections::HashMap;
use std::sync::Arc;

use serde_json::{Value, json};
use taskc_constraints::State;
use taskc_ir::{Diagnostic, Dimension, JointKind, Owner, Place, Program};
use taskc_kinematics::{Geometry, ShapeCache, Tree};
use taskc_runtime::NearMiss;
use taskc_strategy::{Expected, Flow};

use crate::culprits::Culprits;
use crate::diagram::Diagram;
use crate::film::{Film, Stretch, track};
use crate::shapes::{self, Triangles};
use crate::{Motion, Subject, glyphs, margins, quote, take};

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

/// Short in JSON. What is not finite becomes `null`.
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
    /// One constraint over one stretch.
    fn rule(&mut self, film: &Film, stretch: &Stretch, expected: &Expected, is_goal: bool) -> Value {
        let (constraint, binding) = (expected.rule.constraint, stretch.run.binding(&expected.open));
        let states: Vec<State> = film.states(stretch).collect();
        let at_end = |place: &Place| binding.pose(place, &states[states.len() - 1]);
        let glyphs = glyphs::of(constraint, &self.program.world, &at_end).into_iter().map(|glyph| {
            let track = rounded_track(&track(states.iter().map(|state| binding.pose(&glyph.place, state))));
            json!({ "shape": self.shapes.number(&glyph.shape), "role": glyph.role, "track": track })
        });
        let glyphs: Vec<Value> = glyphs.collect();
        let parts = margins::parts(constraint).into_iter().filter(|_| !expected.rule.needs.sensor).map(|part| {
            let (values, dimension) = margins::series(&binding, &part, states.iter().cloned());
            let ((unit, factor), tolerance) = (unit(dimension), self.flow.task.tolerance.of(dimension));
            let values = rounded(values.into_iter().map(|value| value * factor));
            json!({ "part": part.0, "unit": unit, "tolerance": tolerance * factor, "values": values })
        });
        let is_step = |span| {
            self.flow.arcs.iter().any(|arc| arc.span == span) || self.flow.nodes.iter().any(|node| node.span == span)
        };
        json!({
            "text": crate::wording(self.program, constraint),
            "goal": is_goal,
            "culprit": self.culprits.has_constraint(constraint.span, is_step),
            "glyphs": glyphs,
            "margins": parts.collect::<Vec<_>>(),
        })
    }

    fn take(&mut self, film: &Film, tree: &Tree) -> Value {
        let (world, frames) = (&self.program.world, &film.take.frames);
        let stretches = film.stretches.iter().map(|stretch| {
            let rules =
                stretch.keeps.iter().map(|keep| (keep, false)).chain(stretch.goals.iter().map(|goal| (goal, true)));
            json!({
                "first": stretch.frames.start(),
                "arcs": stretch.run.open.iter().map(|open| open.arc).collect::<Vec<_>>(),
                "rules": rules.map(|(rule, is_goal)| self.rule(film, stretch, rule, is_goal)).collect::<Vec<_>>(),
            })
        });
        let stretches: Vec<Value> = stretches.collect();
        let marks = film.take.marks.iter().map(|mark| {
            let track = rounded_track(&track(mark.poses.iter().copied()));
            json!({ "shape": self.shapes.number(&mark.shape), "role": mark.role, "track": track })
        });
        let marks: Vec<Value> = marks.collect();
        // The joints on which a recording carries its frames have no names.
        let named = tree.variables.iter().enumerate().filter(|(_, it)| !world.joints[it.joint].name.is_empty());
        let is_shown = |index: usize| marks.is_empty() || frames.iter().any(|it| it.q[index] != frames[0].q[index]);
        let joints = named.filter(|(index, _)| is_shown(*index)).map(|(index, variable)| {
            let (unit, factor) =
                unit(if variable.kind == JointKind::Prismatic { Dimension::LENGTH } else { Dimension::ANGLE });
            let values = rounded(frames.iter().map(|frame| frame.q[index] * factor));
            let range = rounded([variable.range.low * factor, variable.range.high * factor]);
            json!({ "name": world.joint_name(variable.joint), "unit": unit, "range": range, "values": values })
        });
        json!({
            "name": film.take.name,
            "times": frames.iter().map(|frame| frame.time).collect::<Vec<_>>(),
            "tracks": film.body_tracks().iter().map(|track| rounded_track(track)).collect::<Vec<_>>(),
            "joints": joints.collect::<Vec<_>>(),
            "stretches": stretches,
            "marks": marks,
        })
    }

    fn fault(&self, Diagnostic { code, message, labels, help, .. }: &Diagnostic) -> Value {
        let label = |label: &taskc_ir::Label| {
            let source = self.program.sources.get(label.span.source as usize)?;
            let line = source.text.get(..label.span.start as usize)?.matches('\n').count() + 1;
            let file = source.path.rsplit(['/', '\\']).next()?;
            Some(
                json!({ "place": format!("{file}:{line}"), "text": quote(&self.program.sources, label.span), "message": label.message }),
            )
        };
        json!({ "code": code, "message": message, "help": help, "labels": labels.iter().filter_map(label).collect::<Vec<_>>() })
    }
}

pub fn page(Subject { program, task, motion, fault }: &Subject) -> String {
    let world = &program.world;
    let (flow, geometry, tree) =
        (Flow::new(world, task), Geometry::new(world, &mut ShapeCache::default()), Arc::new(Tree::new(world)));
    let mut page = Page { program, flow: &flow, culprits: Culprits::of(*fault), shapes: Shapes::default() };
    let bodies = world.bodies.iter().enumerate().map(|(index, body)| {
        let (shape, culprit) = (page.shapes.number(&shapes::body(body, world)), page.culprits.has_body(world, index));
        json!({ "shape": shape, "robot": matches!(body.owner, Owner::Robot(_)), "culprit": culprit })
    });
    let bodies: Vec<Value> = bodies.collect();
    let takes = take::takes(*motion, &flow, &tree).into_iter();
    let takes: Vec<Value> =
        takes.map(|take| page.take(&Film::new(&flow, &geometry, tree.clone(), take), &tree)).collect();
    let status = match motion {
        Motion::None => "scene",
        Motion::Plan(_) if fault.is_none() => "verified",
        Motion::Plan(_) | Motion::NearMiss(NearMiss { refuted: Some(_), .. }) => "refused",
        Motion::NearMiss(_) => "attempt",
        Motion::Recorded(_) if fault.is_some() => "refused",
        Motion::Recorded(_) => "recorded",
    };
    let data = json!({
        "task": task.name, "status": status, "fault": fault.map(|fault| page.fault(fault)),
        "bodies": bodies, "takes": takes, "graph": Diagram::new(&flow, program, page.culprits),
    });
    // Without a `<`, nothing in the data can end its element.
    let data = format!("{{\"shapes\":{},{}", page.shapes.into_json(), &data.to_string()[1..]).replace('<', "\\u003c");
    let lines = SCRIPTS.iter().flat_map(|script| script.lines()).filter(|line| !line.starts_with("import "));
    // The data goes in last, so that nothing in it is taken for a placeholder.
    include_str!("../assets/page.html")
        .replace("/* STYLE */", include_str!("../assets/style.css"))
        .replace("/* SCRIPT */", &lines.collect::<Vec<_>>().join("\n"))
        .replace("\"DATA\"", &data)
}
