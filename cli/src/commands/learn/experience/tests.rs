//! `taskc learn tests`

use std::path::PathBuf;

use clap::{Args, value_parser};
use taskc_session::learn::heuristics::relocated;
use taskc_session::learn::trials::{self, Alternative, Repairs};
use taskc_session::words::counted;
use taskc_session::{Error, Loader, codes, instruction_set};

use crate::args::Search;
use crate::output;
use crate::progress::Progress;
use crate::report::Reporter;
use crate::written::SourceOutput;

const MOST_SHOWN: usize = 5;

#[derive(Args)]
// Most of the time goes on waiting for plans that do not exist.
#[command(mut_arg("timeout", |timeout| timeout.default_value("1s").help("When to give up each plan, in ms, s or min")))]
pub struct Tests {
    /// The file whose constraints may be dropped
    #[arg(value_name = "STRATEGY")]
    strategy: PathBuf,
    /// Files that import it, and whose tasks must all plan
    #[arg(required = true, value_name = "SCENE")]
    scenes: Vec<PathBuf>,
    /// Which of the ranked alternatives to write
    #[arg(long, value_name = "RANK", default_value_t = 1, value_parser = value_parser!(u16).range(1..))]
    pick: u16,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    output: SourceOutput,
}

pub fn run(args: &Tests, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    instruction_set()?;
    let tests = trials::Tests::open(&args.strategy, &args.scenes, loader)?;
    args.output.check(loader)?;
    let is_wanted = args.output.is_wanted(reporter)?;

    let progress = Progress::new(None, !reporter.is_json());
    let mut show = |tried: usize| progress.bar.set_message(format!("{} tried", counted(tried, "subset")));
    let Repairs { alternatives, tried } = tests.run(args.search.options(), &mut show)?;
    drop(progress);

    let picked = usize::from(args.pick);
    let scenes = counted(args.scenes.len(), "scene");
    let mut summary = vec![format!("tried {} in {scenes}; these plan in all:", counted(tried, "subset"))];
    summary.extend(alternatives.iter().take(MOST_SHOWN.max(picked)).enumerate().flat_map(described));
    if reporter.is_json() {
        output::print(&alternatives.iter().enumerate().map(json_line).collect::<String>())?;
    }

    let Some(chosen) = alternatives.get(picked - 1) else {
        reporter.summarise(&summary.join("\n"));
        return Err(Error::call(codes::WRONG_CALL, format!("there is no alternative {picked} to pick")));
    };
    if is_wanted {
        write(args, chosen, loader)?;
        args.output.announce(&summary, reporter);
    }
    Ok(())
}

fn write(args: &Tests, chosen: &Alternative, loader: &Loader) -> Result<(), Error> {
    let draft = relocated(&chosen.draft, &args.strategy, |file| args.output.path_to(file));
    if loader.program(&args.strategy).is_ok() {
        return args.output.write(&draft, loader);
    }
    // A strategy may use names that only its scenes declare, so it need not compile alone. With them it has.
    args.output.write_sealed(&taskc_source::finish(&draft).unwrap_or(draft), loader)
}

fn described((index, Alternative { fitness, kept, dropped, .. }): (usize, &Alternative)) -> Vec<String> {
    let heading =
        format!("{:3}. keeps {kept} of {} constraints, fitness {fitness:.2}", index + 1, kept + dropped.len());
    let lines = dropped.iter().map(|(number, text)| format!("       drops line {number}: {text}"));
    [heading].into_iter().chain(lines).collect()
}

fn json_line((index, Alternative { fitness, kept, dropped, .. }): (usize, &Alternative)) -> String {
    let dropped: Vec<_> =
        dropped.iter().map(|(line, text)| serde_json::json!({ "line": line, "text": text })).collect();
    format!("{}\n", serde_json::json!({ "rank": index + 1, "fitness": fitness, "kept": kept, "dropped": dropped }))
}
