//! Lowers what only `taskc run` reads: `mode` with its arcs, and `disturb`.

use std::collections::BTreeSet;

use taskc_grammar::ast::{self, ClauseWord, ExprKind, LineKind, Statement, StatementKind};
use taskc_ir::{Among, Choice, Dimension, Disturbance, Drive, Fact, Interval, Mode, ObjectId, Scalar, Span, Upset};

use super::Body;
use super::contract::clauses;
use crate::checks::{self, conjuncts};
use crate::codes;
use crate::eval::Arguments;
use crate::fault::{Checked, duplicate, error, suggest};
use crate::value::Value;

const UPSETS: [(&str, &[&str]); 6] = [
    ("shove", &["joint", "by", "after"]),
    ("shift", &["item", "x", "y", "z", "turn", "after"]),
    ("drop", &["item", "after"]),
    ("intrude", &["item", "x", "y", "z", "speed", "after", "stays"]),
    ("noise", &["item", "by", "turn"]),
    ("misplace", &["item", "x", "y", "z"]),
];
const NOTHING: Interval = Interval::exactly(0.0);

pub(super) fn has_modes(block: &[Statement]) -> bool {
    block.iter().any(|statement| matches!(statement.kind, StatementKind::Mode(_)))
}

/// The argument `name`, which must not lie below `least`.
fn range(arguments: &Arguments, name: &str, dimension: Dimension, least: f64) -> Checked<Option<Interval>> {
    arguments.or(name, None, |term| match term.interval(dimension)? {
        range if range.low < least && least > 0.0 => Err(term.invalid("this must be greater than zero").into()),
        range if range.low < least => Err(term.invalid("this cannot be negative").into()),
        range => Ok(Some(range)),
    })
}

