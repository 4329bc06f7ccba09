//! Collision checks for the search: spheres first, and the true geometry wherever they cannot tell.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use taskc_constraints::{Conceded, Concession, Context, Demand, Freedom, State, first_intrusion};
use taskc_ir::{BodyId, CONTACT_DEPTH, Interval};
use taskc_kernel::{Kernel, Margin, Margins, Suspect};
use taskc_kinematics::{Geometry, Pair, Poses, Tree};

use crate::path::{between, distance};
use crate::tuning::{CLEARANCE_SLOPES, END_SLACK, END_ZONE, REACH_RESERVE, SAFETY, SHORTCUT_GAP};
use crate::{Request, Workspace};

/// A suspect's distance is measured up to this far past what it needs, in metres, to spare the samples that follow.
const LOOKAHEAD: f64 = 0.02;

/// The spheres of a snug pair always overlap, and its meshes are so close that each query is slow and proves little.
/// Until a path is found, it is taken to be clear within this distance in each joint of where it was.
const TRUST: f32 = 0.2;
const SNUG_JOINTS: usize = 2;

/// Two bodies that are nearer at a start or goal than the search would otherwise let them be.
#[derive(Clone, Debug)]
pub(crate) struct Closeness {
    pub bodies: [BodyId; 2],
    pub spaced: bool,
    pub gap: f64,
    /// The start or goal.
    pub end: Vec<f32>,
    /// The same with all variables.
    q: Vec<f64>,
    /// Where the clearance gives way. Most goals are dropped before anything asks.
    concessions: Arc<OnceLock<Vec<Concession>>>,
}

/// What is known of a pair's distance: at least `gap` at `point`.
#[derive(Default)]
struct Memory {
    levers: Vec<f32>,
    point: Vec<f32>,
    gap: f64,
    /// Whether they are meshes of one robot, with so few joints between them that one may sit inside the other.
    is_snug: bool,
    /// Points at which a snug pair was found clear, and too near.
    seen: [Vec<f32>; 2],
}

impl Memory {
    fn proves(&self, point: &[f32], needed: f64) -> bool {
        let travel: f32 =
            self.levers.iter().zip(&self.point).zip(point).map(|((lever, a), b)| lever * (a - b).abs()).sum();
        self.gap - f64::from(travel) > needed
    }

    /// Whether it was clear near `point`, and never too near anywhere around.
    fn suggests_clear(&self, point: &[f32]) -> bool {
        let any_within = |points: &[f32], radius: f32| {
            points.chunks_exact(point.len()).rev().any(|seen| {
                self.levers.iter().zip(seen).zip(point).all(|((lever, a), b)| *lever == 0.0 || (a - b).abs() < radius)
            })
        };
        any_within(&self.seen[0], TRUST) && !any_within(&self.seen[1], 3.0 * TRUST)
    }
}

pub(crate) struct Collisions<'a> {
    geometry: &'a Geometry<'a>,
    tree: Arc<Tree>,
    active: Vec<usize>,
    pub kernel: Kernel,
    pub pairs: Vec<Pair>,
    clearance: f64,
    /// Only with a clearance.
    freedom: Option<Freedom>,
    /// Kept from obstacles on top of the clearance, up to [`SHORTCUT_GAP`].
    pub extra: f64,
    /// Steps for each unit of length.
    pub resolution: f32,
    close: Vec<Closeness>,
    /// The higher, the further from its end a [`Closeness`] applies.
    effort: u32,
    /// With a clearance, how far from its end a [`Closeness`] must begin to part.
    pub grace: f32,
    /// The least gaps that a [`Closeness`] permits, to obstacles and within a robot.
    least: [f64; 2],
    memories: BTreeMap<[BodyId; 2], Memory>,
    /// Whether snug pairs are trusted, and whether that has spared a query.
    pub trusts: bool,
    pub has_trusted: bool,
    /// How often the true geometry has been asked.
    pub queries: usize,
    q: Vec<f64>,
    poses: Poses,
    point: Vec<f32>,
}

impl<'a> Collisions<'a> {
    pub fn new(workspace: &Workspace<'a>, request: &Request, active: &[usize], effort: u32) -> Self {
        let Request { tree, exemptions, start: q, keep, movable, .. } = request;
        let Workspace { geometry, covers, instructions, clearance, .. } = *workspace;
        let extent = |variable: usize| {
            if active.contains(&variable) { tree.variables[variable].range } else { Interval::exactly(q[variable]) }
        };
        let extents: Vec<Interval> = (0..q.len()).map(extent).collect();
        let pairs = exemptions.pairs_in_reach(
            geometry,
            tree,
            |variable| active.contains(&variable),
            &extents,
            clearance + SHORTCUT_GAP + SAFETY,
        );
        Self {
            geometry,
            tree: tree.clone(),
            active: active.to_vec(),
            kernel: Kernel::new(instructions, geometry, covers, tree, q, active, &pairs),
            pairs,
            clearance,
            freedom: (clearance > 0.0).then(|| Freedom { keep: keep.clone(), movable: movable.clone() }),
            extra: 0.0,
            resolution: crate::tuning::SEARCH_STEPS,
            close: Vec::new(),
            effort,
            grace: 0.0,
            least: [f64::MAX; 2],
            memories: BTreeMap::new(),
            trusts: true,
            has_trusted: false,
            queries: 0,
            q: q.to_vec(),
            poses: Poses::new(),
            point: Vec::new(),
        }
    }

