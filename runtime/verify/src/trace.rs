//! Checks a trace, in which the events and sightings say where things are.
//!
//! A run that was disturbed leaves its arcs and comes back, so their constraints and time bounds are not checked.

use taskc_constraints::{Binding, Bound, Context, State};
use taskc_ir::{Among, BodyId, Condition, Constraint, Diagnostic, Drive, NodeTime, Plan};
use taskc_strategy::{FlowArc, Role, Scene, body_of, choices, scenes};

use crate::collisions::first_clash;
use crate::track::Track;
use crate::{Fault, Scope, Verifier, codes, joints, report};

/// A measured joint that moves with time may be this far from where its speed takes it, in metres or radians.
const DRIFT: f64 = 0.01;

struct Trace<'a> {
    verifier: &'a Verifier<'a>,
    track: Track,
    nodes: &'a [NodeTime],
    scenes: Vec<(f64, Scene)>,
}

pub(crate) fn check(verifier: &Verifier, plan: &Plan) -> Result<(), Fault> {
    let (flow, start) = (verifier.flow, verifier.tree.start(verifier.flow.world));
    let refuse = |code, message: String| {
        (0.0, Box::new(Diagnostic::error(code, message).label(flow.task.span, "for this task")))
    };
    let [segment] = &plan.segments[..] else {
        return Err(refuse(codes::OTHER_JOINTS, "a trace cannot branch".to_owned()));
    };
    let track = Track::new(verifier, plan, segment, &start)?;
    if track.row(0, 0).iter().zip(&start).any(|(first, start)| (first - start).abs() > 1e-5) {
        return Err(refuse(
            codes::WRONG_ENDS,
            "the run does not begin at the start; give that with `--start`".to_owned(),
        ));
    }
    let first = Scene::new(verifier.tree.clone(), &flow.task.given);
    let scenes =
        scenes(flow.world, first, plan, |time| track.row(0, sample_at(&track, time)).to_vec()).map_err(|name| {
            refuse(codes::OTHER_JOINTS, format!("the trace moves or names `{name}`, as this world cannot"))
        })?;
    joints::check(verifier, &track, Scope::Samples)?;
    let trace = Trace { verifier, track, nodes: &segment.nodes, scenes };
    trace.check_drift()?;
    trace.check_collisions()?;
    if flow.task.goal.is_some() { trace.check_goal() } else { trace.check_nodes() }?;
    // A trace shows only what was sent and believed. The run also knew what was measured.
    plan.failure.as_ref().map_or(Ok(()), |why| {
        let what = format!("the run ends without having achieved its task: {why}");
        Err(trace.fault(trace.track.last(), codes::WRONG_NODES, &what, (flow.task.span, "this task".into())))
    })
}

/// The contacts that an arc keeps under a load.
fn pressing<'a>(arc: &FlowArc<'a>) -> impl Iterator<Item = &'a [Vec<BodyId>; 2]> {
    let rules = arc.rules.iter().filter(|_| arc.rules.iter().any(|rule| rule.needs.sensor));
    rules.filter_map(|rule| if let Condition::Contact(sides) = &rule.constraint.condition { Some(sides) } else { None })
}

fn sample_at(track: &Track, time: f64) -> usize {
    track.times.partition_point(|&sampled| sampled < time - 1e-9).min(track.last())
}

