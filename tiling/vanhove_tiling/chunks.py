"""Arrays of a tile store, whose chunks are compressed, checksummed and never optional."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numcodecs import CRC32C, Blosc
from numpy.typing import NDArray

from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.store import Store

# As small as zstd on packed masks, and three times as fast to decode.
_BLOSC: dict[str, Any] = {"cname": "lz4", "clevel": 5}
_CODEC, _CHECKSUM = Blosc(**_BLOSC, shuffle=Blosc.SHUFFLE), CRC32C(location="end")


@dataclass(frozen=True)
class StoredArray:
    """A Zarr array whose leading axes number its chunks, each of the given `shape`."""

    store: Store
    name: str
    shape: tuple[int, ...]
    dtype: str

    def __post_init__(self) -> None:
        if math.prod(self.shape) * self._dtype.itemsize > _CODEC.max_buffer_size:
            raise InputError("A stored tile holds at most 2 GiB. Give a smaller --tile or --halo.")

    def create(self, counts: Sequence[int], axes: Sequence[str]) -> None:
        """Write the metadata of an array with `counts` chunks along its leading axes."""
        import zarr  # slow to import, and readers do without it
        from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec

        blosc = BloscCodec(**_BLOSC, shuffle="shuffle", typesize=self._dtype.itemsize)
        documents: dict[str, Any] = {}
        zarr.create_array(
            documents,
            shape=(*counts, *self.shape),
            chunks=(1,) * len(counts) + self.shape,
            dtype=self.dtype,
            serializer=BytesCodec(endian="little"),
            compressors=[blosc, Crc32cCodec()],
            dimension_names=axes,
        )
        self.store.put(f"{self.name}/zarr.json", documents["zarr.json"].to_bytes())

    def write(self, index: Sequence[int], values: NDArray[Any]) -> None:
        compressed = _CODEC.encode(np.ascontiguousarray(values, self._dtype))
        self.store.put(self.key(index), bytes(_CHECKSUM.encode(compressed)))

    def read(self, index: Sequence[int]) -> NDArray[Any]:
        key = self.key(index)
        data, values = self.store.get(key), np.empty(self.shape, self._dtype)
        try:
            # Blosc's header has the size. A smaller chunk would leave `values` partly unset.
            if int.from_bytes(data[4:8], "little") != values.nbytes:
                raise ValueError("wrong size")
            _CODEC.decode(_CHECKSUM.decode(data), out=values)
        except (RuntimeError, ValueError) as error:
            raise self.store.damaged(f"the chunk {key} is corrupt") from error
        return values

    def key(self, index: Sequence[int]) -> str:
        return "/".join([self.name, "c", *map(str, index), *"0" * len(self.shape)])

    @property
    def _dtype(self) -> np.dtype[Any]:
        return np.dtype(self.dtype).newbyteorder("<")


def write_index(store: Store, rows: Sequence[Sequence[float]], width: int) -> None:
    """The table that a store of points or shapes keeps of its leaves."""
    array = _index(store, len(rows), width)
    array.create([], ["index_leaf", "index_column"])
    array.write([], np.array(rows) if rows else np.zeros(array.shape))


def read_index(store: Store, leaves: int, width: int) -> Floats:
    return _index(store, leaves, width).read([])[:leaves]


def _index(store: Store, leaves: int, width: int) -> StoredArray:
    return StoredArray(store, "index", (max(leaves, 1), width), "float64")
