"""The cache that has a source's chunks decoded about once a pass."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Any, Generic, TypeVar

Chunk = TypeVar("Chunk")


class ChunkCache(Generic[Chunk]):
    """The most recently used chunks. Threads share it; each process has its own."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._chunks: OrderedDict[Hashable, Future[Chunk]] = OrderedDict()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return ChunkCache, (self._capacity,)

    def get(self, key: Hashable, decode: Callable[[], Chunk]) -> Chunk:
        mine: Future[Chunk] = Future()
        with self._lock:
            chunk = self._chunks.setdefault(key, mine)
            self._chunks.move_to_end(key)
            if len(self._chunks) > self._capacity:
                self._chunks.popitem(last=False)
        if chunk is mine:
            try:
                mine.set_result(decode())
            except BaseException as error:  # other threads may be waiting for this chunk
                mine.set_exception(error)
                with self._lock:
                    self._chunks.pop(key, None)
        return chunk.result()
