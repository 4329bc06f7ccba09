//! What a configuration will be asked for if nodes are reached there, found before it is chosen.
//!
//! A goal must satisfy more than its own node: the actions that follow it, and the start of the next motion, all
//! happen at the same configuration of the arm.

use taskc_ir::{Action, Interval};

use crate::flow::{FlowArc, Role, Rule};
use crate::run::{Open, Run};

/// A constraint, with the arc that gives it its `initial`, its `time` and its progress.
#[derive(Clone)]
pub struct Expected<'a> {
    pub rule: Rule<'a>,
    pub open: Open,
    /// Whether it belongs to one of the nodes themselves, rather than to what follows from them.
    pub is_direct: bool,
}

impl Expected<'_> {
    /// Whether its `initial` is the configuration at which an earlier look-ahead began its arc.
    pub fn looks_back(&self) -> bool {
        self.rule.needs.initial && self.open.initial.is_none()
    }
}

/// Collects the constraints that can be judged from the configuration alone.
#[derive(Default)]
struct Forecast<'a> {
    expected: Vec<Expected<'a>>,
    have_fingers_moved: bool,
    has_time_passed: bool,
}

impl<'a> Forecast<'a> {
    fn pass(&mut self, arc: &FlowArc) {
        if let Role::Act(action) = arc.role {
            self.have_fingers_moved |= matches!(action, Action::Open { .. } | Action::Close { .. });
            self.has_time_passed |= !arc.is_instant();
        }
    }

    fn expect(&mut self, rules: &[Rule<'a>], open: &Open, is_direct: bool) {
        for &rule in rules {
            let needs = rule.needs;
            let is_unknown = needs.velocity
                || (needs.sensor && !is_direct)
                || (needs.surfaces && self.have_fingers_moved)
                || (needs.time && self.has_time_passed);
            if !is_unknown {
                self.expected.push(Expected { rule, open: open.clone(), is_direct });
            }
        }
    }
}

impl<'a> Run<'a> {
    /// The constraints of `nodes`, and of all that follows before the robot moves again, as far as no condition
    /// decides it. Steps the run without checking anything and without changing who holds what.
    pub fn look_ahead(&mut self, nodes: &[usize], time: f64) -> Vec<Expected<'a>> {
        let mut forecast = Forecast::default();
        for &node in nodes {
            self.preview(node, time, true, &mut forecast);
        }

        // The bound ends a loop that has no motion in it.
        for _ in 0..self.flow.nodes.len() {
            let Some(node) = self.next_ready_by(|arc| !matches!(arc.role, Role::Move)) else { break };
            self.preview(node, time, false, &mut forecast);
        }
        forecast.expected
    }

    fn preview(&mut self, node: usize, time: f64, is_direct: bool, forecast: &mut Forecast<'a>) {
        let flow = self.flow;
        let arrival = self.close_arcs(node, 0, time);
        for open in &arrival.ended {
            forecast.pass(&flow.arcs[open.arc]);
        }
        forecast.expect(&flow.nodes[node].rules, &arrival.context, is_direct);

        for &index in &flow.nodes[node].outgoing {
            let arc = &flow.arcs[index];
            if matches!(arc.role, Role::Branch(_)) {
                continue;
            }
            let open = Open {
                arc: index,
                since: 0,
                during: Interval::new(time, f64::MAX),
                epoch: arrival.context.epoch,
                initial: if arc.continues { arrival.context.initial.clone() } else { None },
            };
            forecast.expect(&arc.rules, &open, false);
            self.open.push(open);
        }
    }

    /// The constraints of the ready `nodes` themselves.
    pub fn expected_at(&self, nodes: &[usize]) -> Vec<Expected<'a>> {
        let mut expected = Vec::new();
        for &node in nodes {
            let context = self.clone().close_arcs(node, 0, 0.0).context;
            for &rule in &self.flow.nodes[node].rules {
                expected.push(Expected { rule, open: context.clone(), is_direct: true });
            }
        }
        expected
    }

    /// The constraints of the open arcs.
    pub fn expected_on_the_way(&self) -> impl Iterator<Item = Expected<'a>> {
        self.arcs().flat_map(|(open, arc)| {
            arc.rules.iter().map(|&rule| Expected { rule, open: open.clone(), is_direct: false })
        })
    }
}
