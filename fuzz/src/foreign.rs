//! Other tools' files.

use std::path::Path;

use taskc_exchange::Imported;
use taskc_readers::{Error, decode_text};
use taskc_recordings::{Options, Order, Up};
use taskc_source::Names;

use crate::GANTRY;

fn points_into(text: &str, error: &Error) {
    assert!(error.range.clone().is_none_or(|range| text.get(range).is_some()), "{error:?}");
}

/// As URDF, SRDF and joint limits.
pub(crate) fn robot(bytes: &[u8]) {
    let Ok(text) = decode_text(bytes) else { return };
    crate::source::compile(b"robot r = urdf(\"r.urdf\")\ntask t { wait 1 s }", bytes);
    let gantry = taskc_readers::read_urdf(GANTRY).expect("the gantry");
    let errors = taskc_readers::read_srdf(&text, &gantry).err().into_iter().flatten();
    errors.chain(taskc_readers::read_joint_limits(&text).err()).for_each(|error| points_into(&text, &error));
}

/// Whatever it includes or loads is the text after a line of `---`.
pub(crate) fn xacro(bytes: &[u8]) {
    let Ok(text) = decode_text(bytes) else { return };
    let files: [&str; 2] = text.split_once("\n---\n").unwrap_or((&text, "")).into();
    if let Err(fault) = taskc_readers::expand_xacro(files[0], &[], &mut |_: &str, _| Ok((1, files[1].into()))) {
        points_into(files[fault.file], &fault.error);
    }
}

pub(crate) fn mesh(bytes: &[u8]) {
    for name in ["a.stl", "a.obj", "a.dae"] {
        let Ok(mesh) = taskc_readers::read_mesh(Path::new(name), bytes) else { continue };
        assert!(mesh.vertices.iter().flatten().all(|coordinate| coordinate.is_finite()));
        assert!(mesh.triangles.iter().flatten().all(|&corner| (corner as usize) < mesh.vertices.len()));
    }
}

pub(crate) fn recording(bytes: &[u8]) {
    let Ok(text) = decode_text(bytes) else { return };
    let told = Options { unit: Some(1e-3), quaternion: Some(Order::Wxyz), up: Some(Up::Y), ..Options::default() };
    for options in [Options::default(), Options { joints: true, mechanism: true, ..told.clone() }, told] {
        drop(taskc_recordings::read_frames(&text, &options));
        let Ok(take) = taskc_recordings::read(&text, &options) else { continue };
        assert!(take.duration().is_finite() && take.times.is_sorted_by(|before, after| before < after));
        for body in &take.bodies {
            assert_eq!(body.poses.len(), take.times.len());
            assert!(body.poses.iter().all(|pose| pose.to_homogeneous().iter().all(|entry| entry.is_finite())));
        }
    }
}

/// What an importer accepts must come out as source that parses.
fn import(bytes: &[u8], importer: fn(&str, &str, &mut Names) -> Result<Imported, taskc_exchange::Error>) {
    if let Some(imported) = decode_text(bytes).ok().and_then(|text| importer(&text, "a", &mut Names::default()).ok()) {
        assert_eq!(taskc_source::finish(&imported.source).err(), None, "{}", imported.source);
    }
}

pub(crate) fn scene(bytes: &[u8]) {
    import(bytes, |text, file, names| taskc_exchange::import_scene(text, file, "a", names));
}

pub(crate) fn tsr(bytes: &[u8]) {
    import(bytes, taskc_exchange::import_tsr);
}

pub(crate) fn graph(bytes: &[u8]) {
    import(bytes, taskc_exchange::import_graph);
}
