//! Makes YAML of what ROS's tools print for a message.

/// What `rostopic echo` and `ros2 topic echo` print between messages.
const NOTICES: [&str; 5] =
    ["WARNING:", "A message was lost", "total count", "Could not determine", "Some, but not all"];

/// Lines and columns stay as they are, so that an error points into the file, unless the text is Python's.
pub(super) fn to_yaml(text: &str) -> String {
    let text = without_array_calls(text);
    if text.contains("JointState(") {
        return text.split("JointState(").skip(1).map(from_python).collect();
    }

    let mut yaml = String::new();
    for line in text.lines() {
        if !NOTICES.iter().any(|notice| line.trim_start().starts_with(notice)) {
            yaml += line;
        } else if line.trim_end().ends_with("---") {
            // The notice of a lost message has no line end of its own.
            yaml += "---";
        }
        yaml.push('\n');
    }
    yaml
}

/// Python shows a message's numbers as `array('d', [1.0, 2.0])`, and none as `array('d')`.
fn without_array_calls(text: &str) -> String {
    const CALL: &str = "array('d'";

    let mut pieces = text.split(CALL);
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (arguments, rest) = piece.split_once(')').unwrap_or((piece, ""));
        let list = arguments.strip_prefix(',').unwrap_or("[]");
        plain += &format!("{}{list} {rest}", " ".repeat(CALL.len() + 1));
    }
    plain
}

/// From the arguments of `JointState(header=..., name=[...], position=[...], ...)`, as `print` shows them.
fn from_python(arguments: &str) -> String {
    let mut yaml = "---\n".to_owned();
    for field in ["name", "position", "velocity"] {
        let value = arguments.split_once(&format!("{field}=")).and_then(|(_, rest)| rest.split_once(']'));
        if let Some((list, _)) = value {
            yaml += &format!("{field}: {list}]\n");
        }
    }
    yaml
}
