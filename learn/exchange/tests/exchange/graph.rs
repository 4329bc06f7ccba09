//! A strategy graph that is imported, compiled and exported is the JSON that it was.

use proptest::prelude::*;
use serde_json::{Value, json};
use taskc_exchange::{Error, Imported, export, import_graph};
use taskc_source::Names;

use crate::{ROUNDING, compile, seeded};

fn document(condition: &Value) -> Value {
    json!({
        "format": "taskc-strategy", "version": 1, "name": "serve",
        "parameters": [{"name": "cup", "type": "object"}, {"name": "tray", "type": "object"}],
        "graph": {
            "nodes": [{"name": "served", "constraints": [{"condition": condition, "evidence": "Seen in 3 takes."}]}],
            "arcs": [{"from": "start", "to": "served", "takes": [1.0, 4.0]}],
        },
    })
}

fn import(document: &Value) -> Result<Imported, Error> {
    import_graph(&document.to_string(), "serve.json", &mut Names::default())
}

/// The graph, as it is exported from a task that calls it.
fn round_trip(document: &Value) -> Value {
    let caller = "object cup = sphere(radius: 1 cm)\nobject tray = sphere(radius: 1 cm) at pose(xyz: (1, 0, 0) m)\n\
                  task t {\ndo serve(cup, tray)\n}";
    let program = compile(&import(document).unwrap(), caller);
    let text = export("t", "", &program, &program.tasks[0].graph, &[], "L0010").unwrap();
    serde_json::from_str::<Value>(&text).unwrap()["graph"]["arcs"][0]["action"]["call"]["graph"].take()
}

fn is_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Number(_), Value::Number(_)) => (a.as_f64().unwrap() - b.as_f64().unwrap()).abs() < ROUNDING,
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b)),
        (Value::Object(a), Value::Object(b)) => {
            a.len() == b.len() && a.iter().all(|(key, a)| b.get(key).is_some_and(|b| is_same(a, b)))
        }
        _ => a == b,
    }
}

/// Its ends lie between 0 and 2, so it serves for radii and cone angles too.
fn any_range() -> impl Strategy<Value = [f64; 2]> {
    (0.001..1.0, 0.001..1.0).prop_map(|(low, width): (f64, f64)| [low, low + width])
}

fn any_anchor() -> impl Strategy<Value = Value> {
    prop_oneof![
        prop::array::uniform3(0.01..1.0).prop_map(|xyz: [f64; 3]| json!({"frame": "tray", "xyz": xyz})),
        Just(json!({"initial": {"frame": "cup"}})),
        Just(json!({"mixed": {"origin": {"frame": "tray"}, "axes": {}}})),
    ]
}

fn any_leaf() -> impl Strategy<Value = Value> {
    let region = prop_oneof![
        prop::array::uniform3(any_range()).prop_map(|ranges| json!({"box": ranges})),
        any_range().prop_map(|radius| json!({"sphere": {"radius": radius}})),
        (any_range(), any_range()).prop_map(|(radius, z)| json!({"cylinder": {"radius": radius, "z": z}})),
        any_range().prop_map(|[radius, length]| json!({"capsule": {"radius": radius, "length": length}})),
    ];
    let position = |frame: &str| json!({"position": {"frame": frame}});
    let axis = json!({"direction": {"of": {"frame": "cup"}, "axis": [0.0, 0.0, 1.0]}});
    let distance = json!({"distance": [position("cup"), position("tray")]});

    prop_oneof![
        3 => (region, any_anchor())
            .prop_map(move |(region, at)| json!({"in": {"feature": position("cup"), "region": region, "at": at}})),
        1 => any_range().prop_map(move |angle| json!({"in": {"feature": axis, "region": {"cone": {"angle": angle}}}})),
        1 => any_range().prop_map(move |within| json!({"range": {"value": distance, "within": within}})),
    ]
}

/// Mixed operators, whose meaning depends on the brackets that the source gets.
fn any_condition() -> impl Strategy<Value = Value> {
    prop_oneof![
        any_leaf(),
        (any_leaf(), any_leaf(), any_leaf(), any_leaf())
            .prop_map(|(a, b, c, d)| json!({"any": [a, {"all": [b, {"any": [c, d]}]}]})),
        (any_leaf(), any_leaf()).prop_map(|(a, b)| json!({"not": {"any": [a, b]}})),
    ]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_constraint_comes_back_with_its_evidence(condition in any_condition()) {
        let sent = document(&condition);
        let returned = round_trip(&sent);

        let nodes = returned["nodes"].as_array().unwrap();
        let served = nodes.iter().find(|node| node["name"] == "served").unwrap();
        prop_assert!(is_same(served, &sent["graph"]["nodes"][0]), "{served}");
        prop_assert!(is_same(&returned["arcs"], &sent["graph"]["arcs"]), "{returned}");
    }
}

fn in_box(x: Value) -> Value {
    let free = json!([null, null]);
    json!({"in": {"feature": {"position": {"frame": "cup"}}, "region": {"box": [x, free, free]}}})
}

#[test]
fn an_open_end_lies_a_thousand_units_beyond_the_other() {
    let source = import(&document(&in_box(json!([2.0, null])))).unwrap().source;
    assert!(source.contains("cup.position in box(x: 2..1002 m)\n"), "{source}");
}

#[test]
fn a_fault_names_its_path() {
    let cases = [
        ("/format", json!("other"), "its format is `other`, not `taskc-strategy`"),
        ("/version", json!(2), "it has version 2; this taskc reads version 1"),
        ("/parameters/1/name", json!("cup"), "there is a second parameter `cup`"),
        ("/parameters/0/name", json!("mug"), "in graph.nodes[0].constraints[0], `cup` is not among the parameters"),
        ("/graph/arcs/0/to", json!("nowhere"), "in graph.arcs[0], there is no node `nowhere`"),
    ];
    for (pointer, value, message) in cases {
        let mut spoiled = document(&in_box(json!([0.0, 1.0])));
        *spoiled.pointer_mut(pointer).unwrap() = value;
        assert_eq!(import(&spoiled).err().unwrap().message, message);
    }
}
