"""The cache that has a source's chunks decoded about once a pass."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, Generic, TypeVar

Chunk = TypeVar("Chunk")
Key = TypeVar("Key", bound=Hashable)


class ChunkCache(Generic[Chunk]):
    """The most recently used chunks. Threads share it; each process has its own."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._chunks: OrderedDict[Hashable, Future[Chunk]] = OrderedDict()
        self._lock, self._thread = threading.Lock(), threading.local()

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

    def each(self, keys: Sequence[Key], decode: Callable[[Key], Chunk]) -> Iterator[Chunk]:
        """The chunks of one tile. If they fit the cache, the thread holds them until its next tile.

        Otherwise many threads, each on its own row of tiles, would push each other's chunks out.
        """
        held: dict[Key, Chunk] = getattr(self._thread, "held", {})
        self._thread.held = held = {key: held[key] for key in keys if key in held}
        for key in keys:
            chunk = held[key] if key in held else self.get(key, partial(decode, key))
            if len(keys) <= self._capacity:
                held[key] = chunk
            yield chunk
