//! `taskc plan`

use std::path::Path;

use taskc_ir::{Dimension, EventKind, Segment, SkillUse, World};
use taskc_runtime::{LeastGap, Planner, Solution};

use super::{described, instruction_set, prepare};
use crate::args::Plan;
use crate::export::Format;
use crate::input::{self, Loader};
use crate::output;
use crate::problem::{Problem, listed};
use crate::progress::Progress;
use crate::report::Reporter;

const LONGEST_TIMELINE: usize = 16;

pub fn run(args: &Plan, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    instruction_set()?;
    let program = prepare(&args.subject, loader, reporter)?;
    let task = input::task(&program, &args.subject.file, args.subject.task.as_deref())?;
    let file = output::named_file(args.output.as_deref());
    if let Some(file) = file {
        output::check_target(file, loader)?;
    }
    let format = args.format.map_or_else(|| Format::of(file), Ok)?;
    let selection = args.joints.as_deref().map(|name| format.select(&program.world, name)).transpose()?;

    let options = args.planning.options();
    let progress = Progress::new(None, !reporter.is_json());
    let mut show = |stage: &str| progress.bar.set_message(stage.to_owned());
    if options.optimize.is_some() {
        crate::interrupt::on_ctrl_c(&options.interrupt);
    }
    let mut planner = Planner::default();
    let solution =
        crate::roadmap::plan(&mut planner, args.roadmap.as_deref(), loader, (&program, task), &options, &mut show)?;
    drop(progress);
    reporter.report(&solution.warnings, &program.sources);

    let (text, warnings) = format.export(&solution.plan, &program.world, selection.as_ref())?;
    reporter.report(&warnings, &[]);
    output::write(file, &text)?;
    if !reporter.is_json() {
        let least_gap = planner.least_gap(&program.world, task, &solution.plan);
        let least_gap = least_gap.map(|gap| described_gap(&program.world, &solution.plan, gap));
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
    let mut timeline = Vec::new();
    for (index, segment) in plan.segments.iter().enumerate() {
        timeline.extend((plan.segments.len() > 1).then(|| format!("  segment {index}")));
        timeline.extend(moments(segment).iter().map(|(t, what)| format!("{t:8.2} s  {what}")));
    }
    if timeline.len() > LONGEST_TIMELINE {
        timeline.truncate(LONGEST_TIMELINE);
        timeline.push(format!("{:12}…", ""));
    }
    if !plan.skills.is_empty() {
        let of_use = |it: &SkillUse| format!("{:8.2} s  {}({})", it.from, it.skill, it.arguments.join(", "));
        timeline = plan.skills.iter().map(of_use).collect();
    }
    let mut lines = vec![format!("planned and verified `{}` in {:.1?}: {}", plan.task, stats.total, described(plan))];
    lines.extend(timeline);
    lines.extend(least_gap);
    if let [(_, first), .., (_, last)] = costs[..] {
        lines.push(format!("its cost is {last:.2}, down from {first:.2} for the first plan"));
    }
    let requires = plan.requires();
    lines.extend((!requires.is_empty()).then(|| format!("whatever runs it must handle {}", listed(requires))));
    lines.extend(file.map(|file| format!("wrote {}", file.display())));
    lines.join("\n")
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
