//! What must hold of each parser, whatever its input. A check panics where it does not.

mod foreign;
mod source;
mod stored;

pub type Check = fn(&[u8]);

/// Each has a folder of that name in `cases`, with seeds and with inputs that once broke it.
pub const PARSERS: &[(&str, Check)] = &[
    ("source", source::check),
    ("robot", foreign::robot),
    ("xacro", foreign::xacro),
    ("mesh", foreign::mesh),
    ("recording", foreign::recording),
    ("scene", foreign::scene),
    ("tsr", foreign::tsr),
    ("graph", foreign::graph),
    ("stored", stored::check),
];

const GANTRY: &str = include_str!("../../tests/frozen/1/gantry.urdf");

#[test]
fn kept_cases_pass() {
    for (name, check) in PARSERS {
        for file in std::fs::read_dir(format!("{}/cases/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap() {
            let path = file.unwrap().path();
            println!("{}", path.display());
            check(&std::fs::read(path).unwrap());
        }
    }
}
