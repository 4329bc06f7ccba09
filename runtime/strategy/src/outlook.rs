//! What a configuration will be asked for if nodes are reached there, found before it is chosen.

use taskc_ir::{Action, Interval};

use crate::{Open, Role, Rule, Run};

/// A constraint, with the arc that gives it its `initial`, its `time` and its progress.
#[derive(Clone)]
pub struct Expected<'a> {
    pub rule: Rule<'a>,
    pub open: Open,
    /// Whether it belongs to one of the nodes themselves, rather than to what follows from them.
    pub is_direct: bool,
}

impl Expected<'_> {
    /// Whether its `initial` is the configuration at which an earlier outlook began its arc.
    pub fn looks_back(&self) -> bool {
        self.rule.needs.initial && self.open.began.is_none()
    }
}

impl<'a> Run<'a> {
    /// The constraints of `nodes`, and of all that follows before the robot moves again, as far as no condition
    /// decides it. Steps the run without checking anything and without changing who holds what.
    pub fn look_ahead(&mut self, nodes: &[usize], time: f64) -> Vec<Expected<'a>> {
        let (flow, mut expected) = (self.flow, Vec::new());
        let (mut fingers_moved, mut time_passed) = (false, false);
        for visit in 0..nodes.len() + flow.nodes.len() {
            let Some(node) = nodes.get(visit).copied().or_else(|| self.follower(|arc| !matches!(arc.role, Role::Move)))
            else {
                break;
            };
            let (ended, own) = self.close_arcs(node, (0, time));
            for arc in ended.iter().map(|open| &flow.arcs[open.arc]) {
                fingers_moved |= matches!(arc.role, Role::Act(Action::Open { .. } | Action::Close { .. }));
                time_passed |= matches!(arc.role, Role::Act(_)) && !arc.is_instant();
            }
            let mut expect = |rules: &[Rule<'a>], open: &Open, is_direct: bool| {
                let is_known = |rule: &&Rule| {
                    !(rule.needs.velocity
                        || rule.needs.sensor && !is_direct
                        || rule.needs.surfaces && fingers_moved
                        || rule.needs.time && time_passed)
                };
                expected.extend(rules.iter().filter(is_known).map(|&rule| Expected {
                    rule,
                    open: open.clone(),
                    is_direct,
                }));
            };
            expect(&flow.nodes[node].rules, &own, visit < nodes.len());
            for &arc in flow.nodes[node].outgoing.iter().filter(|&&arc| !matches!(flow.arcs[arc].role, Role::Branch(_)))
            {
                let began = own.began.clone().filter(|_| flow.arcs[arc].continues);
                let open = Open { arc, since: 0, during: Interval::new(time, f64::MAX), epoch: own.epoch, began };
                expect(&flow.arcs[arc].rules, &open, false);
                self.open.push(open);
            }
        }
        expected
    }

    /// The constraints of the ready `nodes` themselves.
    pub fn expected_at(&self, nodes: &[usize]) -> Vec<Expected<'a>> {
        let of_node = |&node: &usize| {
            let (_, open) = self.clone().close_arcs(node, (0, 0.0));
            self.flow.nodes[node].rules.iter().map(move |&rule| Expected { rule, open: open.clone(), is_direct: true })
        };
        nodes.iter().flat_map(of_node).collect()
    }

    /// The constraints of the open arcs.
    pub fn expected_on_the_way(&self) -> impl Iterator<Item = Expected<'a>> {
        self.arcs().flat_map(|(open, arc)| {
            arc.rules.iter().map(|&rule| Expected { rule, open: open.clone(), is_direct: false })
        })
    }
}