    fn wanted(&self, spaced: bool) -> f64 {
        SAFETY + if spaced { self.clearance + self.extra } else { 0.0 }
    }

    fn margins(&self, least: [f64; 2]) -> Margins {
        let margin = |spaced: bool, least: f64| Margin {
            wanted: self.wanted(spaced) as f32,
            least: self.wanted(spaced).min(least) as f32,
        };
        Margins { spaced: margin(true, least[0]), own: margin(false, least[1]) }
    }

    pub fn closeness(&self) -> &[Closeness] {
        &self.close
    }

    pub fn set_closeness(&mut self, close: Vec<Closeness>) {
        let least = |spaced: bool| {
            close
                .iter()
                .filter(|close| close.spaced == spaced)
                .map(|close| permitted(close.gap))
                .fold(f64::MAX, f64::min)
        };
        (self.least, self.close) = ([least(true), least(false)], close);
    }

    fn pose(&mut self, point: &[f32]) {
        self.active.iter().zip(point).for_each(|(&variable, &value)| self.q[variable] = value.into());
        self.tree.pose_into(&self.q, &mut self.poses);
    }

    /// The pairs that are too near at a start or goal, or two bodies that collide there.
    pub fn admit(&mut self, q: &[f64]) -> Result<Vec<Closeness>, [BodyId; 2]> {
        let end: Vec<f32> = self.active.iter().map(|&variable| q[variable] as f32).collect();
        let margins = self.margins([-2.0 * CONTACT_DEPTH; 2]);
        if !self.kernel.check_points(&end, &margins) {
            return Err(self.kernel.blockers());
        }
        let (geometry, mut close) = (self.geometry, Vec::new());
        let mut suspects = std::mem::take(self.kernel.suspects());
        let has_mesh = |pair: &&Pair| pair.bodies.iter().any(|&body| geometry.shapes[body].has_mesh());
        if suspects.is_empty() && !geometry.shapes.iter().any(|shape| shape.has_mesh()) {
            return Ok(close);
        }
        self.tree.pose_into(q, &mut self.poses);
        suspects.sort_unstable();
        suspects.dedup();
        for Suspect { bodies, spaced, .. } in suspects {
            let ((a, b, pose), wanted) = (geometry.pair(&self.tree, &self.poses, bodies), self.wanted(spaced));
            if a.stays_apart(b, &pose, wanted, 0.0) {
                continue;
            }
            if !a.stays_apart(b, &pose, -CONTACT_DEPTH, 0.0) {
                return Err(bodies);
            }
            let gap = geometry.proximity(&self.tree, &self.poses, bodies, wanted).map_or(wanted, |found| found.gap);
            close.push(Closeness { bodies, spaced, gap, end: end.clone(), q: q.to_vec(), concessions: Arc::default() });
        }
        // Spheres and steps find only surfaces that cross.
        let enclosed = self.pairs.iter().filter(has_mesh).find(|pair| {
            let (a, b, pose) = geometry.pair(&self.tree, &self.poses, pair.bodies);
            a.encloses_either(b, &pose)
        });
        enclosed.map_or(Ok(close), |pair| Err(pair.bodies))
    }

    /// Checks after `from`, up to and with `to`.
    pub fn edge_is_free(&mut self, from: &[f32], to: &[f32]) -> bool {
        let (steps, margins) =
            (((distance(from, to) * self.resolution + 0.999) as usize).max(1), self.margins(self.least));
        let Some(count) = self.kernel.check_edge(from, to, steps, &margins) else { return false };
        self.clears_suspects(|sample, point| point.extend(between(from, to, (sample + 1) as f32 / count as f32)))
    }

    pub fn points_are_free(&mut self, points: &[f32]) -> bool {
        let (width, margins) = (self.active.len(), self.margins(self.least));
        self.kernel.check_points(points, &margins)
            && self.clears_suspects(|sample, point| point.extend(&points[sample * width..][..width]))
    }

