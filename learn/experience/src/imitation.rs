//! A demonstrated path as Gaussians over its stages, one sequence relative to each object (Sturm, 2011, chapter 8).
//!
//! The planner multiplies the sequences, so the path keeps to whichever object the takes agreed on at each stage.

use nalgebra::Matrix3;
use taskc_ir::Dimension;
use taskc_kinematics::{Iso, Vec3};
use taskc_source::{Names, Rounding, comment};

use crate::attitude::Attitudes;
use crate::gaussian::{Gaussian, sequence};
use crate::series::{align, apart, even_places, extent, pose_at};
use crate::{Error, Learned};

/// The points at which the takes are compared.
const STAGES: usize = 97;
const LAST: usize = STAGES - 1;
/// The steps between the stages that are written, from the coarsest. Each divides `LAST`.
const STRIDES: [usize; 6] = [24, 16, 12, 8, 6, 4];
/// How far the mean path may be from the polygon through the written stages, in metres. A curve through them is nearer.
const MOST_ERROR: f64 = 0.012;
/// The width of the window over which covariances are pooled, in stages.
const WINDOW: f64 = 4.0;
/// A radian counts as this many metres.
const LEVER: f64 = 0.1;
/// What it costs to hold one take back for a stage, in metres.
const STALL: f64 = 0.01;
/// In metres.
const LEAST_MOTION: f64 = 0.01;
/// What a metre between an anchor and the end counts for, beside the scatter of the ends in that anchor.
const REMOTENESS: f64 = 0.02;

pub struct Take {
    /// For messages.
    pub name: String,
    /// Of the moving body, in the world.
    pub poses: Vec<Iso>,
    /// For each object, its poses at the same samples, or just one if it stands still.
    pub objects: Vec<Vec<Iso>>,
}

pub struct Demonstrations {
    pub body: String,
    pub is_oriented: bool,
    pub objects: Vec<String>,
    pub takes: Vec<Take>,
}

/// The body's poses as one anchor sees them, for each take.
struct View {
    anchor: String,
    label: String,
    takes: Vec<Vec<Iso>>,
}

impl View {
    /// The covariances are pooled over neighbouring stages, since a few takes give a poor one.
    fn gaussians(&self) -> Vec<Gaussian> {
        let points = |stage: usize| self.takes.iter().map(|take| take[stage].translation.vector).collect::<Vec<_>>();
        let own: Vec<Gaussian> = (0..STAGES).map(|stage| Gaussian::of(&points(stage))).collect();

        let pooled = |stage: usize| {
            // The window narrows towards the ends, where the takes agree best and their neighbours would blur that.
            let width = WINDOW.min(0.3 + stage.min(LAST - stage) as f64 / 3.0);
            let weight = |other: usize| (-0.5 * (other.abs_diff(stage) as f64 / width).powi(2)).exp();
            let sum: Matrix3<f64> = (0..STAGES).map(|other| own[other].covariance * weight(other)).sum();
            Gaussian { covariance: sum / (0..STAGES).map(weight).sum::<f64>(), ..own[stage] }
        };
        (0..STAGES).map(pooled).collect()
    }
}

/// One part of the path that is followed.
struct Term {
    /// A clause.
    evidence: String,
    constraint: String,
}

/// A strategy called `name`, whose parameters are the body and the objects.
pub fn learn(name: &str, demonstrations: &Demonstrations) -> Result<Learned, Error> {
    let Demonstrations { body, objects, takes, is_oriented } = demonstrations;
    if takes.len() < 2 {
        let help = "record it at least twice, and move the objects between the takes";
        return Err(Error::new("one take does not show which object the path keeps to", help));
    }
    if let Some(still) = takes.iter().find(|take| extent(&take.poses, LEVER) < LEAST_MOTION) {
        let message = format!("`{body}` moves less than 1 cm in `{}`", still.name);
        return Err(Error::new(message, "leave the take out, or name the moving body with `--object`"));
    }

    let mut names = Names::default();
    let body = names.fresh(body);
    let objects: Vec<String> = objects.iter().map(|object| names.fresh(object)).collect();
    let name = names.fresh(name);

    let views = aligned(views(takes, &body, &objects));
    let gaussians: Vec<Vec<Gaussian>> = views.iter().map(View::gaussians).collect();
    let is_fine_enough = |&stride: &usize| gaussians.iter().all(|stages| polygon_error(stages, stride) <= MOST_ERROR);
    let stride = STRIDES.into_iter().find(is_fine_enough).unwrap_or(STRIDES[STRIDES.len() - 1]);

    let mut terms: Vec<_> =
        views.iter().zip(&gaussians).map(|(view, stages)| position_term(&body, view, stages, stride)).collect();
    if *is_oriented {
        terms.extend(axis_terms(&body, &views, stride));
    }

    let about = format!(
        "Moves `{body}` as in {} takes. Each ellipsoid spans three standard deviations. Only the end is required: the \
         path gives way to obstacles.",
        takes.len()
    );
    let parameters: Vec<String> = [&body].into_iter().chain(&objects).map(|name| format!("{name}: Frame")).collect();
    let draft = format!(
        "{}strategy {name}({}) {{\nreach shown {{\n{}\n}} keep {{\n{}\n}}\n}}\n",
        comment("///", &about),
        parameters.join(", "),
        goal_line(&body, &views, &gaussians),
        follow_line(&terms),
    );

    let mut summary =
        vec![format!("learned `{name}` from {} takes, in {} stages", takes.len(), STAGES.div_ceil(stride))];
    summary.extend(terms.iter().map(|term| format!("  {}", term.evidence)));
    Ok(Learned { draft, summary })
}

