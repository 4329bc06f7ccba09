//! `taskc plan`

use std::path::Path;

use taskc_ir::EventKind;
use taskc_runtime::{Planner, Solution};

use super::{described, instruction_set, prepare};
use crate::args::Plan;
use crate::export::Format;
use crate::input::{self, Loader};
use crate::output;
use crate::problem::Problem;
use crate::progress::Progress;
use crate::report::Reporter;

const MOST_MOMENTS_SHOWN: usize = 12;

pub fn run(args: &Plan, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    instruction_set()?;
    let program = prepare(&args.subject, loader, reporter)?;
    let task = input::task(&program, &args.subject.file, args.subject.task.as_deref())?;
    let file = output::named_file(args.output.as_deref());
    if let Some(file) = file {
        output::check_target(file, loader)?;
    }
    let format = args.format.map_or_else(|| Format::of(file), Ok)?;

    let options = args.search.options(args.threads.map_or(0, usize::from), args.speed);
    let progress = Progress::new(None, reporter.is_for_people());
    let mut show = |stage: &str| progress.bar.set_message(stage.to_owned());
    let result = Planner::default().plan(&program.world, task, &options, &mut show);
    drop(progress);
    let solution = result.map_err(|failure| Problem::from_failure(failure, &program.sources))?;
    reporter.report(&solution.warnings, &program.sources);

    let (text, warning) = format.export(&solution.plan)?;
    reporter.report(warning.as_slice(), &[]);
    output::write(file, &text)?;
    reporter.summarise(&summary(&solution, file));
    Ok(())
}

fn summary(Solution { plan, stats, .. }: &Solution, file: Option<&Path>) -> String {
    // A step without a name has a node `#N`, which says nothing to the reader.
    let named =
        plan.nodes.iter().filter(|node| !node.name.rsplit('/').next().is_some_and(|name| name.starts_with('#')));
    let events = plan.events.iter().map(|event| match &event.kind {
        EventKind::Attach { object, to } => (event.t, format!("attach {object} to {to}")),
        EventKind::Detach { object } => (event.t, format!("detach {object}")),
    });
    let mut moments: Vec<_> = named.map(|node| (node.t, node.name.clone())).chain(events).collect();
    moments.sort_by(|a, b| a.0.total_cmp(&b.0));

    let mut lines = vec![format!("planned and verified `{}` in {:.1?}: {}", plan.task, stats.total, described(plan))];
    lines.extend(moments.iter().take(MOST_MOMENTS_SHOWN).map(|(t, what)| format!("{t:8.2} s  {what}")));
    if moments.len() > MOST_MOMENTS_SHOWN {
        lines.push(format!("{:12}and {} more", "", moments.len() - MOST_MOMENTS_SHOWN));
    }
    lines.extend(file.map(|file| format!("wrote {}", file.display())));
    lines.join("\n")
}
