//! A pose constraint and guiding Task Space Regions from one demonstration and the geometry (Li and Berenson, 2016).
//!
//! The share of feasible poses around the demonstration tells where it is tight. Each level of that share is a stretch
//! with one guide.

mod explore;
mod levels;
mod tsr;

use std::f64::consts::PI;
use std::ops::Range;

use rand::SeedableRng;
use rayon::prelude::*;
use taskc_constraints::Rng;
use taskc_ir::{Dimension, FrameId, Interval, Owner, World};
use taskc_kinematics::{Ball, Geometry, Iso, ShapeCache, Tree};
use taskc_source::{Names, Rounding, comment};

use self::explore::{Explorer, Neighbourhood, centres, mean_ratio};
use self::tsr::{Coordinates, Tsr};
use crate::series::{apart, even_places, extent, pose_at};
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

struct Guide {
    evidence: String,
    tsr: Tsr,
}

/// A strategy called `name`, whose parameters are the object, the reference and a goal.
pub fn learn(name: &str, demonstration: &Demonstration) -> Result<Learned, Error> {
    let Demonstration { world, object, reference, poses: shown, base } = *demonstration;
    let object_name = &world.frames[object].name;
    let geometry = Geometry::new(world, &mut ShapeCache::default());
    let tree = Tree::new(world);
    let mut explorer = explorer(&geometry, &tree, object, reference)?;
    if extent(shown, explorer.radius) < explorer.radius / 10.0 {
        return Err(Error::new(format!("`{object_name}` does not move in this take"), "check `--object` and `--unit`"));
    }

    let rigs = tree.poses(&tree.start(world));
    let world_from_reference = tree.pose(&rigs, reference);
    let world_from_base = tree.pose(&rigs, base);
    let reference_from_base = world_from_reference.inv_mul(&world_from_base);
    let places = even_places(shown, explorer.radius, POSES);
    let poses: Vec<Iso> = places.iter().map(|&place| reference_from_base * pose_at(shown, place)).collect();

    let mut rng = Rng::seed_from_u64(0);
    let even_in_world: Vec<Iso> = poses.iter().map(|pose| world_from_reference * pose).collect();
    let all_in_world: Vec<Iso> = shown.iter().map(|pose| world_from_base * pose).collect();
    let permitted = pose_constraint(&even_in_world, &all_in_world, &mut rng);
    explorer.permitted = permitted.clone().map(|tsr| (tsr, world_from_reference));

    let explored = explore_all(&explorer, &poses).map_err(|stuck| {
        let sample = places[stuck] as usize + 1;
        let message = format!("at sample {sample} of the take, `{object_name}` lies deep inside another object");
        Error::new(message, "the take and the scene must share their frames and units")
    })?;
    let guides = guides(&explorer, &explored, &mut rng);
    if guides.is_empty() {
        let message = format!("the take passes nothing that hems `{object_name}` in, so there is no passage to learn");
        let help = "the scene needs the solids of the objects around it, where they were in the take";
        return Err(Error::new(message, help));
    }
    Ok(write(name, demonstration, &poses, permitted, guides))
}

/// `poses` are those that were explored.
fn write(
    name: &str,
    demonstration: &Demonstration,
    poses: &[Iso],
    permitted: Option<Tsr>,
    guides: Vec<Guide>,
) -> Learned {
    let mut names = Names::default();
    let mut parameter_for = |frame: FrameId| {
        let path = &demonstration.world.frames[frame].name;
        names.fresh(path.rsplit('.').next().unwrap_or(path))
    };
    let body = parameter_for(demonstration.object);
    let frame = parameter_for(demonstration.reference);
    let goal = names.fresh("goal");
    let name = names.fresh(name);

    let mut keep = String::new();
    let mut summary = vec![format!("learned `{name}({body}, {frame}, {goal})`")];
    let mut add_line = |evidence: String, line: String| {
        keep += &format!("{}{line}\n", comment("//", &evidence));
        summary.push(format!("  {evidence}"));
    };
    if let Some(tsr) = permitted {
        let margin = Rounding::COARSE.quantity(ANGLE_MARGIN, Dimension::ANGLE);
        add_line(format!("The angles that the take kept, and {margin} more."), tsr.written(&body, "world"));
    }
    for Guide { evidence, tsr } in guides {
        add_line(evidence, format!("guide {}", tsr.written(&body, &frame)));
    }

    let first = Rounding::COARSE.pose(&poses[0]);
    let last = Rounding::COARSE.pose(&poses[POSES - 1]);
    let about = format!(
        "Takes `{body}` to `{goal}` by the way that one take showed. In `{frame}`, that led from `{first}` to `{last}`."
    );
    let draft = format!(
        "{}strategy {name}({body}: Frame, {frame}: Frame, {goal}: Constraint) {{\n\
         reach through {{ {goal} }} keep {{\n{keep}}}\n}}\n",
        comment("///", &about)
    );
    Learned { draft, summary }
}

