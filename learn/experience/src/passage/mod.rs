//! A pose constraint and guiding Task Space Regions from one demonstration and the geometry (Li and Berenson, 2016).
//!
//! The share of feasible poses around the demonstration tells where it is tight. Each level of that share is a stretch
//! with one guide.

mod explore;
mod stairs;
mod tsr;

use std::f64::consts::PI;
use std::ops::Range;

use rand::SeedableRng;
use rayon::prelude::*;
use taskc_constraints::Rng;
use taskc_ir::{Dimension, FrameId, Interval, Owner, World};
use taskc_kinematics::{Ball, Geometry, Iso, ShapeCache, Tree};
use taskc_source::{Names, Rounding, comment};

use self::explore::{Explorer, Neighbourhood};
use self::tsr::Tsr;
use crate::series::{apart, at, even_places, extent};
use crate::{Error, Learned};

/// The poses of the demonstration that are explored.
const POSES: usize = 120;
/// An angle that the demonstration varies by more than this is free.
const FREE_ANGLE: f64 = PI / 4.0;
/// The pose constraint permits this much more than was shown, since one take never shows the whole range.
const ANGLE_MARGIN: f64 = 3.0 * PI / 180.0;
/// A stretch with a higher share of feasible samples needs no guide.
const OPEN: f64 = 0.95;

pub struct Demonstration<'a> {
    pub world: &'a World,
    /// The frame of the object that moves.
    pub object: FrameId,
    pub reference: FrameId,
    /// Of the object.
    pub poses: &'a [Iso],
    /// The frame that those are given in.
    pub base: FrameId,
}

/// A strategy called `name`, whose parameters are the object, the reference and a goal.
pub fn learn(name: &str, demonstration: &Demonstration) -> Result<Learned, Error> {
    let Demonstration { world, object, reference, .. } = *demonstration;
    let (geometry, tree) = (Geometry::new(world, &mut ShapeCache::default()), Tree::new(world));
    let rigs = tree.poses(&tree.start(world));
    let [reference_pose, base] = [reference, demonstration.base].map(|frame| tree.pose(&rigs, frame));
    let mut explorer = explorer(&geometry, &tree, object, reference)?;
    let [object_name, reference_name] = [object, reference].map(|frame| &world.frames[frame].name);
    if extent(demonstration.poses, explorer.radius) < explorer.radius / 10.0 {
        return Err(Error::new(format!("`{object_name}` does not move in this take"), "check `--object` and `--unit`"));
    }
    let to_reference = reference_pose.inv_mul(&base);
    let places = even_places(demonstration.poses, explorer.radius, POSES);
    let poses: Vec<Iso> = places.iter().map(|&place| to_reference * at(demonstration.poses, place)).collect();

    let mut rng = Rng::seed_from_u64(0);
    let in_world = |pose: &Iso| base * pose;
    let permitted = pose_constraint(&poses, &reference_pose, demonstration.poses.iter().map(in_world), &mut rng);
    explorer.permitted = permitted.clone().map(|tsr| (tsr, reference_pose));
    let explore = |(index, pose): (usize, &Iso)| explorer.explore(pose, &mut Rng::seed_from_u64(index as u64));
    let explored: Vec<Option<Neighbourhood>> = poses.par_iter().enumerate().map(explore).collect();
    if let Some(stuck) = explored.iter().position(Option::is_none) {
        let message = format!(
            "at sample {} of the take, `{object_name}` lies deep inside another object",
            places[stuck] as usize + 1
        );
        return Err(Error::new(message, "the take and the scene must share their frames and units"));
    }
    let explored: Vec<Neighbourhood> = explored.into_iter().flatten().collect();

    let mut names = Names::default();
    let [body, frame] = [object_name, reference_name].map(|name| names.fresh(name.rsplit('.').next().unwrap_or(name)));
    let (goal, name) = (names.fresh("goal"), names.fresh(name));
    let mut parts: Vec<(String, String)> = Vec::new();
    parts.extend(permitted.map(|tsr| {
        let margin = Rounding::COARSE.quantity(ANGLE_MARGIN, Dimension::ANGLE);
        (format!("The angles that the take kept, and {margin} more."), tsr.written(&body, "world"))
    }));
    let guides = guides(&explorer, &explored, &mut rng);
    if guides.is_empty() {
        let message = format!("the take passes nothing that hems `{object_name}` in, so there is no passage to learn");
        return Err(Error::new(
            message,
            "the scene needs the solids of the objects around it, where they were in the take",
        ));
    }
    parts.extend(guides.into_iter().map(|(evidence, tsr)| (evidence, format!("guide {}", tsr.written(&body, &frame)))));

    let [first, last] = [0, POSES - 1].map(|index| Rounding::COARSE.pose(&poses[index]));
    let about = format!(
        "Takes `{body}` to `{goal}` by the way that one take showed. In `{frame}`, that led from `{first}` to `{last}`."
    );
    let lines: String = parts.iter().map(|(evidence, line)| format!("{}{line}\n", comment("//", evidence))).collect();
    let draft = format!(
        "{}strategy {name}({body}: Frame, {frame}: Frame, {goal}: Constraint) {{\nreach through {{ {goal} }} keep {{\n{lines}}}\n}}\n",
        comment("///", &about)
    );
    let heading = format!("learned `{name}({body}, {frame}, {goal})`");
    Ok(Learned {
        draft,
        summary: [heading].into_iter().chain(parts.iter().map(|part| format!("  {}", part.0))).collect(),
    })
}

