#!/usr/bin/env python3
"""race_monodomain.py SEPTUM: races finitewave 0.9.3 on the N-version slab, and prints the ratio of their times.

Both take TP06, seven-point stencils of 0.2 mm, and steps of 0.02 ms to 60 ms. finitewave's compilation is not timed,
and its nodes are the centres of the boxes, so it has a tenth fewer.
"""

import sys
import time

import finitewave
import numba
import numpy as np
from runs import THREADS, require_near, run

# In mm and ms.
SIDES, SPACING, STIMULUS_SIDE, DT, END = (20, 7, 3), 0.2, 1.5, 0.02, 60
ALONG, ACROSS = (intra * extra / (intra + extra) / 1.4 for intra, extra in ((0.17, 0.62), (0.019, 0.24)))

# TP06's epicardial state, by finitewave's names.
GATES = {"xr1": 0.00621, "xr2": 0.4712, "xs": 0.0095, "m": 0.00172, "h": 0.7444, "j": 0.7045, "d": 3.373e-5}
GATES |= {"f": 0.7888, "f2": 0.9755, "fcass": 0.9953, "s": 0.999998, "r": 2.42e-8, "rr": 0.9073}
STATE = GATES | {"u": -85.23, "cai": 0.000126, "casr": 3.64, "cass": 0.00036, "nai": 8.604, "ki": 136.89}


def peer() -> tuple[float, float]:
    """Its seconds, and the activation of the far corner."""
    numba.set_num_threads(THREADS)
    # It keeps a layer of empty nodes all around.
    shape = [round(side / SPACING) + 2 for side in SIDES]
    tissue = finitewave.CardiacTissue(shape)
    tissue.fibers = np.tile([1.0, 0.0, 0.0], (*shape, 1))
    model = finitewave.TenTusscherPanfilov2006()
    for name, value in STATE.items():
        setattr(model, f"init_{name}", value)
    model.cardiac_tissue, model.dr, model.dt, model.D_model, model.prog_bar = tissue, SPACING, DT, ALONG, False
    model.stencil = model.select_stencil(tissue)
    model.stencil.D_ac = ACROSS / ALONG
    cube = 3 * (1, 1 + round(STIMULUS_SIDE / SPACING))
    model.stim_sequence = finitewave.StimSequence()
    model.stim_sequence.add_stim(finitewave.StimCurrentCoord(0, 50000 / 1400, 2, *cube))
    activation = finitewave.ActivationTimeTracker()
    activation.threshold, activation.step = 0, 10
    model.tracker_sequence = finitewave.TrackerSequence()
    model.tracker_sequence.add_tracker(activation)
    model.t_max = DT
    model.run()
    model.t_max, start = END, time.perf_counter()
    model.run(initialize=False)
    return time.perf_counter() - start, activation.act_t[-2, -2, -2]


def main(septum: str) -> None:
    ours = run(septum, "niederer", {"discretization": {}, "time.dt": DT, "time.end": END, "output.fields": []})
    seconds, far = peer()
    require_near("the far corner's activation", ours.probe("far", "activation"), far, 0.08 * far)
    print(f"{ours.seconds:.2f} s against {seconds:.1f} s, {seconds / ours.seconds:.1f} times as fast")


if __name__ == "__main__":
    main(*sys.argv[1:])
