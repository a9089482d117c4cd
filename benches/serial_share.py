#!/usr/bin/env python3
"""serial_share.py SEPTUM CASE [FLAG...]: the share of a run's work that leaves a second core idle.

Samples a run on two threads with Linux's perf. With W the wall time and B the time that the threads spend
working, one works alone for 2W - B. That counts waits for the last task of a loop too, so it is an upper
bound on the serial share.
"""
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

PERIOD = 2.5e-4
WAITING = re.compile(r"rayon_core::(sleep|registry::WorkerThread::(wait_until|find_work))|crossbeam_(deque|epoch)|sched|yield|futex|syscall|SYSCALL|task_switch")


def main(septum, case, *flags):
    with tempfile.TemporaryDirectory() as scratch:
        record = ["perf", "record", "--quiet", "-e", "cpu-clock", "-c", str(int(PERIOD * 1e9)), "-o", f"{scratch}/data"]
        subprocess.run([*record, septum, "run", case, "--out", f"{scratch}/out", "--threads", "2", "--quiet", *flags], check=True)
        lines = subprocess.check_output(["perf", "script", "-i", f"{scratch}/data", "-F", "time,ip,sym"], text=True).splitlines()
        setup = json.loads(Path(scratch, "out/summary.json").read_text())["seconds"]["setup"]
        steps = sum(float(row.split(",")[-1]) for row in Path(scratch, "out/steps.csv").read_text().splitlines()[1:])
    samples = [(float(line.split(":")[0]), not WAITING.search(line)) for line in lines]
    start = samples[0][0]
    for name, begin, end in (("set-up", start, start + setup), ("steps", start + setup, start + setup + steps)):
        busy = PERIOD * sum(working for time, working in samples if begin <= time < end)
        print(f"{name}: {end - begin:.2f} s, of whose work {100 * (2 * (end - begin) - busy) / busy:.1f} % ran alone")


if __name__ == "__main__":
    main(*sys.argv[1:])
