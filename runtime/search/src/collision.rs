//! Collision checks for the search: spheres first, and the true geometry wherever they cannot tell.
//!
//! The kernel checks many points at once on spheres. A pair whose spheres overlap without proving a collision is a
//! *suspect*. Its true distance is then measured and cached, and also serves nearby points, since each joint can close
//! a gap only so fast.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use taskc_constraints::{Conceded, Concession, Context, Demand, Freedom, State, first_intrusion};
use taskc_ir::{BodyId, CONTACT_DEPTH, Interval};
use taskc_kernel::{Kernel, Margin, Margins, Suspect};
use taskc_kinematics::{Geometry, Pair, Poses, Tree};

use crate::path::{between, distance};
use crate::request::{Request, Workspace};
use crate::tuning::{
    CLEARANCE_SLOPES, END_SLACK, END_ZONE, FULL_EFFORT, REACH_RESERVE, SAFETY, SEARCH_STEPS, SHORTCUT_GAP,
};

/// A suspect's distance is measured up to this far past what it needs, in metres, to spare the samples that follow.
const LOOKAHEAD: f64 = 0.02;
/// Stands in for the infinite lever of an unbounded joint.
const LONGEST_LEVER: f64 = 1e6;
/// Rounds a number of steps up, but for a thousandth.
const ROUND_UP: f32 = 0.999;

/// A pair is *snug* if it has a mesh and lies within one robot, with so few joints between that one link may sit inside
/// the other. Its spheres always overlap, and its meshes are so close that each query is slow and proves little.
const SNUG_JOINTS: usize = 2;
/// Until a path is found, it is taken to be clear within this distance in each joint of where it was; unless it was
/// too near within the second.
const TRUST_RADIUS: f32 = 0.2;
const DISTRUST_RADIUS: f32 = 3.0 * TRUST_RADIUS;

/// Two bodies that are nearer at a start or goal than the search would otherwise let them be.
#[derive(Clone, Debug)]
pub(crate) struct EndContact {
    pub bodies: [BodyId; 2],
    /// Whether the clearance applies to them.
    pub spaced: bool,
    pub gap: f64,
    /// The start or goal.
    point: Vec<f32>,
    q: Vec<f64>,
    /// Where the clearance gives way. Most goals are dropped before anything asks.
    concessions: Arc<OnceLock<Vec<Concession>>>,
}

/// How near two bodies may come that have this `gap` at a start or goal.
fn permitted_gap(gap: f64) -> f64 {
    let kept = if gap < SAFETY { gap.min(0.0) } else { gap };
    (kept - END_SLACK).max(-CONTACT_DEPTH)
}

/// What is known of a pair's distance: at least `gap` at `point`.
struct CachedDistance {
    /// For each active variable, how fast it can close the gap.
    levers: Vec<f32>,
    point: Vec<f32>,
    gap: f64,
    is_snug: bool,
    /// The points at which a snug pair was found clear, and too near.
    clear_at: Vec<f32>,
    blocked_at: Vec<f32>,
}

impl CachedDistance {
    fn new(geometry: &Geometry, tree: &Tree, active: &[usize], suspect: &Suspect) -> Self {
        let ranges: Vec<Interval> = tree.variables.iter().map(|variable| variable.range).collect();
        let levers = geometry.levers(tree, suspect.bodies, &ranges);
        let lever_of = |&variable: &usize| {
            let own = levers.iter().filter(|lever| lever.variable == variable);
            own.map(|lever| lever.length.min(LONGEST_LEVER) as f32).sum()
        };

        let has_mesh = suspect.bodies.iter().any(|&body| geometry.shapes[body].has_mesh());
        Self {
            levers: active.iter().map(lever_of).collect(),
            point: Vec::new(),
            gap: f64::MIN,
            is_snug: !suspect.spaced && levers.len() <= SNUG_JOINTS && has_mesh,
            clear_at: Vec::new(),
            blocked_at: Vec::new(),
        }
    }

    fn proves(&self, point: &[f32], needed: f64) -> bool {
        let changes = self.point.iter().zip(point).map(|(a, b)| (a - b).abs());
        let travel: f32 = self.levers.iter().zip(changes).map(|(lever, change)| lever * change).sum();
        self.gap - f64::from(travel) > needed
    }

