"""The engine: tasks, shared reads, memory, users' statistics and local clusters."""

import pickle
import tracemalloc

import dask.array as da
import numpy as np
import pytest

import vanhove as vh
from masks import SCALARS, blobs, boolean_model, everywhere, with_holes, write_geotiff
from support import assert_same_result, assert_tiling_invariant
from vanhove.engine.clusters import local_client
from vanhove.engine.core import Engine


class Counting:
    """An array in chunks that counts how many of them are decoded."""

    def __init__(self, array, chunks):
        self.array, self.chunks, self.decoded = array, chunks, []
        self.shape, self.dtype = array.shape, array.dtype

    def __getitem__(self, key):
        spans = [-(-s.stop // c) - s.start // c for s, c in zip(key, self.chunks, strict=True)]
        self.decoded.append(np.prod(spans))
        return self.array[key]


class Isolated:
    """Pixels of the set whose left and right neighbours are background."""

    def halo(self, window):
        return 1

    def measure(self, tile):
        seen = tile.in_window() & tile.in_window((0, -1)) & tile.in_window((0, 1))
        alone = seen & tile.in_set() & ~tile.in_set((0, -1)) & ~tile.in_set((0, 1))
        return {"alone": tile.sum(alone), "seen": tile.sum(seen)}

    def finish(self, blocks):
        return {"isolated": blocks.estimate(lambda sums: sums["alone"] / sums["seen"])}


def test_a_users_statistic_gets_tiles_and_errors():
    values = with_holes(blobs((80, 90), smooth=0.5))
    source = vh.open(values, nodata=255)
    stats = [Isolated(), "volume_fraction"]
    result = assert_tiling_invariant(lambda tile: vh.measure(source, stats, tile=tile), [7, 50])
    sides = [(0, -1), (0, 1)]
    alone = (values == 1) & everywhere(values == 0, sides)
    assert result["isolated"].value == alone.sum() / everywhere(values < 9, [(0, 0), *sides]).sum()
    assert result["isolated"].se > 0


@pytest.mark.parametrize(
    ("method", "fault", "message"),
    [
        ("halo", lambda self, window: 0, "halo"),
        ("halo", lambda self, window: -1, "0 or more"),
        ("measure", lambda self, tile: {"n": tile.in_set().sum()}, "one sum a block"),
        ("finish", lambda self, blocks: {"n": 1.0}, "blocks.estimate"),
        ("finish", lambda self, b: {"n": b.estimate(lambda s: s["seen"].sum())}, "leading axis"),
    ],
)
def test_mistakes_in_a_users_statistic_are_explained(method, fault, message):
    with pytest.raises(vh.InputError, match=message):
        vh.measure(blobs((40, 40)), type("Faulty", (Isolated,), {method: fault})())


@pytest.mark.parametrize(
    ("shape", "chunks", "tile"),
    [
        ((6000, 3000), (1, 3000), 256),
        ((6000, 3000), (1, 3000), None),
        ((5000, 5000), (512, 512), 1000),
        ((300, 200, 200), (1, 200, 200), 64),
    ],
)
def test_chunks_are_decoded_once_for_all_statistics(shape, chunks, tile):
    array = Counting(np.broadcast_to(np.arange(shape[-1], dtype=np.uint8) % 2, shape), chunks)
    vh.measure(array, SCALARS[:3], phase=1, tile=tile, workers=2)
    assert sum(array.decoded) == np.prod(np.ceil(np.divide(shape, chunks)))


def test_many_threads_do_not_push_out_each_others_strips():
    array = Counting(
        np.broadcast_to(np.arange(8000, dtype=np.uint8) % 2, (24_000, 8000)), (1, 8000)
    )
    vh.measure(array, "volume_fraction", phase=1, tile=(500, 2048), workers=12)
    assert sum(array.decoded) == 24_000


def test_opening_reads_nothing():
    array = Counting(np.zeros((50, 50), np.uint8), (10, 10))
    vh.open(array)
    assert not array.decoded


def test_counts_pass_two_to_the_32():
    row = np.arange(2000) < 1500
    volume = np.broadcast_to(row, (1500, 1500, 2000))
    result = vh.measure(volume, "volume_fraction,covariance_y", at=[1], tile=(2000, 250, 100))
    assert result.counts == {"pixels": 4_500_000_000, "foreground": 3_375_000_000}
    assert result["volume_fraction"].value == result["covariance_y"].value[0] == 0.75


def test_a_huge_volume_is_planned_in_few_tasks_and_little_memory():
    tracemalloc.start()
    plan = Engine(tile=110).plan(boolean_model(5, 0.5, 3).sample((5120,) * 3), (1, 1, 1), 2.0)
    runs = plan.runs
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(plan.tiles) > 100_000
    assert len(runs) <= 2048
    assert [run.start for run in runs] + [len(plan.tiles)] == [0] + [run.stop for run in runs]
    assert peak < 2**21


def test_memory_is_set_by_the_tile():
    def peak(side):
        mask = boolean_model(10, 0.5).sample((side, side))
        tracemalloc.start()
        vh.measure(mask, SCALARS, tile=1024, workers=1)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak(2048)
    (small, _), (large, _) = peak(2048), peak(8192)
    assert large < 1.5 * small


def test_a_long_halo_shrinks_the_tile_or_is_refused_at_once():
    mask = boolean_model(10, 0.5).sample((1500, 1500))
    frugal = vh.measure(mask, "contact_distribution", at=[50], memory="4MB")
    assert frugal.run["tiles"] > 4
    assert_same_result(frugal, vh.measure(mask, "contact_distribution", at=[50]))
    huge = boolean_model(10, 0.5).sample((10**6, 10**6))
    with pytest.raises(vh.InputError, match=r"needs about [\d.]+ GiB.*--rmax"):
        vh.measure(huge, "contact_distribution", rmax=20_000)


def test_our_error_survives_pickling():
    assert str(pickle.loads(pickle.dumps(vh.InputError("Cause. Cure.")))) == "Cause. Cure."


def test_a_cluster_gives_the_answer_of_threads(tmp_path):
    values = with_holes(boolean_model(6, 0.5).sample((1100, 150), 1).to_numpy())
    file = vh.open(write_geotiff(tmp_path / "mask.tif", values, nodata=255, compress="deflate"))
    expected = vh.measure(file, rmax=300)
    with local_client(2) as client:
        store = vh.tile(file, tmp_path / "mask.zarr", tile=100, client=client)
        for source in (file, store):
            for tile in (64, 1000, 2000):
                assert_same_result(vh.measure(source, rmax=300, tile=tile, client=client), expected)
                assert_same_result(vh.measure(source, rmax=300, tile=tile), expected)

        by_address = vh.measure(file, rmax=300, tile=500, cluster=client.scheduler.address)
        assert_same_result(by_address, expected)
        persisted = client.persist(da.from_array(values, chunks=400))
        for where in ({"client": client}, {}):
            assert vh.measure(persisted, nodata=255, tile=500, **where).counts == expected.counts

        with pytest.raises(vh.InputError, match="more than two values"):
            vh.measure(
                np.pad(blobs((500, 500)).astype(int), (0, 1), constant_values=2), client=client
            )
