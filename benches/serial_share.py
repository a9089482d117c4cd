#!/usr/bin/env python3
"""serial_share.py SEPTUM CASE [FLAG...]: the share of a run that lies outside every parallel loop.

Samples the call stacks of a run on one thread with Linux's perf. A sample is serial if no rayon task lies
between it and the run that it belongs to, or if it is in METIS, whose calls take turns.
"""
import collections
import re
import subprocess
import sys
import tempfile

TASK = re.compile(r"rayon_core::join|rayon::iter")
STEP = re.compile(r"Simulation::step|Stepper>::step|Population::advance")
METIS = re.compile(r"metis", re.IGNORECASE)
CALLER = re.compile(r"septum::(cli|study|case)::|Simulation::")


def is_serial(stack):
    callers = list(CALLER.finditer(stack))
    return METIS.search(stack) or callers and not TASK.search(stack[:callers[-1].start()])


def main(septum, case, *flags):
    with tempfile.TemporaryDirectory() as scratch:
        record = ["perf", "record", "--quiet", "-F", "200", "-m", "64M", "--call-graph", "dwarf,65528", "-o", f"{scratch}/data"]
        subprocess.run([*record, septum, "run", case, "--out", f"{scratch}/out", "--threads", "1", "--quiet", *flags], check=True)
        script = ["perf", "script", "--no-inline", "--max-stack", "512", "-i", f"{scratch}/data", "-F", "time,ip,sym"]
        stacks = subprocess.check_output(script, text=True, stderr=subprocess.DEVNULL).strip().split("\n\n")
    # Stacks too deep to unwind are inside tasks, and the first step divides them between the phases.
    first_step = next(k for k, stack in enumerate(stacks) if STEP.search(stack))
    for name, samples in (("set-up", stacks[:first_step]), ("steps", stacks[first_step:])):
        serial = list(filter(is_serial, samples))
        print(f"{name}: {100 * len(serial) / len(samples):.1f} % of {len(samples)} samples are serial")
        modules = collections.Counter((re.findall(r"septum::(\w+::\w+)", stack) or ["METIS"])[0] for stack in serial)
        print("".join(f"  {100 * count / len(samples):4.1f} % {module}\n" for module, count in modules.most_common(4)), end="")


if __name__ == "__main__":
    main(*sys.argv[1:])
