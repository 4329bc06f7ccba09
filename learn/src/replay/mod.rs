//! Whether a recording satisfies a task.
//!
//! Nothing says when a take reaches a node, so it passes if *some* times exist at which the nodes hold in turn, with
//! each arc's constraints holding at every sample between them. The samples at which each node can be reached are
//! carried forward through the graph. The take must satisfy the task from its first sample, and may go on after it.

mod arc;
mod check;
mod stage;

use std::collections::BTreeSet;

use taskc_constraints::{Context, Miss};
use taskc_ir::{Action, Arc, Dimension, Graph, Span, Task, Tolerance};
use taskc_kinematics::{Geometry, ShapeCache};

use check::Checker;
pub use stage::{Player, Stage};

pub struct Passed {
    /// Each node that was reached, with the earliest sample at which it can be.
    pub nodes: Vec<(String, usize)>,
}

#[derive(Clone, Debug)]
pub enum Fault {
    /// The task asks for something that no recording, or not this one, can show.
    Unknowable { span: Span, cause: String },
    Unsatisfied {
        /// The constraint, or else the step.
        span: Span,
        sample: usize,
        /// A clause: `this is broken on the way to `poised``.
        what: String,
        /// By how much, at worst for an arc and at best for a node.
        amount: Option<(f64, Dimension)>,
    },
}

type Samples = BTreeSet<usize>;

struct Replay<'a> {
    checker: Checker<'a>,
    nodes: Vec<(String, usize)>,
}

/// What holds for a graph because of the call that it stands in.
#[derive(Clone, Copy)]
struct Scope<'a> {
    prefix: &'a str,
    epoch: f64,
    /// The first sample that may not be used.
    horizon: usize,
}

impl Stage<'_> {
    pub fn verify(&self, task: &Task) -> Result<Passed, Fault> {
        self.verify_without(task, &task.tolerance, &[])
    }

    /// Every node that is reached, named or not, with its earliest sample; and why the take gets no further.
    pub fn tour(&self, task: &Task) -> (Vec<(String, usize)>, Option<Fault>) {
        self.replay(task, &task.tolerance, &[])
    }

    /// As if the constraints at `waived` were not there.
    pub(crate) fn verify_without(&self, task: &Task, tolerance: &Tolerance, waived: &[Span]) -> Result<Passed, Fault> {
        let (mut nodes, fault) = self.replay(task, tolerance, waived);
        nodes.retain(|(name, _)| name.rsplit('/').next().is_some_and(|own| !own.starts_with('#')));
        fault.map_or(Ok(Passed { nodes }), Err)
    }

    fn replay(&self, task: &Task, tolerance: &Tolerance, waived: &[Span]) -> (Vec<(String, usize)>, Option<Fault>) {
        if let Some(joint) = self.world.timed_joint() {
            let cause = "a recording does not say where the things are that move with time".to_owned();
            return (Vec::new(), Some(Fault::Unknowable { span: joint.span, cause }));
        }
        let geometry = Geometry::new(&self.world, &mut ShapeCache::default());
        let checker = Checker::new(self, Context { geometry: &geometry, tree: &self.tree }, tolerance, waived);
        let mut replay = Replay { checker, nodes: Vec::new() };
        let scope = Scope { prefix: "", epoch: 0.0, horizon: self.take.times.len() };
        let fault = replay.graph(&task.graph, Samples::from([0]), scope).err();
        (replay.nodes, fault)
    }
}

fn unsatisfied(miss: &Miss, span: Span, sample: usize, what: String) -> Fault {
    Fault::Unsatisfied { span, sample, what, amount: (miss.amount > 0.0).then_some((miss.amount, miss.dimension)) }
}

/// Of two ways to fail, the one that got further says more.
fn further(known: &mut Option<Fault>, new: Fault) -> Result<(), Fault> {
    let Fault::Unsatisfied { sample, .. } = new else { return Err(new) };
    if !matches!(known, Some(Fault::Unsatisfied { sample: old, .. }) if *old > sample) {
        *known = Some(new);
    }
    Ok(())
}

