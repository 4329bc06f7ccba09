"""The "Plan" lens."""

import asyncio

import pytest
from conftest import cut
from lsprotocol import types
from pygls.exceptions import JsonRpcRequestCancelled

# Nothing proves that no posture gets the hand into the block, so the search goes on until it is stopped.
ENDLESS = """object block = box(size: (30, 30, 30) cm) at pose(xyz: (0.4, 0.5, 1.3) m)
task t { reach { arm.hand.position in sphere(radius: 1 cm) at block } }"""


async def command(editor):
    [lens] = await editor.client.text_document_code_lens_async(types.CodeLensParams(editor.document))
    return lens.command


async def click(editor, request=None):
    lens = await command(editor)
    params = types.ExecuteCommandParams(lens.command, lens.arguments)
    sent = editor.client.protocol.send_request_async("workspace/executeCommand", params, request)
    answer = asyncio.ensure_future(sent)
    await asyncio.sleep(0)
    return answer


async def test_a_task_is_planned(editor):
    await editor.body("task t { do visit(arm.jaws, cup) }")
    assert (await command(editor)).title == "Plan"
    assert (await (await click(editor)))["status"] == "planned"


async def test_a_failure_marks_its_lines_until_the_next_edit(editor):
    await editor.body("task t { reach { arm.joint1 == 2 rad } takes 0.1 s }")
    assert (await (await click(editor)))["status"] == "failed"
    [mark] = await editor.diagnostics(bool)
    assert (mark.code, cut(editor.text, mark.range)) == ("P0106", "0.1 s")
    assert "the shortest time found" in mark.message
    assert await editor.write(editor.text + "\n") == []


@pytest.mark.parametrize("how", ["lens", "edit", "progress", "request"])
async def test_the_server_answers_while_it_plans_and_can_be_stopped(editor, how):
    await editor.body(ENDLESS)
    planning, client = await click(editor, "the plan"), editor.client
    assert (await command(editor)).title == "Cancel planning"
    if how == "lens":
        await (await click(editor))
    elif how == "edit":
        await editor.write(editor.text + "\n")
    elif how == "progress":
        async with asyncio.timeout(60):
            while not client.progress_reports:
                await asyncio.sleep(0.005)
        [token] = client.progress_reports
        client.window_work_done_progress_cancel(types.WorkDoneProgressCancelParams(token))
    if how == "request":
        client.cancel_request(types.CancelParams("the plan"))
        with pytest.raises(JsonRpcRequestCancelled):
            await planning
    else:
        assert (await planning)["status"] == "cancelled"
    async with asyncio.timeout(60):
        while (await command(editor)).title != "Plan":
            await asyncio.sleep(0.005)
    assert list(client.diagnostics[editor.uri]) == []
