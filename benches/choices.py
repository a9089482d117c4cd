#!/usr/bin/env python3
"""choices.py SEPTUM CASE [FLAG...]: the time of `auto` beside that of the fastest solver that one could choose.

Every solver runs once, and is stopped when it is far behind. Those that come close then take turns with `auto`.
None takes shortcuts.
"""
import json
import statistics
import subprocess
import sys
import tempfile
import time

METHODS = "bddc fetidp multigrid schwarz bpx amg block-jacobi ilu dilu direct".split()
SOLVERS = {method: {"method": method} for method in METHODS} | {
    f"monodomain over {inner}": {"method": "monodomain", "inner": {"method": inner}} for inner in METHODS}
CLOSE, ROUNDS = 1.5, 5


def seconds(command, solver, limit=None):
    """Infinite if the solver is refused for this case, or runs past the limit."""
    with tempfile.TemporaryDirectory() as scratch:
        run = subprocess.Popen([*command, "--set", f"solver={json.dumps(solver | {'shortcuts': False})}", "--out", scratch], stderr=subprocess.PIPE)
        start = time.perf_counter()
        try:
            run.communicate(timeout=limit)
        except subprocess.TimeoutExpired:
            run.kill()
        return time.perf_counter() - start if run.wait() == 0 else float("inf")


def main(septum, case, *flags):
    command = [septum, "run", case, "--quiet", "--set", "output.fields=[]", *flags]
    limit = CLOSE * seconds(command, {})
    if limit == float("inf"):
        sys.exit(f"{case} does not run with auto; `septum check` says why")
    close = {"auto": {}} | {name: solver for name, solver in SOLVERS.items() if seconds(command, solver, limit) < limit}
    rounds = [[seconds(command, solver) for solver in close.values()] for _ in range(ROUNDS)]
    medians = dict(zip(close, map(statistics.median, zip(*rounds))))
    times = ", ".join(f"{name} {median:.2f}" for name, median in sorted(medians.items(), key=lambda entry: entry[1]))
    print(f"{case}: auto takes {medians['auto'] / min(medians.values()):.2f} times the least. Seconds: {times}")


if __name__ == "__main__":
    main(*sys.argv[1:])