    fn clears_suspects(&mut self, sample_into: impl Fn(usize, &mut Vec<f32>)) -> bool {
        if self.kernel.suspects().is_empty() {
            return true;
        }
        let (mut suspects, mut point) = (std::mem::take(self.kernel.suspects()), std::mem::take(&mut self.point));
        suspects.sort_unstable();
        suspects.dedup();
        // The middle of a run of suspects is the likeliest to collide.
        let middles =
            suspects.chunk_by(|a, b| a.bodies == b.bodies).filter(|run| run.len() > 2).map(|run| &run[run.len() / 2]);
        let cleared = middles.chain(&suspects).all(|suspect| {
            point.clear();
            sample_into(suspect.sample, &mut point);
            self.clears(suspect, &point)
        });
        (*self.kernel.suspects(), self.point) = (suspects, point);
        cleared
    }

    fn needed(&self, suspect: &Suspect, point: &[f32]) -> f64 {
        let close = || self.close.iter().filter(|close| close.bodies == suspect.bodies);
        let wanted = self.wanted(suspect.spaced);
        // A pair that touches at both ends is likely to touch all the way.
        let zone = if close().count() > 1 || self.effort >= 2 { f32::MAX } else { END_ZONE * (1 + self.effort) as f32 };
        close()
            .filter(|close| distance(&close.end, point) <= zone)
            .map(|close| permitted(close.gap))
            .fold(wanted, f64::min)
    }

    /// Whether two bodies that are too near at a start or goal keep what the clearance asks of them at `point`.
    fn keeps_concessions(&self, bodies: [BodyId; 2], freedom: &Freedom, point: &[f32]) -> bool {
        let context = Context { geometry: self.geometry, tree: &self.tree };
        let slope = CLEARANCE_SLOPES.get(self.effort as usize).unwrap_or(&0.0);

        // Each concession, with the gap that the bodies should have gained by now. They part as soon as they can.
        let mut concessions = Vec::new();
        for close in self.close.iter().filter(|close| close.bodies == bodies) {
            let within = self.clearance + SAFETY + SHORTCUT_GAP;
            let concede = || Concession::all(&State::new(context, &close.q), bodies, freedom, self.clearance, within);
            let parted = permitted(close.gap) + slope * f64::from((distance(&close.end, point) - self.grace).max(0.0));
            concessions.extend(close.concessions.get_or_init(concede).iter().map(|concession| (concession, parted)));
        }
        let least_gap = |Conceded { concession, gap, is_held }| {
            if is_held { permitted(gap) } else { permitted(gap).max(concessions[concession].1) }
        };

        let (first, second, pose) = self.geometry.pair(&self.tree, &self.poses, bodies);
        let demand = Demand { gap: self.wanted(true), sway: 0.0, reserve: REACH_RESERVE };
        first_intrusion([first, second], &pose, demand, concessions.iter().map(|it| it.0), least_gap).is_none()
    }

    fn clears(&mut self, suspect: &Suspect, point: &[f32]) -> bool {
        if suspect.spaced && self.freedom.is_some() && self.close.iter().any(|close| close.bodies == suspect.bodies) {
            self.pose(point);
            self.queries += 1;
            return self.freedom.as_ref().is_some_and(|freedom| self.keeps_concessions(suspect.bodies, freedom, point));
        }

        let needed = self.needed(suspect, point);
        if let Some(memory) = self.memories.get(&suspect.bodies) {
            if memory.proves(point, needed.max(0.0)) {
                return true;
            }
            if self.trusts && memory.suggests_clear(point) {
                self.has_trusted = true;
                return true;
            }
        }
        self.pose(point);
        self.queries += 1;
        let (a, b, pose) = self.geometry.pair(&self.tree, &self.poses, suspect.bodies);
        let memory = self.memories.entry(suspect.bodies).or_insert_with(|| {
            let extents: Vec<Interval> = self.tree.variables.iter().map(|variable| variable.range).collect();
            let levers = self.geometry.levers(&self.tree, suspect.bodies, &extents);
            let of = |variable: &usize| {
                levers
                    .iter()
                    .filter(|lever| lever.variable == *variable)
                    .map(|lever| lever.length.min(1e6) as f32)
                    .sum()
            };
            let is_snug = !suspect.spaced && levers.len() <= SNUG_JOINTS && (a.has_mesh() || b.has_mesh());
            Memory { levers: self.active.iter().map(of).collect(), is_snug, gap: f64::MIN, ..Memory::default() }
        });
        let gap =
            a.separation(b, &pose, needed.max(0.0), needed.max(0.0) + if memory.is_snug { SAFETY } else { LOOKAHEAD });
        let is_clear = gap > needed.max(0.0) || needed < 0.0 && a.stays_apart(b, &pose, needed, 0.0);
        if memory.is_snug {
            memory.seen[usize::from(!is_clear)].extend(point);
        }
        memory.gap = gap;
        point.clone_into(&mut memory.point);
        is_clear
    }
}

/// How near two bodies may come that have this `gap` at a start or goal.
fn permitted(gap: f64) -> f64 {
    let kept = if gap < SAFETY { gap.min(0.0) } else { gap };
    (kept - END_SLACK).max(-CONTACT_DEPTH)
}
