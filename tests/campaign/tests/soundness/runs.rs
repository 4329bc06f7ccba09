//! The campaign fails when the program under test does.

use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;
use std::time::Duration;

use taskc_campaign::campaign::{self, Outcome, Settings, Trial};
use taskc_campaign::process::{self, Finished};
use taskc_campaign::report::Report;
use taskc_campaign::{coverage, generate};

const AMPLE: Duration = Duration::from_secs(600);

#[test]
fn a_program_that_writes_no_plan_fails_and_its_cases_are_kept() {
    // `true` claims success, and `false` fails without a diagnostic.
    for (program, verdict) in [("true", "Format"), ("false", "Crashed")] {
        let folder = tempfile::tempdir().unwrap();
        let settings =
            Settings { taskc: program.into(), timeout: AMPLE, patience: AMPLE, keep_in: folder.path().into() };
        assert!(!campaign::run(&settings, 7, 3, 2).unwrap().passed());

        assert!(folder.path().join("7/case.task").exists());
        assert!(std::fs::read_to_string(folder.path().join("7/verdict.txt")).unwrap().starts_with(verdict));
    }
}

#[test]
fn a_program_that_does_not_end_is_killed() {
    let folder = tempfile::tempdir().unwrap();
    let finished = process::run(Path::new("sleep"), &["600".into()], folder.path(), Duration::ZERO).unwrap();
    assert!(matches!(Outcome::of(&generate::case(0), &finished), Outcome::Crashed(_)));
}

#[test]
fn a_run_passes_only_if_most_cases_are_solved() {
    let passes = |outcomes: &[Outcome]| {
        let mut report = Report::default();
        for outcome in outcomes.iter().cloned() {
            let finished =
                Finished { status: Some(ExitStatus::from_raw(0)), stdout: Vec::new(), stderr: String::new() };
            let trial = Trial { seed: 0, case: generate::case(0), finished, outcome, durations: Default::default() };
            report.add(&trial, coverage::traits(&trial.case));
        }
        report.passed()
    };

    assert!(passes(&[Outcome::Planned]));
    assert!(!passes(&[]));
    assert!(!passes(&[Outcome::Planned, Outcome::Unsolved("P0105".into())]));
}

#[test]
fn a_seed_fixes_its_case() {
    for seed in 0..50 {
        assert_eq!(format!("{:?}", generate::case(seed)), format!("{:?}", generate::case(seed)));
    }
}
