"""Packed pixels against plain Boolean arrays."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from masks import everywhere, moved
from vanhove_tiling.bits import Bits
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.strips import Strips

shapes = st.one_of(
    st.tuples(st.integers(1, 70), st.integers(1, 200)),
    st.tuples(st.integers(1, 6), st.integers(1, 40), st.integers(1, 140)),
)
seeds = st.integers(0, 2**32)


def random_bits(shape, rng, share=0.7):
    pixels = rng.random(shape) < share
    box = Box.of_shape(shape).shifted(rng.integers(-100, 100, len(shape)).tolist())
    return pixels, Bits.pack(pixels, box)


@given(shapes, seeds)
def test_packing_loses_nothing(shape, seed):
    pixels, bits = random_bits(shape, np.random.default_rng(seed))
    np.testing.assert_array_equal(bits.unpack(), pixels)
    assert bits.size == pixels.sum()


@given(shapes, seeds)
def test_a_crop_may_overhang_on_any_side(shape, seed):
    rng = np.random.default_rng(seed)
    pixels, bits = random_bits(shape, rng)
    offset = [int(rng.integers(-n - 2, n + 2)) for n in shape]
    np.testing.assert_array_equal(
        bits.cropped(bits.box.shifted(offset)).unpack(), moved(pixels, offset)
    )


@given(shapes, seeds, st.integers(1, 40))
def test_erosion_by_a_run(shape, seed, count):
    rng = np.random.default_rng(seed)
    pixels, bits = random_bits(shape, rng, share=0.97)
    step = rng.integers(-1, 2, len(shape))
    expected = everywhere(pixels, [k * step for k in range(count)])
    np.testing.assert_array_equal(bits.eroded(step, count).unpack(), expected)


@given(shapes, seeds, st.booleans())
def test_counts_by_block(shape, seed, chained):
    rng = np.random.default_rng(seed)
    halo = [int(rng.integers(0, 4)) for _ in shape[:-1]] + [int(rng.integers(0, 70))]
    core = Box.of_shape(shape)
    box = core.grown(halo)
    first, second = rng.random((2, *box.shape)) < 0.8
    blocks = Grid(core, tuple(int(rng.integers(1 + n // 4, n + 1)) for n in shape))
    offsets = np.column_stack([rng.integers(-h, h + 1, 5) for h in halo])

    strips = Strips(blocks.edges, box)
    counts = strips.count_with(Bits.pack(first, box), Bits.pack(second, box), offsets, chained)

    for k in range(len(offsets)):
        passed = first & everywhere(second, offsets[0 if chained else k : k + 1])
        for index in Box.of_shape(blocks.shape).indices():
            assert counts[(*index, k)] == passed[blocks[index].slices(box)].sum()
