//! Guides from past plans: how each motion tends to approach its goal, and the tighter goals that follow from that
//! (Jäkel, 2013, sections 4.6 and 4.7).

mod bundles;
mod mixture;
mod replay;

use std::collections::BTreeMap;

use taskc_grammar::ast::{LineKind, Tree};
use taskc_ir::{Base, Dimension, FrameId, Place, Plan, Program, Span, Task, World};
use taskc_kinematics::{Geometry, ShapeCache, Vec3, isometry};
use taskc_source::{Names, Rounding, comment, quoted};
use taskc_strategy::{Flow, Role};

use self::bundles::{Bundle, FEWEST_PLANS, STRIDE};
use self::replay::{Approaches, Subject};
use crate::attitude::Attitudes;
use crate::edit::{Editor, Step, steps};
use crate::gaussian::sequence;
use crate::{Error, Learned};

/// The source of `task` with guides added. The `plans` must satisfy it. With `tighten`, goals are confined to where
/// the bundles end.
pub fn learn(program: &Program, task: &Task, plans: &[Plan], tighten: bool) -> Result<Learned, Error> {
    let world = &program.world;
    let flow = Flow::new(world, task);
    if flow.nodes.iter().any(|node| node.contract.is_some()) {
        let help = "a skill's motions differ with its choices; for a goal, keep a `--roadmap` instead";
        return Err(Error::new("guides are not learned for a task with skills", help));
    }

    let geometry = Geometry::new(world, &mut ShapeCache::default());
    let mut motions = BTreeMap::new();
    for plan in plans {
        replay::record(plan, &flow, &geometry, &mut motions);
    }

    let editor = Editor::new(&program.sources[task.span.source as usize].text);
    let tree = editor.tree.clone();
    let mut draft = Draft {
        flow: &flow,
        tree: &tree,
        editor,
        names: names_of_ways(program),
        definitions: String::new(),
        ways: BTreeMap::new(),
    };
    let mut summary = vec![format!("learned guides for `{}` from {} plans", task.name, plans.len())];
    for (&arc, approaches) in &motions {
        let outcome = draft.add_motion(arc, approaches, tighten);
        summary.push(format!("  to {}: {outcome}", flow.describe(flow.arcs[arc].to)));
    }

    if draft.ways.is_empty() {
        let message = format!("no {FEWEST_PLANS} of the {} plans approach a goal alike", plans.len());
        let help = "learn from more plans; only motions without guides, to a goal on a position or pose, are learned";
        return Err(Error::new(message, help));
    }
    Ok(Learned { draft: draft.finish(), summary })
}

/// The words of the sources that a new way's name could clash with.
fn names_of_ways(program: &Program) -> Names {
    let mut names = Names::default();
    let words = program.sources.iter().flat_map(|source| source.text.split(|c: char| c != '_' && !c.is_alphanumeric()));
    for word in words.filter(|word| word.contains("_way")) {
        names.fresh(word);
    }
    names
}

/// The task's source, as it gains guides.
struct Draft<'a> {
    flow: &'a Flow<'a>,
    tree: &'a Tree,
    editor: Editor<'a>,
    names: Names,
    /// The source of a constraint for each way.
    definitions: String,
    /// Their names, by the statement that they guide.
    ways: BTreeMap<Span, Vec<String>>,
}

