//! MoveIt's `.scene` text. Since MoveIt 1.1.6 an object's pose follows its name, and its shapes are placed in it.

use std::f64::consts::{PI, TAU};
use std::iter::Peekable;

use taskc_ir::Dimension;
use taskc_kinematics::{Iso, Rotation, Vec3};
use taskc_source::{Names, comment, quoted};

use crate::{Error, Imported, ROUNDING, braced, checked_pose, placement};

/// A plane becomes a slab of this size, in metres.
const SLAB: [f64; 3] = [20.0, 20.0, 0.01];
const CONE_SIDES: usize = 32;

/// One shape of an object.
struct Part {
    name: String,
    /// As source.
    solid: String,
    object_from_solid: Iso,
}

struct Reader<'a> {
    /// Those that are not blank, with their numbers.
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
    let title = title.trim_end_matches('+');
    let about = format!("The objects of the MoveIt scene `{title}`, from {file}, without their colours.");
    reader.imported.source = comment("//", &about);

    const EXPECTED: &str = "an object's `* NAME`, or the final `.`";
    loop {
        let line = reader.text(EXPECTED)?;
        match line.strip_prefix('*') {
            Some(name) => reader.object(&names.fresh(name.trim()), prefix)?,
            None if line == "." => break,
            None => return Err(reader.error(format!("expected {EXPECTED}, and found `{line}`"))),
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
        let words = text.split_whitespace();
        let numbers: Option<Vec<f64>> = words.map(|word| word.parse().ok().filter(|it: &f64| it.is_finite())).collect();
        numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| {
            let plural = if N == 1 { "" } else { "s" };
            self.error(format!("expected {what}, as {N} number{plural}, and found `{text}`"))
        })
    }

    /// Whole numbers below `limit`.
    fn counts<const N: usize>(&mut self, what: &str, limit: usize) -> Result<[usize; N], Error> {
        let numbers = self.numbers::<N>(what)?;
        if !numbers.iter().all(|number| number.fract() == 0.0 && (0.0..limit as f64).contains(number)) {
            return Err(self.error(format!("these cannot be {what}")));
        }
        Ok(numbers.map(|number| number as usize))
    }

    fn sizes<const N: usize>(&mut self, what: &str) -> Result<[f64; N], Error> {
        let sizes = self.numbers::<N>(what)?;
        if sizes.iter().any(|size| *size <= 0.0) {
            return Err(self.error(format!("{what} must be above 0")));
        }
        Ok(sizes)
    }

    fn pose(&mut self) -> Result<Iso, Error> {
        checked_pose(self.numbers("a position")?, self.numbers("a quaternion")?).map_err(|cause| self.error(cause))
    }

    fn object(&mut self, name: &str, prefix: &str) -> Result<(), Error> {
        // In the older layout, the number of shapes comes next.
        let has_pose = self.lines.peek().is_some_and(|(_, line)| line.split_whitespace().count() == 3);
        let world_from_object = if has_pose { self.pose()? } else { Iso::identity() };
        let mut member_names = Names::default();
        let parts = self.parts(&format!("{prefix}-{name}"), &mut member_names)?;
        let subframes = self.subframes(&mut member_names)?;

        let mut members = String::new();
        let mut object_from_origin = Iso::identity();
        let head = match &parts[..] {
            // Without a pose of its own, an object of one shape is where that shape is.
            [only] if !has_pose || only.object_from_solid == Iso::identity() => {
                object_from_origin = only.object_from_solid;
                format!(" = {}{}", only.solid, placement(&(world_from_object * object_from_origin)))
            }
            _ => {
                for Part { name, solid, object_from_solid } in &parts {
                    members += &format!("part {name} = {solid}{}\n", placement(object_from_solid));
                }
                placement(&world_from_object)
            }
        };
        for (name, object_from_frame) in &subframes {
            members += &format!("frame {name} = {}\n", ROUNDING.pose(&object_from_origin.inv_mul(object_from_frame)));
        }

        self.imported.source += &format!("\nobject {name}{head}{}\n", braced(members));
        Ok(())
    }

    fn parts(&mut self, mesh_prefix: &str, names: &mut Names) -> Result<Vec<Part>, Error> {
        let [count] = self.counts("the number of shapes", usize::MAX)?;
        let mut parts = Vec::new();
        for number in 1..=count {
            let kind = self.text("a shape")?.to_lowercase();
            let name = names.fresh(&format!("{kind}_{number}"));
            let (solid, shape_from_solid) = self.solid(&kind, &format!("{mesh_prefix}-{name}.obj"))?;
            let object_from_shape = self.pose()?;
            self.numbers::<4>("a colour")?;
            parts.push(Part { name, solid, object_from_solid: object_from_shape * shape_from_solid });
        }
        Ok(parts)
    }

    /// Older files do not have even their number.
    fn subframes(&mut self, names: &mut Names) -> Result<Vec<(String, Iso)>, Error> {
        let mut subframes = Vec::new();
        if self.lines.peek().is_some_and(|(_, line)| line.parse::<usize>().is_ok()) {
            let [count] = self.counts("the number of subframes", usize::MAX)?;
            for _ in 0..count {
                subframes.push((names.fresh(self.text("a subframe's name")?), self.pose()?));
            }
        }
        Ok(subframes)
    }

    /// The solid, and where it lies in its shape's frame.
    fn solid(&mut self, kind: &str, mesh_file: &str) -> Result<(String, Iso), Error> {
        let length = |value| ROUNDING.quantity(value, Dimension::LENGTH);
        let solid = match kind {
            "box" => cuboid(self.sizes("a box's sizes")?),
            "sphere" => format!("sphere(radius: {})", length(self.sizes::<1>("a sphere's radius")?[0])),
            "cylinder" => {
                let [radius, height] = self.sizes("a cylinder's radius and length")?.map(length);
                format!("cylinder(radius: {radius}, length: {height})")
            }
            "cone" => self.cone(mesh_file)?,
            "mesh" => self.mesh(mesh_file)?,
            "plane" => return Ok((cuboid(SLAB), self.slab_behind_plane()?)),
            _ => return Err(self.error(format!("`{kind}` is none of box, sphere, cylinder, cone, mesh and plane"))),
        };
        Ok((solid, Iso::identity()))
    }

    /// A pyramid whose faces lie outside the true cone.
    fn cone(&mut self, file: &str) -> Result<String, Error> {
        const APEX: usize = CONE_SIDES;
        const BASE_CENTRE: usize = CONE_SIDES + 1;
        let [radius, height] = self.sizes("a cone's radius and length")?;
        let outer_radius = radius / (PI / CONE_SIDES as f64).cos();

        let mut vertices = Vec::new();
        let mut triangles = Vec::new();
        for side in 0..CONE_SIDES {
            let angle = TAU * side as f64 / CONE_SIDES as f64;
            let next = (side + 1) % CONE_SIDES;
            vertices.push([outer_radius * angle.cos(), outer_radius * angle.sin(), -height / 2.0]);
            triangles.extend([[side, next, APEX], [next, side, BASE_CENTRE]]);
        }
        vertices.extend([[0.0, 0.0, height / 2.0], [0.0, 0.0, -height / 2.0]]);
        Ok(self.add_obj_file(file, &vertices, &triangles))
    }

    fn mesh(&mut self, file: &str) -> Result<String, Error> {
        let [vertex_count, triangle_count] = self.counts("the numbers of vertices and triangles", usize::MAX)?;
        let vertices: Vec<_> = (0..vertex_count).map(|_| self.numbers("a vertex")).collect::<Result<_, _>>()?;
        let triangles: Vec<_> = (0..triangle_count)
            .map(|_| self.counts("a triangle's vertices", vertex_count))
            .collect::<Result<_, _>>()?;
        Ok(self.add_obj_file(file, &vertices, &triangles))
    }

    /// The pose of a slab whose top face lies in the plane a x + b y + c z + d = 0.
    fn slab_behind_plane(&mut self) -> Result<Iso, Error> {
        let [a, b, c, d] = self.numbers("a plane's coefficients")?;
        let normal = Vec3::new(a, b, c);
        let up = normal.try_normalize(1e-9).ok_or_else(|| self.error("this plane has no normal"))?;
        let rotation = Rotation::rotation_between(&Vec3::z(), &up).unwrap_or(Rotation::new(Vec3::x() * PI));

        let [length, width, thickness] = SLAB;
        self.imported.notes.push(format!("the plane on line {} becomes a slab of {length} m by {width} m", self.line));
        Ok(Iso::from_parts((up * (-d / normal.norm() - thickness / 2.0)).into(), rotation))
    }

    /// Returns the solid that refers to it.
    fn add_obj_file(&mut self, file: &str, vertices: &[[f64; 3]], triangles: &[[usize; 3]]) -> String {
        let vertices = vertices.iter().map(|[x, y, z]| format!("v {x} {y} {z}\n"));
        let faces = triangles.iter().map(|[a, b, c]| format!("f {} {} {}\n", a + 1, b + 1, c + 1));
        self.imported.meshes.push((file.to_owned(), vertices.chain(faces).collect()));
        format!("mesh({})", quoted(file))
    }
}

fn cuboid(size: [f64; 3]) -> String {
    format!("box(size: {})", ROUNDING.tuple(&size, Dimension::LENGTH))
}
