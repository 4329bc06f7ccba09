//! A demonstrated path as Gaussians over its stages, one sequence relative to each object (Sturm, 2011, chapter 8).
//!
//! The planner multiplies the sequences, so the path keeps to whichever object the takes agreed on at each stage.

use nalgebra::Matrix3;
use taskc_ir::Dimension;
use taskc_kinematics::{Iso, Vec3};
use taskc_source::{Names, Rounding, comment};

use crate::attitude::Attitudes;
use crate::gaussian::{Gaussian, sequence};
use crate::series::{align, apart, at, even_places, extent};
use crate::{Error, Learned};

/// The points at which the takes are compared.
const STAGES: usize = 97;
/// The steps between the stages that are written, from the coarsest. Each divides `STAGES - 1`.
const STRIDES: [usize; 6] = [24, 16, 12, 8, 6, 4];
/// How far the mean path may be from the polygon through the written stages, in metres. A curve through them is nearer.
const MOST_ERROR: f64 = 0.012;
/// The width of the window over which covariances are pooled, in stages.
const WINDOW: f64 = 4.0;
/// A radian counts as this many metres.
const LEVER: f64 = 0.1;
/// What it costs to hold one take back for a stage, in metres.
const STALL: f64 = 0.01;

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
    fn gaussians(&self) -> Vec<Gaussian> {
        let points = |stage: usize| self.takes.iter().map(|take| take[stage].translation.vector).collect::<Vec<_>>();
        let own: Vec<Gaussian> = (0..STAGES).map(|stage| Gaussian::of(&points(stage))).collect();
        let pooled = |stage: usize| {
            // It narrows towards the ends, where the takes agree best and their neighbours would blur that.
            let width = WINDOW.min(0.3 + stage.min(STAGES - 1 - stage) as f64 / 3.0);
            let weight = |other: usize| (-0.5 * (other.abs_diff(stage) as f64 / width).powi(2)).exp();
            let sum: Matrix3<f64> = (0..STAGES).map(|other| own[other].covariance * weight(other)).sum();
            Gaussian { covariance: sum / (0..STAGES).map(weight).sum::<f64>(), ..own[stage] }
        };
        (0..STAGES).map(pooled).collect()
    }
}

/// A strategy called `name`, whose parameters are the body and the objects.
pub fn learn(name: &str, demonstrations: &Demonstrations) -> Result<Learned, Error> {
    let Demonstrations { body, objects, takes, is_oriented } = demonstrations;
    if takes.len() < 2 {
        let help = "record it at least twice, and move the objects between the takes";
        return Err(Error::new("one take does not show which object the path keeps to", help));
    }
    if let Some(still) = takes.iter().find(|take| extent(&take.poses, LEVER) < 0.01) {
        let message = format!("`{body}` moves less than 1 cm in `{}`", still.name);
        return Err(Error::new(message, "leave the take out, or name the moving body with `--object`"));
    }
    let mut names = Names::default();
    let parameters: Vec<String> = [body].into_iter().chain(objects).map(|wish| names.fresh(wish)).collect();
    let (name, body) = (names.fresh(name), &parameters[0]);
    let views = aligned(views(takes, &parameters));
    let gaussians: Vec<Vec<Gaussian>> = views.iter().map(View::gaussians).collect();
    let stride = STRIDES.into_iter().find(|&stride| gaussians.iter().all(|all| error(all, stride) <= MOST_ERROR));
    let stride = stride.unwrap_or(STRIDES[STRIDES.len() - 1]);

    let length = |metres: f64| Rounding::COARSE.quantity(metres, Dimension::LENGTH);
    let (point, mut parts, mut summary) = (format!("{body}.position"), Vec::new(), Vec::new());
    for (view, all) in views.iter().zip(&gaussians) {
        let [first, middle, last] = [0, STAGES / 2, STAGES - 1].map(|stage| length(all[stage].spread()));
        let evidence =
            format!("{}, the takes scatter by {first} at first, {middle} halfway and {last} at the end", view.label);
        let written: Vec<Gaussian> = all.iter().step_by(stride).copied().collect();
        parts.push((evidence, sequence(&point, &written, &view.anchor)));
    }
    if *is_oriented {
        parts.extend(axes(body, &views, stride));
    }
    let mut lines = Vec::new();
    for (evidence, constraint) in parts {
        lines.push(comment("//", &format!("{}{}.", evidence[..1].to_uppercase(), &evidence[1..])) + &constraint);
        summary.push(format!("  {evidence}"));
    }

    // Where the objects were never moved, all views agree, and the end belongs to the nearest.
    let doubt = |view: &usize| gaussians[*view][STAGES - 1].spread() + 0.02 * gaussians[*view][STAGES - 1].mean.norm();
    let goal = (0..views.len()).min_by(|a, b| doubt(a).total_cmp(&doubt(b))).unwrap_or(0);
    let end = format!("{point} in {} at {}", gaussians[goal][STAGES - 1].written(), views[goal].anchor);
    let about = format!(
        "Moves `{body}` as in {} takes. Each ellipsoid spans three standard deviations. Only the end is required: the \
         path gives way to obstacles.",
        takes.len()
    );
    let parameters: Vec<String> = parameters.iter().map(|parameter| format!("{parameter}: Frame")).collect();
    let (first, rest) = lines[0].split_at(lines[0].rfind('\n').map_or(0, |end| end + 1));
    let followed: Vec<&str> = [rest].into_iter().chain(lines[1..].iter().map(String::as_str)).collect();
    let draft = format!(
        "{}strategy {name}({}) {{\nreach shown {{\n{}{end}\n}} keep {{\n{first}follow {}\n}}\n}}\n",
        comment("///", &about),
        parameters.join(", "),
        comment("//", &format!("The ends of the takes agree best {}.", views[goal].label)),
        followed.join(" and\n"),
    );
    summary.insert(0, format!("learned `{name}` from {} takes, in {} stages", takes.len(), STAGES.div_ceil(stride)));
    Ok(Learned { draft, summary })
}

