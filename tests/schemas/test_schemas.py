"""An independent validator accepts what taskc writes, by the schemas that taskc prints."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

ROOT = Path(__file__).resolve().parents[2]
TASKC = os.environ.get("TASKC", ROOT / "target/debug/taskc")


def taskc(*arguments):
    return json.loads(subprocess.run([TASKC, *arguments], cwd=ROOT, capture_output=True, check=True).stdout)


def validator(name):
    schema = taskc("schema", name)
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


@pytest.mark.parametrize(("name", "command"), [("ir", "build"), ("plan", "plan"), ("strategy", "export")])
@pytest.mark.parametrize("example", ["door", "touch"])
def test_what_is_written_fits(name, command, example):
    document, judge = taskc(command, f"examples/{example}.task"), validator(name)
    judge.validate(document)
    assert not judge.is_valid(document | {"version": 2})
    assert not judge.is_valid(document | {key: 1 for key in ("joints", "tasks", "graph") if key in document})


@pytest.mark.parametrize("file", sorted(ROOT.glob("tests/frozen/*/*.json")), ids=lambda file: file.name)
def test_the_frozen_samples_fit(file):
    document = json.loads(file.read_text())
    validator(document["format"].removeprefix("taskc-")).validate(document)
