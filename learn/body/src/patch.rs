//! A calibrated URDF: the original text, with the origins and the limits that changed.

use std::ops::Range;

use taskc_kinematics::Iso;
use taskc_readers::Urdf;
use taskc_source::{finish_xml, number, unsealed, urdf_origin};

use crate::skeleton::{Drive, displacement};
use crate::{Body, Observations, calibrate};

/// `urdf` is what `text` reads as. A marker that is not its link gets a link of its own.
pub fn patched(text: &str, urdf: &Urdf, body: &Body, observations: &Observations) -> Result<String, String> {
    let text = unsealed(text);
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let first = text.find('<').unwrap_or(0);
    let text = &text[first..];
    let document = roxmltree::Document::parse_with_options(text, options).map_err(|error| error.to_string())?;
    let (robot, nominal) = (document.root_element(), calibrate::nominal(urdf, observations));
    let mut edits: Vec<(Range<usize>, String)> = Vec::new();
    for element in robot.children().filter(|element| element.has_tag_name("joint")) {
        let Some(joint) =
            urdf.joints.iter().find(|joint| element.attribute("name").map(str::trim) == Some(&joint.name))
        else {
            continue;
        };
        let (link, before) = (&body.skeleton.links[joint.child], &nominal.links[joint.child]);
        let child = |name: &str| element.children().find(|child| child.has_tag_name(name));
        let end = element.last_child().map_or(element.range().end, |last| last.range().end);
        let place = |name: &str| child(name).map_or(end..end, |child| child.range());
        let mut origin = link.origin;
        if let (Drive::Axis { slides, axis, gain, offset, .. }, Drive::Axis { gain: old_gain, offset: old, .. }) =
            (&link.drive, &before.drive)
        {
            if gain == old_gain {
                origin *= displacement(*slides, axis, offset - old);
            } else {
                let rating = |name: &str| child("limit").and_then(|limit| limit.attribute(name)).unwrap_or("0");
                let (at, effort, velocity) = (number(*offset, 7), rating("effort"), rating("velocity"));
                edits.push((
                    place("limit"),
                    format!(r#"<limit lower="{at}" upper="{at}" effort="{effort}" velocity="{velocity}"/>"#),
                ));
                edits.extend(child("mimic").map(|mimic| (mimic.range(), String::new())));
                let kind = element.attributes().find(|it| it.name() == "type" && it.value() == "continuous");
                edits.extend(kind.map(|kind| (kind.range_value(), "revolute".to_owned())));
            }
        }
        if origin != before.origin {
            edits.push((place("origin"), urdf_origin(&origin)));
        }
    }
    let mut names: Vec<String> = urdf.links.iter().map(|link| link.name.clone()).collect();
    let mut markers = taskc_source::Urdf::fragment();
    for (marker, sightings) in body.skeleton.markers.iter().zip(&observations.markers) {
        let Some(marker) = marker.filter(|marker| marker.offset != Iso::identity()) else { continue };
        let mut name = sightings.name.clone();
        while names.contains(&name) || urdf.joints.iter().any(|joint| joint.name == format!("{name}_mount")) {
            name += "_marker";
        }
        markers.joint(&format!("{name}_mount"), [&urdf.links[marker.link].name, &name], &marker.offset, None);
        markers.link(&name, &[]);
        names.push(name);
    }
    let end = robot.last_child().map_or(robot.range().end, |last| last.range().end);
    edits.push((end..end, markers.into_text()));
    edits.sort_by_key(|(range, _)| std::cmp::Reverse(range.start));
    let mut text = text.to_owned();
    edits.into_iter().for_each(|(range, new)| text.replace_range(range, &new));
    Ok(finish_xml(&text))
}
