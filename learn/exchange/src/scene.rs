//! MoveIt's `.scene` text. Since MoveIt 1.1.6 an object's pose follows its name, and its shapes are placed in it.

use std::f64::consts::{PI, TAU};
use std::iter::Peekable;

use taskc_ir::Dimension;
use taskc_kinematics::{Iso, Rotation, Vec3};
use taskc_source::{Names, comment, quoted};

use crate::{Error, Imported, ROUNDING, rigid};

/// A plane becomes a slab of this size, in metres.
const SLAB: [f64; 3] = [20.0, 20.0, 0.01];
const CONE_SIDES: usize = 32;

struct Reader<'a> {
    lines: Peekable<std::vec::IntoIter<(usize, &'a str)>>,
    /// The number of the line that was read last.
    line: usize,
    imported: Imported,
}

/// One object for each of the scene's. `file` is for comments, and the names of mesh files begin with `prefix`.
pub fn import_scene(text: &str, file: &str, prefix: &str, names: &mut Names) -> Result<Imported, Error> {
    let lines: Vec<_> = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty()).collect();
    let mut reader = Reader { lines: lines.into_iter().peekable(), line: 1, imported: Imported::default() };
    let title = reader.lines.next_if(|(_, line)| !line.starts_with('*') && *line != ".").map_or("", |(_, title)| title);
    let about = format!(
        "The objects of the MoveIt scene `{}`, from {file}, without their colours.",
        title.trim_end_matches('+')
    );
    reader.imported.source = comment("//", &about);
    loop {
        let line = reader.text("an object's `* NAME`, or the final `.`")?;
        match line.strip_prefix('*') {
            Some(name) => reader.object(&names.fresh(name.trim()), prefix)?,
            None if line == "." => break,
            None => {
                return Err(
                    reader.error(format!("expected an object's `* NAME`, or the final `.`, and found `{line}`"))
                );
            }
        }
    }
    match reader.lines.next() {
        Some((line, _)) => Err(Error::on_line(line, "there is more after the final `.`")),
        None => Ok(reader.imported),
    }
}

impl<'a> Reader<'a> {
    fn error(&self, message: impl Into<String>) -> Error {
        Error::on_line(self.line, message)
    }

