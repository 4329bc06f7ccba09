//! SRDF: groups of joints, named states, passive joints, and link pairs that need no collision check.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;

use nalgebra::{Quaternion, Rotation3, UnitQuaternion};
use roxmltree::Node;

use crate::error::Errors;
use crate::{Error, JointKind, Urdf, xml};

/// Joints and links are indices into the [`Urdf`] that it was read against.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Srdf {
    pub groups: Vec<Group>,
    pub states: Vec<GroupState>,
    pub passive: Vec<PassiveJoint>,
    /// Each pair once, sorted.
    pub disabled: Vec<DisabledPair>,
    /// One for each name that the URDF lacks, at its first use; what names it is left out. Vendors share one SRDF
    /// between variants of a robot, so these are warnings.
    pub unknown_names: Vec<Error>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    pub name: String,
    /// Neither fixed nor mimics, in the order of the URDF's tree, as in MoveIt.
    pub joints: Vec<usize>,
}

/// States of different groups may share a name.
#[derive(Clone, Debug, PartialEq)]
pub struct GroupState {
    pub name: String,
    /// For joints that are neither fixed nor mimics: one value; or x, y and theta of a planar joint; or x, y, z, roll,
    /// pitch and yaw of a floating one. They may lie outside the joint's limits.
    pub values: Vec<(usize, Vec<f64>)>,
}

/// A joint that no motor drives.
#[derive(Clone, Debug, PartialEq)]
pub struct PassiveJoint {
    pub joint: usize,
    pub range: Range<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct DisabledPair {
    /// The lower index first.
    pub links: [usize; 2],
    pub range: Range<usize>,
}

/// Reads an SRDF, or gives every error in it. Virtual joints do not move the robot, and are left out of groups and
/// states.
pub fn read_srdf(text: &str, urdf: &Urdf) -> Result<Srdf, Vec<Error>> {
    let mut errors = Errors::default();
    let srdf = xml::with_root(text, "robot", |robot| {
        errors.keep(xml::refuse_xacro(robot).and_then(|()| refuse_urdf(robot)))?;
        let virtual_joints = xml::children(robot, "virtual_joint").filter_map(|joint| joint.attribute("name"));
        let mut reader = Reader {
            urdf,
            links: urdf.links.iter().enumerate().map(|(index, link)| (link.name.as_str(), index)).collect(),
            joints: urdf.joints.iter().enumerate().map(|(index, joint)| (joint.name.as_str(), index)).collect(),
            excused: virtual_joints.map(str::to_owned).collect(),
            unknown_names: Vec::new(),
            errors: &mut errors,
        };

        let groups = reader.groups(robot);
        let states = xml::children(robot, "group_state").filter_map(|state| reader.state(state)).collect();
        let disabled = reader.disabled_pairs(robot);
        let passive = reader.passive_joints(robot);
        Some(Srdf { groups, states, passive, disabled, unknown_names: reader.unknown_names })
    });
    let srdf = errors.keep(srdf).flatten();
    errors.finish(srdf)
}

/// Both formats have the root `<robot>`, so a URDF would pass for an SRDF that says nothing.
fn refuse_urdf(robot: Node) -> Result<(), Error> {
    xml::child(robot, "link").map_or(Ok(()), |link| Err(xml::error(link, "this is a URDF, not an SRDF")))
}

/// MoveIt writes a floating joint as a position and a quaternion.
fn floating_coordinates(value: &xml::Value) -> Result<Vec<f64>, Error> {
    let [x, y, z, qx, qy, qz, qw] = value.numbers()?;
    let quaternion = Quaternion::new(qw, qx, qy, qz);
    if !quaternion.norm().is_normal() {
        return Err(value.error("the last four numbers are no quaternion").help("without a rotation, write `0 0 0 1`"));
    }

    // Roll and pitch come from what the yaw leaves. nalgebra's `euler_angles` loses the rotation near gimbal lock.
    let rotation = UnitQuaternion::from_quaternion(quaternion).to_rotation_matrix();
    let yaw = rotation[(1, 0)].atan2(rotation[(0, 0)]);
    let rest = Rotation3::from_euler_angles(0.0, 0.0, -yaw) * rotation;
    let pitch = (-rest[(2, 0)]).atan2(rest[(0, 0)]);
    let roll = (-rest[(1, 2)]).atan2(rest[(1, 1)]);
    Ok(vec![x, y, z, roll, pitch, yaw])
}

/// What a group lists itself.
struct Members {
    joints: Vec<usize>,
    subgroups: Vec<usize>,
}

struct Reader<'a> {
    urdf: &'a Urdf,
    links: HashMap<&'a str, usize>,
    joints: HashMap<&'a str, usize>,
    /// Names that need no warning: virtual joints, and those that have had one.
    excused: HashSet<String>,
    unknown_names: Vec<Error>,
    errors: &'a mut Errors,
}

