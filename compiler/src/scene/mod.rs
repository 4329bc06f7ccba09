//! Builds the world: robots, objects, declared frames and `allow`.
//!
//! A frame is added when something first refers to it, so declarations may come in any order and every parent still
//! comes before its children. Settings and solids follow once all frames are there.

mod curve;
mod drives;
mod fingertips;
mod gripper;
mod handling;
mod limits;
mod lookup;
mod members;
mod object;
mod robot;
mod settings;

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use taskc_grammar::ast::{Definition, StatementKind};
use taskc_ir::{Base, BodyId, Frame, FrameId, JointId, ObjectId, Owner, Part, Place, Pose, Span, WORLD, World};

pub(crate) use self::curve::{Track, curve};
pub(crate) use self::gripper::{DeclaredJaw, fingers, parallel, suction};
pub(crate) use self::object::{prismatic, revolute};
pub(crate) use self::robot::urdf;
pub(crate) use self::settings::past_limit;
use crate::db::{Db, File, origin};
use crate::eval::{Evaluator, Findings, Key, Scope};
use crate::fault::{Checked, error};
use crate::project::{Role, item_at, items_of};
use crate::value::Value;
use crate::{assets, codes};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scene {
    /// Without its meshes, which `findings` lists.
    pub world: World,
    /// The declarations that were evaluated for it. `None` has an error.
    pub values: HashMap<Key, Option<Value>>,
    /// One for each robot.
    models: Vec<Model>,
    /// The body of each object that is declared as a solid.
    own_bodies: HashMap<ObjectId, BodyId>,
    /// Of the objects that have settings.
    pub handling: BTreeMap<ObjectId, handling::Handling>,
    /// Objects whose solids have an error.
    pub lost_parts: BTreeSet<ObjectId>,
    /// The URDFs and SRDFs that spans point into.
    pub model_files: Vec<File>,
    /// Whether a robot has lost a setting to an error, or an object its place.
    pub lost_settings: bool,
    pub findings: Findings,
}

/// The names that a robot's files give.
#[derive(Clone, Debug, PartialEq)]
struct Model {
    urdf: File,
    /// In the URDF's order, so the root is first.
    links: Vec<(String, FrameId)>,
    /// In the URDF's order, with none for a fixed joint, three for a planar and six for a floating one.
    /// Then the parts of those, each by its own name.
    joints: Vec<(String, Vec<JointId>)>,
    groups: Vec<(String, Vec<JointId>)>,
    /// The coordinates of floating joints.
    floating: Vec<JointId>,
    /// The SRDF's passive joints, each with the place that says so.
    passive: Vec<(JointId, Span)>,
    /// The SRDF has an error, so groups and states are missing.
    lost_srdf: bool,
    /// How the evaluation of `moves` went.
    moves: Checked<()>,
}

impl Scene {
    pub fn empty(root: File) -> Self {
        let span = Span { source: origin(root), start: 0, end: 0 };
        let frames = vec![Frame {
            name: "world".to_owned(),
            parent: WORLD,
            origin: Pose::IDENTITY,
            motion: None,
            mass: None,
            span,
        }];
        Self {
            world: World { frames, ..World::default() },
            values: HashMap::new(),
            models: Vec::new(),
            own_bodies: HashMap::new(),
            handling: BTreeMap::new(),
            lost_parts: BTreeSet::new(),
            model_files: Vec::new(),
            lost_settings: false,
            findings: Findings::default(),
        }
    }
}

#[salsa::tracked]
pub(crate) fn scene(db: &dyn Db, root: File) -> Scene {
    let empty = Scene::empty(root);
    let Some(&first) = [Role::Scene, Role::Allow].iter().find_map(|&role| items_of(db, root, role).first()) else {
        return empty;
    };
    let mut evaluator = Evaluator::new(db, root, Cow::Owned(empty), first);
    evaluator.build_scene();
    Scene { values: evaluator.known, findings: evaluator.findings, ..evaluator.scene.into_owned() }
}

/// The scene without the places and sizes of things. Statements are checked against this, so moving an object leaves
/// their results valid.
#[salsa::tracked]
pub(crate) fn outline(db: &dyn Db, root: File) -> Scene {
    let mut scene = scene(db, root).clone();
    let (World { frames, joints, bodies, robots, grippers, allowed, curves, .. }, findings) =
        (&mut scene.world, &mut scene.findings);
    frames.iter_mut().for_each(|frame| frame.origin = Pose::IDENTITY);
    let spans = frames.iter_mut().map(|frame| &mut frame.span).chain(joints.iter_mut().map(|joint| &mut joint.span));
    let spans =
        spans.chain(grippers.iter_mut().map(|it| &mut it.span)).chain(robots.iter_mut().map(|it| &mut it.start_span));
    let is_in_model = |span: &Span| scene.model_files.iter().any(|&file| origin(file) == span.source);
    spans.filter(|span| !is_in_model(span)).for_each(|span| *span = Span::default());
    joints.iter_mut().for_each(|joint| joint.start = joint.range.clamp(0.0));
    bodies.iter_mut().for_each(|body| body.parts.clear());
    allowed.clear();
    curves.clear();
    scene.lost_settings = false;
    *findings = Findings { meshes: std::mem::take(&mut findings.meshes), ..Findings::default() };
    scene
}

