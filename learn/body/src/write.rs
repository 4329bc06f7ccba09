//! A learned body as URDF, and the declaration that brings it into a task.

use taskc_ir::{Dimension, Interval};
use taskc_kinematics::{Iso, Vec3};
use taskc_source::{Names, Rounding, Urdf, UrdfMotion, comment, number, quoted};

use crate::local::LEVER;
use crate::skeleton::{Drive, Skeleton, displacement};
use crate::{Body, Observations};

/// The radius of the rods that stand for the links, and the length below which there is none.
const ROD: (f64, f64) = (0.005, 0.02);

/// Of the spline that stands for such a joint, and how finely its poses are written.
const PIECES: usize = 32;
const CURVE: Rounding = Rounding { length: 1e-5, ..Rounding::EXACT };

impl Skeleton {
    /// For each link at the commands 0, the point of its axis that is nearest to what it carries, and the axis.
    pub fn axes(&self, commands: usize) -> Vec<(Vec3, Option<Vec3>)> {
        let poses = self.poses(&vec![0.0; commands]);
        let mut axes = vec![(Vec3::zeros(), None); self.links.len()];
        for (index, link) in self.links.iter().enumerate().skip(1).rev() {
            let marker = self.markers.iter().flatten().find(|marker| marker.link == index);
            let child = (index + 1..self.links.len()).find(|&child| self.links[child].parent == index);
            let own = poses[index][1].translation.vector;
            let carried = marker
                .map(|it| (poses[index][1] * it.offset).translation.vector)
                .or(child.map(|it| axes[it].0))
                .unwrap_or(own);
            axes[index] = match link.drive {
                Drive::Axis { slides, axis, .. } => {
                    let axis = poses[index][1].rotation * axis;
                    (if slides { carried } else { own + axis * axis.dot(&(carried - own)) }, Some(axis))
                }
                _ => (carried, None),
            };
        }
        axes
    }
}

/// A robot's files.
pub struct Written {
    pub urdf: String,
    /// The joints that are no plain hinge or slide, each with the source of its curve. The URDF is wrong without them.
    pub curves: Vec<(String, String)>,
}

/// How a link moves over its command's `range`, in a frame at `origin` with the tracker's axes.
fn course(
    skeleton: &Skeleton,
    link: usize,
    (command, range): (usize, Interval),
    commands: usize,
    origin: Vec3,
) -> Vec<Iso> {
    let pose_at = |value: f64| {
        let mut values = vec![0.0; commands];
        values[command] = value;
        skeleton.poses(&values)[link][1]
    };
    let back = pose_at(0.0).inverse() * Iso::from(origin);
    let values = (0..=PIECES).map(|knot| range.low + range.width() * knot as f64 / PIECES as f64);
    values.map(|value| Iso::from(-origin) * pose_at(value) * back).collect()
}

/// Whether the joint that is most like `poses` slides, and its axis.
fn likeness(poses: &[Iso]) -> (bool, Vec3) {
    let turns = || poses.windows(2).map(|pair| (pair[1].rotation / pair[0].rotation).scaled_axis());
    let turn: Vec3 = turns().sum();
    let way = poses[poses.len() - 1].translation.vector - poses[0].translation.vector;
    let slides = LEVER * turns().map(|turn| turn.norm()).sum::<f64>() < 0.1 * way.norm();
    (slides, if slides { way } else { turn }.try_normalize(1e-9).unwrap_or(Vec3::z()))
}

