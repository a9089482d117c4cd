import copy
import gc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import septum


def test_stepping_gives_the_bits_of_a_run(sheet):
    simulation, far = septum.Simulation(sheet), []
    while simulation.step():
        far.append(simulation.probes["far.v"])
    result = septum.run(sheet)
    assert_array_equal(far, result.probes["far.v"][1:])
    assert_array_equal(simulation.maps["activation"], result.maps["activation"])
    assert (simulation.time, simulation.summary["status"]) == (10, "finished")


def test_arrays_outlive_steps_and_their_simulation(sheet):
    simulation = septum.Simulation(sheet)
    simulation.run_until(2)
    arrays = [simulation.v, simulation.ue, simulation.states["m"], simulation.mesh.points]
    copies = [array.copy() for array in arrays]
    with pytest.raises(ValueError, match="read-only"):
        simulation.v[0] = 0
    simulation.run_until(5)
    del simulation
    gc.collect()
    for array, before in zip(arrays, copies, strict=True):
        assert_array_equal(array, before)


def test_a_pulse_can_follow_what_a_probe_senses(sheet):
    sheet["time"] = {"dt": 0.05, "end": 450}
    sheet["tissue"] = {"model": "monodomain"}
    simulation = septum.Simulation(sheet)
    simulation.run_until(20)
    while simulation.probes["far.v"] > -80:
        simulation.step()
    sensed = simulation.time
    simulation.add_stimulus(sheet["stimuli"][0], start=sensed + 20)
    simulation.run_until(np.inf)
    assert simulation.ue is None and (simulation.maps["beats"] == 2).all()
    assert 20 < simulation.maps["activation_last"].min() - sensed < 22


def test_v_and_states_start_and_block_a_wave(sheet):
    simulation = septum.Simulation(sheet | {"stimuli": []})
    x = simulation.mesh.points[:, 0]
    simulation.states["j"] = np.where(x > 0.25, 0, simulation.states["j"])
    simulation.v = np.where(x < 0.1, -10, simulation.v)
    simulation.run_until(5)
    activation = simulation.maps["activation"]
    assert np.isfinite(activation[x < 0.2]).all() and np.isnan(activation[x > 0.3]).all()


def test_what_is_refused_changes_nothing(sheet):
    simulation = septum.Simulation(sheet)
    simulation.run_until(1)
    for values, kind in [([1, 2], septum.InputError), (np.nan, septum.InputError), ("high", TypeError)]:
        with pytest.raises(kind):
            simulation.v = values
        with pytest.raises(kind):
            simulation.states["h"] = values
    with pytest.raises(KeyError, match="there are"):
        simulation.states["nothing"]
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.copy(simulation)
    with pytest.raises(AttributeError):
        simulation.V = 0
    with pytest.raises(septum.InputError, match=r"stimuli\[1\].start: lies before"):
        simulation.add_stimulus(sheet["stimuli"][0], start=0)
    simulation.run_until(10)
    assert simulation.summary["probes"] == septum.run(sheet).summary["probes"]


def test_the_end_brings_the_warnings_of_a_run(sheet):
    simulation = septum.Simulation(sheet | {"stimuli": []})
    with pytest.warns(septum.SeptumWarning, match="too weak"):
        simulation.add_stimulus(shape=sheet["stimuli"][0]["shape"], amplitude=1)
    with pytest.warns(septum.SeptumWarning, match="nothing activated"):
        simulation.run_until(10)


def test_a_gate_beyond_one_is_warned_of_at_once(sheet):
    simulation = septum.Simulation(sheet)
    with pytest.warns(septum.SeptumWarning, match="looks like a gate"):
        simulation.states["j"] = 5
