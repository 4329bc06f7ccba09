//! `taskc learn body`

use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};
use taskc_body::{Body, Drive, Link, Observations, Refusal, Sightings, Written};
use taskc_ir::{Diagnostic, Dimension};
use taskc_recordings::{Iso, Recording};
use taskc_source::{Rounding, number};

use super::sensing::Sensing;
use crate::commands::counted;
use crate::input::Loader;
use crate::output;
use crate::problem::{Problem, code, listed};
use crate::report::Reporter;

#[derive(Args)]
pub struct LearnBody {
    /// Tables with a column for each joint's command and columns for each marker's pose, oldest first
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Calibrate this robot instead of learning one
    #[arg(long, value_name = "FILE")]
    urdf: Option<PathBuf>,
    #[command(flatten)]
    flags: Sensing,
}

/// One take after another. Names match the commands and the markers.
fn observations(takes: &[(PathBuf, Recording)], flags: &Sensing) -> Result<Observations, Problem> {
    let commands: Vec<String> = takes[0].1.joints.iter().map(|joint| joint.0.clone()).collect();
    let dimension = |name: &String| {
        let (_, is_length) = takes.iter().flat_map(|(_, take)| &take.joint_units).find(|unit| unit.0 == *name)?;
        Some(if *is_length { Dimension::LENGTH } else { Dimension::ANGLE })
    };
    let dimensions = commands.iter().map(dimension).collect();
    let mut all = Observations { commands, dimensions, values: Vec::new(), markers: Vec::new(), given: flags.noise() };
    for (path, take) in takes {
        let columns: Vec<_> =
            all.commands.iter().filter_map(|name| take.joints.iter().find(|it| it.0 == *name)).collect();
        if columns.is_empty() || columns.len() != take.joints.len() || columns.len() != all.commands.len() {
            let wanted = if all.commands.is_empty() {
                "any joint".to_owned()
            } else {
                format!("just {}", listed(&all.commands))
            };
            return Err(Problem::input(
                code::BAD_RECORDING,
                format!("`{}` does not have the commands of {wanted}", path.display()),
            )
            .help(
                "write a header such as `shoulder,elbow,hand.x,hand.y,hand.z,hand.qx,hand.qy,hand.qz,hand.qw`"
                    .to_owned(),
            ));
        }
        for body in &take.bodies {
            let name = if body.name.is_empty() { "marker" } else { &body.name };
            let slot = all.markers.iter().position(|marker| marker.name == name).unwrap_or_else(|| {
                all.markers.push(Sightings { name: name.to_owned(), poses: Vec::new(), oriented: true });
                all.markers.len() - 1
            });
            all.markers[slot].poses.resize(all.values.len(), None);
            all.markers[slot].poses.extend(body.poses.iter().zip(&body.seen).map(|(pose, seen)| seen.then_some(*pose)));
            all.markers[slot].oriented &= body.oriented;
        }
        all.values.extend((0..take.times.len()).map(|row| columns.iter().map(|column| column.1[row]).collect()));
    }
    all.markers.iter_mut().for_each(|marker| marker.poses.resize(all.values.len(), None));
    Ok(all)
}

fn kind(link: &Link) -> &'static str {
    match link.drive {
        _ if link.sway.is_some() => "process",
        Drive::Fixed => "fixed",
        Drive::Axis { gain: 0.0, .. } => "blocked",
        Drive::Axis { slides: true, .. } => "prismatic",
        Drive::Axis { .. } => "revolute",
        Drive::Process(_) => "process",
    }
}

fn report(Body { skeleton, changes, errors, .. }: &Body, observations: &Observations) -> Value {
    let axes = skeleton.axes(observations.commands.len());
    let joints = skeleton.links.iter().zip(axes).filter(|(link, _)| !link.drive.commands().is_empty()).map(|(link, (point, axis))| {
        json!({
            "commands": link.drive.commands().iter().map(|&command| &observations.commands[command]).collect::<Vec<_>>(),
            "kind": kind(link),
            "parent": skeleton.links[link.parent].name,
            "link": link.name,
            "axis": axis.map(<[f64; 3]>::from),
            "point": <[f64; 3]>::from(point),
            "uneven": link.gearing.is_some(),
            "gain": if let Drive::Axis { gain, .. } = link.drive { Some(gain) } else { None },
        })
    });
    let markers = observations.markers.iter().zip(&skeleton.markers).zip(errors).filter_map(|((seen, marker), error)| {
        let (link, error) = (&skeleton.links[marker.as_ref()?.link].name, (*error)?);
        Some(json!({ "name": seen.name, "link": link, "error": error.position, "angle_error": seen.oriented.then_some(error.rotation) }))
    });
    let changes = changes.iter().map(|it| json!({ "sample": it.row, "kind": it.kind, "subjects": it.subjects }));
    let base = &skeleton.links[0].origin;
    json!({
        "format": "taskc-body",
        "version": 1,
        "base": { "xyz": <[f64; 3]>::from(base.translation.vector), "quat": <[f64; 4]>::from(base.rotation.coords) },
        "joints": joints.collect::<Vec<_>>(),
        "markers": markers.collect::<Vec<_>>(),
        "changes": changes.collect::<Vec<_>>(),
    })
}

