#!/usr/bin/env python3
"""threads.py SEPTUM CASE [FLAG...]: how much faster two threads are than one, and how much the machine allows.

Two separate runs of one thread each wait for nothing but memory and cache. Their joint rate is therefore the
most that two threads could reach. The three kinds of run take turns, and the medians are printed.
"""
import statistics
import subprocess
import sys
import tempfile
import time

ROUNDS = 9


def seconds(command, threads, copies):
    with tempfile.TemporaryDirectory() as scratch:
        start = time.perf_counter()
        runs = [subprocess.Popen([*command, "--threads", str(threads), "--out", f"{scratch}/{k}"]) for k in range(copies)]
        if any([run.wait() for run in runs]):
            sys.exit("a run failed")
        return time.perf_counter() - start


def main(septum, case, *flags):
    command = [septum, "run", case, "--quiet", *flags]
    rounds = [[seconds(command, *kind) for kind in ((1, 1), (2, 1), (1, 2))] for _ in range(ROUNDS)]
    for name, ratios in (("two threads", [one / two for one, two, _ in rounds]),
                         ("two separate runs", [2 * one / pair for one, _, pair in rounds])):
        print(f"{name}: {statistics.median(ratios):.2f} times the rate of one thread ({min(ratios):.2f} to {max(ratios):.2f})")


if __name__ == "__main__":
    main(*sys.argv[1:])
