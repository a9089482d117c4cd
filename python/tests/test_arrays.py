from pathlib import Path

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import septum


@pytest.fixture
def shuffled(sheet):
    """The sheet as arrays in mm, with its nodes in another order and one more that no element uses."""
    mesh = septum.Simulation(sheet).mesh
    order = np.random.default_rng(1).permutation(len(mesh.points))
    points = np.vstack([[9, 9], 10 * mesh.points[order, :2]])
    cells = {"quad": 1 + np.argsort(order)[mesh.cells["quad"]].astype("i4")}
    sheet["discretization"] = {"quadrature": "gauss"}
    sheet["solver"] = {"method": "direct"}
    geometry = {"points": points, "cells": cells, "unit": "mm"}
    return sheet | {"geometry": geometry, "fibres": mesh.fibres[:, :2]}, order


def test_results_keep_the_users_order_of_nodes(sheet, shuffled):
    case, order = shuffled
    ours, built_in = septum.run(case), septum.run(sheet)
    assert_allclose(ours.mesh.points[:, :2], case["geometry"]["points"] / 10, atol=1e-15)
    assert_array_equal(np.sort(ours.mesh.cells["quad"]), np.sort(case["geometry"]["cells"]["quad"]))
    assert np.isnan(ours.maps["activation"][0])
    assert_allclose(ours.maps["activation"][1:], built_in.maps["activation"][order], atol=2e-6)


def test_the_mesh_of_a_result_brings_its_fibres_and_sheets(sheet):
    sheet |= {"discretization": {"quadrature": "gauss"}, "solver": {"method": "direct"}}
    for fibres in [{"direction": [0, 1, 0], "sheet": [0, 0, 1]}, {"direction": [0, 1, 0]}]:
        changes = {"fibres": fibres, "discretization.allow_coarse": True, "time.end": 2}
        first = septum.run(sheet, set=changes)
        again = septum.run(sheet, set=changes | {"geometry": {"mesh": first.mesh, "unit": "cm"}, "fibres": None})
        assert_allclose(again.maps["activation"], first.maps["activation"], atol=2e-6)


def test_kinds_of_cell_keep_their_order(shuffled):
    case, _ = shuffled
    quads = case["geometry"]["cells"]["quad"]
    case["geometry"]["cells"] = {"quad": quads[1:], "triangle": quads[0, [[0, 1, 2], [0, 2, 3]]]}
    assert list(septum.Simulation(case | {"fibres": {"direction": [1, 0]}}).mesh.cells) == ["quad", "triangle"]


def test_a_name_of_the_users_makes_no_array_a_file(sheet):
    assert "nodes.v" in septum.Simulation(sheet, set={"output.probes": {"nodes": np.zeros(2)}}).probes


def test_refinement_adds_its_nodes_after_the_users(shuffled):
    case, _ = shuffled
    simulation = septum.Simulation(case, set={"geometry.refine": 1})
    points, given = simulation.mesh.points, case["geometry"]["points"]
    assert len(points) == 81 * 11 + 1
    assert_allclose(points[: len(given), :2], given / 10, atol=1e-15)
    assert_allclose(np.ptp(points[simulation.mesh.cells["quad"], :2], axis=1), 0.005)
    simulation.v = points[:, 0] - 80
    assert_array_equal(simulation.v[1:], points[1:, 0] - 80)


def test_a_parameter_field_acts_at_its_nodes(shuffled):
    case, _ = shuffled
    is_right = case["geometry"]["points"][:, 0] > 2
    membrane = {"model": "lr1", "settle": 500, "parameters": {"Ko": np.where(is_right, 9, 5.4)}}
    v = septum.Simulation(case | {"membrane": membrane}).v[1:]
    assert_array_equal(v > -78, is_right[1:])


