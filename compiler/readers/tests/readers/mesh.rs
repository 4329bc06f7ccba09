use std::path::Path;

use taskc_ir::Mesh;
use taskc_readers::read_mesh;

use crate::assert_near;

/// A tetrahedron of volume 1, facing outwards.
const CORNERS: [[f32; 3]; 4] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 3.0]];
const FACES: [[usize; 3]; 4] = [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]];
const TRIANGLES: &str =
    "<triangles count='4'><input semantic='VERTEX' offset='0'/><p>0 2 1 0 1 3 0 3 2 1 2 3</p></triangles>";
const INSTANCE: &str = "<instance_geometry url='#g'/>";

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Mesh {
    read_mesh(Path::new(name), bytes.as_ref()).unwrap()
}

#[track_caller]
fn refused(name: &str, bytes: impl AsRef<[u8]>, words: &str) {
    let error = read_mesh(Path::new(name), bytes.as_ref()).unwrap_err();
    assert!(error.message.contains(words), "{error:?}");
}

fn volume(mesh: &Mesh) -> f64 {
    let cone = |triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(|corner| nalgebra::Vector3::from(mesh.vertices[corner as usize]).cast::<f64>());
        a.dot(&b.cross(&c)) / 6.0
    };
    mesh.triangles.iter().map(cone).sum()
}

fn upper_bounds(mesh: &Mesh) -> [f64; 3] {
    [0, 1, 2].map(|axis| mesh.vertices.iter().map(|vertex| f64::from(vertex[axis])).fold(f64::MIN, f64::max))
}

#[track_caller]
fn assert_tetrahedron(mesh: &Mesh) {
    assert_eq!((mesh.vertices.len(), mesh.triangles.len()), (4, 4));
    assert_near([volume(mesh)], [1.0]);
    assert_near(upper_bounds(mesh), [1.0, 2.0, 3.0]);
}

fn binary_stl(comment: &str, count: u32) -> Vec<u8> {
    let mut bytes = [format!("{comment:80}").as_bytes(), &count.to_le_bytes()].concat();
    for face in FACES {
        bytes.extend([0; 12]);
        bytes.extend(face.iter().flat_map(|&corner| CORNERS[corner]).flat_map(f32::to_le_bytes));
        bytes.extend([0; 2]);
    }
    bytes
}

fn ascii_stl() -> String {
    let vertex = |corner: usize| format!("  vertex {}\n", CORNERS[corner].map(|x| format!("{x:e}")).join(" "));
    let facet = |face: [usize; 3]| {
        format!("facet normal 0 0 1\n outer loop\n{} endloop\nendfacet\n", face.map(vertex).concat())
    };
    format!("solid part\n{}endsolid part\n", FACES.map(facet).concat())
}

fn dae(asset: &str, surface: &str, nodes: &str) -> String {
    format!(
        "<COLLADA xmlns='http://www.collada.org/2005/11/COLLADASchema'><asset>{asset}</asset>
        <library_geometries><geometry id='g'><mesh>
            <source id='s'><float_array>0 0 0 1 0 0 0 2 0 0 0 3</float_array></source>
            <vertices><input semantic='POSITION' source='#s'/></vertices>{surface}
        </mesh></geometry></library_geometries>
        <library_nodes><node id='g'>{INSTANCE}</node></library_nodes>
        <library_visual_scenes><visual_scene id='v'><node id='top'>{nodes}</node></visual_scene></library_visual_scenes>
        <scene><instance_visual_scene url='#v'/></scene></COLLADA>"
    )
}

#[test]
fn binary_stl_is_read_whatever_its_comment() {
    for bytes in [binary_stl("", 4), binary_stl("solid part\nfacet normal", 4), binary_stl("", 0)] {
        assert_tetrahedron(&read("part.STL", bytes));
    }
}

#[test]
fn ascii_stl_is_read_as_exporters_write_it() {
    let clean = ascii_stl();
    for text in [
        clean.to_uppercase(),
        clean.replace(" part", ""),
        clean.replace("part", "pièce").replace('\n', "\r\n"),
        clean.replace("normal 0", "normal -1.#IND").replacen("0e0", "-0", 1),
        format!("\u{feff}{}", clean.trim_end()),
        clean.replacen("endfacet\n", "endfacet\nendsolid\nsolid second\n", 1),
    ] {
        assert_tetrahedron(&read("part.stl", text));
    }
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    let ascii = ascii_stl().replace("endsolid part\n", "endsolid");
    for (name, whole) in
        [("a.stl", binary_stl("solid", 4)), ("a.stl", ascii.into()), ("a.dae", dae("", TRIANGLES, INSTANCE).into())]
    {
        for end in 0..whole.len() {
            assert!(read_mesh(Path::new(name), &whole[..end]).is_err(), "{name} cut at {end}");
        }
    }
}

