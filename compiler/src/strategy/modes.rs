//! Lowers `mode` and the arcs between modes, which only `taskc run` reads.

use std::collections::BTreeSet;

use taskc_grammar::ast::{self, Statement, StatementKind};
use taskc_ir::{Among, Choice, Fact, Mode, ObjectId, Span};

use super::body::{Body, has_modes, unbroken};
use super::lines::facts_and_constraints;
use crate::codes;
use crate::fault::{duplicate, error, suggest};
use crate::inspect::{conjuncts, is_about_state};
use crate::scene::Scene;

pub(super) fn modes<'db>(body: &mut Body<'_, 'db>, block: &'db [Statement]) -> Vec<Mode> {
    let mut modes: Vec<Mode> = Vec::new();
    if !has_modes(block) {
        return modes;
    }

    for statement in unbroken(block) {
        let StatementKind::Mode(written) = &statement.kind else { continue };
        let mode = mode(body, written);
        match modes.iter().find(|known| known.name == mode.name) {
            Some(first) => body.reject(duplicate(format!("the mode `{}`", mode.name), mode.span, first.span)),
            None => modes.push(mode),
        }
    }

    for statement in unbroken(block) {
        if let StatementKind::Arc(arc) = &statement.kind {
            add_transition(body, &mut modes, statement, arc);
        }
    }
    modes
}

fn mode<'db>(body: &mut Body<'_, 'db>, written: &'db ast::Node) -> Mode {
    let stated = facts_and_constraints(body, &written.lines);

    let mut holds = Vec::new();
    for literal in &stated.literals {
        match literal.fact {
            Fact::Holding(gripper, object) if literal.holds && holds.iter().all(|&(other, _)| other != gripper) => {
                holds.push((gripper, object));
            }
            _ => {
                let wrong =
                    error(codes::TYPE, "the only facts of a mode are one `holding` for each gripper", literal.span);
                body.reject(wrong.help("a gripper that a mode does not name is free in it"));
            }
        }
    }
    holds.sort_unstable();

    let constraints: Vec<_> = conjuncts(&stated.constraints).into_iter().cloned().collect();
    for constraint in constraints.iter().filter(|constraint| !is_about_state(constraint)) {
        let message = "a mode cannot read times, velocities, forces or `initial`";
        body.reject(error(codes::TYPE, message, constraint.span));
    }

    let span = body.evaluator.span(written.name.span);
    Mode { name: written.name.text.clone(), holds, constraints, neighbours: Vec::new(), span }
}

fn add_transition(body: &mut Body, modes: &mut [Mode], statement: &Statement, arc: &ast::Arc) {
    if arc.step != (ast::Step { action: ast::Action::Move, keep: Vec::new(), takes: None }) {
        body.misplaced(statement, "an arc between modes has only its ends", "put the constraints in a mode");
    }

    let from = find_mode(body, modes, &arc.from);
    let to = find_mode(body, modes, &arc.to);
    let (Some(from), Some(to)) = (from, to) else { return };

    if !are_adjacent(&modes[from], &modes[to]) {
        let message = "between two modes, at most one gripper takes hold and one other lets go";
        body.misplaced(statement, message, "add a mode between them");
    }
    modes[from].neighbours.push(to);
}

fn find_mode(body: &mut Body, modes: &[Mode], name: &ast::Name) -> Option<usize> {
    let found = modes.iter().position(|mode| mode.name == name.text);
    if found.is_none() {
        let unknown =
            error(codes::UNKNOWN_NODE, format!("unknown mode `{}`", name.text), body.evaluator.span(name.span));
        body.reject(suggest(unknown, &name.text, modes.iter().map(|mode| mode.name.as_str())));
    }
    found
}

/// Whether at most one gripper takes hold and one other lets go.
fn are_adjacent(from: &Mode, to: &Mode) -> bool {
    let released: Vec<_> = from.holds.iter().filter(|hold| !to.holds.contains(hold)).collect();
    let taken: Vec<_> = to.holds.iter().filter(|hold| !from.holds.contains(hold)).collect();
    match (&released[..], &taken[..]) {
        ([(releasing, _)], [(taking, _)]) => releasing != taking,
        _ => released.len() <= 1 && taken.len() <= 1,
    }
}

/// For each gripper, and each object that is `movable` or held in a mode.
pub(super) fn grasp_choices(scene: &Scene, movable: &BTreeSet<ObjectId>, modes: &[Mode], span: Span) -> Vec<Choice> {
    let mut objects = movable.clone();
    objects.extend(modes.iter().flat_map(|mode| &mode.holds).map(|&(_, object)| object));

    let mut choices = Vec::new();
    for object in objects {
        for gripper in 0..scene.world.grippers.len() {
            let among = Among::Grasps { object, gripper, declared: scene.declared_grasps(object) };
            choices.push(Choice { id: 0, name: "grip".to_owned(), among, span, made: None });
        }
    }
    choices
}