/// Robots were not there when a person showed the task, so only objects count.
fn explorer<'a>(
    geometry: &'a Geometry,
    tree: &Tree,
    object: FrameId,
    reference: FrameId,
) -> Result<Explorer<'a>, Error> {
    let world = geometry.world;
    let name = &world.frames[object].name;
    let is_carried = |frame| tree.ancestry(frame).any(|above| above == object);
    if is_carried(reference) {
        let message = format!("`{}` moves with `{name}`, so it cannot be the reference", world.frames[reference].name);
        return Err(Error::new(message, "name the object that forms the passage"));
    }

    let rigs = tree.poses(&tree.start(world));
    let relative = |base, frame| tree.pose(&rigs, base).inv_mul(&tree.pose(&rigs, frame));
    let mut moving = Vec::new();
    let mut obstacles = Vec::new();
    for (body, shape) in world.bodies.iter().zip(&geometry.shapes) {
        if !matches!(body.owner, Owner::Object(_)) {
            continue;
        }
        if is_carried(body.frame) {
            moving.push((&**shape, relative(object, body.frame)));
        } else {
            obstacles.push((&**shape, relative(reference, body.frame)));
        }
    }

    let radius = Ball::around(moving.iter().map(|(shape, pose)| shape.ball.moved(pose))).radius;
    if moving.is_empty() || radius <= 0.0 {
        return Err(Error::new(format!("`{name}` has no solid"), "a passage is learned from the room around a solid"));
    }
    Ok(Explorer { moving, obstacles, radius, permitted: None })
}

/// The range of orientations, if any angle is kept. The `even` poses find its frame, and `all` set its bounds.
fn pose_constraint(even: &[Iso], all: &[Iso], rng: &mut Rng) -> Option<Tsr> {
    let mut tsr = Tsr::around(even, Coordinates::Angles, 0.0, rng).fitted(all);
    let (lengths, angles) = tsr.bounds.split_at_mut(3);
    lengths.fill(Interval::ALL);
    for range in angles.iter_mut().filter(|range| range.width() > FREE_ANGLE) {
        *range = Interval::ALL;
    }
    (tsr.bounds != [Interval::ALL; 6]).then(|| tsr.padded(0.0, ANGLE_MARGIN))
}

/// Fails with the first pose that is deep inside an obstacle. Each has its own seed, so threads change nothing.
fn explore_all(explorer: &Explorer, poses: &[Iso]) -> Result<Vec<Neighbourhood>, usize> {
    let explore = |(index, pose): (usize, &Iso)| explorer.explore(pose, &mut Rng::seed_from_u64(index as u64));
    let explored: Vec<Option<Neighbourhood>> = poses.par_iter().enumerate().map(explore).collect();
    explored.into_iter().enumerate().map(|(index, around)| around.ok_or(index)).collect()
}

/// In order. Beside each tight stretch comes the mouth that leads from it into the open.
fn guides(explorer: &Explorer, explored: &[Neighbourhood], rng: &mut Rng) -> Vec<Guide> {
    let percent = |share: f64| (100.0 * share).round();
    let describe = |part: &Range<usize>| {
        let from = percent(part.start as f64 / POSES as f64);
        let to = percent(part.end as f64 / POSES as f64);
        let free = percent(mean_ratio(&explored[part.clone()]));
        format!("From {from} to {to} % of the way, {free} % of the poses around the take are free")
    };

    let mut guides = Vec::new();
    for stretch in stretches(explored) {
        if is_open(explored, &stretch) {
            for mouth in mouths(explored, stretch, explorer.radius) {
                let tsr = Tsr::around(&centres(&explored[mouth.clone()]), Coordinates::All, explorer.radius / 2.0, rng);
                let tsr = tsr.padded(explorer.radius / 4.0, 2.0 * ANGLE_MARGIN);
                guides.push(Guide { evidence: format!("{}: the mouth of the passage.", describe(&mouth)), tsr });
            }
        } else {
            // Sharing a pose makes neighbours overlap.
            let (tsr, share) = explorer.guide(&explored[stretch.start..POSES.min(stretch.end + 1)], rng);
            let evidence = format!("{}, and {} % of this region.", describe(&stretch), percent(share));
            guides.push(Guide { evidence, tsr });
        }
    }
    guides
}

fn is_open(explored: &[Neighbourhood], stretch: &Range<usize>) -> bool {
    mean_ratio(&explored[stretch.clone()]) > OPEN
}

/// The levels of the free share. Open ones that follow each other are one.
fn stretches(explored: &[Neighbourhood]) -> Vec<Range<usize>> {
    let ratios: Vec<f64> = explored.iter().map(|around| around.ratio).collect();
    let mut stretches: Vec<Range<usize>> = Vec::new();
    for level in levels::levels(&ratios) {
        match stretches.last_mut() {
            Some(last) if is_open(explored, last) && is_open(explored, &level) => last.end = level.end,
            _ => stretches.push(level),
        }
    }
    stretches
}

/// The poses of an open stretch that lie within `radius` of where it meets a tight one.
fn mouths(explored: &[Neighbourhood], stretch: Range<usize>, radius: f64) -> Vec<Range<usize>> {
    let is_near = |end: usize, index: usize| {
        index.abs_diff(end) <= 1 || apart(&explored[end].centre, &explored[index].centre, 0.0) <= radius
    };

    let mut mouths = Vec::new();
    if stretch.start > 0 {
        let length = stretch.clone().take_while(|&index| is_near(stretch.start, index)).count();
        mouths.push(stretch.start..stretch.start + length);
    }
    if stretch.end < POSES {
        let length = stretch.clone().rev().take_while(|&index| is_near(stretch.end - 1, index)).count();
        mouths.push(stretch.end - length..stretch.end);
    }
    mouths
}
