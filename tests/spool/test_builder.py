import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grbstation.spool.builder import ChunkBudget, RasterBuilder
from grbstation.spool.raster import read_raster

SHAPE = (23, 31)
RECTANGLES = st.lists(
    st.tuples(st.integers(0, 22), st.integers(0, 30), st.integers(1, 23), st.integers(1, 31)), max_size=12
)


@given(
    RECTANGLES,
    st.sampled_from([0, 400, 1 << 20]),
    st.sampled_from(["u1", "i2", "f4", "f8"]),
    st.integers(1, 9),
    st.integers(0, 12),
)
def test_rectangles_in_any_order_with_any_memory_and_a_restart(
    tmp_path_factory, rectangles, limit, dtype, step, restart
):
    path, budget = tmp_path_factory.mktemp("raster") / "raster", ChunkBudget(limit)
    builder = RasterBuilder(path, SHAPE, dtype, 255, (8, 10), budget)
    expected = np.full(SHAPE, 255, dtype)
    for number, (row, column, height, width) in enumerate(rectangles):
        if number == restart:
            builder.save()
            builder.close()
            builder = RasterBuilder(path, SHAPE, dtype, 255, (8, 10), budget)
        target = expected[row : row + height, column : column + width]
        pixels = np.random.default_rng(number).integers(0, 255, target.shape).astype(dtype)
        builder.place(row, column, pixels)
        np.copyto(target, pixels, where=target == 255)  # the first value stands
        assert budget.used_bytes <= limit
    times_missing = np.zeros(SHAPE, int)
    for top, left, bottom, right in builder.missing():
        times_missing[top:bottom, left:right] += 1
    assert np.array_equal(times_missing, expected == 255)
    assert np.array_equal(read_raster(builder.finish(), step), expected[::step, ::step])
    assert budget.used_bytes == 0


@given(RECTANGLES, RECTANGLES, st.sampled_from([0, 1 << 20]))
def test_withdrawing_leaves_what_both_builders_hold(tmp_path_factory, ours, theirs, limit):
    folder, budget = tmp_path_factory.mktemp("raster"), ChunkBudget(limit)
    builders = [RasterBuilder(folder / name, SHAPE, "u1", 255, (8, 10), budget) for name in ("ours", "theirs")]
    placed = np.zeros((2, *SHAPE), bool)
    for builder, mask, rectangles in zip(builders, placed, (ours, theirs), strict=True):
        for row, column, height, width in rectangles:
            target = mask[row : row + height, column : column + width]
            target[...] = True
            builder.place(row, column, np.ones(target.shape, "u1"))
    builders[0].withdraw(builders[1])
    both = placed.all(axis=0)
    assert sum((bottom - top) * (right - left) for top, left, bottom, right in builders[0].missing()) == (~both).sum()
    assert np.array_equal(read_raster(builders[0].finish()), np.where(both, 1, 255))
    builders[1].close()


def test_a_snapshot_keeps_its_content_while_placing_goes_on(tmp_path):
    builder = RasterBuilder(tmp_path / "raster", (2, 2), np.int16, -1)
    builder.place(0, 0, np.array([[1, 2]]))
    early = builder.snapshot(tmp_path / "early")
    builder.place(1, 0, np.array([[3]]))
    builder.refill(9)
    assert read_raster(early).tolist() == [[1, 2], [-1, -1]]
    assert read_raster(builder.finish()).tolist() == [[1, 2], [3, 9]]


def test_a_copy_takes_only_what_was_placed(tmp_path):
    source = RasterBuilder(tmp_path / "source", (6, 6), np.uint8, 0, (4, 4))
    source.place(2, 2, np.arange(1, 10).reshape(3, 3))
    copy = RasterBuilder(tmp_path / "copy", (3, 4), np.uint8, 99, (2, 2))
    copy.copy_from(source, 3, 1)
    assert read_raster(copy.finish()).tolist() == [[99, 4, 5, 6], [99, 7, 8, 9], [99] * 4]


@pytest.mark.parametrize("position", [(-1, 0), (0, 30), (22, 0)])
def test_pixels_outside_are_refused(tmp_path, position):
    with pytest.raises(ValueError, match="do not fit"):
        RasterBuilder(tmp_path / "raster", SHAPE, np.uint8, 0).place(*position, np.ones((2, 2)))
