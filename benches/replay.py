#!/usr/bin/env python3
"""replay.py SEPTUM CASE [FLAG...]: predicts what the time steps of a run gain on more cores.

It runs the case on one thread with a log of its tasks, and replays them on workers that steal work as rayon's do.
Each task counts with the median of three runs, which leaves out the machine's interruptions.
The loops that lose the most time are listed. Memory and caches are taken to be as fast for many cores as for one.
"""

from __future__ import annotations

import heapq
import os
import subprocess
import sys
import tempfile
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median_low

WORKERS = (2, 16, 64)
RUNS = 3

# Nanoseconds: for another worker to steal a task, and for its end to reach the one that waits.
FORK, JOIN = 1000, 500


@dataclass
class Fork:
    """Two sequences that may run at once."""

    left: Sequence
    right: Sequence


# Nanoseconds of work and forks, in order.
Sequence = list[int | Fork]


def halved(tasks: list[Sequence]) -> Sequence:
    """rayon hands out a loop by halves."""
    middle = len(tasks) // 2
    return [Fork(halved(tasks[:middle]), halved(tasks[middle:]))] if middle else tasks[0]


def events(septum: str, case: str, *flags: str) -> Iterator[tuple[int, list[str]]]:
    """The words of each event, with the nanoseconds of work before it."""
    logs = []
    for _ in range(RUNS):
        with tempfile.TemporaryDirectory() as scratch:
            log = Path(scratch, "tasks")
            command = [septum, "run", case, "--out", f"{scratch}/out", "--threads", "1", "--quiet", *flags]
            subprocess.run(command, check=True, env=os.environ | {"SEPTUM_TASK_LOG": str(log)})
            logs.append(log.read_text().splitlines())
    for lines in zip(*logs, strict=True):
        yield median_low(int(line.partition(" ")[0]) for line in lines), lines[0].split()[1:]


def loops(log: Iterable[tuple[int, list[str]]]) -> Iterator[tuple[str, Sequence]]:
    """Each outermost loop within a step, by its place in the source, with the serial work that follows it."""
    open_forks: list[list[Sequence]] = [[[]]]
    place, in_step = "", False
    for nanoseconds, (word, *where) in log:
        open_forks[-1][-1].append(nanoseconds)
        if word == "fork":
            open_forks.append([[]])
        elif word == "next":
            open_forks[-1].append([])
        elif word == "join":
            tasks = open_forks.pop()
            open_forks[-1][-1] += halved(tasks)
        elif len(open_forks) == 1:
            if in_step:
                yield place, open_forks[0][0]
            place, open_forks = " ".join(where) or "the start of a step", [[[]]]
            in_step ^= word == "step"


def work(sequence: Sequence) -> int:
    return sum(item if isinstance(item, int) else work(item.left) + work(item.right) for item in sequence)


@dataclass
class Strand:
    """A sequence under way. `waiting` counts the unfinished halves of its last fork."""

    items: Iterator[int | Fork]
    parent: Strand | None = None
    waiting: int = 0
    stolen: bool = False


def duration(sequence: Sequence, workers: int) -> int:
    """A worker takes its own newest task first. Without one, it steals the oldest of any other."""
    queues: list[deque[Strand]] = [deque() for _ in range(workers)]
    idle, busy = list(range(1, workers)), [(0, 0, Strand(iter(sequence)))]

    def steal(worker: int, time: int) -> None:
        victim = max(queues, key=len)
        if victim:
            victim[0].stolen = True
            heapq.heappush(busy, (time + FORK, worker, victim.popleft()))
        else:
            idle.append(worker)

    while True:
        time, worker, strand = heapq.heappop(busy)
        item = next(strand.items, None)
        if isinstance(item, int):
            heapq.heappush(busy, (time + item, worker, strand))
        elif item is not None:
            strand.waiting = 2
            queues[worker].append(Strand(iter(item.right), strand))
            heapq.heappush(busy, (time, worker, Strand(iter(item.left), strand)))
            if idle:
                steal(idle.pop(), time)
        elif strand.parent is None:
            return time
        else:
            strand.parent.waiting -= 1
            if strand.parent.waiting == 0:
                heapq.heappush(busy, (time + JOIN * strand.stolen, worker, strand.parent))
            elif queues[worker]:
                heapq.heappush(busy, (time, worker, queues[worker].pop()))
            else:
                steal(worker, time)


def main(septum: str, case: str, *flags: str) -> None:
    serial: Counter[str] = Counter()
    parallel: dict[int, Counter[str]] = {workers: Counter() for workers in WORKERS}
    for place, sequence in loops(events(septum, case, *flags)):
        serial[place] += work(sequence)
        for workers, times in parallel.items():
            times[place] += duration(sequence, workers)
    print(f"1 core: {serial.total() / 1e9:.2f} s in steps")
    for workers, times in parallel.items():
        print(f"{workers} cores: {serial.total() / times.total():.1f} times as fast")
    lost = Counter({place: time - serial[place] // workers for place, time in times.items()})
    for place, _ in lost.most_common(12):
        share, gain = 100 * times[place] / times.total(), serial[place] / times[place]
        print(f"  {share:4.1f} % of that time, with a gain of {gain:4.1f}: {place}")


if __name__ == "__main__":
    main(*sys.argv[1:])
