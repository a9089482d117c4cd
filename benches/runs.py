"""Timed runs of a septum program, for the scripts beside this one."""

import json
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent

# The races are stated for two cores.
THREADS = 2


@dataclass
class Run:
    seconds: float
    summary: dict[str, Any]

    def probe(self, name: str, figure: str) -> float:
        """Infinite for a figure of a beat that never came."""
        value = self.summary["probes"][name][figure]
        return float("inf") if value is None else float(value)


def run(septum: str, case: str | Path, settings: dict[str, Any] | None = None) -> Run:
    """The wall time includes the set-up and the output."""
    flags = [word for key, value in (settings or {}).items() for word in ("--set", f"{key}={json.dumps(value)}")]
    with tempfile.TemporaryDirectory() as scratch:
        command = [septum, "run", str(case), "--out", f"{scratch}/out", "--threads", str(THREADS), "--quiet", *flags]
        start = time.perf_counter()
        subprocess.run(command, check=True)
        return Run(time.perf_counter() - start, json.loads(Path(scratch, "out/summary.json").read_text()))


def require_near(what: str, found: float, expected: float, tolerance: float) -> None:
    if not abs(found - expected) <= tolerance:
        raise SystemExit(f"{what} is {found}, which is not within {tolerance:.3g} of {expected}")