/// From the start, and from each object or else the world.
fn views(takes: &[Take], body: &str, objects: &[String]) -> Vec<View> {
    let places: Vec<Vec<f64>> = takes.iter().map(|take| even_places(&take.poses, LEVER, STAGES)).collect();
    let view = |anchor: String, label: String, anchor_pose: &dyn Fn(&Take, f64) -> Iso| {
        let relative = |(take, places): (&Take, &Vec<f64>)| {
            places.iter().map(|&place| anchor_pose(take, place).inv_mul(&pose_at(&take.poses, place))).collect()
        };
        View { anchor, label, takes: takes.iter().zip(&places).map(relative).collect() }
    };

    let start = format!("frame(origin: initial({body}), axes: world)");
    let mut views = vec![view(start, "from their start".into(), &|take, _| take.poses[0].translation.into())];
    for (object, name) in objects.iter().enumerate() {
        let object_pose = |take: &Take, place: f64| {
            let poses = &take.objects[object];
            pose_at(poses, place.min((poses.len() - 1) as f64))
        };
        views.push(view(name.clone(), format!("relative to `{name}`"), &object_pose));
    }
    if objects.is_empty() {
        views.push(view("world".into(), "in the world".into(), &|_, _| Iso::identity()));
    }
    views
}

/// Two stages match if any anchor sees them alike, since the objects stand elsewhere in each take.
fn aligned(mut views: Vec<View>) -> Vec<View> {
    let cost = |[a, i]: [usize; 2], [b, j]: [usize; 2]| {
        views.iter().map(|view| apart(&view.takes[a][i], &view.takes[b][j], LEVER)).fold(f64::MAX, f64::min)
    };
    let places = align(views[0].takes.len(), STAGES, STALL, cost);

    // A warp advances in jumps, which would put kinks into the mean.
    let smoothed = |places: &[f64], stage: usize| {
        let reach = stage.min(LAST - stage).min(2 * WINDOW as usize);
        places[stage - reach..=stage + reach].iter().sum::<f64>() / (2 * reach + 1) as f64
    };
    for view in &mut views {
        for (take, places) in view.takes.iter_mut().zip(&places) {
            *take = (0..STAGES).map(|stage| pose_at(take, smoothed(places, stage))).collect();
        }
    }
    views
}

/// How far the means are from the polygon through every `stride`th.
fn polygon_error(stages: &[Gaussian], stride: usize) -> f64 {
    let distance = |stage: usize| {
        let before = stage / stride * stride;
        let share = (stage % stride) as f64 / stride as f64;
        (stages[before].mean.lerp(&stages[before + stride].mean, share) - stages[stage].mean).norm()
    };
    (0..LAST).map(distance).fold(0.0, f64::max)
}

fn position_term(body: &str, view: &View, stages: &[Gaussian], stride: usize) -> Term {
    let scatter = |stage: usize| Rounding::COARSE.quantity(stages[stage].spread(), Dimension::LENGTH);
    let evidence = format!(
        "{}, the takes scatter by {} at first, {} halfway and {} at the end",
        view.label,
        scatter(0),
        scatter(STAGES / 2),
        scatter(LAST)
    );
    let written: Vec<Gaussian> = stages.iter().step_by(stride).copied().collect();
    Term { evidence, constraint: sequence(&format!("{body}.position"), &written, &view.anchor) }
}

/// For the two axes of the body on which the takes agree best, if they do.
fn axis_terms(body: &str, views: &[View], stride: usize) -> Vec<Term> {
    let rotations = |take: &Vec<Iso>| take.iter().step_by(stride).map(|pose| pose.rotation).collect();
    // The start's view has the world's axes.
    let anchors = ["world"].into_iter().chain(views[1..].iter().map(|view| view.anchor.as_str()));
    let in_each_anchor: Vec<Attitudes> = anchors
        .zip(views)
        .map(|(anchor, view)| Attitudes { body, anchor, paths: view.takes.iter().map(rotations).collect() })
        .collect();

    let mut terms = Vec::new();
    for (name, axis) in [("z", Vec3::z()), ("x", Vec3::x()), ("y", Vec3::y())] {
        let spreads = in_each_anchor.iter().map(|attitudes| (attitudes.spread(&axis), attitudes));
        let Some((spread, attitudes)) = spreads.min_by(|a, b| a.0.total_cmp(&b.0)) else { continue };
        let Some(constraint) = attitudes.constraint(&axis) else { continue };

        let angle = Rounding::COARSE.quantity(spread, Dimension::ANGLE);
        let evidence = format!("in `{}`, the {name} axis scatters by {angle} on average", attitudes.anchor);
        terms.push((spread, Term { evidence, constraint }));
    }
    terms.sort_by(|a, b| a.0.total_cmp(&b.0));
    terms.into_iter().take(2).map(|(_, term)| term).collect()
}

/// Where the objects were never moved, all views agree, and the end belongs to the nearest.
fn goal_line(body: &str, views: &[View], gaussians: &[Vec<Gaussian>]) -> String {
    let cost = |&view: &usize| gaussians[view][LAST].spread() + REMOTENESS * gaussians[view][LAST].mean.norm();
    let best = (0..views.len()).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0);

    let evidence = comment("//", &format!("The ends of the takes agree best {}.", views[best].label));
    format!("{evidence}{body}.position in {} at {}", gaussians[best][LAST].written(), views[best].anchor)
}

fn follow_line(terms: &[Term]) -> String {
    let mut parts = Vec::new();
    for Term { evidence, constraint } in terms {
        let sentence = format!("{}{}.", evidence[..1].to_uppercase(), &evidence[1..]);
        let keyword = if parts.is_empty() { "follow " } else { "" };
        parts.push(format!("{}{keyword}{constraint}", comment("//", &sentence)));
    }
    parts.join(" and\n")
}
