"""The two expanders, each giving a tree that can be compared, or the reason why it refused."""

import contextlib
import io
import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import xacro
from xacro import substitution_args

ROOT = Path(__file__).resolve().parents[2]
TASKC = Path(os.environ.get("TASKC", ROOT / "target/debug/taskc")).resolve()

# A tag, its attributes, its text without spaces, and its children.
Tree = tuple[str, dict[str, str], str, list["Tree"]]


@dataclass
class Refusal:
    reason: str


def tree(element: ElementTree.Element) -> Tree:
    text = "".join([element.text or "", *(child.tail or "" for child in element)])
    return element.tag, element.attrib, "".join(text.split()), [tree(child) for child in element]


def by_xacro(file: Path, packages: Path) -> Tree | Refusal:
    find = mock.patch.object(substitution_args, "_eval_find", lambda package: str(packages / package))
    with find, contextlib.redirect_stderr(io.StringIO()), contextlib.chdir(file.parent):
        try:
            text = xacro.process_file(str(file)).toxml()
        except xacro.XacroException as error:
            return Refusal(str(error))
    return tree(ElementTree.fromstring(text.replace("package://", f"{packages}/")))


def by_taskc(file: Path, packages: Path) -> Tree | Refusal:
    """The IR holds what a robot's file expanded to, among its sources."""
    task = file.with_suffix(".task")
    task.write_text(f"robot r = urdf({json.dumps(str(file))})\n")

    command = [TASKC, "build", task, "--json", "--package-path", packages]
    done = subprocess.run(command, capture_output=True, text=True, cwd=file.parent, check=False)
    if done.returncode == 1:
        return Refusal(done.stderr)
    done.check_returncode()

    [text] = [
        source["text"] for source in json.loads(done.stdout)["sources"] if "(expanded" in source["path"]
    ]
    return tree(ElementTree.fromstring(text.replace("package://", f"{packages}/")))
