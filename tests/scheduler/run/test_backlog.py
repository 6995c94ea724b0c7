import math

from hypothesis import given
from hypothesis import strategies as st

from ruinlab_scheduler.run.backlog import Backlog, Block
from ruinlab_scheduler.store.chunks import CHUNK_BYTES, chunk_shape

SHAPES = st.lists(st.tuples(st.integers(1, 40), st.integers(1, 7)), min_size=1, max_size=5)


def listed(blocks):
    return [(b.scenario, r, call) for b in blocks for r in b.replications for call in b.calls]


@given(SHAPES, st.integers(1, 8), st.randoms(use_true_random=True))
def test_every_call_is_made_once_however_tasks_are_cut(shapes, slots, rng):
    blocks = [
        Block(setting, range(3, 3 + count), tuple((0, call) for call in range(width)))
        for setting, (count, width) in enumerate(shapes)
    ]
    backlog, made = Backlog(blocks), []
    while backlog:
        taken = backlog.take(1.0, slots)
        reached = taken[: rng.randint(1, len(taken))]
        counts = [*map(len, reached[:-1]), rng.randint(1, len(reached[-1]))]
        backlog.finish(taken, [(count, count * 10 ** rng.uniform(-4, 1)) for count in counts])
        made += listed(taken)[: sum(counts)]
    assert made == listed(blocks)
    assert backlog.calls == 0


@given(
    st.tuples(st.integers(1, 10**5), st.integers(1, 10**8)),
    st.lists(st.integers(1, 100), max_size=2).map(tuple),
    st.sampled_from([1, 4, 8, 800, 8 * 10**6]),
)
def test_chunks_are_near_one_mebibyte_or_hold_the_whole_array(outer, swept, cell_bytes):
    size = math.prod(chunk_shape(outer, swept, cell_bytes)) * cell_bytes
    whole = math.prod(outer + swept) * cell_bytes
    assert min(CHUNK_BYTES / 4.01, whole) <= size <= max(CHUNK_BYTES, cell_bytes)
