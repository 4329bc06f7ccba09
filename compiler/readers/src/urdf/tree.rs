//! From the file's flat lists of links and joints to one tree.

use roxmltree::Node;

use super::names::{Named, Names};
use super::{Joint, Link, Mimic, Urdf, geometry, joint, limits};
use crate::error::Errors;
use crate::{Error, xml};

pub(super) fn read(robot: Node, errors: &mut Errors) -> Option<Urdf> {
    let link_names = Names::collect(robot, "link", errors)?;
    let joint_names = Names::collect(robot, "joint", errors)?;

    let links: Vec<_> = link_names.items.iter().map(|link| read_link(link, errors)).collect();
    let has_visuals = link_names.items.iter().any(|link| xml::child(link.element, "visual").is_some());
    let mut joints: Vec<_> = joint_names.items.iter().map(|own| joint::read(own.element, &own.name, errors)).collect();
    joint::link_mimics(&mut joints, &joint_names, errors);
    let unused_limits = limits::add_controller_limits(robot, &mut joints, &joint_names);

    let parent_joints = connect(&mut joints, &joint_names, &link_names, errors)?;
    let roots: Vec<_> = (0..links.len()).filter(|&link| parent_joints[link].is_none()).collect();
    if links.is_empty() {
        errors.push(xml::error(robot, "the robot has no links"));
    }
    for &other in roots.iter().skip(1) {
        let message = format!("links `{}` and `{}` both have no parent", links[roots[0]].name, links[other].name);
        errors.push(Error::at(links[other].range.clone(), message).help("a robot is one tree: join them by a joint"));
    }

    let order = depth_first(&roots, &joints, links.len());
    if let Some(unreached) = (0..links.len()).find(|link| !order.contains(link)) {
        let joint = joint_on_loop(unreached, &joints, &parent_joints)?;
        errors.push(loop_error(joint, format!("joint `{}` is part of a loop", joint.name)));
    }

    errors.is_empty().then(|| Urdf { has_visuals, unused_limits, ..reordered(&links, &joints, &order, &parent_joints) })
}

fn read_link(link: &Named, errors: &mut Errors) -> Link {
    Link {
        name: link.name.text.to_owned(),
        range: link.name.range.clone(),
        collisions: geometry::collisions(link.element, errors),
        mass: errors.keep(geometry::mass(link.element)).flatten(),
    }
}

/// Fills in each joint's links, and gives the joint that carries each link. `None` if a joint could not be placed,
/// since the shape of what is left would only mislead.
fn connect(joints: &mut [Joint], names: &Names, links: &Names, errors: &mut Errors) -> Option<Vec<Option<usize>>> {
    let mut parent_joints: Vec<Option<usize>> = vec![None; links.items.len()];
    for (index, Named { element, .. }) in names.items.iter().enumerate() {
        let link_at = |tag| links.find(&xml::required(xml::required_child(*element, tag)?, "link")?);
        let parent = errors.keep(link_at("parent"));
        let child = errors.keep(link_at("child"));
        let (Some(parent), Some(child)) = (parent, child) else { continue };

        joints[index].parent = parent;
        joints[index].child = child;
        if let Some(first) = parent_joints[child].replace(index) {
            let link = links.items[child].name.text;
            let message =
                format!("link `{link}` is the child of both `{}` and `{}`", joints[first].name, joints[index].name);
            errors.push(loop_error(&joints[index], message));
        }
    }
    (parent_joints.iter().flatten().count() == joints.len()).then_some(parent_joints)
}

/// Enough steps up from a `link` that no root reaches end on the loop itself, not on a branch that hangs from it.
fn joint_on_loop<'a>(link: usize, joints: &'a [Joint], parent_joints: &[Option<usize>]) -> Option<&'a Joint> {
    let mut joint = &joints[parent_joints[link]?];
    for _ in 0..parent_joints.len() {
        joint = &joints[parent_joints[joint.parent]?];
    }
    Some(joint)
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

/// With the links in `order`. Joint `i` then carries link `i + 1`.
fn reordered(links: &[Link], joints: &[Joint], order: &[usize], parent_joints: &[Option<usize>]) -> Urdf {
    let mut new_index = vec![0; links.len()];
    for (new, &old) in order.iter().enumerate() {
        new_index[old] = new;
    }

    let moved = |joint: &Joint| Joint {
        parent: new_index[joint.parent],
        child: new_index[joint.child],
        mimic: joint.mimic.map(|mimic| Mimic { leader: new_index[joints[mimic.leader].child] - 1, ..mimic }),
        ..joint.clone()
    };
    Urdf {
        links: order.iter().map(|&link| links[link].clone()).collect(),
        joints: order.iter().filter_map(|&link| parent_joints[link]).map(|joint| moved(&joints[joint])).collect(),
        has_visuals: false,
        unused_limits: Vec::new(),
    }
}
