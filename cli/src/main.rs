//! The `taskc` command: arguments, files, progress and reports.
//!
//! Results go to standard output or `-o`, and everything else to standard error. A file is replaced whole or not at
//! all. Nothing prints through `println!`, which panics on a closed pipe. What the commands do is in
//! `taskc-session`.

mod args;
mod commands;
mod interrupt;
mod output;
mod progress;
mod recordings;
mod report;
mod roadmap;
mod written;

use std::process::ExitCode;

use clap::Parser;
use taskc_session::{Error, Loader, codes, loader};

use crate::args::{Cli, Command};
use crate::report::Reporter;

/// The compiler and the language server make and drop very many small values.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    interrupt::watch();
    let Cli { command, package_path, json } = Cli::parse();
    let reporter = Reporter::new(json);
    let package_paths = loader::package_paths(package_path);
    let loader = Loader::new(package_paths.clone());

    let result = match &command {
        Command::Explain(_) | Command::Completions { .. } | Command::Lsp { .. } if json => {
            Err(Error::call(codes::WRONG_CALL, "this command has no form for `--json`"))
        }
        Command::New { folder } => commands::new::run(folder, reporter),
        Command::Schema { format } => commands::schema::run(*format),
        Command::Completions { shell } => commands::completions::run(*shell),
        Command::Check(args) => commands::check::run(args, &loader, reporter),
        Command::Build(args) => commands::build::run(args, &loader, reporter),
        Command::Plan(args) => commands::plan::run(args, &loader, reporter),
        Command::Run(args) => commands::run::run(args, &loader, reporter),
        Command::Verify(args) => commands::verify::run(args, &loader, reporter),
        Command::View(args) => commands::view::run(args, &loader, reporter),
        Command::Learn(args) => commands::learn::run(args, &loader, reporter),
        Command::Import(args) => commands::exchange::import(args, &loader, reporter),
        Command::Export(args) => commands::exchange::export(args, &loader, reporter),
        Command::Bench(args) => commands::bench::run(args, &loader, reporter),
        Command::Fmt(args) => commands::fmt::run(args, reporter),
        Command::Explain(args) => commands::explain::run(args),
        Command::Lsp { .. } => commands::lsp::run(package_paths),
    };

    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            reporter.report(&error.diagnostics, &error.sources);
            ExitCode::from(error.kind as u8)
        }
    }
}
