"""Records as a JSON manifest and a few flat arrays. Nothing is pickled, so opening a store runs no code from it."""

import dataclasses
import json
import types
import typing
from enum import Enum
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from .._arrays import Array

Record = TypeVar("Record")

_CHUNK = 2**21


class _Packer:
    def __init__(self) -> None:
        self.pools: dict[str, list[Array]] = {}
        self.sizes: dict[str, int] = {}

    def pack(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return self._array(value)
        if sparse.issparse(value):
            return {"shape": list(map(int, value.shape)), "csr": self.pack([value.data, value.indices, value.indptr])}
        if dataclasses.is_dataclass(value):
            return {field.name: self.pack(getattr(value, field.name)) for field in dataclasses.fields(value)}
        if isinstance(value, tuple | list):
            return [self.pack(each) for each in value]
        return value.item() if isinstance(value, np.generic) else value

    def _array(self, array: Array) -> dict[str, Any]:
        if array.dtype == object:  # cell keys past 64 bits
            return {"keys": [int(key) for key in array]}
        flat = array.ravel()
        if array.dtype.kind == "i":
            most = max(-int(flat.min(initial=0)), int(flat.max(initial=0)))
            flat = flat.astype(np.min_scalar_type(-most - 1), copy=False)
        pool = flat.dtype.name
        at = self.sizes.get(pool, 0)
        self.pools.setdefault(pool, []).append(flat)
        self.sizes[pool] = at + len(flat)
        return {"pool": pool, "at": at, "shape": list(array.shape), "type": array.dtype.name}


def _pack(record: Any) -> dict[str, Array]:
    packer = _Packer()
    manifest = np.frombuffer(json.dumps(packer.pack(record)).encode(), dtype=np.uint8)
    return {"manifest": manifest} | {pool: np.concatenate(arrays) for pool, arrays in packer.pools.items()}


def same_records(one: Any, other: Any) -> bool:
    mine, theirs = _pack(one), _pack(other)
    return mine.keys() == theirs.keys() and all(mine[name].tobytes() == theirs[name].tobytes() for name in mine)


def _unpack(hint: Any, value: Any, pools: dict[str, Array]) -> Any:
    if value is None:
        return None
    if isinstance(hint, types.UnionType) or typing.get_origin(hint) is typing.Union:
        hint = typing.get_args(hint)[0]
    if hint == Array:
        if "keys" in value:
            return np.array(value["keys"], dtype=object)
        flat = pools[value["pool"]][value["at"] : value["at"] + int(np.prod(value["shape"]))]
        return flat.astype(value["type"]).reshape(value["shape"])
    if hint is sparse.csr_array:
        return sparse.csr_array(tuple(_unpack(Array, each, pools) for each in value["csr"]), tuple(value["shape"]))
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        hints = typing.get_type_hints(hint)
        return hint(**{name: _unpack(hints[name], each, pools) for name, each in value.items()})
    if typing.get_origin(hint) is tuple:
        inner = typing.get_args(hint)[0]
        return tuple(value if inner in (int, str) else (_unpack(inner, each, pools) for each in value))
    return hint(value) if isinstance(hint, type) and issubclass(hint, Enum) else value


def _record(kind: type[Record], pools: dict[str, Array]) -> Record:
    return typing.cast(Record, _unpack(kind, json.loads(pools["manifest"].tobytes()), pools))


def write_group(path: Path, record: Any) -> None:
    import zarr

    group = zarr.open_group(path, mode="w", zarr_format=3)
    for name, flat in _pack(record).items():
        group.create_array(name, data=flat, chunks=(max(min(len(flat), _CHUNK), 1),), dimension_names=[f"{name}_entry"])


def read_group(path: Path, kind: type[Record]) -> Record:
    import zarr

    return _record(kind, {name: np.asarray(array[:]) for name, array in zarr.open_group(path, mode="r").arrays()})


def write_file(path: Path, record: Any) -> None:
    with path.open("wb") as stream:
        np.savez(stream, allow_pickle=False, **_pack(record))


def read_file(path: Path, kind: type[Record]) -> Record:
    with path.open("rb") as stream, np.load(stream) as pools:
        return _record(kind, dict(pools))
