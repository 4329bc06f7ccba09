//! From the file's flat lists of links and joints to one tree.

use std::collections::HashMap;

use roxmltree::Node;

use super::{Joint, Link, Mimic, Urdf, geometry, joint, limits};
use crate::error::Errors;
use crate::xml::Value;
use crate::{Error, xml};

/// Far above any robot, and low enough that checks between all pairs stay quick.
const MOST_LINKS: usize = 2000;

pub(super) struct Named<'a, 'input> {
    pub name: Value<'a>,
    pub element: Node<'a, 'input>,
}

/// The links or the joints, in the order of the file and each name once.
pub(super) struct Names<'a, 'input> {
    tag: &'static str,
    pub items: Vec<Named<'a, 'input>>,
    indices: HashMap<&'a str, usize>,
}

impl<'a, 'input> Names<'a, 'input> {
    fn collect(robot: Node<'a, 'input>, tag: &'static str, errors: &mut Errors) -> Option<Self> {
        if let Some(element) = xml::children(robot, tag).nth(MOST_LINKS) {
            errors.push(xml::error(element, format!("the robot has more than {MOST_LINKS} {tag}s")));
            return None;
        }
        let mut names = Self { tag, items: Vec::new(), indices: HashMap::new() };
        for element in xml::children(robot, tag) {
            let Some(name) = errors.keep(xml::required(element, "name")) else { continue };
            if let Some(&first) = names.indices.get(name.text) {
                let line = robot.document().text_pos_at(names.items[first].name.range.start).row;
                let error = name.error(format!("{tag} `{}` is defined twice", name.text));
                errors.push(error.help(format!("the first is on line {line}")));
            } else {
                names.indices.insert(name.text, names.items.len());
                names.items.push(Named { name, element });
            }
        }
        Some(names)
    }

    pub fn find(&self, name: &Value) -> Result<usize, Error> {
        self.indices.get(name.text).copied().ok_or_else(|| {
            let error = name.error(format!("{} `{}` is not defined", self.tag, name.text));
            error.suggest(name.text, self.items.iter().map(|item| item.name.text))
        })
    }
}

pub(super) fn read(robot: Node, errors: &mut Errors) -> Option<Urdf> {
    let link_names = Names::collect(robot, "link", errors)?;
    let joint_names = Names::collect(robot, "joint", errors)?;
    let link = |Named { name, element }: &Named| Link {
        name: name.text.to_owned(),
        range: name.range.clone(),
        collisions: geometry::collisions(*element, errors),
        mass: errors.keep(geometry::mass(*element)).flatten(),
    };
    let links: Vec<_> = link_names.items.iter().map(link).collect();
    let mut joints: Vec<_> = joint_names.items.iter().map(|at| joint::read(at.element, &at.name, errors)).collect();
    joint::link_mimics(&mut joints, &joint_names, errors);
    let unused_limits = limits::add_controller_limits(robot, &mut joints, &joint_names);

    let carriers = connect(&mut joints, &joint_names, &link_names, errors)?;
    let roots: Vec<_> = (0..links.len()).filter(|&link| carriers[link].is_none()).collect();
    if links.is_empty() {
        errors.push(xml::error(robot, "the robot has no links"));
    }
    for &other in roots.iter().skip(1) {
        let message = format!("links `{}` and `{}` both have no parent", links[roots[0]].name, links[other].name);
        errors.push(Error::at(links[other].range.clone(), message).help("a robot is one tree: join them by a joint"));
    }
    let order = depth_first(&roots, &joints, links.len());
    if let Some(stray) = (0..links.len()).find(|link| !order.contains(link)) {
        // Enough steps towards the root end on the loop itself, not on a branch that hangs from it.
        let carrier = |link: usize| carriers[link].map(|joint| &joints[joint]);
        let joint = (0..links.len()).try_fold(carrier(stray)?, |joint, _| carrier(joint.parent))?;
        errors.push(loop_error(joint, format!("joint `{}` is part of a loop", joint.name)));
    }
    let has_visuals = link_names.items.iter().any(|link| xml::child(link.element, "visual").is_some());
    errors.is_empty().then(|| Urdf { has_visuals, unused_limits, ..reordered(&links, &joints, &order, &carriers) })
}

/// Fills in each joint's links, and gives the joint that carries each link. `None` if a joint could not be placed,
/// since the shape of what is left would only mislead.
fn connect(joints: &mut [Joint], names: &Names, links: &Names, errors: &mut Errors) -> Option<Vec<Option<usize>>> {
    let mut carriers: Vec<Option<usize>> = vec![None; links.items.len()];
    for (index, Named { element, .. }) in names.items.iter().enumerate() {
        let end = |tag| links.find(&xml::required(xml::required_child(*element, tag)?, "link")?);
        let (Some(parent), Some(child)) = (errors.keep(end("parent")), errors.keep(end("child"))) else { continue };
        (joints[index].parent, joints[index].child) = (parent, child);
        if let Some(first) = carriers[child].replace(index) {
            let (link, first, joint) = (links.items[child].name.text, &joints[first].name, &joints[index]);
            errors
                .push(loop_error(joint, format!("link `{link}` is the child of both `{first}` and `{}`", joint.name)));
        }
    }
    (carriers.iter().flatten().count() == joints.len()).then_some(carriers)
}

fn loop_error(joint: &Joint, message: String) -> Error {
    Error::at(joint.range.clone(), message).help("a URDF is a tree; model a closed linkage with <mimic>")
}

fn depth_first(roots: &[usize], joints: &[Joint], links: usize) -> Vec<usize> {
    let mut order = Vec::with_capacity(links);
    let mut pending = roots.to_vec();
    while let Some(link) = pending.pop() {
        order.push(link);
        pending.extend(joints.iter().rev().filter(|joint| joint.parent == link).map(|joint| joint.child));
    }
    order
}

fn reordered(links: &[Link], joints: &[Joint], order: &[usize], carriers: &[Option<usize>]) -> Urdf {
    let mut place = vec![0; links.len()];
    for (new, &old) in order.iter().enumerate() {
        place[old] = new;
    }
    let moved = |joint: &Joint| Joint {
        parent: place[joint.parent],
        child: place[joint.child],
        mimic: joint.mimic.map(|mimic| Mimic { leader: place[joints[mimic.leader].child] - 1, ..mimic }),
        ..joint.clone()
    };
    Urdf {
        links: order.iter().map(|&link| links[link].clone()).collect(),
        joints: order.iter().filter_map(|&link| carriers[link]).map(|joint| moved(&joints[joint])).collect(),
        has_visuals: false,
        unused_limits: Vec::new(),
    }
}
