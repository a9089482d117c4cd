"""A case or a study in Python, as the JSON that the library reads.

Arrays by node or by element become files beside it. So they pass the checks of any file, and the `case.json` of a
result runs again without Python.
"""

import hashlib
import json
import math
import os
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ._arrays import finite, integers, reals, with_shape
from ._errors import InputError
from ._meshes import TAG_ARRAY, in_space, vtk_file

Source = Mapping[str, Any] | str | os.PathLike[str]
Changes = Mapping[str, Any] | None


def _is_array(value: object) -> bool:
    return hasattr(value, "__array__") and np.ndim(value) > 0


def _is_by_element(tags: object) -> bool:
    """As against a list of files of tags."""
    return _is_array(tags) or (isinstance(tags, list | tuple) and any(isinstance(tag, Real) for tag in tags[:1]))


def _role(names: list[str]) -> str | None:
    """What an array at this path stands for, unless it is a mere list."""
    if names[0] == "sizes":
        # A size holds changes to the study.
        names = names[2:]
    if names[:1] == ["axes"]:
        # Only the changes of a variant are keys of a case.
        names = names[4:]
    if not names or names[-2:-1] in (["probes"], ["leads"]):
        return None
    if names[-1] in ("fibres", "nodes"):
        return names[-1]
    # A variable of a CellML file may be named with its component.
    return "field" if {"parameters", "scale"} & set(names[-3:-1]) and names[-1] != "depth" else None


def _rows(array: np.ndarray[Any, Any]) -> bytes:
    """After their count, so that no value is taken for one."""
    return "\n".join(map(repr, [len(array), *array.tolist()])).encode()


class Inputs:
    """Writes the arrays of a case into a folder, which it makes if there are any."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()

    def given(self, source: Source, changes: Changes) -> tuple[str | Path, list[str]]:
        """The text or the path, and the changes as `--set` takes them."""
        if not isinstance(changes, Mapping | None):
            raise TypeError('set: expected a dict, as in {"time.end": 50}')
        assignments = [f"{path}={self.text(value, path)}" for path, value in (changes or {}).items()]
        if isinstance(source, Mapping):
            return self.text(source), assignments
        if not isinstance(source, str | os.PathLike):
            raise TypeError(f"expected a dict, a path or a built-in name, but found {type(source).__name__}")
        return Path(source), assignments

    def text(self, value: object, key: str = "") -> str:
        return json.dumps(self._plain(value, key))

    def _plain(self, value: Any, key: str) -> Any:
        names = key.lower().replace("fiber", "fibre").split(".")
        if names[-1] == "geometry" and (hasattr(value, "points") or isinstance(value, Mapping)):
            value = self._geometry(value if isinstance(value, Mapping) else {"mesh": value})
        if names[-2:-1] == ["geometry"] and names[-1] in ("points", "mesh"):
            raise InputError(f"{key}: cannot be changed alone; set the whole `geometry`")
        if _is_array(value) or (isinstance(value, list | tuple | range) and _role(names)):
            value = self._array(value, key, _role(names))
        if isinstance(value, Mapping):
            return {str(name): self._plain(own, f"{key}.{name}".lstrip(".")) for name, own in value.items()}
        if isinstance(value, list | tuple | range):
            return [self._plain(own, f"{key}[{index}]") for index, own in enumerate(value)]
        if isinstance(value, os.PathLike):
            return os.path.abspath(value)
        if isinstance(value, np.generic | np.ndarray):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"{key}: is {value}; give a finite number")
        if not isinstance(value, str | int | float | None):
            raise TypeError(f"{key}: a case cannot hold a {type(value).__name__}")
        return value

    def _array(self, array: Any, key: str, role: str | None) -> Any:
        if role == "fibres":
            rows = in_space(with_shape(finite(array, key), key, (None, 3), (None, 2), (None, 6), (None, 9)))
            text = "\n".join(" ".join(map(repr, row)) for row in rows.tolist())
            return {"path": self._write(key, "txt", text.encode())}
        if role == "field":
            return {"table": self._write(key, "txt", _rows(with_shape(reals(array, key), key, (None,))))}
        if role == "nodes":
            nodes = with_shape(integers(array, key, range(2**32)), key, (None,))
            return self._write(key, "vtx", _rows(nodes))
        return np.asarray(array).tolist()

    def _geometry(self, given: Mapping[str, Any]) -> Mapping[str, Any]:
        rest = dict(given)
        mesh = rest.pop("mesh", None)
        if mesh is None and "points" not in rest:
            return rest
        if "path" in rest or (mesh is not None and "points" in rest):
            raise InputError("geometry: has more than one of `path`, `mesh` and `points`; keep one")
        if mesh is None:
            points, cells = rest.pop("points"), rest.pop("cells", None)
        elif hasattr(mesh, "points") and hasattr(mesh, "cells"):
            points, cells = mesh.points, mesh.cells
        else:
            raise TypeError("geometry.mesh: expected a mesh of meshio or of septum; a file goes under `path`")
        tags = rest.pop("tags") if _is_by_element(rest.get("tags")) else None
        if tags is not None:
            rest.setdefault("tag_array", TAG_ARRAY)
        return {"kind": "file", **rest, "path": self._write("geometry", "vtk", vtk_file(points, cells, tags, mesh))}

    def _write(self, key: str, extension: str, content: bytes) -> str:
        # Named by its content, so that no earlier run loses a file and one that resumes finds the same.
        stem = re.sub(r"\W+", "-", key, flags=re.ASCII).strip("-")[-60:]
        path = self._folder / f"{stem}-{hashlib.sha256(content).hexdigest()[:12]}.{extension}"
        if not (path.is_file() and path.stat().st_size == len(content)):
            self._folder.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        return str(path)
