"""MAT, HDF5 and NPZ files, each opened as the same tree of named arrays."""

import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ...engine.errors import Error, listing
from ..options import InputOptions
from ..recording import Recording
from .names import is_time
from .variables import Tree, interpret

MOST_VALUES = 500_000_000
_MOST_VARIABLES = 20_000
_DEEPEST = 16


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
        try:
            return interpret(self.path, format, tree, options, warnings)
        except Error as error:
            named = str(error).startswith(str(self.path))
            raise error if named else Error(f"{self.path}: {error}") from None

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
        if type(value).__name__ in ("MatlabOpaque", "MatlabFunction", "MatlabObject"):
            self.left_out.append("a MATLAB object" if name == "None" else f"'{name}'")
            return None
        array = None if isinstance(value, list) else np.asarray(value)
        if array is not None and array.dtype.names:
            return self.branch(((key, array[key]) for key in array.dtype.names), depth)
        if array is not None and array.dtype.kind in "biuf":
            return array.astype(np.uint8) if array.dtype.kind == "b" else array
        if array is not None and (
            array.dtype.kind not in "OSU"
            or array.dtype == object
            and not array.ndim
            and not isinstance(array.item(), str | bytes)
        ):
            self.left_out.append(f"'{name}'")
            return None
        items = value if array is None else array.ravel().tolist()
        items = ["" if isinstance(item, np.ndarray) and not item.size else item for item in items]
        if all(isinstance(item, str | bytes) for item in items):
            texts = [_text(item) for item in items]
            return texts[0] if len(texts) == 1 else texts or ""
        if all(isinstance(item, int | float) for item in items):
            return np.array(items, float)
        return self.branch(((f"{name}{k + 1}", item) for k, item in enumerate(items)), depth)

    def hdf5(self, name: str, node: Any, depth: int) -> Any:
        import h5py

        kind = _text(node.attrs.get("MATLAB_class", ""))
        if isinstance(node, h5py.Group):
            self.count(0, depth)
            # Links and external storage could lead to other files.
            keys = [k for k in node if isinstance(node.get(k, getlink=True), h5py.HardLink)]
            children = {k: self.hdf5(k, node[k], depth + 1) for k in keys if k[0] != "#"}
            return {k: v for k, v in children.items() if v is not None} | self._attributes(node)
        if not isinstance(node, h5py.Dataset) or node.shape is None:
            return None
        if node.external or node.is_virtual or "MATLAB_object_decode" in node.attrs:
            self.left_out.append(f"'{name}'")
            return None
        self.count(math.prod(node.shape) * max(1, node.dtype.itemsize // 8), depth)
        if node.attrs.get("MATLAB_empty"):
            return "" if kind == "char" else np.empty(0)
        value = node[()]
        if h5py.check_ref_dtype(node.dtype):
            value = [self.hdf5(name, node.file[ref], depth + 1) for ref in np.ravel(value) if ref]
        elif kind == "char":
            value = ["".join(map(chr, row)) for row in np.atleast_2d(value).T]
        elif kind:
            value = np.transpose(value)
        leaf, attributes = self.leaf(name, value, depth), self._attributes(node)
        return (
            {"values": leaf} | attributes
            if attributes and isinstance(leaf, np.ndarray) and not _is_time_or_scalar(name, leaf)
            else leaf
        )

    def _attributes(self, node: Any) -> Tree:
        items = [
            (f"@{k}", node.attrs[k]) for k in node.attrs if not k.startswith(("MATLAB_", "H5"))
        ]
        known = len(self.left_out)
        tree = self.branch(items, 0) if items else {}
        del self.left_out[known:]
        return tree


def _is_time_or_scalar(name: str, values: np.ndarray) -> bool:
    return values.size == 1 or is_time(name)


def _text(value: object) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip("\0 ")


def read_mat(path: Path, options: InputOptions) -> Recording:
    import scipy.io

    loader = _Loader(path)
    with path.open("rb") as file:
        for _, shape, _ in scipy.io.whosmat(file):
            loader.count(math.prod(shape))
        variables = scipy.io.loadmat(file, simplify_cells=True)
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
                loader.left_out.append(f"'{name}'")
    return loader.recording("NPZ", loader.branch(arrays.items(), 0), options)
