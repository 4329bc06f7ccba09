//! From bytes to text, for every file that people write or save.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

/// Decodes a text file, without its byte-order mark and with `\n` for every line end.
///
/// The encoding is the first that applies of: the byte-order mark's, UTF-16 if the first character shows it, the one
/// in an XML declaration, and UTF-8 with Windows-1252 for the bytes that are not UTF-8.
pub fn decode_text(bytes: &[u8]) -> Result<String, Error> {
    let (encoding, mark_length) = match Encoding::for_bom(bytes) {
        Some((encoding, length)) => (Some(encoding), length),
        None => (evident_encoding(bytes), 0),
    };
    let decoded = match encoding {
        Some(encoding) => encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark_length..]),
        None => Some(str::from_utf8(bytes).map_or_else(|_| utf8_or_windows_1252(bytes).into(), Into::into)),
    };

    let Some(text) = decoded.filter(|text| !text.contains('\0')) else {
        let error =
            Error::new(format!("the file is not text in {}, or it is damaged", encoding.unwrap_or(UTF_8).name()));
        return Err(error.help("save it as plain text in UTF-8"));
    };
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into_owned() })
}

/// Piece by piece, so that one stray byte does not garble every other accent in the file.
fn utf8_or_windows_1252(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}

/// In UTF-16, a first character from ASCII has one byte that is zero.
fn evident_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, ..] => Some(UTF_16BE),
        _ => declared_encoding(bytes),
    }
}

/// A declaration of UTF-8 or UTF-16 counts for nothing: editors leave it in place when they save in another encoding.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.trim_ascii_start().strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let label = rest.split(['"', '\'']).nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes()).filter(|encoding| encoding.output_encoding() != UTF_8)
}