impl<'a> Draft<'a> {
    fn step_at(&self, span: Span) -> Option<Step<'a>> {
        steps(self.tree).find(|step| step.bytes.contains(&(span.start as usize)))
    }

    /// Returns what became of it, for the summary.
    fn add_motion(&mut self, arc: usize, approaches: &Approaches, tighten: bool) -> String {
        let span = own_span(self.flow, arc);
        let has_guide = |step: Step| step.keep.iter().any(|it| matches!(it.kind, LineKind::Guide | LineKind::Follow));
        if self.step_at(span).is_none_or(has_guide) {
            return "it has guides already".to_owned();
        }
        let bundles = bundles::find(approaches);
        if bundles.is_empty() {
            return "the plans have no way in common".to_owned();
        }

        let node = &self.flow.nodes[self.flow.arcs[arc].to];
        let target = self.flow.describe(self.flow.arcs[arc].to);
        let total = approaches.paths.len();
        let writer = Writer::new(self.flow.world, &approaches.subject);
        for (number, bundle) in (1..).zip(&bundles) {
            let name = self.names.fresh(&format!("{}_way_{number}", node.name.replace('#', "step_")));
            let count = bundle.paths.len();
            let scatter = Rounding::COARSE.quantity(bundle.end().spread(), Dimension::LENGTH);
            let about = format!("How {count} of {total} plans came to {target}. Their ends scatter by {scatter}.");
            self.definitions += &format!("\n{}constraint {name} = {}\n", comment("///", &about), writer.way(bundle));
            self.ways.entry(span).or_default().push(name);
        }

        let covered: usize = bundles.iter().map(|bundle| bundle.paths.len()).sum();
        let ways = if bundles.len() == 1 { "one way".to_owned() } else { format!("{} ways", bundles.len()) };
        let outcome = format!("{ways}, taken by {covered} of {total} plans");
        if !tighten {
            return outcome;
        }

        let Some(step) = self.step_at(node.span).filter(|step| node.graph == 0 && !step.goal.is_empty()) else {
            return outcome + "; its goal lies in a call, and stays";
        };
        let about = comment("//", &format!("Tightened to where {covered} of {total} plans ended."));
        let ends: Vec<String> = bundles.iter().map(|bundle| writer.end(bundle)).collect();
        self.editor.extend_goal(&step, &(about + &ends.join(" or ")));
        outcome + "; its goal is tightened"
    }

    fn finish(mut self) -> String {
        for (span, names) in &self.ways {
            if let Some(step) = self.step_at(*span) {
                self.editor.extend_keep(&step, &format!("guide {}\n", names.join(" or ")));
            }
        }
        self.editor.finish() + &self.definitions
    }
}

/// The statement of the task's own body that makes the motion `arc`, itself or by a call.
fn own_span(flow: &Flow, arc: usize) -> Span {
    let motion = &flow.arcs[arc];
    // The nodes of a call are numbered from its start, and those of the next call come after them all.
    let mut entries = flow.arcs.iter().filter(|link| link.graph == 0 && matches!(link.role, Role::Link));
    let entry = entries.rfind(|link| flow.nodes[link.to].graph == link.to && (1..=motion.graph).contains(&link.to));
    entry.unwrap_or(motion).span
}

/// A subject's parts as source.
struct Writer<'a> {
    axes: &'a [Vec3],
    frame: String,
    point: String,
    anchor: String,
}

impl<'a> Writer<'a> {
    fn new(world: &World, subject: &'a Subject) -> Self {
        let frame = frame_name(world, subject.frame);
        let point = if subject.point == Vec3::zeros() {
            format!("{frame}.position")
        } else {
            format!("{} at {frame}", Rounding::EXACT.tuple(subject.point.as_slice(), Dimension::LENGTH))
        };
        Self { axes: &subject.axes, frame, point, anchor: place_name(world, &subject.anchor) }
    }

    fn way(&self, bundle: &Bundle) -> String {
        let paths = bundle.paths.iter().map(|path| path.iter().step_by(STRIDE).map(|pose| pose.rotation).collect());
        let attitudes = Attitudes { body: &self.frame, anchor: &self.anchor, paths: paths.collect() };
        let mut parts = vec![sequence(&self.point, &bundle.gaussians, &self.anchor)];
        parts.extend(self.axes.iter().filter_map(|axis| attitudes.constraint(axis)));
        parts.join(" and ")
    }

    fn end(&self, bundle: &Bundle) -> String {
        format!("{} in {} at {}", self.point, bundle.end().written(), self.anchor)
    }
}

fn frame_name(world: &World, frame: FrameId) -> String {
    match world.frames[frame].name.split_once('.') {
        Some((robot, link)) if !taskc_grammar::is_name(link) => format!("{robot}.link({})", quoted(link)),
        _ => world.frames[frame].name.clone(),
    }
}

fn place_name(world: &World, place: &Place) -> String {
    let base = match &place.base {
        Base::Frame(frame) => frame_name(world, *frame),
        Base::Chosen(_) => "the chosen frame".to_owned(),
        Base::Initial(inner) => format!("initial({})", place_name(world, inner)),
        Base::Mixed { origin, axes } => {
            format!("frame(origin: {}, axes: {})", place_name(world, origin), place_name(world, axes))
        }
    };
    Rounding::EXACT.placed(&isometry(&place.offset), &base)
}
