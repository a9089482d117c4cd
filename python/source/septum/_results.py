"""What runs give back."""

import csv
import html
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Values

Table = dict[str, NDArray[Any]]
"""Columns of equal length, by name. `pandas.DataFrame` takes it as it is."""


def _reals(cells: Sequence[str]) -> Values:
    return np.array([float(cell or "nan") for cell in cells])


def column(cells: Sequence[str]) -> NDArray[Any]:
    """Whole numbers, or real ones with NaN for an empty cell, or else text."""
    try:
        return np.array([int(cell) for cell in cells], dtype=np.int64)
    except (ValueError, OverflowError):
        pass
    try:
        return _reals(cells)
    except ValueError:
        return np.array(cells, dtype=object)


def by_column(rows: Iterable[Sequence[str]]) -> dict[str, Sequence[str]]:
    """The first row holds the headings."""
    return {cells[0]: cells[1:] for cells in zip(*rows, strict=True)}


def read_table(path: Path) -> Table:
    """A CSV file of numbers."""
    with path.open(newline="", encoding="utf-8") as file:
        columns = by_column(csv.reader(file))
    # The apostrophe that keeps a spreadsheet from taking a heading for a formula is no part of it.
    return {re.sub(r"^'(?=\s*[=+@-])", "", name): _reals(cells) for name, cells in columns.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """A mesh that was given keeps the numbers of its nodes, and those that `refine` makes come after them."""

    points: Values
    """A row for each node, in cm."""
    cells: dict[str, NDArray[np.int64]]
    """The nodes of each element, by meshio's name for its kind."""
    fibres: Values
    """A row for each element, in the order of `cells`."""
    sheets: Values
    """Likewise. They are zero where the muscle conducts alike in all directions across its fibre."""

    def __repr__(self) -> str:
        counts = "".join(f", {len(nodes)} {kind}" for kind, nodes in self.cells.items())
        return f"<septum.Mesh: {len(self.points)} nodes{counts}>"


class Numbering:
    """Carries values between the simulation's order of nodes and the user's. Nodes that it does without get NaN."""

    def __init__(self, arrays: tuple[Values, dict[str, NDArray[np.int64]], Values, Values, NDArray[np.int64]]) -> None:
        self.mesh, self._rows, self.count = Mesh(*arrays[:4]), arrays[4], len(arrays[0])

    def outwards(self, values: Values) -> Values:
        ordered = np.full(self.count, np.nan)
        ordered[self._rows] = values
        return ordered

    def inwards(self, values: Values) -> Values:
        return values[self._rows]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A finished run. Its tables have the columns of the CSV files of the same names."""

    summary: dict[str, Any]
    probes: Table
    steps: Table
    maps: Table
    """`activation`, `apd90` and the others of `maps.vtu`, by node."""
    mesh: Mesh
    report: str | None
    """The page, unless `output.fields` is empty."""
    folder: Path | None
    ecg: Table | None = None
    purkinje: Table | None = None
    singularities: Table | None = None

    def __repr__(self) -> str:
        return "<septum.Result: {time} ms on {nodes} nodes, {activated:.1%} activated>".format(**self.summary)

    def _repr_html_(self) -> str | None:
        style = "width: 100%; height: 900px; border: 0"
        frame = f'<iframe title="septum report" sandbox="allow-scripts" style="{style}" srcdoc="{{}}"></iframe>'
        return None if self.report is None else frame.format(html.escape(self.report))
