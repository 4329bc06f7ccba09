//! Tests that an edit runs only the queries that it must.

use std::fs;
use std::sync::{Arc, Mutex};

use crate::db::Database;
use crate::{Compiled, Compiler, Disk};

const URDF: &str = r#"<robot name="r">
  <link name="base"><collision><geometry><mesh filename="part.obj"/></geometry></collision></link></robot>"#;
const MAIN: &str = "robot arm = urdf(\"r.urdf\")
object box at pose(xyz: (1, 0, 0) m) { frame lid = pose() }
strategy first { wait 1 s }
strategy second { wait pause }
let pause = 2 s
task t { do second }";

struct Workspace {
    folder: tempfile::TempDir,
    compiler: Compiler,
    ran: Arc<Mutex<Vec<String>>>,
}

impl Workspace {
    fn start() -> Self {
        let ran = Arc::new(Mutex::new(Vec::new()));
        let log = Arc::clone(&ran);
        let storage = salsa::Storage::new(Some(Box::new(move |event: salsa::Event| {
            if let salsa::EventKind::WillExecute { database_key } = event.kind {
                log.lock().unwrap().extend(format!("{database_key:?}").split('(').next().map(str::to_owned));
            }
        })));
        let compiler = Compiler { db: Database::new(Box::new(Disk), Vec::new(), storage) };
        let mut workspace = Self { folder: tempfile::tempdir().unwrap(), compiler, ran };
        workspace.write("r.urdf", URDF);
        workspace.write("part.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
        workspace.write("main.task", MAIN);
        assert_eq!(workspace.compile("main.task").0.diagnostics, []);
        workspace
    }

    fn write(&mut self, name: &str, text: &str) {
        let path = self.folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, text).unwrap();
        self.compiler.refresh(&path);
    }

    /// The result, which must equal a fresh compiler's, and the queries that ran.
    fn compile(&self, name: &str) -> (Compiled, String) {
        let path = self.folder.path().join(name);
        let (compiled, fresh) = (self.compiler.compile(&path), Compiler::new(Disk, Vec::new()).compile(&path));
        assert_eq!((&compiled.program, &compiled.diagnostics), (&fresh.program, &fresh.diagnostics));
        (compiled, std::mem::take(&mut *self.ran.lock().unwrap()).join(" "))
    }

    fn edit(&mut self, from: &str, to: &str) -> String {
        self.write("main.task", &MAIN.replace(from, to));
        self.compile("main.task").1
    }
}

#[test]
fn an_edit_reads_no_urdf_and_checks_only_what_uses_it() {
    assert_eq!(Workspace::start().edit("wait 1 s", "wait 1 s; wait 10 s"), "text source parse check_item");
    assert_eq!(
        Workspace::start().edit("2 s", "30 s"),
        "text source parse check_item check_item check_item feasibility"
    );
    assert_eq!(Workspace::start().edit("(1, 0, 0) m", "(25, 0, 0) cm"), "text source parse scene outline feasibility");
    assert!(Workspace::start().edit("let", "let _new = 1\nlet").matches("check_item").count() == 1);
    assert_eq!(Workspace::start().edit("robot", "// A note.\nrobot"), "text source parse project");
    assert_eq!(Workspace::start().edit("robot", "robot"), "");
}

#[test]
fn a_robot_is_read_once() {
    let mut workspace = Workspace::start();
    let ran = workspace.edit("urdf\")", "urdf\") at pose(xyz: (1, 0, 0) m)");
    workspace.write("other.task", MAIN);
    for ran in [ran, workspace.compile("other.task").1] {
        assert!(ran.contains("scene") && !["urdf", "mesh", "search"].iter().any(|query| ran.contains(query)), "{ran}");
    }
}

#[test]
fn changed_created_and_removed_files_are_noticed() {
    let mut workspace = Workspace::start();
    let codes = |workspace: &Workspace| {
        workspace.compile("main.task").0.diagnostics.iter().map(|it| it.code).collect::<Vec<_>>()
    };
    workspace.write("r.urdf", &URDF.replace("part.obj", "new/part.obj"));
    assert_eq!(codes(&workspace), ["E0302"]);
    workspace.write("new/part.obj", "no mesh");
    assert_eq!(codes(&workspace), ["E0303"]);
    let urdf = workspace.folder.path().join("r.urdf");
    fs::remove_file(&urdf).unwrap();
    workspace.compiler.refresh(&urdf);
    assert_eq!(codes(&workspace), ["E0002"]);
}