    /// Whether it was clear near `point`, and never too near anywhere around.
    fn suggests_clear(&self, point: &[f32]) -> bool {
        self.has_neighbour(&self.clear_at, point, TRUST_RADIUS)
            && !self.has_neighbour(&self.blocked_at, point, DISTRUST_RADIUS)
    }

    /// Only the joints between the two bodies count.
    fn has_neighbour(&self, points: &[f32], point: &[f32], radius: f32) -> bool {
        points.chunks_exact(point.len()).rev().any(|seen| {
            self.levers.iter().zip(seen).zip(point).all(|((&lever, a), b)| lever == 0.0 || (a - b).abs() < radius)
        })
    }

    fn record(&mut self, point: &[f32], gap: f64, is_clear: bool) {
        self.gap = gap;
        point.clone_into(&mut self.point);
        if self.is_snug {
            let points = if is_clear { &mut self.clear_at } else { &mut self.blocked_at };
            points.extend(point);
        }
    }
}

pub(crate) struct CollisionChecker<'a> {
    geometry: &'a Geometry<'a>,
    tree: Arc<Tree>,
    active: Vec<usize>,
    pub kernel: Kernel,
    pub pairs: Vec<Pair>,
    clearance: f64,
    /// Only with a clearance.
    freedom: Option<Freedom>,
    /// Kept from obstacles on top of the clearance, up to [`SHORTCUT_GAP`].
    pub extra_gap: f64,
    /// Steps for each unit of length.
    pub resolution: f32,

    end_contacts: Vec<EndContact>,
    /// The higher, the further from its end an [`EndContact`] applies.
    effort: u32,
    /// With a clearance, how far from its end an [`EndContact`] must begin to part.
    pub parting_delay: f32,
    /// The least gaps that the end contacts permit, to obstacles and within a robot.
    least_obstacle_gap: f64,
    least_self_gap: f64,

    distances: BTreeMap<[BodyId; 2], CachedDistance>,
    /// Whether snug pairs are trusted, and whether that has spared a query.
    pub trusts_snug_pairs: bool,
    pub has_trusted: bool,
    /// How often the true geometry has been asked.
    pub queries: usize,

    /// Working memory.
    q: Vec<f64>,
    poses: Poses,
    point: Vec<f32>,
}

impl<'a> CollisionChecker<'a> {
    pub fn new(workspace: &Workspace<'a>, request: &Request, active: &[usize], effort: u32) -> Self {
        let Request { tree, exemptions, start, keep, movable, .. } = request;
        let Workspace { geometry, covers, instructions, clearance, .. } = *workspace;

        let mut extents: Vec<Interval> = start.iter().map(|&value| Interval::exactly(value)).collect();
        for &variable in active {
            extents[variable] = tree.variables[variable].range;
        }
        let widest_gap = clearance + SHORTCUT_GAP + SAFETY;
        let pairs =
            exemptions.pairs_in_reach(geometry, tree, |variable| active.contains(&variable), &extents, widest_gap);

        Self {
            geometry,
            tree: tree.clone(),
            active: active.to_vec(),
            kernel: Kernel::new(instructions, geometry, covers, tree, start, active, &pairs),
            pairs,
            clearance,
            freedom: (clearance > 0.0).then(|| Freedom { keep: keep.clone(), movable: movable.clone() }),
            extra_gap: 0.0,
            resolution: SEARCH_STEPS,
            end_contacts: Vec::new(),
            effort,
            parting_delay: 0.0,
            least_obstacle_gap: f64::MAX,
            least_self_gap: f64::MAX,
            distances: BTreeMap::new(),
            trusts_snug_pairs: true,
            has_trusted: false,
            queries: 0,
            q: start.to_vec(),
            poses: Poses::new(),
            point: Vec::new(),
        }
    }

    fn wanted_gap(&self, spaced: bool) -> f64 {
        SAFETY + if spaced { self.clearance + self.extra_gap } else { 0.0 }
    }

    fn margin(&self, spaced: bool, least: f64) -> Margin {
        let wanted = self.wanted_gap(spaced);
        Margin { wanted: wanted as f32, least: wanted.min(least) as f32 }
    }

    fn margins(&self) -> Margins {
        Margins { spaced: self.margin(true, self.least_obstacle_gap), own: self.margin(false, self.least_self_gap) }
    }

    pub fn end_contacts(&self) -> &[EndContact] {
        &self.end_contacts
    }