def test_tags_and_node_lists_select_what_they_mark(shuffled):
    case, _ = shuffled
    geometry = case["geometry"]
    x = geometry["points"][:, 0]
    geometry["tags"] = np.where(x[geometry["cells"]["quad"]].mean(axis=1) < 1, 7, 0)
    expected = septum.run(case).probes["far.v"]
    for shape in [{"tags": [7]}, {"nodes": np.flatnonzero(x < 1.01)}, {"nodes": np.flatnonzero(x < 1.01).tolist()}]:
        assert_array_equal(septum.run(case, set={"stimuli[0].shape": shape}).probes["far.v"], expected)
    geometry["tags"] = geometry["tags"].tolist()
    assert_array_equal(septum.run(case, set={"stimuli[0].shape": {"tags": [7]}}).probes["far.v"], expected)


def test_a_mesh_of_meshio_brings_its_arrays_and_runs_again_from_the_folder(shuffled, command):
    case, _ = shuffled
    points, cells, fibres = case["geometry"]["points"], case["geometry"]["cells"], case.pop("fibres")
    factor = np.linspace(0.9, 1, len(points)).round(1)
    mesh = meshio.Mesh(points, cells, point_data={"my factor": factor}, cell_data={"fibres": [fibres]})
    plain = septum.run(case | {"fibres": fibres}, set={"membrane.scale.g_Na": factor})
    case |= {"geometry": {"mesh": mesh, "unit": "mm"}}
    result = septum.run(case, "out", set={"membrane.scale.g_Na": {"array": "my factor"}})
    assert_array_equal(result.probes["far.v"], plain.probes["far.v"])
    assert command("run", "out/case.json", "--out", "again").returncode == 0
    assert Path("again/probes.csv").read_text() == Path("out/probes.csv").read_text()


@pytest.mark.parametrize(
    ("key", "spoil", "kind", "message"),
    [
        ("points", lambda points: points.T, septum.InputError, r"points: has the shape \(2, 247\)"),
        ("points", lambda points: points * np.nan, septum.InputError, r"points\[0, 0\]: is nan"),
        ("points", lambda points: points + 0j, TypeError, "complex"),
        ("points", lambda points: [[0, 0], [1]], septum.InputError, "is no array"),
        ("cells", lambda cells: cells["quad"], TypeError, "by their kind"),
        ("cells", lambda cells: {}, septum.InputError, "is empty"),
        ("cells", lambda cells: {"quads": cells["quad"]}, septum.InputError, "no kind of cell"),
        ("cells", lambda cells: {"triangle": cells["quad"]}, septum.InputError, r"\(n, 3\) was expected"),
        ("cells", lambda cells: {"quad": cells["quad"] + 1}, septum.InputError, "is 247; expected 0 to 246"),
        ("cells", lambda cells: {"quad": cells["quad"] - 2}, septum.InputError, "is -1"),
        ("cells", lambda cells: {"quad": cells["quad"] * 1.0}, TypeError, "whole numbers"),
        ("tags", lambda _: np.zeros(3, int), septum.InputError, "tags: has the shape"),
        ("unit", lambda _: None, septum.InputError, "geometry.unit"),
    ],
)
def test_a_wrong_mesh_is_an_exception(shuffled, key, spoil, kind, message):
    case, _ = shuffled
    case["geometry"][key] = spoil(case["geometry"].get(key))
    with pytest.raises(kind, match=message):
        septum.run(case)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("fibres", np.ones((7, 3)), "7 rows"),
        ("fibres", np.ones(3), "has the shape"),
        ("membrane.scale.g_Na", np.ones(7), "7 rows"),
        ("membrane.scale.g_Na", np.ones(246), "246 rows"),
        ("membrane.scale.g_Na", np.full(247, np.nan), "g_Na"),
        ("stimuli[0].shape.nodes", np.array([-1]), "is -1"),
        ("stimuli[0].shape", {"nodes": np.array([247])}, "247"),
        ("time.end", float("nan"), "finite"),
    ],
)
def test_a_wrong_field_is_an_exception(shuffled, path, value, message):
    with pytest.raises(septum.InputError, match=message):
        septum.run(shuffled[0], set={path: value})
