use std::path::{Path, PathBuf};

use taskc_readers::candidate_paths;

fn candidates(reference: &str, file: &str) -> Vec<PathBuf> {
    let listed = ["/opt/share".into(), "/lone/arm".into()];
    candidate_paths(reference, Path::new(file), &[Path::new("/cell/main.task")], &listed).unwrap()
}

#[test]
fn a_path_is_first_taken_as_written() {
    for (reference, expected) in [
        ("m/a.stl", "/ws/m/a.stl"),
        ("m\\a.stl", "/ws/m/a.stl"),
        ("/m/a.stl", "/m/a.stl"),
        ("file:///my%20m/a.stl", "/my m/a.stl"),
        ("file://m/a.stl", "/ws/m/a.stl"),
    ] {
        assert_eq!(candidates(reference, "/ws/r.urdf")[0], Path::new(expected));
    }
}

#[test]
fn a_package_is_looked_for_from_near_to_far() {
    let roots = [
        "/ws/arm-main/arm",
        "/ws/arm",
        "/arm",
        "/cell/arm",
        "/ws/arm-main",
        "/opt/share/arm",
        "/lone/arm",
        "/lone/arm/arm",
    ];
    let expected = roots.map(|root| Path::new(root).join("m/a.stl"));
    assert_eq!(candidates("package://arm/m/a.stl", "/cell/../ws/arm-main/r.urdf"), expected);
}

#[test]
fn what_is_no_file_is_refused() {
    for reference in ["", "package://arm", "https://example.org/a.stl"] {
        assert!(candidate_paths(reference, Path::new("/r.urdf"), &[], &[]).is_err(), "{reference}");
    }
}
