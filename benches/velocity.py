#!/usr/bin/env python3
"""velocity.py SEPTUM PLOT.svg: the largest error at the nine points of the N-version benchmark, against seconds."""

import json
import sys

import matplotlib.pyplot as plt
from runs import HERE, run

POINTS = json.loads((HERE.parent / "tests/data/niederer-converged.json").read_text())["points"]

# Each element size in mm, with a time in ms by which the slowest of its waves has arrived.
SIZES = {0.5: 150, 0.25: 75, 0.125: 52}
SETTINGS = {
    "lumped mass": {"mass": "lumped"},
    "consistent mass": {"mass": "consistent", "quadrature": "gauss"},
    "correct_velocity": {"correct_velocity": True},
}
MESHES = {"box": ("boxes", "s-"), "simplex": ("tetrahedra", "^--")}


def measure(septum: str, cells: str, size: float, discretization: object) -> tuple[float, float]:
    probes = {name: point["cm"] for name, point in POINTS.items()}
    settings = {"geometry.cells": cells, "geometry.spacing": size / 10, "discretization": discretization}
    settings |= {"discretization.allow_coarse": True, "time.dt": 0.05, "time.end": SIZES[size]}
    timed = run(septum, "niederer", settings | {"output": {"fields": [], "probes": probes}})
    return timed.seconds, max(abs(timed.probe(name, "activation") - point["ms"]) for name, point in POINTS.items())


def main(septum: str, plot: str) -> None:
    plt.rcParams["svg.fonttype"] = "none"
    figure, axes = plt.subplots(figsize=(7.5, 4), layout="constrained")
    for colour, (name, discretization) in enumerate(SETTINGS.items()):
        for cells, (mesh, style) in MESHES.items():
            points = [measure(septum, cells, size, discretization) for size in SIZES]
            print(f"{name}, {mesh}:", ", ".join(f"{error:.2f} ms in {seconds:.1f} s" for seconds, error in points))
            axes.loglog(*zip(*points, strict=True), style, color=f"C{colour}", label=f"{name}, {mesh}")
    sizes = ", ".join(map(str, SIZES))
    axes.set(xlabel="Seconds", ylabel="Largest error in activation (ms)", title=f"From left to right: {sizes} mm")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(plot, metadata={"Date": None})


if __name__ == "__main__":
    main(*sys.argv[1:])