    pub fn set_end_contacts(&mut self, contacts: Vec<EndContact>) {
        self.least_obstacle_gap = f64::MAX;
        self.least_self_gap = f64::MAX;
        for contact in &contacts {
            let least = if contact.spaced { &mut self.least_obstacle_gap } else { &mut self.least_self_gap };
            *least = least.min(permitted_gap(contact.gap));
        }
        self.end_contacts = contacts;
    }

    fn contacts_of(&self, bodies: [BodyId; 2]) -> impl Iterator<Item = &EndContact> {
        self.end_contacts.iter().filter(move |contact| contact.bodies == bodies)
    }

    /// The pairs that are too near at a start or goal, or two bodies that collide there.
    pub fn check_end(&mut self, q: &[f64]) -> Result<Vec<EndContact>, [BodyId; 2]> {
        let geometry = self.geometry;
        let point: Vec<f32> = self.active.iter().map(|&variable| q[variable] as f32).collect();
        let touching = -2.0 * CONTACT_DEPTH;
        let margins = Margins { spaced: self.margin(true, touching), own: self.margin(false, touching) };
        if !self.kernel.check_points(&point, &margins) {
            return Err(self.kernel.blockers());
        }

        let mut contacts = Vec::new();
        let mut suspects = std::mem::take(self.kernel.suspects());
        if suspects.is_empty() && !geometry.shapes.iter().any(|shape| shape.has_mesh()) {
            return Ok(contacts);
        }
        self.tree.pose_into(q, &mut self.poses);
        suspects.sort_unstable();
        suspects.dedup();

        for Suspect { bodies, spaced, .. } in suspects {
            let (a, b, a_from_b) = geometry.pair(&self.tree, &self.poses, bodies);
            let wanted = self.wanted_gap(spaced);
            if a.stays_apart(b, &a_from_b, wanted, 0.0) {
                continue;
            }
            if !a.stays_apart(b, &a_from_b, -CONTACT_DEPTH, 0.0) {
                return Err(bodies);
            }
            let gap = geometry.proximity(&self.tree, &self.poses, bodies, wanted).map_or(wanted, |near| near.gap);
            contacts.push(EndContact {
                bodies,
                spaced,
                gap,
                point: point.clone(),
                q: q.to_vec(),
                concessions: Arc::default(),
            });
        }

        // Spheres and steps find only surfaces that cross, and not a body inside a mesh.
        for &Pair { bodies, .. } in &self.pairs {
            if bodies.iter().any(|&body| geometry.shapes[body].has_mesh()) {
                let (a, b, a_from_b) = geometry.pair(&self.tree, &self.poses, bodies);
                if a.encloses_either(b, &a_from_b) {
                    return Err(bodies);
                }
            }
        }
        Ok(contacts)
    }

    /// Checks after `from`, up to and with `to`.
    pub fn edge_is_free(&mut self, from: &[f32], to: &[f32]) -> bool {
        let steps = ((distance(from, to) * self.resolution + ROUND_UP) as usize).max(1);
        let margins = self.margins();
        let Some(count) = self.kernel.check_edge(from, to, steps, &margins) else { return false };
        self.suspects_are_free(|sample, point| point.extend(between(from, to, (sample + 1) as f32 / count as f32)))
    }

    pub fn points_are_free(&mut self, points: &[f32]) -> bool {
        let width = self.active.len();
        let margins = self.margins();
        self.kernel.check_points(points, &margins)
            && self.suspects_are_free(|sample, point| point.extend(&points[sample * width..][..width]))
    }

    /// Those of the kernel's last check. `write_sample` gives the point that a suspect's sample stands for.
    fn suspects_are_free(&mut self, write_sample: impl Fn(usize, &mut Vec<f32>)) -> bool {
        if self.kernel.suspects().is_empty() {
            return true;
        }
        let mut suspects = std::mem::take(self.kernel.suspects());
        let mut point = std::mem::take(&mut self.point);
        suspects.sort_unstable();
        suspects.dedup();

        // The middle of a run of suspects is the likeliest to collide.
        let runs = suspects.chunk_by(|a, b| a.bodies == b.bodies);
        let middles = runs.filter(|run| run.len() > 2).map(|run| &run[run.len() / 2]);
        let are_free = middles.chain(&suspects).all(|suspect| {
            point.clear();
            write_sample(suspect.sample, &mut point);
            self.suspect_is_free(suspect, &point)
        });

        // Both keep their memory for the next check.
        *self.kernel.suspects() = suspects;
        self.point = point;
        are_free
    }

