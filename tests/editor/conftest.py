"""A small project in a temporary folder, and the real server behind pytest-lsp's client."""

import asyncio
import os
import shutil
from pathlib import Path

import pytest
import pytest_lsp
from lsprotocol import types
from pytest_lsp import ClientServerConfig, LanguageClient, client_capabilities

ROOT = Path(__file__).resolve().parents[2]
TASKC = str(Path(os.environ.get("TASKC", ROOT / "target/debug/taskc")).resolve())

CELL = """\
robot arm = urdf("arm7.urdf") at pose(xyz: (0, 0, 1) m) {
    srdf: "arm7.srdf"
    start: ready
    acceleration: 6 rad/s^2
    gripper jaws = parallel(joint: finger_joint) at hand
}

kind Vessel { frame opening }

/// What is poured into.
object cup: Vessel = cylinder(radius: 3 cm, length: 1 cm) at pose(xyz: (50, 0, 110) cm) {
    frame opening = pose(xyz: (0, 0, 5) cm)
}

object crate = box(size: (1, 1, 1) cm) at pose(xyz: (2, 0, 0) m)

region above(vessel: Vessel, height: Length) = sphere(radius: height) at vessel.opening

strategy visit(hand: Gripper, vessel: Vessel) {
    reach there { hand.position in above(vessel, 20 cm) }
}
"""


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "zelle ä"
    folder.mkdir()
    for name in ("arm7.urdf", "arm7.srdf"):
        shutil.copy(ROOT / "examples/robots" / name, folder)
    (folder / "cell.task").write_text(CELL)
    return folder


def position(text, offset):
    lines = text[:offset].split("\n")
    return types.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2)


def offset(text, at):
    lines = text.split("\n")
    before = lines[at.line].encode("utf-16-le")[: 2 * at.character].decode("utf-16-le")
    return sum(len(line) + 1 for line in lines[: at.line]) + len(before)


def cut(text, where):
    return text[offset(text, where.start) : offset(text, where.end)]


def applied(text, edits):
    for edit in sorted(edits, key=lambda edit: offset(text, edit.range.start), reverse=True):
        start, end = offset(text, edit.range.start), offset(text, edit.range.end)
        text = text[:start] + edit.new_text + text[end:]
    return text


class Editor:
    """Edits one document at a time. A `|` in a text marks the cursor."""

    def __init__(self, client, folder):
        self.client, self.folder, self.versions = client, folder, {}

    def uri_of(self, name):
        return (self.folder / name).as_uri()

    async def write(self, text, name="main.task"):
        self.text, self.uri = text.replace("|", ""), self.uri_of(name)
        self.document = types.TextDocumentIdentifier(self.uri)
        self.at = {"text_document": self.document, "position": position(text, text.find("|"))}
        self.client.diagnostics.pop(self.uri, None)
        if self.uri in self.versions:
            self.change(types.TextDocumentContentChangeWholeDocument(self.text))
        else:
            self.versions[self.uri] = 0
            item = types.TextDocumentItem(self.uri, "task", 0, self.text)
            self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        return await self.diagnostics(lambda _: True)

    async def body(self, text):
        return await self.write(f'import "cell.task"\n{text}\n')

    def change(self, *changes):
        self.versions[self.uri] += 1
        document = types.VersionedTextDocumentIdentifier(self.versions[self.uri], self.uri)
        self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, changes))

    async def diagnostics(self, wanted, name=None):
        uri = self.uri_of(name) if name else self.uri
        async with asyncio.timeout(60):
            while uri not in self.client.diagnostics or not wanted(self.client.diagnostics[uri]):
                await asyncio.sleep(0.005)
        return list(self.client.diagnostics[uri])

    def whole(self):
        return types.Range(types.Position(0, 0), position(self.text, len(self.text)))


@pytest_lsp.fixture(config=ClientServerConfig(server_command=[TASKC, "lsp"]))
async def client(lsp_client: LanguageClient, project):
    @lsp_client.feature(types.WORKSPACE_CODE_LENS_REFRESH)
    def refresh(*_):
        return None

    capabilities = client_capabilities("visual-studio-code")
    started = await lsp_client.initialize_session(
        types.InitializeParams(capabilities=capabilities, root_uri=project.as_uri())
    )
    lsp_client.legend = started.capabilities.semantic_tokens_provider.legend
    yield
    await lsp_client.shutdown_session()


@pytest.fixture
def editor(client, project):
    return Editor(client, project)