impl Reader<'_> {
    fn link(&mut self, element: Node, attribute: &str) -> Option<usize> {
        let name = self.errors.keep(xml::required(element, attribute))?;
        self.links.get(name.text).copied().or_else(|| self.unknown(&name, "the URDF has no link"))
    }

    fn link_pair(&mut self, element: Node) -> Option<[usize; 2]> {
        let first = self.link(element, "link1");
        let second = self.link(element, "link2");
        Some([first?, second?])
    }

    fn joint(&mut self, element: Node) -> Option<usize> {
        let name = self.errors.keep(xml::required(element, "name"))?;
        self.joints.get(name.text).copied().or_else(|| self.unknown(&name, "the URDF has no joint"))
    }

    fn unknown(&mut self, name: &xml::Value, complaint: &str) -> Option<usize> {
        if self.excused.insert(name.text.to_owned()) {
            self.unknown_names.push(name.error(format!("{complaint} `{}`", name.text)));
        }
        None
    }

    fn is_free(&self, joint: usize) -> bool {
        self.urdf.joints[joint].kind != JointKind::Fixed && self.urdf.joints[joint].mimic.is_none()
    }

    fn groups(&mut self, robot: Node) -> Vec<Group> {
        let mut declared = Vec::new();
        for element in xml::children(robot, "group") {
            if let Some(name) = self.errors.keep(xml::required(element, "name")) {
                declared.push((name.text, element));
            }
        }

        let indices: HashMap<_, _> = declared.iter().enumerate().map(|(index, (name, _))| (*name, index)).collect();
        let members: Vec<_> = declared.iter().map(|(_, element)| self.members(*element, &indices)).collect();

        let mut groups = Vec::new();
        for (index, (name, _)) in declared.into_iter().enumerate() {
            groups.push(Group { name: name.to_owned(), joints: self.all_joints(index, &members) });
        }
        groups
    }

    /// The free joints of a group and of its subgroups, which may form a cycle.
    fn all_joints(&self, group: usize, members: &[Members]) -> Vec<usize> {
        let mut joints = Vec::new();
        let mut seen = HashSet::from([group]);
        let mut pending = vec![group];
        while let Some(group) = pending.pop() {
            joints.extend(members[group].joints.iter().copied().filter(|&joint| self.is_free(joint)));
            pending.extend(members[group].subgroups.iter().filter(|&&subgroup| seen.insert(subgroup)));
        }

        joints.sort_unstable();
        joints.dedup();
        joints
    }

    fn members(&mut self, group: Node, groups: &HashMap<&str, usize>) -> Members {
        let mut joints = Vec::new();
        let mut subgroups = Vec::new();
        for member in xml::elements(group) {
            match xml::tag(member) {
                "joint" => joints.extend(self.joint(member)),
                // A link stands for the joint that carries it, whose index is one less.
                "link" => joints.extend(self.link(member, "name").and_then(|link| link.checked_sub(1))),
                "chain" => joints.extend(self.chain(member).unwrap_or_default()),
                "group" => {
                    let Some(name) = self.errors.keep(xml::required(member, "name")) else { continue };
                    let subgroup = groups.get(name.text).copied();
                    subgroups.extend(subgroup.or_else(|| self.unknown(&name, "the SRDF has no group")));
                }
                _ => {}
            }
        }
        Members { joints, subgroups }
    }

    /// The joints on the way between two links, which may lead up the tree and down again.
    fn chain(&mut self, chain: Node) -> Option<Vec<usize>> {
        let base = self.link(chain, "base_link");
        let tip = self.link(chain, "tip_link");
        let mut ends = [base?, tip?];

        // A parent comes before its children, so the later end climbs until the two meet.
        let mut joints = Vec::new();
        while ends[0] != ends[1] {
            ends.sort_unstable();
            let joint = ends[1] - 1;
            joints.push(joint);
            ends[1] = self.urdf.joints[joint].parent;
        }
        Some(joints)
    }

    fn state(&mut self, state: Node) -> Option<GroupState> {
        let name = self.errors.keep(xml::required(state, "name"))?;
        let values = xml::children(state, "joint").filter_map(|joint| self.joint_value(joint)).collect();
        Some(GroupState { name: name.text.to_owned(), values })
    }

    fn joint_value(&mut self, element: Node) -> Option<(usize, Vec<f64>)> {
        let joint = self.joint(element).filter(|&joint| self.is_free(joint))?;
        let values = xml::required(element, "value").and_then(|value| match self.urdf.joints[joint].kind {
            JointKind::Planar { .. } => value.numbers::<3>().map(Vec::from),
            JointKind::Floating => floating_coordinates(&value),
            _ => value.numbers::<1>().map(Vec::from),
        });
        Some((joint, self.errors.keep(values)?))
    }

    /// The element belongs under `<robot>`, but vendors also put it into a group.
    fn passive_joints(&mut self, robot: Node) -> Vec<PassiveJoint> {
        let mut passive = Vec::new();
        for parent in xml::children(robot, "group").chain([robot]) {
            for element in xml::children(parent, "passive_joint") {
                passive.extend(self.joint(element).map(|joint| PassiveJoint { joint, range: element.range() }));
            }
        }
        passive
    }

    /// As in MoveIt: the defaults, less the enabled pairs, plus the disabled ones.
    fn disabled_pairs(&mut self, robot: Node) -> Vec<DisabledPair> {
        let sorted = |a: usize, b: usize| [a.min(b), a.max(b)];
        let mut pairs = BTreeMap::new();
        for element in xml::children(robot, "disable_default_collisions") {
            let Some(link) = self.link(element, "link") else { continue };
            pairs.extend((0..self.urdf.links.len()).map(|other| (sorted(link, other), xml::tag_range(element))));
        }
        for element in xml::children(robot, "enable_collisions") {
            if let Some([a, b]) = self.link_pair(element) {
                pairs.remove(&sorted(a, b));
            }
        }
        for element in xml::children(robot, "disable_collisions") {
            if let Some([a, b]) = self.link_pair(element) {
                pairs.insert(sorted(a, b), element.range());
            }
        }

        pairs.into_iter().filter(|([a, b], _)| a != b).map(|(links, range)| DisabledPair { links, range }).collect()
    }
}
