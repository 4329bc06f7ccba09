//! Compiles and plans a few lines of source, and reads the plan without the runtime's help.

use std::path::Path;
use std::time::Duration;

use nalgebra::{Isometry3, Quaternion, Translation3, UnitQuaternion, Vector3};
use taskc_compiler::{Compiler, Disk};
use taskc_ir::{Diagnostic, Drive, EventKind, JointKind, Plan, Program, Samples, Segment, Stored, Task};
use taskc_runtime::{Options, Planner};

/// Only a broken planner gets this far.
pub fn patient() -> Options {
    Options { timeout: Duration::from_secs(120), ..Options::default() }
}

/// The search stops after its first few iterations.
pub fn impatient() -> Options {
    Options { timeout: Duration::ZERO, ..Options::default() }
}

pub fn compile(path: &Path) -> Program {
    let compiled = Compiler::new(Disk, Vec::new()).compile(path);
    compiled.program.unwrap_or_else(|| panic!("{:#?}", compiled.diagnostics))
}

/// The gantry `g` with further `settings`, then `source`, in which `$ROOT` is the repository.
pub fn program_with(settings: &str, source: &str) -> Program {
    let robot = format!(
        "robot g = urdf(\"$ROOT/tests/planning/gantry.urdf\") {{
            acceleration: [2 m/s^2, 2 m/s^2, 2 m/s^2, 4 rad/s^2]
            gripper jaws = parallel(joint: finger) at pose(xyz: (0, 0, -0.1) m) at tool
            {settings}
        }}\n"
    );
    let folder = tempfile::tempdir().unwrap();
    let (path, root) = (folder.path().join("main.task"), env!("CARGO_MANIFEST_DIR").replace('\\', "/"));
    std::fs::write(&path, (robot + source).replace("$ROOT", &root)).unwrap();
    compile(&path)
}

pub struct Planned {
    pub program: Program,
    pub plan: Plan,
    pub warnings: Vec<Diagnostic>,
}

#[track_caller]
pub fn plan(source: &str) -> Planned {
    Planned::new(program_with("", source), 0, &patient())
}

/// A diagnostic as text: its code, message, labels with their source, and help.
pub fn render(program: &Program, diagnostic: &Diagnostic) -> String {
    let labels = diagnostic.labels.iter().map(|label| {
        let text =
            &program.sources[label.span.source as usize].text[label.span.start as usize..label.span.end as usize];
        format!("[{text}] {}\n", label.message)
    });
    format!(
        "{} {}\n{}{}",
        diagnostic.code,
        diagnostic.message,
        labels.collect::<String>(),
        diagnostic.help.as_deref().unwrap_or("")
    )
}

#[track_caller]
pub fn says(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no `{part}` in:\n{text}"));
}

#[track_caller]
pub fn failure(source: &str, options: &Options) -> String {
    let program = program_with("", source);
    let result = Planner::default().plan(&program.world, &program.tasks[0], options, &mut |_| {});
    render(&program, &result.map(drop).expect_err("it must fail").diagnostic)
}

impl Planned {
    /// The plan goes through its file format, and must then verify.
    #[track_caller]
    pub fn new(program: Program, task: usize, options: &Options) -> Self {
        let solved = Planner::default().plan(&program.world, &program.tasks[task], options, &mut |_| {});
        let solution = solved.unwrap_or_else(|failure| panic!("{}", render(&program, &failure.diagnostic)));
        let planned =
            Self { plan: Plan::from_json(&solution.plan.to_json()).unwrap(), warnings: solution.warnings, program };
        assert_eq!(planned.plan, solution.plan);
        assert_eq!(planned.verdict(&planned.program, |_| {}), "");
        planned
    }