    fn suspect_is_free(&mut self, suspect: &Suspect, point: &[f32]) -> bool {
        if suspect.spaced && self.freedom.is_some() && self.contacts_of(suspect.bodies).next().is_some() {
            self.begin_query(point);
            return self.freedom.as_ref().is_some_and(|freedom| self.keeps_concessions(suspect.bodies, freedom, point));
        }

        let needed = self.needed_gap(suspect, point);
        let needed_apart = needed.max(0.0);
        if let Some(cached) = self.distances.get(&suspect.bodies) {
            if cached.proves(point, needed_apart) {
                return true;
            }
            if self.trusts_snug_pairs && cached.suggests_clear(point) {
                self.has_trusted = true;
                return true;
            }
        }

        self.begin_query(point);
        let (a, b, a_from_b) = self.geometry.pair(&self.tree, &self.poses, suspect.bodies);
        let entry = self.distances.entry(suspect.bodies);
        let cached = entry.or_insert_with(|| CachedDistance::new(self.geometry, &self.tree, &self.active, suspect));
        let lookahead = if cached.is_snug { SAFETY } else { LOOKAHEAD };
        let gap = a.separation(b, &a_from_b, needed_apart, needed_apart + lookahead);

        let is_clear = gap > needed_apart || (needed < 0.0 && a.stays_apart(b, &a_from_b, needed, 0.0));
        cached.record(point, gap, is_clear);
        is_clear
    }

    /// Poses the true geometry at `point`.
    fn begin_query(&mut self, point: &[f32]) {
        for (&variable, &value) in self.active.iter().zip(point) {
            self.q[variable] = value.into();
        }
        self.tree.pose_into(&self.q, &mut self.poses);
        self.queries += 1;
    }

    /// Less than the wanted gap near an end at which the pair is nearer than that.
    fn needed_gap(&self, suspect: &Suspect, point: &[f32]) -> f64 {
        // A pair that touches at both ends is likely to touch all the way.
        let applies_everywhere = self.contacts_of(suspect.bodies).count() > 1 || self.effort >= FULL_EFFORT;
        let zone = if applies_everywhere { f32::MAX } else { END_ZONE * (1 + self.effort) as f32 };

        let mut needed = self.wanted_gap(suspect.spaced);
        for contact in self.contacts_of(suspect.bodies) {
            if distance(&contact.point, point) <= zone {
                needed = needed.min(permitted_gap(contact.gap));
            }
        }
        needed
    }

    /// Whether two bodies that are too near at a start or goal keep what the clearance asks of them at `point`.
    fn keeps_concessions(&self, bodies: [BodyId; 2], freedom: &Freedom, point: &[f32]) -> bool {
        let context = Context { geometry: self.geometry, tree: &self.tree };
        let slope = CLEARANCE_SLOPES.get(self.effort as usize).unwrap_or(&0.0);
        let within = self.clearance + SAFETY + SHORTCUT_GAP;

        // Each concession, with the gap that the bodies should have gained by now. They part as soon as they can.
        let mut concessions = Vec::new();
        for contact in self.contacts_of(bodies) {
            let concede = || Concession::all(&State::new(context, &contact.q), bodies, freedom, self.clearance, within);
            let travelled = (distance(&contact.point, point) - self.parting_delay).max(0.0);
            let parted = permitted_gap(contact.gap) + slope * f64::from(travelled);
            concessions.extend(contact.concessions.get_or_init(concede).iter().map(|concession| (concession, parted)));
        }
        let least_gap = |Conceded { concession, gap, is_held }| {
            let (_, parted) = concessions[concession];
            if is_held { permitted_gap(gap) } else { permitted_gap(gap).max(parted) }
        };

        let (a, b, a_from_b) = self.geometry.pair(&self.tree, &self.poses, bodies);
        let demand = Demand { gap: self.wanted_gap(true), sway: 0.0, reserve: REACH_RESERVE };
        let conceded = concessions.iter().map(|&(concession, _)| concession);
        first_intrusion([a, b], &a_from_b, demand, conceded, least_gap).is_none()
    }
}
