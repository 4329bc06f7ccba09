//! Guides from past plans: how each motion tends to approach its goal, and the tighter goals that follow from that
//! (Jäkel, 2013, sections 4.6 and 4.7).

mod bundles;
mod mixture;
mod replay;

use std::collections::BTreeMap;

use taskc_grammar::ast::LineKind;
use taskc_ir::{Base, Dimension, FrameId, Place, Plan, Program, Span, Task, World};
use taskc_kinematics::{Geometry, ShapeCache, Vec3, isometry};
use taskc_source::{Names, Rounding, comment, quoted};
use taskc_strategy::{Flow, Role};

use self::bundles::{Bundle, FEWEST_PLANS, STRIDE};
use self::replay::Subject;
use crate::attitude::Attitudes;
use crate::edit::{Editor, Step, steps};
use crate::gaussian::sequence;
use crate::{Error, Learned};

/// The source of `task` with guides added. The `plans` must satisfy it. With `tighten`, goals are confined to where
/// the bundles end.
pub fn learn(program: &Program, task: &Task, plans: &[Plan], tighten: bool) -> Result<Learned, Error> {
    let (world, text) = (&program.world, &*program.sources[task.span.source as usize].text);
    let (flow, geometry) = (Flow::new(world, task), Geometry::new(world, &mut ShapeCache::default()));
    if flow.nodes.iter().any(|node| node.contract.is_some()) {
        let help = "a skill's motions differ with its choices; for a goal, keep a `--roadmap` instead";
        return Err(Error::new("guides are not learned for a task with skills", help));
    }
    let mut motions = BTreeMap::new();
    plans.iter().for_each(|plan| replay::record(plan, &flow, &geometry, &mut motions));

    let (mut editor, mut names) = (Editor::new(text), Names::default());
    let words = program.sources.iter().flat_map(|source| source.text.split(|c: char| c != '_' && !c.is_alphanumeric()));
    words.filter(|word| word.contains("_way")).for_each(|word| _ = names.fresh(word));
    let tree = editor.tree.clone();
    let step_at = |span: Span| steps(&tree).find(|step| step.bytes.contains(&(span.start as usize)));
    let (mut definitions, mut summary) = (String::new(), Vec::new());
    let mut ways: BTreeMap<Span, Vec<String>> = BTreeMap::new();
    for (&arc, approaches) in &motions {
        let (span, node) = (own_span(&flow, arc), &flow.nodes[flow.arcs[arc].to]);
        let (target, is_guide) =
            (flow.describe(flow.arcs[arc].to), |kind| matches!(kind, LineKind::Guide | LineKind::Follow));
        if step_at(span).is_none_or(|step| step.keep.iter().any(|line| is_guide(line.kind))) {
            summary.push(format!("  to {target}: it has guides already"));
            continue;
        }
        let (bundles, total) = (bundles::of(approaches), approaches.paths.len());
        let writer = Writer::new(world, &approaches.subject);
        for (index, bundle) in bundles.iter().enumerate() {
            let name = names.fresh(&format!("{}_way_{}", node.name.replace('#', "step_"), index + 1));
            let scatter =
                Rounding::COARSE.quantity(bundle.gaussians[bundle.gaussians.len() - 1].spread(), Dimension::LENGTH);
            let about = format!(
                "How {} of {total} plans came to {target}. Their ends scatter by {scatter}.",
                bundle.paths.len()
            );
            definitions += &format!("\n{}constraint {name} = {}\n", comment("///", &about), writer.way(bundle));
            ways.entry(span).or_default().push(name);
        }
        let covered: usize = bundles.iter().map(|bundle| bundle.paths.len()).sum();
        let mut line = match bundles.len() {
            0 => format!("  to {target}: the plans have no way in common"),
            1 => format!("  to {target}: one way, taken by {covered} of {total} plans"),
            count => format!("  to {target}: {count} ways, taken by {covered} of {total} plans"),
        };
        if tighten && !bundles.is_empty() {
            let goal: Option<Step> = step_at(node.span).filter(|step| node.graph == 0 && !step.goal.is_empty());
            goal.as_ref().inspect(|step| {
                let about = comment("//", &format!("Tightened to where {covered} of {total} plans ended."));
                let ends: Vec<String> = bundles.iter().map(|bundle| writer.end(bundle)).collect();
                editor.extend_goal(step, &(about + &ends.join(" or ")));
            });
            line += if goal.is_some() { "; its goal is tightened" } else { "; its goal lies in a call, and stays" };
        }
        summary.push(line);
    }
    if ways.is_empty() {
        let message = format!("no {FEWEST_PLANS} of the {} plans approach a goal alike", plans.len());
        let help = "learn from more plans; only motions without guides, to a goal on a position or pose, are learned";
        return Err(Error::new(message, help));
    }
    for (span, names) in &ways {
        step_at(*span).inspect(|step| editor.extend_keep(step, &format!("guide {}\n", names.join(" or "))));
    }
    summary.insert(0, format!("learned guides for `{}` from {} plans", task.name, plans.len()));
    Ok(Learned { draft: editor.finish() + &definitions, summary })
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
        let point = match subject.point == Vec3::zeros() {
            true => format!("{frame}.position"),
            false => format!("{} at {frame}", Rounding::EXACT.tuple(subject.point.as_slice(), Dimension::LENGTH)),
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
        format!("{} in {} at {}", self.point, bundle.gaussians[bundle.gaussians.len() - 1].written(), self.anchor)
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