    fn text(&mut self, what: &str) -> Result<&'a str, Error> {
        let (line, text) = self.lines.next().ok_or_else(|| self.error(format!("the file ends before {what}")))?;
        self.line = line;
        Ok(text)
    }

    fn numbers<const N: usize>(&mut self, what: &str) -> Result<[f64; N], Error> {
        let text = self.text(what)?;
        let numbers = text.split_whitespace().map(|word| word.parse().ok().filter(|number: &f64| number.is_finite()));
        let numbers = numbers.collect::<Option<Vec<_>>>().and_then(|numbers| numbers.try_into().ok());
        numbers.ok_or_else(|| {
            self.error(format!("expected {what}, as {N} number{}, and found `{text}`", if N == 1 { "" } else { "s" }))
        })
    }

    /// Whole numbers below `limit`.
    fn counts<const N: usize>(&mut self, what: &str, limit: usize) -> Result<[usize; N], Error> {
        let numbers = self.numbers::<N>(what)?;
        let fits = numbers.iter().all(|number| number.fract() == 0.0 && (0.0..limit as f64).contains(number));
        fits.then(|| numbers.map(|number| number as usize)).ok_or_else(|| self.error(format!("these cannot be {what}")))
    }

    fn sizes<const N: usize>(&mut self, what: &str) -> Result<[f64; N], Error> {
        let sizes = self.numbers::<N>(what)?;
        sizes
            .iter()
            .all(|size| *size > 0.0)
            .then_some(sizes)
            .ok_or_else(|| self.error(format!("{what} must be above 0")))
    }

    fn pose(&mut self) -> Result<Iso, Error> {
        rigid(self.numbers("a position")?, self.numbers("a quaternion")?).map_err(|cause| self.error(cause))
    }

    fn object(&mut self, name: &str, prefix: &str) -> Result<(), Error> {
        let has_pose = self.lines.peek().is_some_and(|(_, line)| line.split_whitespace().count() == 3);
        let pose = if has_pose { self.pose()? } else { Iso::identity() };
        let (mut members, mut parts) = (Names::default(), Vec::new());
        for _ in 0..self.counts::<1>("the number of shapes", usize::MAX)?[0] {
            let kind = self.text("a shape")?.to_lowercase();
            let part = members.fresh(&format!("{kind}_{}", parts.len() + 1));
            let (solid, shift) = self.solid(&kind, &format!("{prefix}-{name}-{part}.obj"))?;
            parts.push((part, solid, self.pose()? * shift));
            self.numbers::<4>("a colour")?;
        }
        let mut frames = Vec::new();
        if self.lines.peek().is_some_and(|(_, line)| line.parse::<usize>().is_ok()) {
            for _ in 0..self.counts::<1>("the number of subframes", usize::MAX)?[0] {
                frames.push((members.fresh(self.text("a subframe's name")?), self.pose()?));
            }
        }

        let at = |pose: &Iso| ROUNDING.change(pose).map(|pose| format!(" at {pose}")).unwrap_or_default();
        // Without a pose of its own, an object of one shape is where that shape is.
        let (head, origin) = match &parts[..] {
            [(_, solid, place)] if !has_pose || *place == Iso::identity() => {
                let (head, origin) = (format!(" = {solid}{}", at(&(pose * place))), *place);
                parts.clear();
                (head, origin)
            }
            _ => (at(&pose), Iso::identity()),
        };
        let parts = parts.iter().map(|(part, solid, place)| format!("part {part} = {solid}{}\n", at(place)));
        let frames =
            frames.iter().map(|(frame, place)| format!("frame {frame} = {}\n", ROUNDING.pose(&origin.inv_mul(place))));
        let block: String = parts.chain(frames).collect();
        let block = if block.is_empty() { block } else { format!(" {{\n{block}}}") };
        self.imported.source += &format!("\nobject {name}{head}{block}\n");
        Ok(())
    }

    /// The solid, and where it lies in its shape's frame.
    fn solid(&mut self, kind: &str, mesh_file: &str) -> Result<(String, Iso), Error> {
        let length = |value| ROUNDING.quantity(value, Dimension::LENGTH);
        let cuboid = |size: [f64; 3]| format!("box(size: {})", ROUNDING.tuple(&size, Dimension::LENGTH));
        let solid = match kind {
            "box" => cuboid(self.sizes("a box's sizes")?),
            "sphere" => format!("sphere(radius: {})", length(self.sizes::<1>("a sphere's radius")?[0])),
            "cylinder" => {
                let [radius, height] = self.sizes("a cylinder's radius and length")?.map(length);
                format!("cylinder(radius: {radius}, length: {height})")
            }
            "cone" => {
                let [radius, height] = self.sizes("a cone's radius and length")?;
                // The faces lie outside the true cone.
                let radius = radius / (PI / CONE_SIDES as f64).cos();
                let rim = (0..CONE_SIDES).map(|side| TAU * side as f64 / CONE_SIDES as f64);
                let rim = rim.map(|angle| [radius * angle.cos(), radius * angle.sin(), -height / 2.0]);
                let vertices: Vec<_> = rim.chain([[0.0, 0.0, height / 2.0], [0.0, 0.0, -height / 2.0]]).collect();
                let edges = (0..CONE_SIDES).map(|side| (side, (side + 1) % CONE_SIDES));
                let triangles: Vec<_> = edges.flat_map(|(a, b)| [[a, b, CONE_SIDES], [b, a, CONE_SIDES + 1]]).collect();
                self.mesh(mesh_file, &vertices, &triangles)
            }
            "mesh" => {
                let [vertices, triangles] = self.counts("the numbers of vertices and triangles", usize::MAX)?;
                let points = (0..vertices).map(|_| self.numbers("a vertex")).collect::<Result<Vec<_>, _>>()?;
                let triangles = (0..triangles).map(|_| self.counts("a triangle's vertices", vertices));
                let triangles = triangles.collect::<Result<Vec<_>, _>>()?;
                self.mesh(mesh_file, &points, &triangles)
            }
            "plane" => {
                let [a, b, c, d] = self.numbers("a plane's coefficients")?;
                let normal = Vec3::new(a, b, c);
                let up = normal.try_normalize(1e-9).ok_or_else(|| self.error("this plane has no normal"))?;
                let turn = Rotation::rotation_between(&Vec3::z(), &up).unwrap_or(Rotation::new(Vec3::x() * PI));
                self.imported
                    .notes
                    .push(format!("the plane on line {} becomes a slab of {} m by {} m", self.line, SLAB[0], SLAB[1]));
                return Ok((cuboid(SLAB), Iso::from_parts((up * (-d / normal.norm() - SLAB[2] / 2.0)).into(), turn)));
            }
            _ => return Err(self.error(format!("`{kind}` is none of box, sphere, cylinder, cone, mesh and plane"))),
        };
        Ok((solid, Iso::identity()))
    }

    fn mesh(&mut self, file: &str, vertices: &[[f64; 3]], triangles: &[[usize; 3]]) -> String {
        let vertices = vertices.iter().map(|[x, y, z]| format!("v {x} {y} {z}\n"));
        let faces = triangles.iter().map(|[a, b, c]| format!("f {} {} {}\n", a + 1, b + 1, c + 1));
        self.imported.meshes.push((file.to_owned(), vertices.chain(faces).collect()));
        format!("mesh({})", quoted(file))
    }
}