impl Replay<'_> {
    /// The samples at which the graph can end.
    fn graph(&mut self, graph: &Graph, starts: Samples, scope: Scope) -> Result<Samples, Fault> {
        if graph.contract.is_some() {
            let cause = "a recording does not show the facts and choices of a skill or a goal".to_owned();
            return Err(Fault::Unknowable { span: graph.nodes[0].span, cause });
        }
        let entry = Arc::plain(0, 0, Action::Move, graph.nodes[0].span);
        let starts =
            self.arrive(graph, &entry, starts.iter().map(|&start| (start, start..start + 1)).collect(), scope)?;
        let (mut reached, mut ends, mut fault) = (vec![Samples::new(); graph.nodes.len()], Samples::new(), None);
        let mut waiting = vec![(0, starts)];
        while let Some((node, mut samples)) = waiting.pop() {
            samples.retain(|&sample| reached[node].insert(sample));
            let Some(&first) = samples.first() else { continue };
            let name = format!("{}{}", scope.prefix, graph.nodes[node].name);
            if node > 0 && self.nodes.iter().all(|known| known.0 != name) {
                self.nodes.push((name.clone(), first));
            }
            let mut arcs: Vec<_> = graph.arcs.iter().filter(|arc| arc.from == node).collect();
            arcs.sort_by_key(
                |arc| if let Action::Branch(branch) = &arc.action { -i128::from(branch.priority) } else { 0 },
            );
            match arcs[..] {
                [] => ends.extend(&samples),
                [_, second, ..] if !matches!(second.action, Action::Branch(_)) => {
                    return Err(Fault::Unknowable {
                        span: second.span,
                        cause: "recordings cannot be checked against parallel arcs".into(),
                    });
                }
                _ => {}
            }
            for arc in arcs {
                match self.arc(graph, arc, &mut samples, scope) {
                    Ok(next) => waiting.push((arc.to, next)),
                    Err(new) => further(&mut fault, new)?,
                }
            }
        }
        let endless = || Fault::Unsatisfied {
            span: entry.span,
            sample: scope.horizon - 1,
            what: "the take never leaves a loop".into(),
            amount: None,
        };
        if ends.is_empty() { Err(fault.unwrap_or_else(endless)) } else { Ok(ends) }
    }

    /// Of the samples at which an arc may end, each list with the arc's beginning, those at which its node holds.
    fn arrive(
        &mut self,
        graph: &Graph,
        arc: &Arc,
        ways: Vec<(usize, std::ops::Range<usize>)>,
        scope: Scope,
    ) -> Result<Samples, Fault> {
        let node = &graph.nodes[arc.to];
        let (mut ends, mut nearest) = (Samples::new(), None::<(usize, Span, Miss)>);
        for (start, samples) in ways {
            let checks = self.checker.bind(&node.constraints, [start; 2], scope.epoch)?;
            for sample in samples {
                if ends.contains(&sample) {
                    continue;
                }
                match self.checker.broken(&checks, sample) {
                    None => drop(ends.insert(sample)),
                    Some((span, miss)) if nearest.is_none_or(|(.., best)| miss.excess < best.excess) => {
                        nearest = Some((sample, span, miss))
                    }
                    Some(_) => {}
                }
            }
        }
        let what = format!("`{}{}` is never reached; this is missed at the nearest", scope.prefix, node.name);
        match nearest {
            _ if !ends.is_empty() => Ok(ends),
            Some((sample, span, miss)) => Err(unsatisfied(&miss, span, sample, what)),
            None => Err(Fault::Unsatisfied {
                span: arc.span,
                sample: scope.horizon - 1,
                what: "the take ends before this step does".into(),
                amount: None,
            }),
        }
    }
}
