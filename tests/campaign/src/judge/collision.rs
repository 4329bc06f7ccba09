//! Collisions and `clearance:` along the motion, for each pair of parts.
//!
//! This is conservative advancement: a pair is left alone until its bodies have travelled as far as it had room.
//! Where they had less room than they travelled between two instants, that stretch is bisected.

use super::clearance::{self, CloseEnd};
use super::steps::Timeline;
use super::sweep::Piece;
use super::{Faults, Plan, Rule};
use crate::geometry::{Pose, Solid};
use crate::model::{Action, Arc, Case, Form, FrameId, State};

/// The manual lets bodies overlap by 0.1 mm.
const MAX_OVERLAP: f64 = 1.02e-4;

/// A gap may fall this far short of the clearance.
const CLEARANCE_SLACK: f64 = 1.01e-4;

/// Bisection ends when the parts move less than this against each other.
const RESOLUTION: f64 = 2e-4;

/// Beyond the clearance by this much, the gap between bounding spheres is good enough.
const EXACT_WITHIN: f64 = 0.01;

struct Pair<'a> {
    bodies: [FrameId; 2],
    parts: [usize; 2],
    solids: [&'a Solid; 2],
    /// 0 if the parts may touch.
    clearance: f64,
    close_ends: Vec<CloseEnd>,
    /// The sum of both bodies' odometers up to which the pair is safe.
    safe_until: f64,
}

impl Pair<'_> {
    fn poses(&self, state: &State) -> [Pose; 2] {
        self.bodies.map(|body| state.world_from_frame[body])
    }

    fn gap(&self, state: &State) -> f64 {
        let [a, b] = self.poses(state);
        self.solids[0].gap(&a, self.solids[1], &b, self.clearance + EXACT_WITHIN)
    }

    fn first_from_second(&self, state: &State) -> Pose {
        let [a, b] = self.poses(state);
        (a * self.solids[0].body_from_solid).inverse() * b * self.solids[1].body_from_solid
    }

    /// How far the second part moves as seen from the first.
    fn travel(&self, from: &State, to: &State) -> f64 {
        self.first_from_second(from).displacement(&self.first_from_second(to), self.solids[1].bounding_radius)
    }
}

pub struct Monitor<'a> {
    case: &'a Case,
    plan: &'a Plan,
    timeline: &'a Timeline,
    /// Of each body.
    parts: &'a [Vec<Solid>],
    pairs: Vec<Pair<'a>>,
    /// For each body: how far it reaches from its origin, and a bound on how far any of its points has travelled.
    reaches: Vec<f64>,
    odometers: Vec<f64>,
    hold_count: usize,
}

impl<'a> Monitor<'a> {
    pub fn new(case: &'a Case, plan: &'a Plan, timeline: &'a Timeline, parts: &'a [Vec<Solid>]) -> Self {
        let frames = &case.world.frames;
        let reaches = frames.iter().map(|frame| frame.solids.iter().map(Solid::reach).fold(0.0, f64::max)).collect();
        let mut monitor = Self {
            case,
            plan,
            timeline,
            parts,
            pairs: Vec::new(),
            reaches,
            odometers: vec![0.0; frames.len()],
            hold_count: 0,
        };
        monitor.list_pairs(0);
        monitor
    }

    /// A plan may consist of one sample, and then has no piece.
    pub fn check_start(&self, state: &State, faults: &mut Faults) {
        for pair in &self.pairs {
            self.room(pair, state, 0.0, faults);
        }
    }

    pub fn begin_piece(&mut self, sample: usize) {
        let begins_step = sample > 0 && self.timeline.step_ends.contains(&sample);
        if begins_step || self.timeline.holds(sample).len() != self.hold_count {
            self.list_pairs(sample);
        }
    }

    /// Checks the motion between two instants, each a fraction of the piece with its state.
    pub fn advance(&mut self, piece: &Piece, from: (f64, &State), to: (f64, &State), faults: &mut Faults) {
        for (body, odometer) in self.odometers.iter_mut().enumerate() {
            *odometer += from.1.world_from_frame[body].displacement(&to.1.world_from_frame[body], self.reaches[body]);
        }

        for index in 0..self.pairs.len() {
            let pair = &self.pairs[index];
            let travelled = self.odometers[pair.bodies[0]] + self.odometers[pair.bodies[1]];
            if travelled <= pair.safe_until {
                continue;
            }

            let room = self.room(pair, to.1, piece.time(to.0), faults);
            self.bisect(pair, piece, from, to, room, faults);

            // The gap that a pair needs jumps up when it leaves the place where the clearance gives way.
            let may_jump = pair.close_ends.iter().any(|end| end.first_from_second.is_some());
            self.pairs[index].safe_until = if may_jump { travelled } else { travelled + room };
        }
    }

