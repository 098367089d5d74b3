"""MAT, HDF5 and NPZ files, each opened as the same tree of named arrays."""

import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ...engine import Error, listing
from ..recordings.channels import Recording
from ..recordings.options import TICKS_PER_SECOND, InputOptions
from .exports import rearranged
from .isolated import parse_apart
from .names import is_time, time_unit
from .variables import Tree, interpret

MOST_VALUES = 500_000_000
_MOST_VARIABLES = 20_000
_DEEPEST = 16
_PARSE_MAT = f"""
import math, scipy.io
with open(path, "rb") as file:
    count = sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(file))
    parsed = count, scipy.io.loadmat(file, simplify_cells=True) if count <= {MOST_VALUES} else None
"""


class _Loader:
    """Turns a library's objects into a tree, within limits, and notes what it leaves out."""

    def __init__(self, path: Path) -> None:
        self.path, self.values, self.variables = path, 0, 0
        self.left_out: list[str] = []

    def recording(self, format: str, tree: Tree, options: InputOptions) -> Recording:
        warnings = []
        if self.left_out:
            warnings.append(
                f"{listing(self.left_out, 6)} cannot be read. Save tables, strings, complex "
                "numbers and objects as plain arrays or structs (in MATLAB, with table2struct)"
            )
        return interpret(self.path, format, rearranged(tree), options, warnings)

    def count(self, values: int, depth: int = 0) -> None:
        self.values += values
        self.variables += 1
        if self.values > MOST_VALUES or self.variables > _MOST_VARIABLES or depth > _DEEPEST:
            raise Error(
                f"{self.path} is beyond the limits of {MOST_VALUES:,} numbers, {_MOST_VARIABLES:,} "
                f"variables and {_DEEPEST} levels. Save one trial to a file, or export it as CSV."
            )

    def branch(self, items: Any, depth: int) -> Tree:
        self.count(0, depth)
        leaves = {str(key): self.leaf(str(key), value, depth + 1) for key, value in items}
        return {key: leaf for key, leaf in leaves.items() if leaf is not None}

    def leaf(self, name: str, value: Any, depth: int) -> Any:
        if isinstance(value, dict):
            return self.branch(value.items(), depth)
        if hasattr(value, "_fieldnames"):
            return self.branch(((key, getattr(value, key)) for key in value._fieldnames), depth)
        if isinstance(value, list):
            return self._cells(name, value, depth)
        if type(value).__name__ in ("MatlabOpaque", "MatlabFunction", "MatlabObject"):
            return self.leave_out("MATLAB object" if name == "None" else name)
        array = np.asarray(value)
        if array.dtype.names:
            return self.branch(((key, array[key]) for key in array.dtype.names), depth)
        if array.dtype.kind in "mM":
            return (array - np.zeros((), array.dtype)) / np.timedelta64(1, "s")
        if array.dtype.kind in "biuf":
            return array.astype(float) if array.dtype.kind == "b" or array.size == 1 else array
        if array.dtype.kind in "SU" or array.dtype == object and array.ndim:
            return self._cells(name, array.ravel().tolist(), depth)
        return self.leave_out(name)

    def leave_out(self, name: str) -> None:
        self.left_out.append(f"'{name}'")

    def _cells(self, name: str, items: list[Any], depth: int) -> Any:
        """A cell array or a struct array: as text, as numbers, or as a struct of its elements."""
        items = ["" if isinstance(item, np.ndarray) and not item.size else item for item in items]
        if all(isinstance(item, str | bytes) for item in items):
            texts = [_text(item) for item in items]
            return texts[0] if len(texts) == 1 else texts or ""
        if all(isinstance(item, int | float) for item in items):
            return np.array(items, float)
        return self.branch(((f"{name}{k + 1}", item) for k, item in enumerate(items)), depth)

    def hdf5(self, name: str, node: Any, depth: int) -> Any:
        import h5py

        if isinstance(node, h5py.Dataset):
            return self._dataset(name, node, depth)
        if not isinstance(node, h5py.Group):
            return None
        self.count(0, depth)
        # Links could lead to other files.
        keys = [str(k) for k in node if isinstance(node.get(k, getlink=True), h5py.HardLink)]
        children = {key: self.hdf5(key, node[key], depth + 1) for key in keys if key[0] != "#"}
        if "starting_time" in keys and "rate" in node["starting_time"].attrs:  # As NWB has it.
            children["rate"] = self.leaf("rate", node["starting_time"].attrs["rate"], depth)
        return {k: v for k, v in children.items() if v is not None} | self._attributes(node)

    def _dataset(self, name: str, node: Any, depth: int) -> Any:
        import h5py

        kind = _text(node.attrs.get("MATLAB_class", ""))
        if node.external or node.is_virtual or "MATLAB_object_decode" in node.attrs:
            return self.leave_out(name)
        if node.shape is None or node.attrs.get("MATLAB_empty"):
            return "" if kind == "char" else np.empty(0)
        self.count(math.prod(node.shape) * max(1, node.dtype.itemsize // 8), depth)
        value = node[()]
        if h5py.check_ref_dtype(node.dtype):
            value = [self.hdf5(name, node.file[ref], depth + 1) for ref in np.ravel(value) if ref]
        elif kind == "char":
            value = ["".join(map(chr, row)) for row in np.atleast_2d(value).T]
        elif kind:
            value = np.transpose(value)
        leaf, attributes = self.leaf(name, value, depth), self._attributes(node)
        if isinstance(leaf, dict):
            return leaf | attributes
        if not attributes or not isinstance(leaf, np.ndarray) or leaf.size == 1:
            return leaf
        if is_time(name):
            # A time vector stays where its neighbours can find it, and so must lose its unit.
            units = (time_unit("", str(v)) for k, v in attributes.items() if "unit" in k.lower())
            return leaf / TICKS_PER_SECOND[next(units, None) or "s"]
        return {"values": leaf} | attributes

    def _attributes(self, node: Any) -> Tree:
        items = [
            (f"@{k}", node.attrs[k]) for k in node.attrs if not k.startswith(("MATLAB_", "H5"))
        ]
        known = len(self.left_out)
        tree = self.branch(items, 0) if items else {}
        del self.left_out[known:]
        return tree


def _text(value: object) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip("\0 ")


def read_mat(path: Path, options: InputOptions) -> Recording:
    loader = _Loader(path)
    count, variables = parse_apart(_PARSE_MAT, path)
    loader.count(count)
    tree = loader.branch(((k, v) for k, v in variables.items() if not k.startswith("__")), 0)
    return loader.recording("MAT", tree, options)


def read_hdf5(path: Path, options: InputOptions) -> Recording:
    import h5py

    loader = _Loader(path)
    with h5py.File(path, "r", locking=False) as file:
        tree = loader.hdf5("", file, 0)
        format = "MAT 7.3" if file.userblock_size and path.suffix.lower() == ".mat" else "HDF5"
    for device in tree.values():
        if isinstance(device, dict) and "raw" in device and "@sampling rate" in device:
            # OpenSignals keeps thumbnails of its signals, and bookkeeping, beside them.
            format = "OpenSignals HDF5"
            for key in ("support", "events", "plugin"):
                device.pop(key, None)
            device["raw"] |= device.pop("digital", {})
    return loader.recording(format, tree, options)


def read_npz(path: Path, options: InputOptions) -> Recording:
    loader, arrays = _Loader(path), {}
    if not zipfile.is_zipfile(path):
        single = np.load(path, mmap_mode="r", allow_pickle=False)
        loader.count(single.size)
        return loader.recording("NPY", loader.branch([(path.stem, np.array(single))], 0), options)
    with np.load(path, allow_pickle=False) as archive:
        loader.count(sum(member.file_size for member in archive.zip.infolist()) // 8)
        for name in archive.files:
            try:
                arrays[name] = archive[name]
            except ValueError as error:
                if "pickle" not in str(error):
                    raise
                loader.leave_out(name)
    return loader.recording("NPZ", loader.branch(arrays.items(), 0), options)