impl<'db> Evaluator<'db> {
    fn build_scene(&mut self) {
        let (db, root) = (self.db, self.root);
        let mut owners = Vec::new();
        for &item in items_of(db, root, Role::Scene) {
            let Some(name) = item.statement(db).name() else { continue };
            let value = self.global(item, item.span(name.span));
            match self.keep(value) {
                Some(Value::Robot(robot)) => owners.push(Owner::Robot(robot)),
                Some(Value::Object(object)) => owners.push(Owner::Object(object)),
                _ => {}
            }
        }
        // Each stage may refer to the earlier ones of any robot or object.
        for stage in [Self::add_members, Self::add_srdf, Self::apply_settings, Self::add_parts, Self::add_definitions] {
            for &owner in &owners {
                self.within(self.scope_of(owner), |this| stage(this, owner));
            }
        }
        for &item in items_of(db, root, Role::Allow).iter().filter(|item| !item.statement(db).broken) {
            let StatementKind::Allow(contact) = &item.statement(db).kind else { continue };
            let pairs = self.within(Scope::of(item), |this| this.allowed(contact));
            let pairs = self.keep(pairs).unwrap_or_default();
            self.world().allowed.extend(pairs);
        }
    }

    fn scope_of(&self, owner: Owner) -> Scope<'db> {
        Scope { owner: Some(owner), ..Scope::of(self.declaration(owner).0) }
    }

    /// The outline lacks these.
    pub fn parts_of(&self, body: BodyId) -> &[Part] {
        let whole = if let Cow::Owned(growing) = &self.scene { growing } else { scene(self.db, self.root) };
        &whole.world.bodies[body].parts
    }

    fn world(&mut self) -> &mut World {
        &mut self.scene.to_mut().world
    }

    fn push_frame(&mut self, frame: Frame) -> FrameId {
        self.world().frames.push(frame);
        self.scene.world.frames.len() - 1
    }

    /// `name`, after the enclosing robot's or object's.
    fn qualified(&self, name: &str) -> String {
        self.scope.owner.map_or(name.to_owned(), |owner| format!("{}.{name}", self.scene.world.owner_name(owner)))
    }

    /// A `frame` without parameters. It joins the world's tree unless it is made with `initial` or `frame(...)`.
    pub fn add_declared_frame(&mut self, definition: &'db Definition) -> Checked<Value> {
        let term = self.eval(&definition.value)?;
        let place = self.place(&term)?;
        let Base::Frame(parent) = place.base else { return Ok(Value::Pose(place.into())) };
        let (name, span) = (self.qualified(&definition.name.text), self.span(definition.name.span));
        Ok(Value::Pose(
            self.push_frame(Frame { name, parent, origin: place.offset, motion: None, mass: None, span }).into(),
        ))
    }

    /// The file whose text `span` is in.
    pub fn file_of(&self, span: Span) -> File {
        item_at(self.db, self.root, span.source).unwrap_or(self.scope.item).file(self.db)
    }

    /// The index of the mesh that `naming` refers to at `span`.
    pub fn mesh(
        &mut self,
        reference: &str,
        naming: File,
        nearby: Option<File>,
        scale: [f64; 3],
        span: Span,
    ) -> Checked<usize> {
        let file = assets::find(self.db, reference, naming, nearby).map_err(|why| why.at(codes::MISSING_MESH, span))?;
        assets::mesh(self.db, file).as_ref().map_err(|why| why.at(codes::BROKEN_MESH, span))?;
        let size = assets::mesh_size(self.db, file)
            .iter()
            .zip(scale)
            .map(|(&side, scale)| f64::from(side) * scale.abs())
            .fold(0.0, f64::max);
        // Only a robot's file has something `nearby`.
        let (most, fix) = if nearby.is_some() { (10.0, "scale=\"0.001 0.001 0.001\"") } else { (15.0, "scale: 0.001") };
        if size > most && scale.iter().all(|scale| scale.abs() <= 1.0) {
            let warning = taskc_ir::Diagnostic::warning(codes::HUGE_MESH, format!("this mesh is {size:.0} m long"));
            self.report(
                warning
                    .label(span, "meshes are read in metres")
                    .help(format!("if it is in millimetres, write `{fix}`")),
            );
        }
        Ok(index_of(&mut self.findings.meshes, file))
    }
}

/// Adds `file` if it is new.
pub(crate) fn index_of(files: &mut Vec<File>, file: File) -> usize {
    files.iter().position(|&known| known == file).unwrap_or_else(|| {
        files.push(file);
        files.len() - 1
    })
}

/// The frame that something at `place` hangs on, and its pose there.
pub(crate) fn mounting(place: Place, span: Span) -> Checked<(FrameId, Pose)> {
    match place.base {
        Base::Frame(parent) => Ok((parent, place.offset)),
        _ => Err(error(
            codes::PLACEMENT,
            "nothing can hang on a frame made with `initial`, `frame(...)` or `choose`",
            span,
        )
        .help("such a frame can only anchor a constraint")
        .into()),
    }
}