/// The base is the tracker's frame, and at the commands 0 every link has its axes. Fails with what cannot be written.
pub fn written(name: &str, body: &Body, observations: &Observations) -> Result<Written, String> {
    let (skeleton, commands) = (&body.skeleton, &observations.commands);
    let (poses, axes) = (skeleton.poses(&vec![0.0; commands.len()]), skeleton.axes(commands.len()));
    let mut taken = Names::default();
    let markers: Vec<String> = observations.markers.iter().map(|marker| taken.fresh(&marker.name)).collect();
    let links: Vec<String> = skeleton.links.iter().map(|link| taken.fresh(&link.name)).collect();
    let seat = |marker: usize| {
        skeleton.markers[marker].map(|it| (it.link, Iso::from(-axes[it.link].0) * poses[it.link][1] * it.offset))
    };
    let mut urdf = Urdf::new(name, &links[0]);
    urdf.comment("Learned by taskc. The ranges are those that were seen. Velocities are cautious guesses, and the rods only stand in for the links' shapes.");
    let seen = |command: usize| {
        let driven = (0..links.len()).filter(|&link| skeleton.links[link].drive.commands().contains(&command));
        let ranges = driven.map(|link| skeleton.seen_range(link, command, observations));
        ranges.reduce(|a, b| Interval::new(a.clamp(b.low), a.clamp(b.high))).unwrap_or(Interval::exactly(0.0))
    };
    let ranges: Vec<Interval> = (0..commands.len()).map(seen).collect();
    // For each command that has its joint, whether that slides.
    let (mut leads, mut curves) = (vec![None; commands.len()], Vec::new());
    for (index, link) in skeleton.links.iter().enumerate().skip(1) {
        let course =
            |command: usize| course(skeleton, index, (command, ranges[command]), commands.len(), axes[index].0);
        let (command, (slides, axis), gain, offset, course) = match (&link.drive, link.drive.commands(), axes[index].1)
        {
            (&Drive::Axis { command, slides, gain, offset, .. }, _, Some(axis)) => match link.is_even() {
                true => (command, (slides, axis), gain, offset, None),
                false => (command, (slides, axis * gain.signum()), 1.0, 0.0, Some(course(command))),
            },
            (_, &[command], _) => (command, likeness(&course(command)), 1.0, 0.0, Some(course(command))),
            (_, several, _) => {
                let names: Vec<_> = several.iter().map(|&command| format!("`{}`", commands[command])).collect();
                return Err(format!(
                    "no hinges or slides do what {} do, and a curve follows only one command",
                    names.join(" and ")
                ));
            }
        };
        let (range, ends) = (ranges[command], [&links[link.parent][..], &links[index]]);
        let mut origin = Iso::from(axes[index].0 - axes[link.parent].0);
        // The joint that takes the command has the command's unit, whatever the link then does.
        let is_length = observations.dimensions[command].map_or(slides, |dimension| dimension == Dimension::LENGTH);
        let slides = if course.is_some() { is_length } else { slides };
        let mut motion = UrdfMotion { slides, axis, range, mimic: None };
        let (is_first, first_slides) = (leads[command].is_none(), *leads[command].get_or_insert(is_length));
        let mut joint = commands[command].clone();
        if gain == 0.0 {
            origin *= displacement(slides, &axis, -offset);
            motion.range = Interval::exactly(offset);
        } else if gain != 1.0 || !is_first || slides != is_length {
            if is_first {
                let dial = taken.fresh(&format!("{joint}_command"));
                urdf.comment(&format!("The link moves {} times as far as it is told.", number(gain, 4)));
                urdf.joint(&joint, [ends[0], &dial], &origin, Some(UrdfMotion { slides: is_length, ..motion }));
                urdf.link(&dial, &[]);
            }
            let [low, high] = [range.low, range.high].map(|end| Interval::exactly(gain * end));
            (motion.range, motion.mimic) = (low.hull(high), Some((commands[command].as_str(), gain)));
        }
        if motion.mimic.is_some() || !is_first {
            joint = format!("{}_joint", links[index]);
        }
        if let Some(course) = course {
            urdf.comment(
                "This joint only resembles the true motion, which is the curve that the robot's declaration gives it.",
            );
            let poses: String = course.iter().map(|pose| format!("{},\n", CURVE.pose(pose))).collect();
            let [low, high] = [range.low, range.high].map(|end| number(end, 7));
            let unit = if first_slides { "m" } else { "rad" };
            curves.push((joint.clone(), format!("curve(over: {low}..{high} {unit}, through: [\n{poses}])")));
        }
        urdf.joint(&joint, ends, &origin, Some(motion));
        let children = (index + 1..links.len()).filter(|&child| skeleton.links[child].parent == index);
        let own =
            (0..markers.len()).filter_map(seat).filter(|seat| seat.0 == index).map(|seat| seat.1.translation.vector);
        let tips = children.map(|child| axes[child].0 - axes[index].0).chain(own).filter(|tip| tip.norm() > ROD.1);
        urdf.link(&links[index], &tips.map(|tip| ([Vec3::zeros(), tip], ROD.0)).collect::<Vec<_>>());
    }
    for (marker, name) in markers.iter().enumerate() {
        let (Some((link, pose)), Some(error)) = (seat(marker), body.errors[marker]) else { continue };
        urdf.comment(&format!("The sightings lie {} from the model (median).", Dimension::LENGTH.show(error.position)));
        urdf.joint(&format!("{name}_mount"), [&links[link], name], &pose, None);
        urdf.link(name, &[]);
    }
    Ok(Written { urdf: urdf.finish(), curves })
}

/// The robot in the file `urdf`, placed in the tracker's frame.
pub fn task(name: &str, urdf: &str, base: &Iso, curves: &[(String, String)]) -> String {
    let note = comment(
        "///",
        "Learned by taskc, and placed in the tracker's frame. Give it its `start` and its `acceleration`.",
    );
    let place = if *base == Iso::identity() { String::new() } else { format!(" at {}", Rounding::EXACT.pose(base)) };
    let entry = |(joint, curve): &(String, String)| format!("{}: {curve},\n", quoted(joint));
    let block = match curves {
        [] => String::new(),
        _ => format!(" {{\ncurves: joints(\n{})\n}}", curves.iter().map(entry).collect::<String>()),
    };
    format!("{note}robot {} = urdf({}){place}{block}\n", taskc_source::safe_name(name), quoted(urdf))
}
