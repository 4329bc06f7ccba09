#!/usr/bin/env python3
"""Run a pick and place through the MuJoCo driver, and ask MuJoCo where the block has ended up."""

import json
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parent.parent / "examples" / "running"

with tempfile.TemporaryDirectory() as folder:
    state = Path(folder) / "state.json"
    driver = [sys.executable, str(EXAMPLES / "mujoco_driver.py"), "--final-state", str(state)]
    task = [str(EXAMPLES / "dropped.task"), "--task", "undisturbed"]
    subprocess.run([sys.argv[1], "run", *task, "--driver", shlex.join(driver)], check=True)
    x, y, z = json.loads(state.read_text())["objects"]["block"]["xyz"]
# The task's region, widened by the driver's `pose_error`.
if not (0.397 < x < 0.503 and -0.403 < y < -0.297 and abs(z - 0.02) < 0.001):
    sys.exit(f"the block lies at {x, y, z}")
