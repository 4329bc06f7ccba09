use taskc_readers::{closest, decode_text};

#[test]
fn every_encoding_gives_the_same_text() {
    let text = "// café €\nlet a = 1\n";
    let utf16 =
        |mark: &str, order: fn(u16) -> [u8; 2]| format!("{mark}{text}").encode_utf16().flat_map(order).collect();
    let files: [Vec<u8>; 9] = [
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        b"// caf\xe9 \x80\nlet a = 1\n".into(),
        b"// caf\xc3\xa9 \x80\nlet a = 1\n".into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        utf16("", u16::to_be_bytes),
    ];
    for file in files {
        assert_eq!(decode_text(&file).as_deref(), Ok(text), "{file:?}");
    }
}

#[test]
fn an_xml_declaration_counts_unless_it_cannot_be_true() {
    assert!(decode_text(b"<?xml version='1.0' encoding='KOI8-R'?>\xd6").unwrap().ends_with('ж'));
    assert!(decode_text("<?xml version='1.0' encoding='utf-16'?>é".as_bytes()).unwrap().ends_with('é'));
    assert!(decode_text(b"<?xml version='1.0' encoding='UTF-8'?>\xe9").unwrap().ends_with('é'));
}

#[test]
fn what_is_not_text_is_refused() {
    for bytes in [&b"\x7fELF\x02\0\0"[..], b"\xff\xfea\0b", b"\xef\xbb\xbf\xe9", b"\xff\xfe\0\0a\0\0\0"] {
        assert!(decode_text(bytes).unwrap_err().message.contains("not text"), "{bytes:?}");
    }
}

#[test]
fn only_a_near_name_is_guessed() {
    let known = ["shoulder", "elbow", "wrist"];
    assert_eq!(["elbwo", "WRIST", "gripper"].map(|name| closest(name, known)), [Some("elbow"), Some("wrist"), None]);
}
