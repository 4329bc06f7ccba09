//! The files and meshes that a source names.

use taskc_ir::{Diagnostic, Span};

use super::Evaluator;
use crate::db::{File, intern};
use crate::fault::Checked;
use crate::project::item_at;
use crate::value::Term;
use crate::{assets, codes};

// In metres. A longer mesh was probably drawn in millimetres.
const LONGEST_LINK: f64 = 10.0;
const LONGEST_OBJECT: f64 = 15.0;

impl Evaluator<'_> {
    /// The file whose text `span` is in.
    pub(super) fn file_of(&self, span: Span) -> File {
        item_at(self.db, self.root, span.source).unwrap_or(self.scope.item).file(self.db)
    }

    /// A package is also looked for around `nearby`.
    pub(super) fn find_file(&self, path: &Term, nearby: Option<File>) -> Checked<File> {
        let found = assets::find(self.db, path.text()?, self.file_of(path.span), nearby);
        Ok(found.map_err(|why| why.at(codes::UNREADABLE, path.span))?)
    }

    /// The index of the mesh that `naming` refers to at `span`. Only a robot's file has something `nearby`.
    pub(super) fn load_mesh(
        &mut self,
        reference: &str,
        naming: File,
        nearby: Option<File>,
        scale: [f64; 3],
        span: Span,
    ) -> Checked<usize> {
        let file = assets::find(self.db, reference, naming, nearby).map_err(|why| why.at(codes::MISSING_MESH, span))?;
        if let Err(why) = assets::mesh(self.db, file) {
            return Err(why.at(codes::BROKEN_MESH, span).into());
        }

        let sides = assets::mesh_size(self.db, file);
        let length = (0..3).map(|axis| f64::from(sides[axis]) * scale[axis].abs()).fold(0.0, f64::max);
        let is_link = nearby.is_some();
        let longest = if is_link { LONGEST_LINK } else { LONGEST_OBJECT };
        // One that is scaled up is large on purpose.
        if length > longest && scale.iter().all(|factor| factor.abs() <= 1.0) {
            let fix = if is_link { "scale=\"0.001 0.001 0.001\"" } else { "scale: 0.001" };
            let warning = Diagnostic::warning(codes::HUGE_MESH, format!("this mesh is {length:.0} m long"))
                .label(span, "meshes are read in metres")
                .help(format!("if it is in millimetres, write `{fix}`"));
            self.report(warning);
        }

        Ok(intern(&mut self.findings.meshes, file))
    }
}