/// From the start, and from each object or else the world. `names` are the body's and the objects'.
fn views(takes: &[Take], names: &[String]) -> Vec<View> {
    let places: Vec<Vec<f64>> = takes.iter().map(|take| even_places(&take.poses, LEVER, STAGES)).collect();
    let view = |anchor: String, label: String, frame: &dyn Fn(&Take, f64) -> Iso| {
        let seen = |(take, places): (&Take, &Vec<f64>)| {
            places.iter().map(|&place| frame(take, place).inv_mul(&at(&take.poses, place))).collect()
        };
        View { anchor, label, takes: takes.iter().zip(&places).map(seen).collect() }
    };
    let start = format!("frame(origin: initial({}), axes: world)", names[0]);
    let mut views = vec![view(start, "from their start".into(), &|take, _| take.poses[0].translation.into())];
    for (object, name) in names[1..].iter().enumerate() {
        let frame = |take: &Take, place: f64| {
            let poses = &take.objects[object];
            at(poses, place.min((poses.len() - 1) as f64))
        };
        views.push(view(name.clone(), format!("relative to `{name}`"), &frame));
    }
    if names.len() == 1 {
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
        let reach = stage.min(STAGES - 1 - stage).min(2 * WINDOW as usize);
        places[stage - reach..=stage + reach].iter().sum::<f64>() / (2 * reach + 1) as f64
    };
    for (take, places) in views.iter_mut().flat_map(|view| view.takes.iter_mut().zip(&places)) {
        *take = (0..STAGES).map(|stage| at(take, smoothed(places, stage))).collect();
    }
    views
}

/// How far the means stray from the polygon through every `stride`th.
fn error(gaussians: &[Gaussian], stride: usize) -> f64 {
    let off = |stage: usize| {
        let (before, share) = (stage / stride * stride, (stage % stride) as f64 / stride as f64);
        (gaussians[before].mean.lerp(&gaussians[before + stride].mean, share) - gaussians[stage].mean).norm()
    };
    (0..STAGES - 1).map(off).fold(0.0, f64::max)
}

/// Evidence and a constraint for the two axes of the body on which the takes agree best, if they do.
fn axes(body: &str, views: &[View], stride: usize) -> Vec<(String, String)> {
    let rotations = |take: &Vec<Iso>| take.iter().step_by(stride).map(|pose| pose.rotation).collect();
    // The start's view has the world's axes.
    let anchors = ["world"].into_iter().chain(views[1..].iter().map(|view| view.anchor.as_str()));
    let all: Vec<Attitudes> = anchors
        .zip(views)
        .map(|(anchor, view)| Attitudes { body, anchor, paths: view.takes.iter().map(rotations).collect() })
        .collect();
    let best = |(name, axis): (&'static str, Vec3)| {
        let spreads = all.iter().map(|attitudes| (attitudes.spread(&axis), attitudes));
        let (spread, attitudes) = spreads.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let angle = Rounding::COARSE.quantity(spread, Dimension::ANGLE);
        let evidence = format!("in `{}`, the {name} axis scatters by {angle} on average", attitudes.anchor);
        Some((spread, (evidence, attitudes.constraint(&axis)?)))
    };
    let mut found: Vec<_> =
        [("z", Vec3::z()), ("x", Vec3::x()), ("y", Vec3::y())].into_iter().filter_map(best).collect();
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found.into_iter().take(2).map(|(_, part)| part).collect()
}
