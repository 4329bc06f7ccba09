//! The readers, through their public interface.

mod limits;
mod locate;
mod mesh;
mod srdf;
mod text;
mod urdf;
mod xacro;

use taskc_readers::Error;

#[track_caller]
fn assert_near<const N: usize>(found: [f64; N], expected: [f64; N]) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6), "{found:?} is not {expected:?}");
}

/// Each expected error is the text that it points at and a part of its message or help.
#[track_caller]
fn assert_errors(text: &str, errors: &[Error], expected: &[(&str, &str)]) {
    assert_eq!(errors.len(), expected.len(), "{errors:#?}");
    for (error, (place, words)) in errors.iter().zip(expected) {
        assert_eq!(&text[error.range.clone().unwrap()], *place, "{error:?}");
        assert!(format!("{} {}", error.message, error.help.as_deref().unwrap_or("")).contains(words), "{error:?}");
    }
}

/// A robot with the links `a` to `e` that `body` mentions.
fn robot(body: &str) -> String {
    let links = ('a'..='e').filter(|name| body.contains(&format!("link='{name}'")));
    format!("<robot>{}{body}</robot>", links.map(|name| format!("<link name='{name}'/>")).collect::<String>())
}

/// The joint `ab` leads from the link `a` to the link `b`.
fn joint(name: &str, kind: &str, inside: &str) -> String {
    let (parent, child) = name.split_at(1);
    format!("<joint name='{name}' type='{kind}'><parent link='{parent}'/><child link='{child}'/>{inside}</joint>")
}