fn warnings(
    body: &Body,
    observations: &Observations,
    takes: &[(PathBuf, Recording)],
    is_learned: bool,
) -> Vec<Diagnostic> {
    let lines: Vec<_> =
        takes.iter().flat_map(|(path, take)| take.lines.iter().map(move |line| (path.display(), line))).collect();
    let changes = body.changes.iter().map(|change| {
        let (file, line) = &lines[change.row];
        Diagnostic::warning(code::BODY_CHANGED, format!("`{file}`, line {line}: {}", change.what))
    });
    let gains = body.skeleton.links.iter().filter(|_| is_learned).filter_map(|link| match link.drive {
        Drive::Axis { command, gain, .. } if (gain - 1.0).abs() > 0.01 && gain != 0.0 && link.is_even() => {
            let (name, gain) = (&observations.commands[command], number(gain, 4));
            Some(format!("`{name}` moves {gain} times as far as it is told; if its column is not in SI, name the unit, as in `{name}_deg`"))
        }
        _ => None,
    });
    let bare = is_learned.then(|| {
        "markers show no shapes or speed limits: give the URDF the real ones before a robot runs a plan".to_owned()
    });
    let notes =
        body.notes.iter().cloned().chain(gains).chain(bare).map(|note| Diagnostic::warning(code::MECHANISM_NOTE, note));
    changes.chain(notes).collect()
}

pub fn run(args: &LearnBody, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    let takes = args.flags.recordings.for_mechanisms(true).read(&args.files, loader, reporter)?;
    let observations = observations(&takes, &args.flags)?;
    let nominal = args.urdf.as_ref().map(|path| {
        let source = loader.source(path)?;
        match taskc_readers::read_urdf(&source.text) {
            Ok(urdf) => Ok((source.text, urdf)),
            Err(errors) => {
                let problem = Problem::input(code::NO_BODY, format!("`{}`: {}", path.display(), errors[0].message));
                Err(problem.help(errors[0].help.clone()).over(source, errors[0].range.clone().unwrap_or_default()))
            }
        }
    });
    let nominal = nominal.transpose()?;
    args.flags.output.check(loader)?;
    let is_wanted = args.flags.output.is_wanted(reporter)?;
    let body = match &nominal {
        Some((_, urdf)) => taskc_body::calibrate(urdf, &observations),
        None => taskc_body::learn(&observations),
    };
    let body = body.map_err(|refusal| match refusal {
        Refusal::CannotTell(cause) => Problem::input(code::CANNOT_TELL, cause),
        Refusal::NoFit(cause) => Problem::input(code::NO_BODY, cause),
    })?;
    reporter.report(&warnings(&body, &observations, &takes, nominal.is_none()), &[]);

    // A learned URDF has the tracker's frame for its base; a calibrated one keeps its own.
    let base = if nominal.is_some() { body.skeleton.links[0].origin } else { Iso::identity() };
    if reporter.is_json() {
        output::print(&format!("{}\n", report(&body, &observations)))?;
    }
    if is_wanted {
        let name = args.flags.output.stem().unwrap_or("learned".to_owned());
        let written = match &nominal {
            Some((text, urdf)) => {
                taskc_body::patched(text, urdf, &body, &observations).map(|urdf| Written { urdf, curves: Vec::new() })
            }
            None => taskc_body::written(&name, &body, &observations),
        };
        let Written { urdf, curves } = written.map_err(|cause| {
            Problem::input(code::INEXPRESSIBLE, cause)
                .help("put a marker between them; `--json` prints the structure".to_owned())
        })?;
        if args.flags.output.has_extension("task") {
            let file = format!("{name}.urdf");
            args.flags.output.write_beside(&[(file.clone(), urdf)], loader)?;
            args.flags.output.write(&taskc_body::task(&name, &file, &base, &curves), loader)?;
        } else if let Some((joint, _)) = curves.first() {
            let cause = format!("no plain hinge or slide does what `{joint}` does, and URDF has no curves");
            return Err(
                Problem::input(code::INEXPRESSIBLE, cause).help("write source instead: `-o robot.task`".to_owned())
            );
        } else {
            args.flags.output.write_sealed(&urdf, loader)?;
        }
    }
    let joints = body.skeleton.links.iter().filter(|link| !link.drive.commands().is_empty()).count();
    let worst = body.errors.iter().flatten().map(|error| error.position).fold(0.0, f64::max);
    let (joints, markers) = (counted(joints, "joint"), counted(body.errors.iter().flatten().count(), "marker"));
    reporter.summarise(&format!(
        "{joints} and {markers}; the worst lies {} from the model (median)",
        Dimension::LENGTH.show(worst)
    ));
    if base != Iso::identity() {
        reporter.summarise(&format!("the tracker sees the base at {}", Rounding::FINE.pose(&base)));
    }
    reporter.wrote(args.flags.output.file());
    Ok(())
}
