#!/usr/bin/env python3
"""Time `taskc lsp` on a generated project of 5,000 lines, and watch its memory (on Linux)."""

import argparse
import json
import random
import re
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from growth import ROBOT, ring

LINES = 5000
STATION = """
/// Station {n}.
object bin{n}: Station = box(size: (6, 6, 4) cm) at pose(xyz: ({x}, {y}, 2) cm) {{
    frame top = pose(xyz: (0, 0, 2) cm)
}}

region over{n}(station: Station) = cylinder(radius: 3 cm, z: 10..20 cm) at station.top
constraint down{n}(hand: Gripper) = -hand.z in cone(20 deg)

strategy serve{n}(hand: Gripper, station: Station) {{
    let pace = 25 cm/s
    open hand
    reach poised {{
        hand.position in over{n}(station)
        down{n}(hand)
    }} takes 1..9 s
    reach lowered {{ hand.position == (0, 0, 6) cm at station.top }} keep {{
        down{n}(hand)
        speed(hand) <= pace
    }}
    wait 200 ms
    reach {{ hand.position in over{n}(station) }} keep {{ down{n}(hand) }}
}}
"""
TASK = "\ntask round{n} {{\n{calls}}}\n"
# Where the cursor goes in a station's text, and what is typed there and then deleted.
TYPING = {
    "a step in a strategy": ("    wait 200 ms\n", "reach { hand.position in over0(bin0) }\n"),
    "an object's place": (", 2) cm) {", " + 0.125"),
    "a new declaration": ("region over", "let spare = distance(arm.jaws, bin0)\n"),
    "a new object": ("region over", "object spare = sphere(radius: 1 cm)\n"),
}


def project(folder: Path) -> str:
    """Write a robot whose links are meshes of 10,000 triangles, and return one long file."""
    for suffix in (".task", ".srdf"):
        shutil.copy(ROBOT.with_suffix(suffix), folder)
    ring(10_000, folder)
    mesh = '<geometry><mesh filename="ring.stl" scale="0.1 0.1 0.1"/></geometry>'
    urdf = ROBOT.with_suffix(".urdf").read_text(encoding="utf-8")
    urdf = re.sub("<geometry>.*?</geometry>", mesh, urdf, flags=re.DOTALL)
    (folder / "arm7.urdf").write_text(urdf, encoding="utf-8")
    text, count = 'import "arm7.task"\nkind Station { frame top }\n', 0
    while text.count("\n") < LINES:
        text += STATION.format(n=count, x=30 + count % 20, y=count // 20 * 4 - 20)
        count += 1
        if count % 5 == 0:
            calls = (f"    do serve{n}(arm.jaws, bin{n})\n" for n in range(count - 5, count))
            text += TASK.format(n=count, calls="".join(calls))
    return text


class Client:
    """As little of an editor as will do."""

    def __init__(self, taskc: str, folder: Path) -> None:
        pipe = subprocess.PIPE
        self.server = subprocess.Popen([taskc, "lsp"], stdin=pipe, stdout=pipe)
        self.uri, self.version = (folder / "main.task").as_uri(), 0
        self.ask("initialize", {"capabilities": {}, "rootUri": folder.as_uri()})

    def send(self, method: str, params: object, **more: int) -> None:
        """Send a message."""
        assert self.server.stdin
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
        self.server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.server.stdin.flush()

    def receive(self) -> dict[str, Any]:
        """Wait for the next message."""
        assert self.server.stdout
        length = int(self.server.stdout.readline().split()[1])
        return dict(json.loads(self.server.stdout.read(length + 2)))

    def ask(self, method: str, params: object) -> object:
        """Return the result of a request."""
        self.send(method, params, id=1)
        while "id" not in (message := self.receive()):
            pass
        return message["result"]

    def diagnostics(self) -> list[object]:
        """Wait for those of the newest version."""
        while (params := self.receive().get("params", {})).get("version") != self.version:
            pass
        return list(params["diagnostics"])

    def edit(self, start: dict[str, int], end: dict[str, int], text: str) -> None:
        """Replace a range, and wait for the diagnostics."""
        self.version += 1
        document = {"uri": self.uri, "version": self.version}
        changes = [{"range": {"start": start, "end": end}, "text": text}]
        self.send("textDocument/didChange", {"textDocument": document, "contentChanges": changes})
        self.diagnostics()

    def megabytes(self) -> float:
        """Return the server's resident memory."""
        status = Path(f"/proc/{self.server.pid}/status").read_text(encoding="utf-8")
        return int(status.split("VmRSS:")[1].split()[0]) / 1024


def position(before: str) -> dict[str, int]:
    """Return the position at the end of a text in ASCII."""
    return {"line": before.count("\n"), "character": len(before) - before.rfind("\n") - 1}


def keystrokes(client: Client, before: str, typed: str) -> Iterator[tuple[float, float]]:
    """Type on a line of its own if need be, then delete; yield the ms to diagnose and complete."""
    if typed.endswith("\n"):
        client.edit(position(before), position(before), "\n")
    letters = typed.removesuffix("\n")
    ends = [position(before + letters[:count]) for count in range(len(letters) + 1)]
    edits = [(ends[at], ends[at], letter, ends[at + 1]) for at, letter in enumerate(letters)]
    edits += [(ends[at], ends[at + 1], "", ends[at]) for at in reversed(range(len(letters)))]
    for start, end, text, cursor in edits:
        began = time.perf_counter()
        client.edit(start, end, text)
        checked = time.perf_counter()
        params = {"textDocument": {"uri": client.uri}, "position": cursor}
        client.ask("textDocument/completion", params)
        yield 1000 * (checked - began), 1000 * (time.perf_counter() - checked)
    if typed.endswith("\n"):
        client.edit(position(before), position(before + "\n"), "")


def main() -> None:
    """Print a Markdown table, and the memory after each fifth of the edits."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--taskc", default="target/release/taskc", help="the binary")
    parser.add_argument("--edits", type=int, default=10_000, help="how many keystrokes")
    options, dice = parser.parse_args(), random.Random(0)
    times: dict[str, list[tuple[float, float]]] = {kind: [] for kind in TYPING}
    with tempfile.TemporaryDirectory() as folder:
        text, client = project(Path(folder)), Client(options.taskc, Path(folder))
        document = {"uri": client.uri, "languageId": "task", "version": 0, "text": text}
        client.send("textDocument/didOpen", {"textDocument": document})
        assert not client.diagnostics(), "the project must have no faults"
        memory = [client.megabytes()]
        while (done := sum(map(len, times.values()))) < options.edits:
            if done >= len(memory) * options.edits / 5:
                memory.append(client.megabytes())
            kind = min(times, key=lambda kind: len(times[kind]))
            anchor, typed = TYPING[kind]
            at = dice.choice([found.start() for found in re.finditer(re.escape(anchor), text)])
            times[kind] += keystrokes(client, text[:at], typed)
        memory.append(client.megabytes())
        client.server.kill()
    print(
        "| Typing | Keystrokes | Diagnostics, ms | Completion, ms |\n| --- | ---: | ---: | ---: |"
    )
    for kind, pairs in [*times.items(), ("all", [pair for own in times.values() for pair in own])]:
        cuts = [statistics.quantiles(column, n=20) for column in zip(*pairs, strict=True)]
        print(f"| {kind} | {len(pairs)} |", *(f"{cut[9]:.1f} / {cut[18]:.1f} |" for cut in cuts))
    print("Memory, MB:", ", ".join(f"{value:.0f}" for value in memory))


if __name__ == "__main__":
    main()
