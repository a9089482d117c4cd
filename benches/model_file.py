#!/usr/bin/env python3
"""model_file.py SEPTUM MODEL FILE: the membrane's seconds with a built-in model, and with its CellML file."""

import sys
from pathlib import Path

from runs import require_near, run

ROUNDS = 3
SETTINGS: dict[str, dict[str, object]] = {
    "a whole beat": {"time.end": 400, "time.dt": 0.05},
    "no shortcuts, imex": {"time.end": 20, "time.dt": 0.05, "solver.shortcuts": False},
    "no shortcuts, implicit": {"time.end": 20, "time.dt": 0.05, "solver.shortcuts": False, "time.scheme": "implicit"},
}


def main(septum: str, model: str, file: str) -> None:
    for title, settings in SETTINGS.items():
        names = (model, str(Path(file).resolve()))
        variants = [settings | {"membrane.model": name, "output.fields": []} for name in names]
        rounds = [[run(septum, "niederer", variant) for variant in variants] for _ in range(ROUNDS)]
        expected, found = (timed.probe("centre", "v") for timed in rounds[0])
        require_near("v at the centre", found, expected, 0.5)
        built_in, from_file = (min(pair[side].summary["seconds"]["membrane"] for pair in rounds) for side in (0, 1))
        print(f"{title:24}{built_in:6.2f} s{from_file:6.2f} s{from_file / built_in:6.2f}", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        raise SystemExit(__doc__)
    main(*sys.argv[1:])
