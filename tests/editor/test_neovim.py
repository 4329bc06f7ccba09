"""The set-up that the manual gives, in headless Neovim."""

import json
import os
import subprocess
from pathlib import Path

from conftest import ROOT, TASKC


def test_neovim_edits_a_task(project, tmp_path):
    text = 'import "cell.task"\nlet 𝛼 = "😀"; let b = cupp\n'
    (project / "main.task").write_text(text)
    scripts = [ROOT / "editors/neovim/taskc.lua", Path(__file__).with_name("session.lua")]
    arguments = ["--cmd", f"luafile {scripts[0]}", "main.task", "-c", f"luafile {scripts[1]}"]
    path = f"{Path(TASKC).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["nvim", "--headless", "--clean", "-n", *arguments, "-c", "qall!"],
        cwd=project,
        env={"PATH": path, "HOME": str(tmp_path), "LANG": "C.UTF-8"},
        capture_output=True,
        timeout=120,
        check=True,
    )
    assert done.stdout, done.stderr
    assert json.loads(done.stdout) == {
        "marked": "cupp",
        "marks_after_typing": 0,
        "definition": "cell.task",
        "lines": ['import "cell.task"', 'let 𝛼 = "😀"', "let b = mug"],
    }