impl Trace<'_> {
    fn fault(&self, sample: usize, code: &'static str, what: &str, (span, label): (taskc_ir::Span, String)) -> Fault {
        let time = self.track.times[sample];
        (time, Box::new(Diagnostic::error(code, format!("at {time:.3} s {what}")).label(span, label)))
    }

    fn scene(&self, sample: usize) -> &Scene {
        &self.scenes[self.scenes.partition_point(|it| it.0 <= self.track.times[sample] + 1e-9).saturating_sub(1)].1
    }

    fn check_drift(&self) -> Result<(), Fault> {
        for (index, variable) in self.verifier.tree.variables.iter().enumerate() {
            let (Drive::Timed { speed }, joint) = (variable.drive, &self.verifier.flow.world.joints[variable.joint])
            else {
                continue;
            };
            let strays = |&it: &usize| {
                (self.track.row(0, it)[index] - joint.range.clamp(joint.start + speed * self.track.times[it])).abs()
                    > DRIFT
            };
            if let Some(sample) = (0..=self.track.last()).find(strays) {
                return Err(self.fault(
                    sample,
                    codes::MUST_BE_STILL,
                    "a joint does not move at its speed",
                    (joint.span, "this one".into()),
                ));
            }
        }
        Ok(())
    }

    /// Each hand with each object that it may push, whose place is known only from one sighting to the next.
    fn pushing(&self, scene: &Scene) -> Vec<[BodyId; 2]> {
        let Verifier { flow, geometry, .. } = *self.verifier;
        let skills = flow.task.goal.iter().flat_map(|goal| &goal.skills);
        let mut pairs = Vec::new();
        for choice in skills.flat_map(|skill| choices(&skill.graph)) {
            let Among::Pushes { object, gripper } = choice.among else { continue };
            let hand = scene.moving_with(geometry, flow.world.grippers[gripper].frame);
            pairs.extend(hand.filter_map(|link| Some([link, body_of(flow.world, object)?])));
        }
        pairs
    }

    fn check_collisions(&self) -> Result<(), Fault> {
        let Verifier { flow, geometry, exemptions, .. } = *self.verifier;
        let allowed = || flow.arcs.iter().flat_map(|arc| arc.allowed).map(|allowed| allowed.bodies);
        // A set point that presses lies inside what it presses on.
        let touching = flow.arcs.iter().flat_map(pressing);
        let pressed: Vec<[BodyId; 2]> = touching
            .flat_map(|[ours, theirs]| ours.iter().flat_map(|&a| theirs.iter().map(move |&b| [a, b])))
            .collect();
        let ends = self.scenes.iter().skip(1).map(|it| sample_at(&self.track, it.0)).chain([self.track.last()]);
        for ((time, scene), end) in self.scenes.iter().zip(ends) {
            let (tree, samples) = (&*scene.tree, sample_at(&self.track, *time)..end);
            let exempt = taskc_kinematics::Exemptions::clone(exemptions).with(
                allowed().chain(scene.locked_pairs(geometry)).chain(self.pushing(scene)).chain(pressed.iter().copied()),
            );
            let is_driven = |variable: usize| !matches!(tree.variables[variable].drive, Drive::Timed { .. });
            let pairs = exempt.pairs(geometry, tree, is_driven);
            if let Some((time, clash)) = first_clash(Context { geometry, tree }, &pairs, None, &self.track, samples) {
                let diagnostic =
                    Diagnostic::error(codes::COLLISION, format!("at {time:.3} s {}", clash.describe(flow.world)));
                return Err((time, Box::new(clash.label(flow.world, diagnostic))));
            }
        }
        Ok(())
    }

    fn holds<'c>(&self, sample: usize, constraints: impl IntoIterator<Item = &'c Constraint>) -> Result<(), Fault> {
        let (Verifier { flow, geometry, .. }, tree) = (self.verifier, &*self.scene(sample).tree);
        let state = State::new(Context { geometry, tree }, self.track.row(0, sample));
        let binding = Binding::timeless(flow.world, &flow.task.tolerance, tree);
        let bounds: Vec<Bound> = constraints.into_iter().map(|constraint| binding.bind(constraint)).collect();
        let miss = Bound::worst(&bounds, &state).filter(|miss| miss.excess > 1.0);
        miss.map_or(Ok(()), |miss| {
            Err(self.fault(
                sample,
                codes::CONSTRAINT_BROKEN,
                "a constraint does not hold",
                (miss.span, report::missed(&miss)),
            ))
        })
    }

    /// Each mode at the samples from its node to the next, and the goal at the end.
    fn check_goal(&self) -> Result<(), Fault> {
        let (task, last) = (self.verifier.flow.task, self.track.last());
        let ends = self.nodes.iter().skip(1).map(|node| sample_at(&self.track, node.t)).chain([last]);
        for (node, end) in self.nodes.iter().zip(ends) {
            let Some(mode) = task.running.modes.iter().find(|mode| mode.name == node.name) else { continue };
            (sample_at(&self.track, node.t)..=end).try_for_each(|sample| self.holds(sample, &mode.constraints))?;
        }
        // Only skills can vouch for a declared fact, and a trace has none.
        let mut facts = task
            .graph
            .contract
            .iter()
            .flat_map(|it| &it.requires)
            .filter(|it| !matches!(it.fact, taskc_ir::Fact::Declared { .. }));
        if let Some(unmet) = facts
            .find(|it| self.scene(last).holds(self.verifier.geometry, &it.fact, self.track.row(0, last)) != it.holds)
        {
            return Err(self.fault(
                last,
                codes::CONTRACT,
                "the run ends short of its goal",
                (unmet.span, "this does not hold".into()),
            ));
        }
        self.holds(last, &task.graph.nodes[1].constraints)
    }

    /// Each node that the start leads to is listed, and holds the last time that it is.
    fn check_nodes(&self) -> Result<(), Fault> {
        let (flow, mut waiting) = (self.verifier.flow, vec![0]);
        let mut seen = vec![false; flow.nodes.len()];
        let listing = |node: usize| self.nodes.iter().rfind(|it| it.name == flow.nodes[node].name);
        while let Some(node) = waiting.pop() {
            let this = &flow.nodes[node];
            if std::mem::replace(&mut seen[node], true) {
                continue;
            }
            match listing(node) {
                None if this.graph == node || this.name.contains("->") => {}
                None => {
                    return Err(self.fault(
                        self.track.last(),
                        codes::WRONG_NODES,
                        &format!("the run ends without reaching {}", flow.describe(node)),
                        (this.span, "this node".into()),
                    ));
                }
                // A skill's chosen frames are not in a trace, and a guard may end a motion anywhere.
                Some(_)
                    if flow.nodes[this.graph].skill.is_some() || this.rules.iter().any(|rule| rule.needs.sensor) => {}
                Some(_) if this.incoming.iter().any(|&arc| pressing(&flow.arcs[arc]).next().is_some()) => {}
                Some(listed) => {
                    let plain = this.rules.iter().filter(|rule| rule.needs.is_of_state());
                    self.holds(sample_at(&self.track, listed.t), plain.map(|rule| rule.constraint))?
                }
            }
            let onward = this.outgoing.iter().map(|&arc| &flow.arcs[arc]);
            match onward.clone().any(|arc| matches!(arc.role, Role::Branch(_))) {
                true => waiting.extend(onward.map(|arc| arc.to).max_by(|&a, &b| {
                    let [a, b] = [a, b].map(|to| listing(to).map_or(f64::MIN, |it| it.t));
                    a.total_cmp(&b)
                })),
                false => waiting.extend(onward.map(|arc| arc.to)),
            }
        }
        Ok(())
    }
}
