"""A simulation that its caller steps, and may change between the steps."""

import json
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Values, reals, with_shape
from ._cases import Changes, Inputs, Source
from ._errors import InputError, warn
from ._results import Mesh, Numbering, Table
from ._waiting import Progress, watch


class _Fields:
    """Hands out values by node and takes them back, and gives each warning once."""

    def __init__(self, core: _core.Simulation) -> None:
        self.core, self.numbering = core, Numbering(core.mesh())
        self._warned: list[str] = []

    def warn(self, warnings: list[str]) -> None:
        new = [warning for warning in warnings if warning not in self._warned]
        self._warned += new
        warn(new)

    def handed_out(self, values: Values) -> Values:
        # It is a copy, so writing to it would silently change nothing.
        ordered = self.numbering.outwards(values)
        ordered.flags.writeable = False
        return ordered

    def taken(self, given: ArrayLike, key: str) -> Values:
        count = self.numbering.count
        return self.numbering.inwards(np.broadcast_to(with_shape(reals(given, key), key, (count,), ()), count))


class States(Mapping[str, Values]):
    """The states of the membrane by name, each by node, with NaN where a node's model lacks it."""

    def __init__(self, fields: _Fields) -> None:
        self._fields, self._names = fields, fields.core.state_names()

    def __getitem__(self, name: str) -> Values:
        try:
            return self._fields.handed_out(self._fields.core.state(name))
        except InputError as error:
            raise KeyError(str(error)) from None

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        self._fields.core.set_state(name, self._fields.taken(values, name))
        self._fields.warn(self._fields.core.warnings())

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<states: {', '.join(self._names)}>"


class Simulation:
    """A case at t = 0, given as to `run`. It writes no files.

    Arrays are by node, in the order of `mesh.points`. They are read-only copies, which later steps leave alone. To
    change v or a state, assign a whole array or one number: `simulation.v = numpy.where(inside, 0, simulation.v)`.
    """

    __slots__ = ("_core", "_fields", "_progress", "_states")

    def __init__(self, case: Source, *, set: Changes = None, threads: int | None = None, progress: bool = True) -> None:
        with tempfile.TemporaryDirectory(prefix="septum-") as folder:
            given = Inputs(Path(folder)).given(case, set)
            self._core = watch(lambda _: _core.Simulation(given, threads), progress)
        self._fields, self._progress = _Fields(self._core), progress
        self._states = States(self._fields)
        self._fields.warn(self._core.warnings())

    def step(self) -> bool:
        """Takes one time step, and tells whether there was one to take: at `time.end` it does nothing."""
        stepped, is_last = self._core.step()
        if stepped and is_last:
            self._fields.warn(self.summary["warnings"])
        return stepped

    def run_until(self, time: float) -> None:
        """Steps until this time has been reached or passed, or else to `time.end`."""
        line = Progress(self._progress)
        try:
            now = self.time
            while now < time * (1 - 1e-12) and self.step():
                now = self.time
                line.show(f"t = {now:.2f} of {time:g} ms")
        finally:
            line.clear()

    def add_stimulus(self, stimulus: Mapping[str, Any] | None = None, /, **keys: Any) -> None:
        """Takes the keys of an entry of `stimuli`, as a dict or as keywords. Without a `start` it starts now."""
        with tempfile.TemporaryDirectory(prefix="septum-") as folder:
            self._core.add_stimulus(Inputs(Path(folder)).text({**(stimulus or {}), **keys}, "stimulus"))
        self._fields.warn(self._core.warnings())

    @property
    def time(self) -> float:
        """In ms."""
        return self._core.time()

    @property
    def v(self) -> Values:
        """The transmembrane potential in mV. In a bath it is zero, whatever is assigned."""
        return self._fields.handed_out(self._core.v())

    @v.setter
    def v(self, values: ArrayLike) -> None:
        self._core.set_v(self._fields.taken(values, "v"))

    @property
    def ue(self) -> Values | None:
        """The extracellular potential in mV, which the monodomain model lacks."""
        values = self._core.ue()
        return None if values is None else self._fields.handed_out(values)

    @property
    def states(self) -> States:
        """As in `simulation.states["Cai"]`, or `simulation.states["h"] = 0`."""
        return self._states

    @property
    def mesh(self) -> Mesh:
        return self._fields.numbering.mesh

    @property
    def probes(self) -> dict[str, float]:
        """The present values of the probes and leads, under names such as `apex.v`."""
        return dict(self._core.readings())

    @property
    def maps(self) -> Table:
        """`activation`, `apd90` and the other maps so far."""
        return {name: self._fields.numbering.outwards(values) for name, values in self._core.maps().items()}

    @property
    def ecg(self) -> Table | None:
        """The twelve leads so far, if the case has `output.ecg`."""
        return self._core.tables().get("ecg")

    @property
    def summary(self) -> dict[str, Any]:
        """The figures so far."""
        summary: dict[str, Any] = json.loads(self._core.summary())
        return summary

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Simulation cannot be copied or pickled; make another from the same case")

    def __repr__(self) -> str:
        return f"<septum.Simulation: t = {self.time:g} ms on {self._fields.numbering.count} nodes>"
