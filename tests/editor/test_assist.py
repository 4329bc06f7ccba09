"""Completion, signatures, hover and hints, mostly in text that does not parse."""

import pytest
from conftest import CELL, offset
from lsprotocol import types


async def offered(editor):
    found = await editor.client.text_document_completion_async(types.CompletionParams(**editor.at))
    return [item.label for item in sorted(found.items, key=lambda item: item.sort_text or item.label)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("task t { do |", ["visit"]),
        ("task t { open | }", ["arm.jaws"]),
        ("task t { close arm.| }", ["jaws"]),
        ("task t { detach c| }", ["crate", "cup"]),
        ("task t { do visit(arm.jaws, vessel: |", ["cup"]),
        ("task t { do visit(arm.jaws, |) }", ["vessel", "cup"]),
        ("let p = pose(xyz: (0, 0, 0) m, |", ["rpy", "quat"]),
        ("task t { node a; node b\n a -> |\n}", ["a", "b", "start"]),
        ("object o: |", ["Vessel"]),
        ('let s = arm.state("|")', ["ready"]),
        ('import "|"', ["cell.task"]),
        ('robot other = urdf("./|', ["arm7.urdf"]),
        ("// arm.|", []),
    ],
)
async def test_only_what_can_stand_there_is_offered(editor, text, expected):
    await editor.body(text)
    assert await offered(editor) == expected


@pytest.mark.parametrize(
    ("text", "first", "absent"),
    [
        ("task t { reach { cup.z in cone(5 |", ["rad", "deg"], "cm"),
        ("task t { reach { arm.jaws.velocity in sphere(radius: 1 |", ["m/s"], "m"),
        ("task t { wait 2 m|", ["s", "ms", "min"], "mm"),
        ("task t { reach { cup.position in |", ["above", "crate", "cup", "box"], "visit"),
        ("let a = 1 m\nlet b = 1 s\ntask t { wait |", ["b"], "visit"),
        ("region r(v: Vessel) = sphere(radius: 1 m) at v.|", ["opening"], "jaws"),
        ("task t { reach { arm.joints == joints(joint1: 0, |", ["joint2"], "joint1"),
        ('let l = arm.link("|', ["base"], "joint1"),
        ('robot r = urdf("arm7.urdf") {\n moves: [|]\n}', ["joint1"], "base"),
        ('robot r = urdf("arm7.urdf") {\n jerk: 9 |\n}', ["rad/s^3"], "m"),
        ('robot r = urdf("arm7.urdf") {\n g|\n}', ["gripper"], "reach"),
        ("ta|", ["import", "robot"], "reach"),
    ],
)
async def test_the_type_wanted_comes_first(editor, text, first, absent):
    await editor.body(text)
    labels = await offered(editor)
    assert labels[: len(first)] == first
    assert absent not in labels


async def test_a_robot_offers_the_links_and_joints_of_its_urdf(editor):
    await editor.body("task t {\n reach { arm.|\n wait 1 s\n}")
    assert {"jaws", "hand", "link3", "joint7", "joints", "position"} <= set(await offered(editor))


@pytest.mark.parametrize(
    ("text", "active"),
    [
        ("let r = above(cup, |", "height: Length"),
        ("let r = above(c|up, 1 m)", "vessel: Vessel"),
        ("let r = box(z: 1 m, x: |)", "x: Size"),
        ("let p = pose(xyz: (1, |", "xyz: Point"),
        ("task t { do visit(arm.jaws, |\n}", "vessel: Vessel"),
    ],
)
async def test_the_signature_shows_the_argument_at_the_cursor(editor, text, active):
    await editor.body(text)
    found = await editor.client.text_document_signature_help_async(types.SignatureHelpParams(**editor.at))
    [signature] = found.signatures
    start, end = signature.parameters[found.active_parameter].label
    assert signature.label[start:end] == active


GRAPH = """task t {
    node a; node b { time <= 4 s }
    start -> a takes 1..5 s; a -> b takes 2..3 s
}"""


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("let c = c|up", ["object cup: Vessel", "What is poured into.", "(0.5, 0, 1.1) m"]),
        ("let c = cup.open|ing", ["frame opening", "xyz: (0.5, 0, 1.15) m"]),
        ("let a = 9|0 deg", ["an angle", "1.5708 rad"]),
        ("let r = 3|..8 cm", ["0.03..0.08 m"]),
        ("let a| = 2 inch / 4 s", ["a speed", "0.0127 m/s"]),
        ("let j = arm.finger_j|oint", ["0..0.04 m", "acceleration at most `1 m/s^2`"]),
        ("let b = arm.ba|se", ["a link", "xyz: (0, 0, 1) m"]),
        ("let r = ts|r(x: 0)", ["tsr(x: Length", "inverse(anchor)"]),
        ("region r(size: Length) = sphere(radius: si|ze)", ["size: Length"]),
        (GRAPH.replace("a -> b", "a| -> b"), ["at 1..2 s"]),
    ],
)
async def test_hover(editor, text, parts):
    await editor.body(text)
    hover = await editor.client.text_document_hover_async(types.HoverParams(**editor.at))
    assert [part for part in parts if part not in hover.contents.value] == [], hover


async def test_inlay_hints(editor):
    await editor.write(f"{CELL}let half = 1 cm / 2\n{GRAPH}")
    hints = await editor.client.text_document_inlay_hint_async(
        types.InlayHintParams(editor.document, editor.whole())
    )
    before = [editor.text[: offset(editor.text, hint.position)][-6:] for hint in hints]
    assert list(zip(before, [hint.label for hint in hints], strict=True)) == [
        ("ssel, ", "height:"),
        ("cm / 2", "= 0.005 m"),
        ("node a", "at 1..2 s"),
        ("node b", "at 3..4 s"),
    ]


async def test_a_long_list_is_cut_to_what_matches(editor):
    await editor.body("".join(f"let spare{n} = 1 m\n" for n in range(900)) + "let zebra = 1 m\nlet x = zb|")
    found = await editor.client.text_document_completion_async(types.CompletionParams(**editor.at))
    assert found.is_incomplete and [item.label for item in found.items] == ["zebra"]
