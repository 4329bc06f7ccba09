"""What the server sends to clients that can do little, seen on the wire."""

import json
import subprocess
import threading

import pytest
from conftest import TASKC, position

METHOD_NOT_FOUND = -32601
LAST_KIND_OF_VERSION_1 = 18
# Only so that a server which never answers fails the test.
PATIENCE = 120


class Wire:
    """A client that keeps all that it is sent, and answers each request of the server with `answer`."""

    def __init__(self, folder, capabilities, answer):
        self.server = subprocess.Popen([TASKC, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.watchdog = threading.Timer(PATIENCE, self.server.kill)
        self.watchdog.start()
        self.answer = answer
        self.received = []
        self.requests = 0
        self.uri = (folder / "main.task").as_uri()
        self.document = {"textDocument": {"uri": self.uri}}

        start = {"capabilities": capabilities, "rootUri": folder.as_uri()}
        self.offers = self.ask("initialize", start)["result"]["capabilities"]
        self.send(method="initialized", params={})

    def send(self, **message):
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.server.stdin.flush()

    def until(self, is_wanted):
        while True:
            length = int(self.server.stdout.readline().split(b":")[1])
            self.server.stdout.readline()
            message = json.loads(self.server.stdout.read(length))
            self.received.append(message)
            if "method" in message and "id" in message:
                self.send(id=message["id"], **self.answer)
            if is_wanted(message):
                return message

    def ask(self, method, params):
        self.requests += 1
        self.send(id=self.requests, method=method, params=params)
        return self.until(lambda message: "method" not in message and message["id"] == self.requests)

    def about(self, feature, **params):
        return self.ask(f"textDocument/{feature}", self.document | params)["result"]

    def published(self):
        return self.until(lambda message: message.get("params", {}).get("uri") == self.uri)["params"]

    def open(self, body):
        self.text = f'import "cell.task"\n{body}\n'
        item = {"uri": self.uri, "languageId": "task", "version": 1, "text": self.text}
        self.send(method="textDocument/didOpen", params={"textDocument": item})
        return self.published()

    def at(self, word):
        place = position(self.text, self.text.index(word))
        return {"line": place.line, "character": place.character}

    def methods(self):
        return [message["method"] for message in self.received if "method" in message]


@pytest.fixture
def connect(project):
    wires = []

    def start(capabilities, answer=None):
        wires.append(Wire(project, capabilities, answer or {"result": None}))
        return wires[-1]

    yield start
    for wire in wires:
        wire.watchdog.cancel()
        wire.server.communicate()


def test_a_bare_client_gets_plain_answers(connect):
    wire = connect({})
    wire.open(
        "task t { do visit(arm.jaws, cup)\nreach done { arm.joint1 == 0 deg } }\nobject o = sphere(radius: 1 cm)"
    )
    assert wire.offers["renameProvider"] is True

    hover = wire.about("hover", position=wire.at("cup"))["contents"]
    assert hover["kind"] == "plaintext"
    assert "What is poured into." in hover["value"] and "`" not in hover["value"]

    items = wire.about("completion", position=wire.at("cup"))["items"]
    assert max(item["kind"] for item in items) <= LAST_KIND_OF_VERSION_1
    assert {type(item["documentation"]) for item in items if "documentation" in item} == {str}

    [signature] = wire.about("signatureHelp", position=wire.at("cup"))["signatures"]
    assert [it["label"] for it in signature["parameters"]] == ["hand: Gripper", "vessel: Vessel"]
    assert "activeParameter" not in signature

    symbols = wire.about("documentSymbol")
    assert [(it["name"], it.get("containerName")) for it in symbols] == [
        ("t", None),
        ("done", "t"),
        ("o", None),
    ]
    symbols += wire.ask("workspace/symbol", {"query": ""})["result"]
    assert all("location" in it and it["kind"] <= LAST_KIND_OF_VERSION_1 for it in symbols)

    wire.ask("workspace/executeCommand", {"command": "taskc.plan", "arguments": [wire.uri, "t"]})
    assert set(wire.methods()) <= {"textDocument/publishDiagnostics", "window/showMessage"}


def test_a_bare_client_gets_plain_diagnostics(connect):
    wire = connect({})
    published = wire.open("let a = 1\nlet a = 2")
    assert "version" not in published
    assert not any({"tags", "relatedInformation"} & set(mark) for mark in published["diagnostics"])
    assert any("main.task:2: " in mark["message"] for mark in published["diagnostics"])


@pytest.mark.parametrize("can_apply", [False, True])
def test_without_literals_a_fix_is_a_command(connect, can_apply):
    wire = connect({"workspace": {"applyEdit": can_apply}}, {"result": {"applied": True}})
    [mark] = wire.open("task t { do visit(arm.jaws, crat) }")["diagnostics"]
    fixes = wire.about("codeAction", range=mark["range"], context={"diagnostics": []})
    assert len(fixes) == can_apply

    for fix in fixes:
        assert fix["command"] in wire.offers["executeCommandProvider"]["commands"]
        wire.ask("workspace/executeCommand", fix)
        [request] = [it for it in wire.received if it.get("method") == "workspace/applyEdit"]
        assert request["params"]["edit"]["changes"][wire.uri] == [
            {"range": mark["range"], "newText": "crate"}
        ]


def test_tokens_and_folds_keep_to_what_the_client_lists(connect):
    tokens = {"requests": {}, "formats": [], "tokenTypes": ["number"], "tokenModifiers": []}
    folds = {"rangeLimit": 1, "foldingRangeKind": {"valueSet": ["region"]}}
    wire = connect({"textDocument": {"semanticTokens": tokens, "foldingRange": folds}})
    wire.open("// a\n// b\ntask t {\nwait 12 s\n}")

    assert wire.offers["semanticTokensProvider"]["legend"] == {"tokenTypes": ["number"], "tokenModifiers": []}
    assert wire.about("semanticTokens/full")["data"] == [4, 5, 2, 0, 0]
    assert wire.about("foldingRange") == [{"startLine": 1, "endLine": 2}]


def test_an_unknown_dollar_request_is_answered(connect):
    wire = connect({})
    wire.send(method="$/unheardOf", params={})
    assert wire.ask("$/unheardOf", {})["error"]["code"] == METHOD_NOT_FOUND
    assert len(wire.received) == 2


def test_a_refused_token_gets_no_progress(connect):
    wire = connect({"window": {"workDoneProgress": True}}, {"error": {"code": -32603, "message": "no"}})
    wire.open("task t { reach { arm.joint1 == 10 deg } }")
    plan = {"command": "taskc.plan", "arguments": [wire.uri, "t"]}
    wire.ask("workspace/executeCommand", plan)
    while "window/workDoneProgress/create" not in wire.methods():
        wire.until(lambda _: True)

    # Progress is sent in order, so the end of a second plan comes after all of the first.
    wire.answer = {"result": None}
    wire.ask("workspace/executeCommand", plan)
    while wire.methods().count("$/progress") < 2:
        wire.until(lambda _: True)

    reports = [it["params"] for it in wire.received if it.get("method") == "$/progress"]
    assert [it["value"]["kind"] for it in reports] == ["begin", "end"]
    assert reports[0]["token"] == reports[1]["token"]


def test_a_package_is_noticed_as_it_comes_and_goes(connect, project):
    wire = connect({})
    assert wire.open('object part = mesh("package://acme/part.obj") at pose(xyz: (5, 0, 0) m)')["diagnostics"]

    def until_found(is_found):
        while bool(wire.published()["diagnostics"]) == is_found:
            pass

    package = project / "vendor/description"
    package.mkdir(parents=True)
    (package / "part.obj").write_text(
        "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"
    )
    (package / "package.xml").write_text("<package><name>acme</name></package>")
    until_found(True)
    (package / "package.xml").write_text("<package><name>renamed</name></package>")
    until_found(False)
    (package / "package.xml").write_text("<package><name>acme</name></package>")
    until_found(True)
    (project / "vendor/COLCON_IGNORE").touch()
    until_found(False)
