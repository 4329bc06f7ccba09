//! A calibrated URDF: the original text, with the origins and the limits that changed.

use std::cmp::Reverse;
use std::ops::Range;

use roxmltree::{Document, Node, ParsingOptions};
use taskc_kinematics::Iso;
use taskc_readers::Urdf;
use taskc_source::{finish_xml, number, unsealed, urdf_origin};

use crate::body::Body;
use crate::calibrate;
use crate::observations::Observations;
use crate::skeleton::{Drive, Link, Skeleton, displacement};

/// Some bytes of the text, and what replaces them.
type Edit = (Range<usize>, String);

/// `urdf` is what `text` reads as. A marker that is not its link gets a link of its own.
pub fn patched(text: &str, urdf: &Urdf, body: &Body, observations: &Observations) -> Result<String, String> {
    let text = unsealed(text);
    let text = &text[text.find('<').unwrap_or(0)..];
    let options = ParsingOptions { allow_dtd: true, ..Default::default() };
    let document = Document::parse_with_options(text, options).map_err(|error| error.to_string())?;
    let robot = document.root_element();
    let nominal = calibrate::nominal(urdf, observations);

    let mut edits = Vec::new();
    for element in robot.children().filter(|element| element.has_tag_name("joint")) {
        let name = element.attribute("name").map(str::trim);
        if let Some(joint) = urdf.joints.iter().find(|joint| name == Some(&joint.name)) {
            edits.extend(joint_edits(element, &body.skeleton.links[joint.child], &nominal.links[joint.child]));
        }
    }
    edits.push((after_children(robot), marker_links(urdf, &body.skeleton, observations)));

    // From the end, so that the ranges that are still to come stay valid.
    edits.sort_by_key(|(range, _)| Reverse(range.start));
    let mut text = text.to_owned();
    for (range, replacement) in edits {
        text.replace_range(range, &replacement);
    }
    Ok(finish_xml(&text))
}

fn joint_edits(joint: Node, link: &Link, nominal: &Link) -> Vec<Edit> {
    let mut edits = Vec::new();
    let mut origin = link.origin;
    if let Drive::Axis { slides, axis, gain, offset, .. } = link.drive
        && let Drive::Axis { gain: nominal_gain, offset: nominal_offset, .. } = nominal.drive
    {
        if gain == nominal_gain {
            // URDF has no zero offset, so a slipped zero goes into the origin.
            origin *= displacement(slides, &axis, offset - nominal_offset);
        } else {
            edits = blocking_edits(joint, offset);
        }
    }

    if origin != nominal.origin {
        edits.push((place_of_child(joint, "origin"), urdf_origin(&origin)));
    }
    edits
}

/// Makes both limits `value`.
fn blocking_edits(joint: Node, value: f64) -> Vec<Edit> {
    let rating = |name: &str| child(joint, "limit").and_then(|limit| limit.attribute(name)).unwrap_or("0");
    let value = number(value, 7);
    let effort = rating("effort");
    let velocity = rating("velocity");
    let limit = format!(r#"<limit lower="{value}" upper="{value}" effort="{effort}" velocity="{velocity}"/>"#);

    let mut edits = vec![(place_of_child(joint, "limit"), limit)];
    if let Some(mimic) = child(joint, "mimic") {
        edits.push((mimic.range(), String::new()));
    }
    if let Some(kind) = joint.attributes().find(|it| it.name() == "type" && it.value() == "continuous") {
        edits.push((kind.range_value(), "revolute".to_owned()));
    }
    edits
}

fn marker_links(urdf: &Urdf, skeleton: &Skeleton, observations: &Observations) -> String {
    let mut link_names: Vec<String> = urdf.links.iter().map(|link| link.name.clone()).collect();
    let mut elements = taskc_source::Urdf::fragment();
    for (marker, sightings) in skeleton.markers.iter().zip(&observations.markers) {
        let Some(marker) = marker.filter(|marker| marker.offset != Iso::identity()) else { continue };
        let mut name = sightings.name.clone();
        while link_names.contains(&name) || urdf.joints.iter().any(|joint| joint.name == format!("{name}_mount")) {
            name += "_marker";
        }

        elements.joint(&format!("{name}_mount"), [&urdf.links[marker.link].name, &name], &marker.offset, None);
        elements.link(&name, &[]);
        link_names.push(name);
    }
    elements.into_text()
}

fn child<'a, 'text>(element: Node<'a, 'text>, name: &str) -> Option<Node<'a, 'text>> {
    element.children().find(|child| child.has_tag_name(name))
}

/// Where it is, or where it is to be added.
fn place_of_child(element: Node, name: &str) -> Range<usize> {
    child(element, name).map_or(after_children(element), |child| child.range())
}

fn after_children(element: Node) -> Range<usize> {
    let end = element.last_child().unwrap_or(element).range().end;
    end..end
}
