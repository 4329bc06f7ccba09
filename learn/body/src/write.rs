//! A learned body as URDF, and the declaration that brings it into a task.

use taskc_ir::{Dimension, Interval};
use taskc_kinematics::{Iso, Vec3};
use taskc_source::{Names, Rounding, Urdf, UrdfMotion, comment, number, quoted, safe_name};

use crate::body::Body;
use crate::noise::LEVER;
use crate::observations::Observations;
use crate::skeleton::{Drive, Skeleton, displacement};

/// Rods stand for the links' shapes. None is shorter than this.
const ROD_RADIUS: f64 = 0.005;
const SHORTEST_ROD: f64 = 0.02;
/// Of the spline that stands for a joint that is no plain hinge or slide, and how finely its poses are written.
const SPLINE_PIECES: usize = 32;
const SPLINE_ROUNDING: Rounding = Rounding { length: 1e-5, ..Rounding::EXACT };
/// A curve is like a slide if its turning counts for less than this share of its way.
const SLIDING: f64 = 0.1;

/// A robot's files.
pub struct Written {
    pub urdf: String,
    /// The joints that are no plain hinge or slide, each with the source of its curve. The URDF is wrong without them.
    pub curves: Vec<(String, String)>,
}

/// The base is the tracker's frame, and at the commands 0 every link has its axes. Fails with what cannot be written.
pub fn written(name: &str, body: &Body, observations: &Observations) -> Result<Written, String> {
    let mut writer = Writer::new(name, &body.skeleton, observations);
    writer.urdf.comment(
        "Learned by taskc. The ranges are those that were seen. Velocities are cautious guesses, \
         and the rods only stand in for the links' shapes.",
    );
    for link in 1..body.skeleton.links.len() {
        writer.write_joint(link)?;
        writer.write_link(link);
    }

    for (marker, name) in writer.marker_names.iter().enumerate() {
        let (Some((link, pose)), Some(error)) = (writer.mount(marker), body.errors[marker]) else { continue };
        let distance = Dimension::LENGTH.show(error.position);
        writer.urdf.comment(&format!("The sightings lie {distance} from the model (median)."));
        writer.urdf.joint(&format!("{name}_mount"), [&writer.link_names[link], name], &pose, None);
        writer.urdf.link(name, &[]);
    }
    Ok(Written { urdf: writer.urdf.finish(), curves: writer.curves })
}

/// The robot in the file `urdf`, placed in the tracker's frame.
pub fn task(name: &str, urdf: &str, base: &Iso, curves: &[(String, String)]) -> String {
    let doc = "Learned by taskc, and placed in the tracker's frame. Give it its `start` and its `acceleration`.";
    let mut source = format!("{}robot {} = urdf({})", comment("///", doc), safe_name(name), quoted(urdf));
    if *base != Iso::identity() {
        source += &format!(" at {}", Rounding::EXACT.pose(base));
    }
    if !curves.is_empty() {
        let entries: String = curves.iter().map(|(joint, curve)| format!("{}: {curve},\n", quoted(joint))).collect();
        source += &format!(" {{\ncurves: joints(\n{entries})\n}}");
    }
    source + "\n"
}

/// The hinge or slide that stands for a link's motion.
struct PlainJoint {
    command: usize,
    slides: bool,
    axis: Vec3,
    gain: f64,
    offset: f64,
    /// The true motion, if that is another.
    curve: Option<Vec<Iso>>,
}

struct Writer<'a> {
    skeleton: &'a Skeleton,
    observations: &'a Observations,
    /// At the commands 0, as [`Skeleton::axes`] gives them. Each link's frame is put at that point.
    points: Vec<Vec3>,
    axes: Vec<Option<Vec3>>,
    /// For each command.
    ranges: Vec<Interval>,
    /// For each command that has its joint, whether it is a length.
    is_length: Vec<Option<bool>>,
    names: Names,
    marker_names: Vec<String>,
    link_names: Vec<String>,
    urdf: Urdf,
    curves: Vec<(String, String)>,
}

impl<'a> Writer<'a> {
    fn new(name: &str, skeleton: &'a Skeleton, observations: &'a Observations) -> Self {
        let count = observations.commands.len();
        let (points, axes) = skeleton.axes(count).into_iter().unzip();
        let mut names = Names::default();
        let marker_names = observations.markers.iter().map(|marker| names.fresh(&marker.name)).collect();
        let link_names: Vec<String> = skeleton.links.iter().map(|link| names.fresh(&link.name)).collect();
        Self {
            skeleton,
            observations,
            points,
            axes,
            ranges: (0..count).map(|command| common_range(skeleton, observations, command)).collect(),
            is_length: vec![None; count],
            urdf: Urdf::new(name, &link_names[0]),
            names,
            marker_names,
            link_names,
            curves: Vec::new(),
        }
    }

    fn zero_commands(&self) -> Vec<f64> {
        vec![0.0; self.observations.commands.len()]
    }

    /// A marker's link, and its pose in that link's written frame.
    fn mount(&self, marker: usize) -> Option<(usize, Iso)> {
        let marker = self.skeleton.markers[marker]?;
        let link_pose = self.skeleton.link_pose(marker.link, &self.zero_commands());
        Some((marker.link, Iso::from(-self.points[marker.link]) * link_pose * marker.offset))
    }

    /// How a link's written frame moves over its command's range.
    fn curve(&self, link: usize, command: usize) -> Vec<Iso> {
        let pose_at = |value: f64| {
            let mut commands = self.zero_commands();
            commands[command] = value;
            self.skeleton.link_pose(link, &commands)
        };
        let link_from_written = pose_at(0.0).inverse() * Iso::from(self.points[link]);

        let range = self.ranges[command];
        let values = (0..=SPLINE_PIECES).map(|knot| range.low + range.width() * knot as f64 / SPLINE_PIECES as f64);
        values.map(|value| Iso::from(-self.points[link]) * pose_at(value) * link_from_written).collect()
    }

