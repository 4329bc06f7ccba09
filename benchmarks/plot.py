#!/usr/bin/env python3
"""Plot the share of problems that taskc and VAMP solve within each search time."""

import argparse
import json
from pathlib import Path

import matplotlib.pyplot as plt


def times_of(file: str, key: str) -> tuple[list[float], int]:
    """Read the times of the solved problems, in order, and how many problems there were."""
    rows = [json.loads(line) for line in Path(file).read_text(encoding="utf-8").splitlines()]
    return sorted(row[key] for row in rows if row["solved"]), len(rows)


def main() -> None:
    """Draw a panel for each suite."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--suite",
        nargs=3,
        action="append",
        required=True,
        metavar=("NAME", "OURS", "PEER"),
        help="the lines of `taskc bench --json`, and lines with VAMP's `solved` and `plan_us`",
    )
    parser.add_argument("-o", required=True, metavar="IMAGE")
    args = parser.parse_args()
    count = len(args.suite)
    figure, panels = plt.subplots(1, count, figsize=(3.2 * count, 3), sharey=True, squeeze=False)
    for panel, (name, ours, peer) in zip(panels[0], args.suite, strict=True):
        for label, file, key in (("taskc", ours, "search_us"), ("VAMP", peer, "plan_us")):
            times, problems = times_of(file, key)
            shares = [100 * (index + 1) / problems for index in range(len(times))]
            panel.semilogx(times, shares, label=label)
        panel.set(title=name, xlabel="search time, µs")
        panel.grid(alpha=0.3)
    panels[0][0].set_ylabel("solved, %")
    panels[0][0].legend()
    figure.tight_layout()
    figure.savefig(args.o, dpi=110)


if __name__ == "__main__":
    main()
