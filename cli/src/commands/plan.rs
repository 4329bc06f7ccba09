//! `taskc plan`

use std::path::Path;

use taskc_ir::{Dimension, EventKind, Segment, SkillUse, World};
use taskc_session::export::Format;
use taskc_session::words::listed;
use taskc_session::{Error, LeastGap, Loader, Solution, instruction_set};

use super::{described, prepare};
use crate::args::Plan;
use crate::progress::Progress;
use crate::report::Reporter;
use crate::{interrupt, output, roadmap};

const LONGEST_TIMELINE: usize = 16;

pub fn run(args: &Plan, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    instruction_set()?;
    let (session, state) = prepare(&args.subject, loader, reporter)?;
    let problem = session.problem(args.subject.task.as_deref(), &state)?;
    let file = output::target(args.output.as_deref(), loader)?;
    let format = args.format.map_or_else(|| Format::of(file), |format| Ok(format.into()))?;
    let selection = args.joints.as_deref().map(|name| format.select(&problem.world, name)).transpose()?;

    let options = args.planning.options();
    let progress = Progress::new(None, !reporter.is_json());
    if options.optimize.is_some() {
        interrupt::on_ctrl_c(&options.interrupt);
    }
    let solution = match &args.roadmap {
        Some(file) => roadmap::plan_on(file, loader, |map| problem.plan_on(map, &options, &mut progress.stages()))?,
        None => problem.plan(&options, &mut progress.stages())?,
    };
    drop(progress);
    reporter.report(&solution.warnings, &problem.sources);

    let (text, warnings) = format.export(&solution.plan, &problem.world, selection.as_ref())?;
    reporter.report(&warnings, &[]);
    output::write(file, &text)?;

    if !reporter.is_json() {
        let least_gap = problem.least_gap(&solution.plan).map(|gap| described_gap(&problem.world, &solution.plan, gap));
        reporter.summarise(&summary(&solution, least_gap, file));
    }
    Ok(())
}

fn described_gap(world: &World, plan: &taskc_ir::Plan, LeastGap { bodies, gap, segment, time }: LeastGap) -> String {
    let [other, moving] = bodies.map(|body| world.body_name(body));
    let place = if plan.segments.len() > 1 { format!(" of segment {segment}") } else { String::new() };
    format!("its least gap is {}, from `{moving}` to `{other}` at {time:.2} s{place}", Dimension::LENGTH.show(gap))
}

fn summary(Solution { plan, stats, costs, .. }: &Solution, least_gap: Option<String>, file: Option<&Path>) -> String {
    let mut lines = vec![format!("planned and verified `{}` in {:.1?}: {}", plan.task, stats.total, described(plan))];
    lines.extend(timeline(plan));
    lines.extend(least_gap);
    if let [(_, first), .., (_, last)] = costs[..] {
        lines.push(format!("its cost is {last:.2}, down from {first:.2} for the first plan"));
    }

    let requires = plan.requires();
    if !requires.is_empty() {
        lines.push(format!("whatever runs it must handle {}", listed(requires)));
    }
    lines.extend(file.map(|file| format!("wrote {}", file.display())));
    lines.join("\n")
}

/// The skills that reach a goal, or else the first nodes and events.
fn timeline(plan: &taskc_ir::Plan) -> Vec<String> {
    if !plan.skills.is_empty() {
        let of_use = |it: &SkillUse| format!("{:8.2} s  {}({})", it.from, it.skill, it.arguments.join(", "));
        return plan.skills.iter().map(of_use).collect();
    }

    let mut lines = Vec::new();
    for (index, segment) in plan.segments.iter().enumerate() {
        if plan.segments.len() > 1 {
            lines.push(format!("  segment {index}"));
        }
        lines.extend(moments(segment).iter().map(|(t, what)| format!("{t:8.2} s  {what}")));
    }
    if lines.len() > LONGEST_TIMELINE {
        lines.truncate(LONGEST_TIMELINE);
        lines.push(format!("{:12}…", ""));
    }
    lines
}

/// The named nodes and the events, in the order of time.
fn moments(segment: &Segment) -> Vec<(f64, String)> {
    // A step without a name has a node `#N`, which says nothing to the reader.
    let is_named = |path: &str| !path.rsplit('/').next().is_some_and(|name| name.starts_with('#'));
    let nodes = segment.nodes.iter().filter(|node| is_named(&node.name)).map(|node| (node.t, node.name.clone()));
    let events = segment.events.iter().map(|event| match &event.kind {
        EventKind::Attach { object, to } => (event.t, format!("attach {object} to {to}")),
        EventKind::Detach { object } => (event.t, format!("detach {object}")),
        EventKind::Open { gripper } => (event.t, format!("open {gripper}")),
        EventKind::Close { gripper } => (event.t, format!("close {gripper}")),
    });
    let mut moments: Vec<_> = nodes.chain(events).collect();
    moments.sort_by(|a, b| a.0.total_cmp(&b.0));
    moments
}