    fn plain_joint(&self, index: usize) -> Result<PlainJoint, String> {
        let link = &self.skeleton.links[index];
        if let Drive::Axis { command, slides, gain, offset, .. } = link.drive
            && let Some(axis) = self.axes[index]
        {
            if link.is_even() {
                return Ok(PlainJoint { command, slides, axis, gain, offset, curve: None });
            }
            let curve = Some(self.curve(index, command));
            return Ok(PlainJoint { command, slides, axis: axis * gain.signum(), gain: 1.0, offset: 0.0, curve });
        }

        let &[command] = link.drive.commands() else {
            let commands = link.drive.commands().iter();
            let names: Vec<_> = commands.map(|&command| format!("`{}`", self.observations.commands[command])).collect();
            let names = names.join(" and ");
            return Err(format!("no hinges or slides do what {names} do, and a curve follows only one command"));
        };
        Ok(joint_resembling(command, self.curve(index, command)))
    }

    fn write_joint(&mut self, link: usize) -> Result<(), String> {
        let PlainJoint { command, slides, axis, gain, offset, curve } = self.plain_joint(link)?;
        let command_name = &self.observations.commands[command];
        let parent = self.skeleton.links[link].parent;
        let range = self.ranges[command];

        // The joint that takes the command has the command's unit, whatever the link then does.
        let is_length = self.observations.dimensions[command].map_or(slides, |it| it == Dimension::LENGTH);
        let slides = if curve.is_some() { is_length } else { slides };
        let is_first = self.is_length[command].is_none();
        let unit = if *self.is_length[command].get_or_insert(is_length) { "m" } else { "rad" };

        let mut origin = Iso::from(self.points[link] - self.points[parent]);
        let mut motion = UrdfMotion { slides, axis, range, mimic: None };
        if gain == 0.0 {
            origin *= displacement(slides, &axis, -offset);
            motion.range = Interval::exactly(offset);
        } else if gain != 1.0 || !is_first || slides != is_length {
            // It mimics the command's joint, which gets a bare link if it moves no real one.
            if is_first {
                let dial = self.names.fresh(&format!("{command_name}_command"));
                let dial_motion = UrdfMotion { slides: is_length, ..motion };
                self.urdf.comment(&format!("The link moves {} times as far as it is told.", number(gain, 4)));
                self.urdf.joint(command_name, [&self.link_names[parent], &dial], &origin, Some(dial_motion));
                self.urdf.link(&dial, &[]);
            }
            motion.range = Interval::exactly(gain * range.low).hull(Interval::exactly(gain * range.high));
            motion.mimic = Some((command_name, gain));
        }

        let takes_command = is_first && motion.mimic.is_none();
        let name = if takes_command { command_name.clone() } else { format!("{}_joint", self.link_names[link]) };
        if let Some(curve) = curve {
            self.urdf.comment(
                "This joint only resembles the true motion, which is the curve that the robot's declaration gives it.",
            );
            self.curves.push((name.clone(), curve_source(&curve, range, unit)));
        }
        self.urdf.joint(&name, [&self.link_names[parent], &self.link_names[link]], &origin, Some(motion));
        Ok(())
    }

    /// With a rod to each child and each marker.
    fn write_link(&mut self, link: usize) {
        let children = self.skeleton.children(link).map(|child| self.points[child] - self.points[link]);
        let mounts = (0..self.marker_names.len()).filter_map(|marker| self.mount(marker));
        let markers = mounts.filter(|(owner, _)| *owner == link).map(|(_, pose)| pose.translation.vector);

        let tips = children.chain(markers).filter(|tip| tip.norm() > SHORTEST_ROD);
        let rods: Vec<_> = tips.map(|tip| ([Vec3::zeros(), tip], ROD_RADIUS)).collect();
        self.urdf.link(&self.link_names[link], &rods);
    }
}

/// The values of a command at which all the links that it drives were seen.
fn common_range(skeleton: &Skeleton, observations: &Observations, command: usize) -> Interval {
    let driven = (0..skeleton.links.len()).filter(|&link| skeleton.links[link].drive.commands().contains(&command));
    let ranges = driven.map(|link| skeleton.seen_range(link, command, observations));
    ranges.reduce(|a, b| Interval::new(a.clamp(b.low), a.clamp(b.high))).unwrap_or(Interval::exactly(0.0))
}

fn joint_resembling(command: usize, curve: Vec<Iso>) -> PlainJoint {
    let turns = || curve.windows(2).map(|pair| (pair[1].rotation / pair[0].rotation).scaled_axis());
    let chord = curve[curve.len() - 1].translation.vector - curve[0].translation.vector;
    let slides = LEVER * turns().map(|turn| turn.norm()).sum::<f64>() < SLIDING * chord.norm();

    let direction: Vec3 = if slides { chord } else { turns().sum() };
    let axis = direction.try_normalize(1e-9).unwrap_or(Vec3::z());
    PlainJoint { command, slides, axis, gain: 1.0, offset: 0.0, curve: Some(curve) }
}

fn curve_source(poses: &[Iso], range: Interval, unit: &str) -> String {
    let poses: String = poses.iter().map(|pose| format!("{},\n", SPLINE_ROUNDING.pose(pose))).collect();
    format!("curve(over: {}..{} {unit}, through: [\n{poses}])", number(range.low, 7), number(range.high, 7))
}
