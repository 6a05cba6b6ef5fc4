import os
import subprocess
import sys

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from abm.compiled import compiled
from abm.kernels import draws, sets
from abm.kernels.blocks import BLOCK, Blocks, claim
from abm.kernels.events import at_least, flagged, members, scratch
from abm.kernels.lottery import Lottery, bits_of_block, outcome, outcomes

KEY = np.uint64(0x0123456789ABCDEF)
COLUMNS = st.lists(st.integers(0, 7), max_size=300) | st.builds(
    lambda size: [7] * size, st.sampled_from([33, 64, 65, 128])
)


@given(COLUMNS, st.sampled_from([1, 2, 4]))
def test_lists_hold_exactly_those_marked(marks, event):
    flags, found = scratch(len(marks))
    flags[:] = 7
    flags[: len(marks)] = marks
    assert flagged(flags, len(marks), event, found).tolist() == [
        agent for agent, mark in enumerate(marks) if mark & event
    ]
    assert at_least(flags[: len(marks)], 3, 100, event, found).tolist() == [
        agent for agent, mark in enumerate(marks) if mark >= event and 3 <= agent < 103
    ]


def test_lists_are_the_same_on_a_processor_without_vector_packing():
    check = (
        "import numpy as np; from abm.kernels.events import flagged, scratch\n"
        "flags, found = scratch(1000)\n"
        "flags[:1000] = np.random.default_rng(1).random(1000) < np.linspace(-0.2, 1.2, 1000)\n"
        "assert (flagged(flags, 999, 1, found) == np.flatnonzero(flags[:999])).all()"
    )
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    subprocess.run([sys.executable, "-c", check], env=plain, check=True)


@compiled
def promote(values, limit, chosen, found):
    for w in range(sets.words(len(values))):
        entries = sets.read(values, w)
        chosen[w] = (entries < limit) & sets.present(w, len(values))
        entries = sets.assigned(sets.raised(entries, chosen[w], -2), entries == limit, 99)
        sets.write(values, w, entries)
    return members(chosen, len(values), found)


@given(COLUMNS, st.integers(0, 8))
def test_a_word_acts_as_its_agents_would_and_stops_at_the_end_of_the_column(marks, limit):
    room = np.array([*marks, *[1] * 70], np.uint8)
    before, chosen = room[: len(marks)].copy(), np.zeros(5, np.uint64)
    listed = promote(room[: len(marks)], limit, chosen, scratch(len(marks))[1])
    assert listed.tolist() == np.flatnonzero(before < limit).tolist()
    expected = np.select([before < limit, before == limit], [before - 2, np.uint8(99)], before)
    assert room.tolist() == [*expected, *[1] * 70]


def test_a_word_of_draws_is_each_agents_own():
    together = bits_of_block(KEY, 2**32 - 50, 100, np.zeros(100, np.uint32))
    assert together.tolist() == [draws.bits(KEY, 2**32 - 50 + k) for k in range(100)]


@given(st.lists(st.sampled_from([0.0, 0.1, 1.0, 7.0]), min_size=1, max_size=20).filter(any))
def test_many_outcomes_at_once_are_those_drawn_one_by_one(weights):
    lottery, drawn = Lottery.of(np.array([weights])), bits_of_block(KEY, 0, 70, scratch(70)[1])
    drawn[:2] = 0, 2**32 - 1
    expected = [outcome(lottery, 0, draw) for draw in drawn[:70]]
    assert outcomes(lottery, drawn, 70, lottery.last.shape[1])[:70].tolist() == expected
    assert all(weights[found] for found in expected)


@compiled
def visit(lane, rows, visits):
    # The first lane does nothing, as if its thread had never been given a core.
    while lane.number:
        block = claim(lane)
        if block < 0:
            return
        visits[lane.number, block] += 1


def test_every_block_is_claimed_once_though_a_thread_never_comes():
    blocks, visits = Blocks(100 * BLOCK, 3, 1), np.zeros((3, 100), np.int64)
    for _ in range(50):
        blocks.run(visit, visits)
    assert (visits.sum(axis=0) == 50).all()
