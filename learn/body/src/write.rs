//! A learned body as URDF, and the declaration that brings it into a task.

use taskc_ir::{Dimension, Interval};
use taskc_kinematics::{Iso, Vec3};
use taskc_source::{Names, Rounding, Urdf, UrdfMotion, comment, number, quoted};

use crate::skeleton::{Drive, Skeleton, displacement};
use crate::{Body, Observations};

/// The radius of the rods that stand for the links, and the length below which there is none.
const ROD: (f64, f64) = (0.005, 0.02);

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

/// The base is the tracker's frame, and at the commands 0 every link has its axes. Fails with what URDF cannot hold.
pub fn urdf(name: &str, body: &Body, observations: &Observations) -> Result<String, String> {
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
    let mut has_joint = vec![false; commands.len()];
    for (index, link) in skeleton.links.iter().enumerate().skip(1) {
        let (&Drive::Axis { command, slides, gain, offset, .. }, Some(axis)) = (&link.drive, axes[index].1) else {
            let names: Vec<_> =
                link.drive.commands().iter().map(|&command| format!("`{}`", commands[command])).collect();
            return Err(format!(
                "no hinge or slide does what {} does; only a Gaussian process fits, and URDF cannot hold that",
                names.join(" with ")
            ));
        };
        let (range, ends) =
            (observations.range(command, observations.all_rows()), [&links[link.parent][..], &links[index]]);
        let mut origin = Iso::from(axes[index].0 - axes[link.parent].0);
        let mut motion = UrdfMotion { slides, axis, range, mimic: None };
        let is_first = !std::mem::replace(&mut has_joint[command], true);
        let mut joint = commands[command].clone();
        if gain == 0.0 {
            origin *= displacement(slides, &axis, -offset);
            motion.range = Interval::exactly(offset);
        } else if gain != 1.0 || !is_first {
            if is_first {
                let dial = taken.fresh(&format!("{joint}_command"));
                urdf.comment(&format!("The link moves {} times as far as it is told.", number(gain, 4)));
                urdf.joint(&joint, [ends[0], &dial], &origin, Some(UrdfMotion { ..motion }));
                urdf.link(&dial, &[]);
            }
            let [low, high] = [range.low, range.high].map(|end| Interval::exactly(gain * end));
            (motion.range, motion.mimic) = (low.hull(high), Some((commands[command].as_str(), gain)));
        }
        if motion.mimic.is_some() || !is_first {
            joint = format!("{}_joint", links[index]);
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
    Ok(urdf.finish())
}

/// The robot in the file `urdf`, placed in the tracker's frame.
pub fn task(name: &str, urdf: &str, base: &Iso) -> String {
    let note = comment(
        "///",
        "Learned by taskc, and placed in the tracker's frame. Give it its `start` and its `acceleration`.",
    );
    let place = if *base == Iso::identity() { String::new() } else { format!(" at {}", Rounding::EXACT.pose(base)) };
    format!("{note}robot {} = urdf({}){place}\n", taskc_source::safe_name(name), quoted(urdf))
}
