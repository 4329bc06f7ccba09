//! Formatting, and the last line by which a written file is known to be unedited.

use taskc_grammar::SyntaxError;

pub const SEAL: &str = "// Written by taskc, which will not overwrite it once edited. Checksum v1: ";

/// `draft` in the standard layout, with its seal.
pub fn finish(draft: &str) -> Result<String, Vec<SyntaxError>> {
    let body = taskc_grammar::format(draft)? + "\n";
    Ok(format!("{body}{SEAL}{:08x}\n", checksum(&body)))
}

/// XML with a seal in a comment.
pub fn finish_xml(draft: &str) -> String {
    let body = format!("{}\n<!-- ", draft.trim_end());
    format!("{body}{SEAL}{:08x} -->\n", checksum(&body))
}

/// Whether `text` is as [`finish`] or [`finish_xml`] left it.
pub fn is_unedited(text: &str) -> bool {
    let Some((body, seal)) = text.rsplit_once(SEAL) else { return false };
    seal.trim_end().trim_end_matches(" -->") == format!("{:08x}", checksum(body))
}

/// `text` without its seal, to be changed and finished again.
pub fn unsealed(text: &str) -> &str {
    text.rsplit_once(SEAL).map_or(text, |(body, _)| body.strip_suffix("<!-- ").unwrap_or(body))
}

/// FNV-1a: unlike the standard library's hasher, it stays the same between releases.
fn checksum(text: &str) -> u32 {
    const OFFSET_BASIS: u32 = 0x811c_9dc5;
    const PRIME: u32 = 0x0100_0193;
    text.bytes().fold(OFFSET_BASIS, |sum, byte| (sum ^ u32::from(byte)).wrapping_mul(PRIME))
}

#[test]
fn any_edit_breaks_the_seal() {
    let text = finish("let gap=2 cm").unwrap();
    assert_eq!(taskc_grammar::format(&text).unwrap(), text);
    assert!(is_unedited(&text));
    assert!(!is_unedited(&text.replace("2 cm", "3 cm")) && !is_unedited(&format!("{text}let more = 1\n")));
}