impl<'db> Body<'_, 'db> {
    pub(super) fn disturbances(&mut self, block: &'db [Statement]) -> Vec<Disturbance> {
        let of_value = |value| {
            let disturbance = self.disturbance(value);
            self.keep(disturbance)
        };
        clauses(block, ClauseWord::Disturb).filter_map(of_value).collect()
    }

    fn disturbance(&mut self, value: &'db ast::Expr) -> Checked<Disturbance> {
        let span = self.evaluator.span(value.span);
        let (name, given) = match &value.kind {
            ExprKind::Call(callee, given) if let ExprKind::Name(name) = &callee.kind => (name.as_str(), &given[..]),
            _ => ("", [].as_slice()),
        };
        let &(name, parameters) = UPSETS.iter().find(|upset| upset.0 == name).ok_or_else(|| {
            let expected = "expected `shove`, `shift`, `drop`, `intrude`, `noise` or `misplace`, with its arguments";
            suggest(error(codes::TYPE, expected, span), name, UPSETS.map(|upset| upset.0))
        })?;
        let arguments = &self.evaluator.bind(name, parameters, given, span)?;
        let world = &self.evaluator.scene.world;
        let any = |name, dimension| range(arguments, name, dimension, f64::MIN).map(|it| it.unwrap_or(NOTHING));
        let way =
            || Checked::Ok([any("x", Dimension::LENGTH)?, any("y", Dimension::LENGTH)?, any("z", Dimension::LENGTH)?]);
        let deviation = |name, dimension| arguments.or(name, 0.0, |term| super::non_negative(term, dimension));
        let item = || {
            let (term, object) = arguments.need("item").and_then(|term| Ok((term, term.object()?)))?;
            match world.joints.iter().any(|joint| joint.owner == taskc_ir::Owner::Object(object)) {
                true => Err(term.invalid("this object has a joint").help("disturb the object that it hangs on").into()),
                false => Checked::Ok(object),
            }
        };
        let upset = match name {
            "shove" => match arguments.need("joint").map(|term| (term, &term.value))? {
                (_, &Value::Scalar(Scalar::Joint(joint), dimension))
                    if world.joints.get(joint).is_some_and(|it| it.drive == Drive::Planned) =>
                {
                    Upset::Shove { joint, by: arguments.need("by")?.interval(dimension)? }
                }
                (term, _) => return Err(term.mismatch("a joint that is in its robot's `moves`").into()),
            },
            "shift" => Upset::Shift { object: item()?, by: way()?, turn: any("turn", Dimension::ANGLE)? },
            "drop" => Upset::Drop { object: item()? },
            "intrude" => Upset::Intrude {
                object: item()?,
                by: way()?,
                speed: range(arguments, "speed", Dimension::SPEED, 1e-9)?.unwrap_or(Interval::exactly(0.25)),
                stays: range(arguments, "stays", Dimension::TIME, 0.0)?,
            },
            "noise" => Upset::Noise {
                object: item()?,
                by: deviation("by", Dimension::LENGTH)?,
                turn: deviation("turn", Dimension::ANGLE)?,
            },
            _ => Upset::Misplace { object: item()?, by: way()? },
        };
        Ok(Disturbance { upset, after: range(arguments, "after", Dimension::TIME, 0.0)?.unwrap_or(NOTHING), span })
    }

    pub(super) fn modes(&mut self, block: &'db [Statement]) -> Vec<Mode> {
        let (mut modes, whole): (Vec<Mode>, _) = (Vec::new(), || block.iter().filter(|statement| !statement.broken));
        for statement in whole() {
            let StatementKind::Mode(written) = &statement.kind else { continue };
            let mode = self.mode(written);
            match modes.iter().find(|known| known.name == mode.name) {
                Some(first) => self.reject(duplicate(format!("the mode `{}`", mode.name), mode.span, first.span)),
                None => modes.push(mode),
            }
        }
        for statement in whole().filter(|_| has_modes(block)) {
            let StatementKind::Arc(arc) = &statement.kind else { continue };
            if arc.step != (ast::Step { action: ast::Action::Move, keep: Vec::new(), takes: None }) {
                self.misplaced(statement, "an arc between modes has only its ends", "put the constraints in a mode");
            }
            let [from, to] = [&arc.from, &arc.to].map(|name| {
                let found = modes.iter().position(|mode| mode.name == name.text);
                if found.is_none() {
                    let span = self.evaluator.span(name.span);
                    let unknown = error(codes::UNKNOWN_NODE, format!("unknown mode `{}`", name.text), span);
                    self.reject(suggest(unknown, &name.text, modes.iter().map(|mode| mode.name.as_str())));
                }
                found
            });
            let Some((from, to)) = from.zip(to) else { continue };
            let only_in = |a: usize, b: usize| modes[a].holds.iter().filter(|it| !modes[b].holds.contains(it)).count();
            let regrips = modes[from].holds.iter().any(|a| modes[to].holds.iter().any(|b| a.0 == b.0 && a.1 != b.1));
            if only_in(from, to) > 1 || only_in(to, from) > 1 || regrips {
                let message = "between two modes, at most one gripper takes hold and one other lets go";
                self.misplaced(statement, message, "add a mode between them");
            }
            modes[from].neighbours.push(to);
        }
        modes
    }

    fn mode(&mut self, written: &'db ast::Node) -> Mode {
        let is_plain = |line: &&ast::Line| !line.broken && line.kind == LineKind::Constraint;
        for line in written.lines.iter().filter(|line| !is_plain(line)) {
            self.constraints(std::slice::from_ref(line), None);
        }
        let (claim, mut holds) = (self.claim(written.lines.iter().filter(is_plain).map(|it| &it.value)), Vec::new());
        for literal in &claim.literals {
            match literal.fact {
                Fact::Holding(gripper, object) if literal.holds && holds.iter().all(|&(it, _)| it != gripper) => {
                    holds.push((gripper, object))
                }
                _ => self.reject(
                    error(codes::TYPE, "the only facts of a mode are one `holding` for each gripper", literal.span)
                        .help("a gripper that a mode does not name is free in it"),
                ),
            }
        }
        holds.sort_unstable();
        let constraints: Vec<_> = conjuncts(&claim.constraints).into_iter().cloned().collect();
        for constraint in constraints.iter().filter(|constraint| !checks::is_about_state(constraint)) {
            self.reject(error(
                codes::TYPE,
                "a mode cannot read times, velocities, forces or `initial`",
                constraint.span,
            ));
        }
        let (name, span) = (written.name.text.clone(), self.evaluator.span(written.name.span));
        Mode { name, holds, constraints, neighbours: Vec::new(), span }
    }

    /// For each gripper, and each object that is `movable` or held in a mode.
    pub(super) fn grasps(&self, movable: &BTreeSet<ObjectId>, modes: &[Mode], span: Span) -> Vec<Choice> {
        let (scene, mut objects) = (&self.evaluator.scene, movable.clone());
        objects.extend(modes.iter().flat_map(|mode| &mode.holds).map(|&(_, object)| object));
        let of_object = |object: ObjectId| {
            let declared = scene.handling.get(&object).map(|it| it.grasps.clone()).unwrap_or_default();
            (0..scene.world.grippers.len()).map(move |gripper| Among::Grasps {
                object,
                gripper,
                declared: declared.clone(),
            })
        };
        let choice = |among| Choice { id: 0, name: "grip".to_owned(), among, span, made: None };
        objects.into_iter().flat_map(of_object).map(choice).collect()
    }
}