    fn task<'a>(&self, program: &'a Program) -> &'a Task {
        program.tasks.iter().find(|task| task.name == self.plan.task).unwrap()
    }

    /// What the verifier says of the plan for `program` after `spoil`; nothing if it passes.
    pub fn verdict(&self, program: &Program, spoil: impl FnOnce(&mut Segment)) -> String {
        let mut plan = self.plan.clone();
        spoil(&mut plan.segments[0]);
        taskc_runtime::verify(&program.world, self.task(program), &plan)
            .map_or_else(|failure| render(program, &failure.diagnostic), |()| String::new())
    }

    pub fn first(&self) -> &Segment {
        &self.plan.segments[0]
    }

    pub fn samples(&self) -> &Samples {
        &self.first().trajectory
    }

    pub fn node_names(&self) -> Vec<&str> {
        self.first().nodes.iter().map(|node| node.name.as_str()).collect()
    }

    #[track_caller]
    pub fn time_of(&self, node: &str) -> f64 {
        self.first()
            .nodes
            .iter()
            .find(|listed| listed.name == node)
            .unwrap_or_else(|| panic!("no {node} in {:?}", self.node_names()))
            .t
    }

    #[track_caller]
    pub fn sample_of(&self, node: &str) -> usize {
        self.samples().t.iter().position(|&t| t == self.time_of(node)).unwrap()
    }

    pub fn last(&self) -> usize {
        self.samples().t.len() - 1
    }

    /// Where the gantry's tool is.
    pub fn tool(&self, sample: usize) -> Vector3<f64> {
        Vector3::from_column_slice(&self.samples().q[sample][..3])
    }

    pub fn way(&self) -> impl Iterator<Item = Vector3<f64>> {
        (0..=self.last()).map(|sample| self.tool(sample))
    }

    pub fn way_of(&self, name: &str) -> impl Iterator<Item = Vector3<f64>> {
        (0..=self.last()).map(move |sample| self.position(name, sample))
    }

    pub fn velocity(&self, sample: usize) -> Vector3<f64> {
        Vector3::from_column_slice(&self.samples().v[sample][..3])
    }

    fn joint_value(&self, joint: usize, sample: usize) -> f64 {
        let (world, this) = (&self.program.world, &self.program.world.joints[joint]);
        let owner = world.owner_name(this.owner);
        let of_robot = self.plan.joints.iter().position(|listed| listed.robot == owner && listed.name == this.name);
        let of_object =
            self.plan.object_joints.iter().position(|listed| listed.object == owner && listed.name == this.name);
        match (this.drive, of_robot, of_object) {
            (Drive::Mimic { leader, factor, offset }, ..) => factor * self.joint_value(leader, sample) + offset,
            (Drive::Curve { leader, curve }, ..) => world.curves[curve].at(self.joint_value(leader, sample))[0],
            (_, Some(column), _) => self.samples().q[sample][column],
            (_, _, Some(column)) => self.first().objects.as_ref().unwrap().q[sample][column],
            _ => this.start,
        }
    }

    /// Any frame in the world. An object follows the plan's events, unless it has a joint of its own.
    pub fn pose(&self, name: &str, sample: usize) -> Isometry3<f64> {
        let (world, times) = (&self.program.world, &self.samples().t);
        let frame = world.frames.iter().find(|frame| frame.name == name).unwrap_or_else(|| panic!("no frame {name}"));
        if name == "world" {
            return Isometry3::identity();
        }
        let is_free = !self.plan.object_joints.iter().any(|joint| joint.object == name);
        for event in self.first().events.iter().rev().filter(|event| is_free && event.t < times[sample]) {
            let then = times.iter().position(|&t| t == event.t).unwrap();
            match &event.kind {
                EventKind::Attach { object, to } if object == name => {
                    return self.pose(to, sample) * self.pose(to, then).inverse() * self.pose(name, then);
                }
                EventKind::Detach { object } if object == name => return self.pose(name, then),
                _ => {}
            }
        }
        let origin = Isometry3::from_parts(
            Translation3::from(frame.origin.xyz),
            UnitQuaternion::new_normalize(Quaternion::from(frame.origin.quat)),
        );
        let motion = frame.motion.map_or(Isometry3::identity(), |motion| {
            let moved = Vector3::from(motion.axis) * self.joint_value(motion.joint, sample);
            if world.joints[motion.joint].kind == JointKind::Prismatic {
                Translation3::from(moved).into()
            } else {
                Isometry3::rotation(moved)
            }
        });
        self.pose(&world.frames[frame.parent].name, sample) * origin * motion
    }

    pub fn position(&self, name: &str, sample: usize) -> Vector3<f64> {
        self.pose(name, sample).translation.vector
    }

    /// Of a frame's z from the world's, in degrees.
    pub fn tilt(&self, name: &str, sample: usize) -> f64 {
        (self.pose(name, sample).rotation * Vector3::z()).angle(&Vector3::z()).to_degrees()
    }
}
