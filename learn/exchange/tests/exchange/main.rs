//! Imported source is compiled, and what it then means is compared with what the file's own format defines.

mod graph;
mod scene;
mod tsr;

use std::io;
use std::path::Path;

use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use taskc_compiler::{Compiler, Files};
use taskc_exchange::Imported;
use taskc_ir::Program;

type Iso = Isometry3<f64>;

/// Source has its numbers to 0.1 µm and 0.00001 deg, and a few such poses are multiplied.
const ROUNDING: f64 = 2e-6;

fn seeded() -> ProptestConfig {
    ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

/// Each file's name and text.
struct InMemory(Vec<(String, String)>);

impl Files for InMemory {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let file = self.0.iter().find(|(name, _)| path.ends_with(name));
        file.map(|(_, text)| text.clone().into_bytes()).ok_or(io::ErrorKind::NotFound.into())
    }
}

/// The imported source, followed by `more`.
fn compile(imported: &Imported, more: &str) -> Program {
    let source = taskc_source::finish(&format!("{}\n{more}\n", imported.source)).expect(&imported.source);
    let mut files = imported.meshes.clone();
    files.push(("main.task".to_owned(), source.clone()));

    let compiled = Compiler::new(InMemory(files), Vec::new()).compile_even_if_infeasible(Path::new("main.task"));
    compiled.program.unwrap_or_else(|| panic!("{source}\n{:?}", compiled.diagnostics))
}

/// A third of them have a pitch of a quarter turn, where roll and yaw are not defined.
fn any_pose() -> impl Strategy<Value = Iso> {
    let angle = || -3.1..3.1;
    let quarter = std::f64::consts::FRAC_PI_2;
    let pitch = prop_oneof![4 => -quarter..quarter, 1 => Just(quarter), 1 => Just(-quarter)];
    (prop::array::uniform3(-1.0..1.0), angle(), pitch, angle()).prop_map(|(xyz, roll, pitch, yaw)| {
        Iso::from_parts(Vector3::from(xyz).into(), UnitQuaternion::from_euler_angles(roll, pitch, yaw))
    })
}

fn from_ir(pose: &taskc_ir::Pose) -> Iso {
    let [x, y, z, w] = pose.quat;
    Iso::from_parts(Vector3::from(pose.xyz).into(), UnitQuaternion::new_normalize(Quaternion::new(w, x, y, z)))
}

#[track_caller]
fn assert_same_pose(found: &Iso, expected: &Iso) {
    let difference = (found.to_homogeneous() - expected.to_homogeneous()).amax();
    assert!(difference < ROUNDING, "{found} is not {expected}");
}
