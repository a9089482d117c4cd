#!/usr/bin/env python3
"""Races a build against an earlier one on the cases in races/, and prints the ratio of their times.

The two take turns, and the faster of each one's two runs counts. A beat must keep the converged values of
races/expected.json. Any other case must end with the earlier build's potentials.
"""

import argparse
import json
from pathlib import Path

from runs import HERE, Run, require_near, run

RACES = ("beat-slab", "beat-heart", "paper-way", "bddc-large", "bddc-boxes")
ROUNDS = 2


def check(name: str, ours: Run, theirs: Run) -> None:
    converged = json.loads((HERE / "races/expected.json").read_text()).get(name)
    if converged is None:
        for field in ("v", "ue"):
            require_near(field, ours.probe("origin", field), theirs.probe("origin", field), 0.05)
        return
    for probe, figures in converged.items():
        for figure, tolerance in (("activation", 0.015 * figures["activation"]), ("apd90", 2.0)):
            require_near(f"{probe}.{figure}", ours.probe(probe, figure), figures[figure], tolerance)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("septum")
    parser.add_argument("earlier")
    parser.add_argument("races", nargs="+", choices=RACES)
    parser.add_argument("--heart", type=Path, help="the mesh of beat-heart, in µm and with fibres")
    arguments = parser.parse_args()
    if "beat-heart" in arguments.races and arguments.heart is None:
        parser.error("beat-heart needs --heart")
    for name in arguments.races:
        settings = {"geometry.path": str(arguments.heart.resolve())} if name == "beat-heart" else {}
        case, builds = HERE / f"races/{name}.json", (arguments.septum, arguments.earlier)
        rounds = [[run(build, case, settings) for build in builds] for _ in range(ROUNDS)]
        ours, theirs = (min(runs, key=lambda timed: timed.seconds) for runs in zip(*rounds, strict=True))
        check(name, ours, theirs)
        memory = 1e6 * ours.summary["peak_memory_mb"] / ours.summary["dofs"]
        print(
            f"{name}: {ours.seconds:.1f} s against {theirs.seconds:.1f} s, "
            f"{theirs.seconds / ours.seconds:.2f} times as fast, in {memory:.0f} bytes an unknown",
            flush=True,
        )


if __name__ == "__main__":
    main()
