import html
import json
import multiprocessing
import os
import re
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import septum


def test_a_run_has_the_bits_of_the_command_on_any_threads(sheet, command):
    sheet["output"]["ecg"] = True
    assert command("run", sheet, "--out", "theirs").returncode == 0
    for threads in [1, 3]:
        result = septum.run(sheet, threads=threads)
        for name in ["probes", "ecg"]:
            theirs = pd.read_csv(f"theirs/{name}.csv", dtype=float)
            ours = pd.DataFrame(getattr(result, name))
            pd.testing.assert_frame_equal(ours.drop(columns="time"), theirs.drop(columns="time"), check_exact=True)
        assert result.summary["threads"] == threads
    assert result.summary["probes"] == json.loads(Path("theirs/summary.json").read_text())["probes"]
    maps = meshio.read("theirs/maps.vtu")
    assert_array_equal(result.maps["activation"].astype("f4"), maps.point_data["activation"])
    assert_array_equal(result.mesh.points, maps.points)
    assert_array_equal(result.mesh.cells["quad"], maps.cells[0].data)


def test_a_run_leaves_files_only_in_out(sheet):
    result = septum.run("slab", set={"geometry": sheet["geometry"], "stimuli": sheet["stimuli"], "output": None})
    assert (result.folder, result.ecg, os.listdir()) == (None, None, [])
    Path("case.json").write_text(json.dumps(sheet))
    assert (septum.run(Path("case.json"), "out").folder / "frames/frame-000010.vtu").exists()
    with pytest.raises(septum.InputError, match="already holds results"):
        septum.run("case.json", "out")
    resumed = septum.run("case.json", "out", set={"time.end": np.float64(12)}, resume=True)
    assert_array_equal(resumed.probes["time"][[0, -1]], [0, 12])
    assert septum.run("case.json", "out", force=True).summary["time"] == 10


def test_a_notebook_gets_the_whole_report_as_text_in_a_frame(sheet):
    result = septum.run(sheet)
    assert "<canvas" in result.report
    assert (
        html.unescape(re.fullmatch('<iframe [^<>]*srcdoc="([^"<>]*)"></iframe>', result._repr_html_())[1])
        == result.report
    )
    assert septum.run(sheet, set={"output.fields": []})._repr_html_() is None


def test_a_probe_keeps_a_name_that_a_spreadsheet_would_not(sheet):
    assert list(septum.run(sheet, set={"output.probes": {"-1": [0, 0]}}).probes) == ["time", "-1.v", "-1.ue"]


def test_errors_have_the_messages_of_the_command(sheet, command):
    for change, kind in [({"tisue": {}}, septum.InputError), ({"time": {"dt": -1, "end": 1}}, ValueError)]:
        with pytest.raises(kind) as caught:
            septum.run(sheet | change)
        assert command("run", sheet | change).stderr == f"error: {caught.value}\n"
    with pytest.warns(septum.SeptumWarning), pytest.raises(septum.ComputationError, match="failed near"):
        septum.run(sheet, set={"time": {"scheme": "imex", "dt": 3, "end": 300}, "membrane.scale.I_ion": 100})


def test_each_warning_comes_once_and_at_the_callers_line(sheet):
    with pytest.warns(septum.SeptumWarning) as caught:
        result = septum.run(sheet, set={"stimuli[0].amplitude": 2})
    assert [str(warning.message) for warning in caught] == result.summary["warnings"]
    assert len(caught) == 2 and {warning.filename for warning in caught} == {__file__}


def activated(case):
    return septum.run(case).summary["activated"]


def test_a_forked_process_can_run_after_its_parent(sheet):
    assert activated(sheet) == 1
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(activated, [sheet]).get(60) == 1


def test_a_sweep_is_the_table_of_the_command(sheet, command):
    Path("base.json").write_text(json.dumps(sheet))
    axes = {"g": {"key": "membrane.scale.g_Na", "values": [1, 0.8, 0.9]}, "how": {"variants": {"=plain": {}}}}
    study = {"base": "base.json", "axes": axes, "record": {"far": "probes.far.activation"}}
    Path("signal.py").write_text("raise SystemExit('a file of the user was imported')")
    ours = pd.DataFrame(septum.sweep(study, only={"g": [1.0, 0.8]}))
    assert command("sweep", study, "--only", "g=1,0.8", "--out", "theirs").returncode == 0
    theirs = pd.read_csv("theirs/results.csv")
    assert list(ours) == list(theirs) and list(ours["how"]) == ["=plain"] * 2
    pd.testing.assert_frame_equal(ours[["point", "g", "far"]], theirs[["point", "g", "far"]], check_exact=True)


def test_the_values_of_an_axis_in_a_size_are_no_field(sheet):
    axes = {"scale": {"key": "membrane.scale.g_Na", "values": [1]}}
    study = {"base": sheet, "axes": axes, "sizes": {"large": {"axes.scale.values": [0.8, 0.9]}}}
    assert list(septum.sweep(study, size="large")["scale"]) == [0.8, 0.9]


def test_a_point_that_fails_is_a_warning_and_a_row(sheet):
    sheet["time"] = {"scheme": "imex", "dt": 3, "end": 300}
    with pytest.warns(septum.SeptumWarning) as caught:
        table = septum.sweep({"base": sheet, "axes": {"I": {"key": "membrane.scale.I_ion", "values": [100]}}})
    assert list(table["status"]) == ["failed"] and str(caught[0].message) == f"point 1: {table['message'][0]}"


def test_a_cell_is_that_of_the_command(command):
    trace = septum.cell("tp06-epi", scale={"g_Kr": 0.5}, parameters={"Ko": "5 mM"}, record="Cai", end=500, dt=0.02)
    theirs = command(*"cell tp06-epi --scale g_Kr=0.5 --param Ko=5 --end 500 --dt 0.02 --json".split())
    table = pd.DataFrame(trace)
    assert trace.figures == json.loads(theirs.stdout) and list(table) == ["time", "v", "Cai"]
    assert table["v"].max() == trace.figures["v_peak_mV"]
    with pytest.raises(septum.InputError, match="did you mean g_Kr"):
        septum.cell("tp06-epi", scale={"g_Krr": 0.5})
    with pytest.warns(septum.SeptumWarning, match="did not fire"):
        septum.cell("lr1", amplitude=1, end=50)
