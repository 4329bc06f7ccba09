"""Definitions, references, renaming and the structure of a file."""

from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest
from conftest import CELL, applied, cut
from lsprotocol import types
from pygls.exceptions import JsonRpcException


def path_of(uri):
    return Path(unquote(urlparse(uri).path))


@pytest.mark.parametrize(
    ("text", "file", "line"),
    [
        ("task t { do vi|sit(arm.jaws, ", "cell.task", "strategy visit"),
        ("let r = above(cup, hei|ght: 1 m)", "cell.task", "region above"),
        ("let l = arm.li|nk3", "arm7.urdf", '<link name="link3"'),
        ('let j = arm.joint("joi|nt2")', "arm7.urdf", '<joint name="joint2"'),
        ("let j = joints(joi|nt2: 0)", "arm7.urdf", '<joint name="joint2"'),
        ("let p = po|se()", "builtins.signatures", "let pose(xyz"),
        ("region r(v: Vessel) = box(x: 0) at v.ope|ning", "cell.task", "kind Vessel"),
        ("task t {\n node a\n start -> a|\n}", "main.task", "node a"),
        ('robot r = urdf("arm|7.urdf")', "arm7.urdf", "<"),
    ],
)
async def test_definition(editor, text, file, line):
    await editor.body(text)
    [found] = await editor.client.text_document_definition_async(types.DefinitionParams(**editor.at))
    source = editor.text if found.uri == editor.uri else path_of(found.uri).read_text()
    assert path_of(found.uri).name == file
    assert source.split("\n")[found.range.start.line].strip().startswith(line)


async def test_references_tell_a_name_from_its_shadow(editor, project):
    (project / "other.task").write_text('import "cell.task"\nlet a = cup\nlet b = cup.z')
    await editor.body("let c = c|up\nregion r(cup: Frame) = box(x: 0) at cup")
    found = await editor.client.text_document_references_async(
        types.ReferenceParams(context=types.ReferenceContext(True), **editor.at)
    )
    places = [(path_of(place.uri).name, place.range.start.line) for place in found]
    assert places == [("cell.task", 10), ("main.task", 1), ("other.task", 1), ("other.task", 2)]


async def rename(editor, name):
    edit = await editor.client.text_document_rename_async(types.RenameParams(new_name=name, **editor.at))
    texts = {uri: editor.text if uri == editor.uri else path_of(uri).read_text() for uri in edit.changes}
    return {path_of(uri).name: applied(texts[uri], edit.changes[uri]) for uri in texts}


async def test_a_member_is_renamed_with_its_kind_in_every_file(editor, project):
    other = 'import "cell.task"\nobject jug: Vessel { frame opening = pose() }\n'
    unrelated = "object door { frame opening = pose() }"
    (project / "other.task").write_text(other + unrelated)
    await editor.body("let a = cup.open|ing")
    assert await rename(editor, "lip") == {
        "cell.task": CELL.replace("opening", "lip"),
        "main.task": editor.text.replace("opening", "lip"),
        "other.task": other.replace("opening", "lip") + unrelated,
    }


async def test_a_parameter_is_renamed_with_its_labels(editor):
    await editor.body("let r = above(cup, hei|ght: 1 m)")
    assert await rename(editor, "radius") == {
        "cell.task": CELL.replace("height", "radius"),
        "main.task": editor.text.replace("height", "radius"),
    }


@pytest.mark.parametrize(
    ("text", "name", "why"),
    [
        ("let a = c|up", "crate", "in use already"),
        ("let a| = 1 m\nregion r(b: Length) = box(x: a..b)", "b", "in use already"),
        ("let a = cup.open|ing\nlet b = cup.pose", "pose", "in use already"),
        ("let a = c|up", "not", "cannot be a name"),
        ("let a = arm.li|nk3", "elbow", "arm7.urdf"),
        ("let a = wor|ld", "earth", "builtins"),
    ],
)
async def test_a_rename_that_would_change_the_meaning_is_refused(editor, text, name, why):
    await editor.body(text)
    with pytest.raises(JsonRpcException, match=why):
        await rename(editor, name)


async def test_symbols_and_folds(editor):
    await editor.write(f"// One.\n// Two.\n{CELL}task half {{", "cell.task")
    client = editor.client
    symbols = await client.text_document_document_symbol_async(types.DocumentSymbolParams(editor.document))
    outline = [" ".join(it.name for it in [symbol, *symbol.children]) for symbol in symbols]
    assert outline == ["arm jaws", "Vessel opening", "cup opening", "crate", "above", "visit there", "half"]
    found = await client.workspace_symbol_async(types.WorkspaceSymbolParams("vst"))
    assert [cut(editor.text, symbol.location.range) for symbol in found] == ["visit"]
    folds = await client.text_document_folding_range_async(types.FoldingRangeParams(editor.document))
    assert [(fold.start_line, fold.end_line) for fold in folds] == [(0, 1), (2, 6), (12, 13), (20, 21)]


async def test_tokens_tell_keywords_from_names(editor):
    await editor.write("object open // 😀\ntask t { detach open; wait 1 s")
    tokens = await editor.client.text_document_semantic_tokens_full_async(
        types.SemanticTokensParams(editor.document)
    )
    line, column, found = 0, 0, []
    legend = editor.client.legend.token_types
    for down, right, length, kind, _ in zip(*[iter(tokens.data)] * 5, strict=True):
        line, column = line + down, right + (0 if down else column)
        where = types.Range(types.Position(line, column), types.Position(line, column + length))
        found.append(f"{cut(editor.text, where)}:{legend[kind]}")
    assert ", ".join(found) == (
        "object:keyword, open:struct, // 😀:comment, task:keyword, t:function, "
        "detach:keyword, open:struct, wait:keyword, 1:number, s:type"
    )