#[test]
fn obj_has_groups_polygons_and_indices_from_the_end() {
    let vertices = "mtllib gone.mtl\nv 0 0 0 1 1 1\n  v 1 0 0 # two\nv 0 2 0\nv 0 0 \\\n3\n";
    assert_tetrahedron(&read(
        "a.obj",
        format!("{vertices}g a\nf 1/9 3/9 2/9\nf 1//1 2//1 4//1\ng b\n\tf -4 -1 -2\nf 2 3 4"),
    ));
    let pyramid = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 0 0 3\nf 4 3 2 1\nf 1 2 5\nf 2 3 5\nf 3 4 5\nf 4 1 5\n";
    let mesh = read("a.obj", pyramid);
    assert_near([mesh.triangles.len() as f64, volume(&mesh)], [6.0, 1.0]);
}

#[test]
fn every_collada_surface_gives_triangles() {
    let inputs = "<input semantic='NORMAL' offset='0'/><input semantic='VERTEX' offset='1'/>";
    let one = "<input semantic='VERTEX' offset='0'/>";
    for surface in [
        TRIANGLES.to_owned(),
        format!("<polylist>{inputs}<vcount>4 3 3</vcount><p>9 0 9 2 9 1 9 3  9 0 9 3 9 2  9 1 9 2 9 3</p></polylist>"),
        format!("<polygons>{one}<p>0 2 1 3</p><p>0 3 2</p><p>1 2 3</p></polygons><lines/>"),
        format!("<trifans>{one}<p>0 2 1 3 2</p><p>1 2 3</p></trifans>"),
        format!("<tristrips>{one}<p>0 2 1 3 0 2</p></tristrips>"),
    ] {
        assert_tetrahedron(&read("a.dae", dae("<up_axis>Y_UP</up_axis>", &surface, INSTANCE)));
    }
}

#[test]
fn collada_applies_inner_transforms_first_and_the_unit_last() {
    let nodes = format!(
        "<translate>10 0 0</translate><rotate>0 0 1 90</rotate>
        <node><matrix>1 0 0 5  0 1 0 0  0 0 1 0  0 0 0 1</matrix><scale>2 1 1</scale>{INSTANCE}</node>"
    );
    // The corner (1, 0, 0) goes to (2, 0, 0), (7, 0, 0), (0, 7, 0) and (10, 7, 0).
    assert_near(upper_bounds(&read("a.dae", dae("<unit meter='0.01'/>", TRIANGLES, &nodes))), [0.1, 0.07, 0.03]);
}

#[test]
fn every_collada_instance_counts_and_faces_outwards() {
    let nodes =
        format!("{INSTANCE}<node><translate>0 0 9</translate><scale>-1 1 1</scale><instance_node url='#g'/></node>");
    let mesh = read("a.dae", dae("", TRIANGLES, &nodes));
    assert_near([mesh.triangles.len() as f64, volume(&mesh)], [8.0, 2.0]);
}

#[test]
fn a_broken_mesh_is_refused_with_its_cause() {
    refused("a.ply", "ply", "does not end in");
    refused("a.stl", "", "empty");
    refused("a.stl", "version https://git-lfs.github.com/spec/v1\n", "Git LFS");
    refused("a.stl", "<html></html>", "does not start with `solid`");
    refused("a.stl", binary_stl("", 5), "announces 5 triangles, but the file holds 4");
    refused("a.stl", "solid\nendsolid\n", "no triangles");
    refused("a.stl", ascii_stl().replacen("endfacet\n", "endfacet\nvertex 0 0 0\n", 1), "`vertex` on line 9");
    refused("a.stl", ascii_stl().replace("3e0", "3,5"), "line 13");
    refused("a.stl", ascii_stl().replace("3e0", "1e99"), "not a finite number");
    refused("a.obj", "v 0 0 0\n", "no triangles");
    refused("a.obj", "v 0 0 0\nv 0 0 x\n", "line 2");
    refused("a.obj", "v 0 0 0\nv 1 0 0\nf 1 2", "line 3 has fewer than 3 corners");
    for face in ["1 2 3", "0 1 2", "-9 1 2"] {
        refused("a.obj", format!("v 0 0 0\nv 1 0 0\nf {face}\n"), "malformed OBJ");
    }
    refused("a.obj", "v 0 0 0\nv 1 0 0\nv 0 nan 0\nf 1 2 3", "not a finite number");
    refused("a.dae", dae("", &TRIANGLES.replace("1 2 3", "1 2 4"), INSTANCE), "no vertex 4 among 4 on line 4");
    refused("a.dae", dae("", &TRIANGLES.replace(" 1 2 3", ""), INSTANCE), "do not match");
    refused("a.dae", dae("", TRIANGLES, "<instance_geometry url='#gone'/>"), "`#gone` is no <geometry>");
    refused("a.dae", dae("", TRIANGLES, "<instance_node url='#top'/>"), "cycle");
    refused("a.dae", dae("", TRIANGLES, ""), "no triangles");
}