    fn bisect(
        &self,
        pair: &Pair,
        piece: &Piece,
        from: (f64, &State),
        to: (f64, &State),
        room_at_end: f64,
        faults: &mut Faults,
    ) {
        if pair.travel(from.1, to.1) <= room_at_end.max(RESOLUTION) {
            return;
        }

        let fraction = (from.0 + to.0) / 2.0;
        let middle = (fraction, &piece.state(fraction));
        let room = self.room(pair, middle.1, piece.time(fraction), faults);
        self.bisect(pair, piece, from, middle, room, faults);
        self.bisect(pair, piece, middle, to, room_at_end, faults);
    }

    /// Checks a pair in one state, and says how much closer it could come.
    fn room(&self, pair: &Pair, state: &State, time: f64, faults: &mut Faults) -> f64 {
        let gap = pair.gap(state);
        let names = || {
            let [a, b] = [0, 1]
                .map(|side| format!("part {} of {}", pair.parts[side], self.case.world.frames[pair.bodies[side]].name));
            format!("{a} and {b}")
        };

        let [a, b] = pair.poses(state);
        if gap == 0.0 && !faults.has(&Rule::Collision) && pair.solids[0].penetrates(&a, pair.solids[1], &b, MAX_OVERLAP)
        {
            faults.add(Rule::Collision, format!("{} overlap at {time} s", names()));
        }

        let needed = clearance::least_gap(pair.clearance, &pair.close_ends, pair.first_from_second(state));
        let least_gap = (needed - CLEARANCE_SLACK).max(0.0);
        if gap < least_gap && !faults.has(&Rule::Clearance) {
            faults.add(Rule::Clearance, format!("{} are {gap} m apart at {time} s, and need {needed}", names()));
        }
        (gap - least_gap).max(0.0)
    }

    /// Lists the pairs for the piece that begins at this sample.
    fn list_pairs(&mut self, sample: usize) {
        let world = &self.case.world;
        let holds = self.timeline.holds(sample);
        let step_ends: Vec<State> =
            self.ends_of_steps(sample).into_iter().map(|end| self.timeline.state(world, self.plan, end)).collect();

        // A `keep`, of the task's or of a skill's, may forbid two parts to part.
        let is_unconstrained = |arc: &Arc| arc.action == Action::Move && arc.keep.is_empty();
        let moves_freely =
            self.case.task.arcs.iter().filter(|arc| self.timeline.samples(arc).contains(&sample)).all(is_unconstrained);

        self.hold_count = holds.len();
        self.pairs.clear();
        for bodies in world.collision_pairs(holds) {
            let clearance = if world.needs_clearance(bodies, holds) { self.case.task.clearance } else { 0.0 };
            for (first, a) in self.parts[bodies[0]].iter().enumerate() {
                for (second, b) in self.parts[bodies[1]].iter().enumerate() {
                    let mut pair = Pair {
                        bodies,
                        parts: [first, second],
                        solids: [a, b],
                        clearance,
                        close_ends: Vec::new(),
                        safe_until: -1.0,
                    };
                    for end in step_ends.iter().filter(|_| clearance > 0.0) {
                        let gap = pair.gap(end);
                        if gap < clearance {
                            let can_part = moves_freely && clearance::can_surely_part(world, end, bodies, clearance);
                            pair.close_ends.push(CloseEnd {
                                gap,
                                first_from_second: can_part.then(|| pair.first_from_second(end)),
                            });
                        }
                    }
                    self.pairs.push(pair);
                }
            }
        }
    }

    /// The samples at which the steps that are under way begin and end.
    fn ends_of_steps(&self, sample: usize) -> Vec<usize> {
        let ends = &self.timeline.step_ends;
        let next = ends.partition_point(|&end| end <= sample);
        let mut samples = vec![ends[next - 1], ends[next.min(ends.len() - 1)]];

        if self.case.task.form == Form::Graph {
            for span in self.case.task.arcs.iter().map(|arc| self.timeline.samples(arc)) {
                if *span.start() <= sample && sample < *span.end() {
                    samples.extend([span.start(), span.end()]);
                }
            }
        }
        samples
    }
}
