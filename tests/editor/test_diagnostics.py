"""Diagnostics as the text and the disk change, and their quick fixes."""

import json
import os
import random
import subprocess

import pytest
from conftest import CELL, ROOT, TASKC, applied, cut, position
from lsprotocol import types


async def test_a_mark_counts_utf16_units(editor):
    [mark] = await editor.body('let 𝛼 = "😀"; let b = cupp')
    assert (mark.code, cut(editor.text, mark.range)) == ("E0101", "cupp")
    assert "did you mean `cup`?" in mark.message


async def test_an_edit_in_an_import_reaches_its_importer(editor):
    assert await editor.body("task t { do visit(arm.jaws, cup) }") == []
    await editor.write(CELL.replace("strategy visit", "strategy tour"), "cell.task")
    [mark] = await editor.diagnostics(bool, "main.task")
    assert "unknown strategy `visit`" in mark.message
    editor.client.text_document_did_close(types.DidCloseTextDocumentParams(editor.document))
    await editor.diagnostics(lambda marks: not marks, "main.task")


async def test_a_library_sees_the_names_of_its_importer(editor, project):
    (project / "main.task").write_text('import "lib.task"\nframe spot = world\ntask t { }')
    assert await editor.write("object peg at spot", "lib.task") == []


async def test_a_urdf_that_changes_on_disk_is_read_again(editor, project):
    assert await editor.body("task t { reach { arm.joint2 == 0 } }") == []
    urdf = (project / "arm7.urdf").read_text()
    (project / "arm7.urdf").write_text(urdf.replace('type="revolute"', 'type="bendy"', 1))
    [mark] = await editor.diagnostics(bool, "arm7.urdf")
    assert "bendy" in mark.message
    (project / "arm7.urdf").write_text(urdf)
    await editor.diagnostics(lambda marks: not marks, "arm7.urdf")


async def test_a_pipe_is_refused_and_not_waited_for(editor, project):
    os.mkfifo(project / "pipe.task")
    [mark] = await editor.write('import "pipe.task"')
    assert "not a regular file" in mark.message


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
async def test_a_burst_of_edits_keeps_its_order(editor, line_end):
    dice, text = random.Random(1), ""
    await editor.write(text)
    final = line_end.join(f'let é{index} = "😀{index}"' for index in range(20))
    pieces = final.replace("\r\n", "\r")
    order, present = dice.sample(range(len(pieces)), len(pieces)), []
    for index in order:
        at = len("".join(pieces[known] for known in present if known < index).replace("\r", "\r\n"))
        where, new = position(text, at), pieces[index].replace("\r", "\r\n")
        editor.change(types.TextDocumentContentChangePartial(types.Range(where, where), new))
        text, present = text[:at] + new + text[at:], [*present, index]
    options = types.FormattingOptions(4, True)
    edits = await editor.client.text_document_formatting_async(
        types.DocumentFormattingParams(editor.document, options)
    )
    assert [edit.new_text for edit in edits] == [final + line_end]


@pytest.mark.parametrize(
    ("broken", "title", "mended"),
    [
        ("reach { arm.joint1 == 30 }", "`deg`", "reach { arm.joint1 == 30 deg }"),
        ("reach { arm.jaws.z in cone(5..10) }", "`deg`", "cone(5..10 deg)"),
        ("reach { arm.jaws.position in box(x: 20..30, y: 0, z: 150) }", "`cm`", "0, z: 150 cm)"),
        ("reach { speed(arm.jaws) <= 5 }", "`cm/s`", "<= 5 cm/s"),
        ("do visit(arm.jawz, cup)", "`jaws`", "arm.jaws"),
        ('reach { arm.joint("jiont1") == 0 }', "`joint1`", '"joint1"'),
        ("wait 2 seconds", "`s`", "wait 2 s"),
        ("\n    start -> lifted\n", "Declare", "    node lifted\n    start -> lifted"),
        ("wait pause", "lib/times.task", 'import "cell.task"\nimport "lib/times.task"\n'),
    ],
)
async def test_a_quick_fix_mends_its_fault(editor, project, broken, title, mended):
    (project / "lib").mkdir()
    (project / "lib/times.task").write_text("let pause = 1 s")
    marks = await editor.body(f"task t {{ {broken} }}")
    actions = await editor.client.text_document_code_action_async(
        types.CodeActionParams(editor.document, marks[0].range, types.CodeActionContext(marks))
    )
    [action] = [action for action in actions if title in action.title]
    text = applied(editor.text, action.edit.changes[editor.uri])
    assert mended in text
    assert await editor.write(text) == []


async def test_every_request_is_answered_while_an_example_is_typed(editor, project):
    text = CELL + (ROOT / "examples/lib/pour.task").read_text().replace("Vessel", "Jug")
    client = editor.client
    for end in range(0, len(text), 13):
        await editor.write(text[:end] + "|")
        await client.text_document_completion_async(types.CompletionParams(**editor.at))
        await client.text_document_hover_async(types.HoverParams(**editor.at))
        await client.text_document_signature_help_async(types.SignatureHelpParams(**editor.at))
        await client.text_document_inlay_hint_async(types.InlayHintParams(editor.document, editor.whole()))
        tokens = await client.text_document_semantic_tokens_full_async(
            types.SemanticTokensParams(editor.document)
        )
        assert len(tokens.data) >= end // 5


@pytest.mark.parametrize(("methods", "status"), [(["shutdown", "exit"], 0), (["exit"], 1)])
def test_the_process_ends_on_exit_with_its_input_still_open(methods, status):
    with subprocess.Popen([TASKC, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        for number, method in enumerate(["initialize", *methods]):
            params = {"capabilities": {}} if method == "initialize" else None
            message = {"jsonrpc": "2.0", "method": method, "params": params}
            body = json.dumps(message if method == "exit" else {**message, "id": number})
            server.stdin.write(f"Content-Length: {len(body)}\r\n\r\n{body}".encode())
            server.stdin.flush()
            if method != "exit":
                length = int(server.stdout.readline().split()[1])
                assert "result" in json.loads(server.stdout.read(length + 2))
        assert server.wait(60) == status