/// Robots were not there when a person showed the task, so only objects count.
fn explorer<'a>(
    geometry: &'a Geometry,
    tree: &Tree,
    object: FrameId,
    reference: FrameId,
) -> Result<Explorer<'a>, Error> {
    let (world, poses) = (geometry.world, tree.poses(&tree.start(geometry.world)));
    let (name, is_carried) = (&world.frames[object].name, |frame| tree.ancestry(frame).any(|above| above == object));
    if is_carried(reference) {
        let message = format!("`{}` moves with `{name}`, so it cannot be the reference", world.frames[reference].name);
        return Err(Error::new(message, "name the object that forms the passage"));
    }
    let (mut moving, mut obstacles) = (Vec::new(), Vec::new());
    for (body, shape) in
        world.bodies.iter().zip(&geometry.shapes).filter(|(body, _)| matches!(body.owner, Owner::Object(_)))
    {
        let (list, base) = if is_carried(body.frame) { (&mut moving, object) } else { (&mut obstacles, reference) };
        list.push((&**shape, tree.pose(&poses, base).inv_mul(&tree.pose(&poses, body.frame))));
    }
    let radius = Ball::around(moving.iter().map(|(shape, pose)| shape.ball.moved(pose))).radius;
    if moving.is_empty() || radius <= 0.0 {
        return Err(Error::new(format!("`{name}` has no solid"), "a passage is learned from the room around a solid"));
    }
    Ok(Explorer { moving, obstacles, radius, permitted: None })
}

/// The range of orientations in the world. `even` is relative to `reference`, and finds the frame; `all` sets the bounds.
fn pose_constraint(even: &[Iso], reference: &Iso, all: impl Iterator<Item = Iso>, rng: &mut Rng) -> Option<Tsr> {
    let even: Vec<Iso> = even.iter().map(|pose| reference * pose).collect();
    let mut tsr = Tsr::around(&even, 3, 0.0, rng).fitted(&all.collect::<Vec<_>>());
    for (index, range) in tsr.bounds.iter_mut().enumerate() {
        *range = if index < 3 || range.width() > FREE_ANGLE { Interval::ALL } else { *range };
    }
    (tsr.bounds != [Interval::ALL; 6]).then(|| tsr.padded([0.0, ANGLE_MARGIN]))
}

/// In order, each with its evidence. Beside each tight stretch comes the mouth that leads from it into the open.
fn guides(explorer: &Explorer, explored: &[Neighbourhood], rng: &mut Rng) -> Vec<(String, Tsr)> {
    let ratios: Vec<f64> = explored.iter().map(|around| around.ratio).collect();
    let ratio = |stretch: &Range<usize>| ratios[stretch.clone()].iter().sum::<f64>() / stretch.len() as f64;
    let (mut stretches, percent) = (stairs::levels(&ratios), |share: f64| (100.0 * share).round());
    stretches.dedup_by(|next, last| {
        let are_open = ratio(next) > OPEN && ratio(last) > OPEN;
        last.end = if are_open { next.end } else { last.end };
        are_open
    });
    let mut guides = Vec::new();
    for stretch in &stretches {
        let whereabouts = |part: &Range<usize>| {
            let [from, to] = [part.start, part.end].map(|index| percent(index as f64 / POSES as f64));
            format!(
                "From {from} to {to} % of the way, {} % of the poses around the take are free",
                percent(ratio(part))
            )
        };
        if ratio(stretch) <= OPEN {
            // Sharing a pose makes neighbours overlap.
            let (tsr, share) = explorer.guide(&explored[stretch.start..POSES.min(stretch.end + 1)], rng);
            guides.push((format!("{}, and {} % of this region.", whereabouts(stretch), percent(share)), tsr));
            continue;
        }
        let is_near = |end: usize| {
            move |&index: &usize| {
                index.abs_diff(end) <= 1
                    || apart(&explored[end].centre, &explored[index].centre, 0.0) <= explorer.radius
            }
        };
        let after = stretch.start..stretch.start + stretch.clone().take_while(is_near(stretch.start)).count();
        let before = stretch.end - stretch.clone().rev().take_while(is_near(stretch.end - 1)).count()..stretch.end;
        for (mouth, _) in
            [(after, stretch.start > 0), (before, stretch.end < POSES)].into_iter().filter(|mouth| mouth.1)
        {
            let centres: Vec<Iso> = explored[mouth.clone()].iter().map(|around| around.centre).collect();
            let tsr = Tsr::around(&centres, 0, explorer.radius / 2.0, rng)
                .padded([explorer.radius / 4.0, 2.0 * ANGLE_MARGIN]);
            guides.push((format!("{}: the mouth of the passage.", whereabouts(&mouth)), tsr));
        }
    }
    guides
}
