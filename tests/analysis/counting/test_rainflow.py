from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spanwatch.analysis.counting import pairing
from spanwatch.analysis.counting.pairing import close_repeated, pair_points
from spanwatch.analysis.counting.rainflow import count_cycles, histogram, join
from tests.support.oracles import oracle_cycles

NAN = float("nan")
ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
ASTM_COUNT = {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}

tied_signals = st.lists(st.sampled_from([*range(-4, 5), NAN, float("inf")]), max_size=40)
gates = st.sampled_from([0, 1, 2, 2.5, 4, 9])


def by_range(cycles):
    found = Counter()
    for size, _, count in zip(*cycles.table(), strict=True):
        found[size] += count
    return dict(found)


def by_ends(cycles):
    found = Counter()
    for size, mean, count in zip(*cycles.table(), strict=True):
        found[mean - size / 2, mean + size / 2] += count
    return dict(found)


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        (ASTM, ASTM_COUNT),  # ASTM E1049, figure 6
        (np.array(ASTM, np.int32) * 100_000, {size * 100_000: count for size, count in ASTM_COUNT.items()}),
        ([0, 10, 4, 6, 0, 8, 0], {2: 1, 8: 1, 10: 1}),
        ([0, 10, NAN, 2, 8, 0], {6: 1, 10: 1}),
        ([0, 5, 5, 0], {5: 1}),
        ([1, 2, 3, 4, 5], {4: 0.5}),
        ([3, 3, 3], {}),
        ([3], {}),
        ([], {}),
    ],
)
def test_known_counts(signal, expected):
    assert by_range(count_cycles(signal)) == expected


@given(tied_signals, gates)
def test_equals_the_rainflow_package_with_small_cycles_left_out(signal, gate):
    assert by_ends(count_cycles(signal, gate)) == oracle_cycles(signal, gate)


@given(tied_signals, gates)
def test_cutting_anywhere_changes_nothing(signal, gate):
    whole = by_ends(count_cycles(signal, gate))
    for cut in range(len(signal) + 1):
        assert by_ends(join([count_cycles(signal[:cut], gate), count_cycles(signal[cut:], gate)], gate)) == whole


@given(st.lists(st.lists(st.integers(-6, 6), max_size=5), max_size=12), gates)
def test_many_short_parts_join_in_any_grouping(parts, gate):
    counts = [count_cycles(part, gate) for part in parts]
    nested = join([join(counts[:4], gate), join(counts[4:], gate)], gate)
    assert by_ends(nested) == oracle_cycles([value for part in parts for value in part], gate)


def test_closed_cycles_and_residue_equal_pylife():
    from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

    signal = np.random.default_rng(1).normal(size=20_000).cumsum()
    theirs = FourPointDetector(recorder=LoopValueRecorder()).process(signal)
    loops = np.sort(np.column_stack([theirs.recorder.values_from, theirs.recorder.values_to]), axis=1)
    ours = count_cycles(signal)
    np.testing.assert_array_equal(ours.closed, loops)
    np.testing.assert_array_equal(ours.residue, theirs.residuals)


@given(st.lists(st.integers(-4, 4), max_size=40))
def test_counting_by_position_finds_the_same_cycles(signal):
    points = np.array(signal, float)
    pairs, left = pair_points(points, np.zeros(len(points), int))
    for as_kernel in False, True:
        found = pairing._pair(points, np.zeros(len(points), int), as_kernel=as_kernel)
        assert [each.tolist() for each in found] == [pairs.tolist(), left.tolist()]
    expected = count_cycles(points)
    assert sorted(np.sort(points[pairs], axis=1).tolist()) == sorted(expected.closed.tolist())
    assert points[left].tolist() == expected.residue.tolist()


@given(st.lists(st.lists(st.integers(-6, 6), max_size=20), max_size=4))
def test_a_repeated_residue_adds_what_one_more_round_adds(signals):
    counts = [count_cycles(signal) for signal in signals]
    lengths = np.array([len(each.residue) for each in counts], int)
    ranges, owner = close_repeated(np.concatenate([[], *(each.residue for each in counts)]), lengths)
    for number, (signal, once) in enumerate(zip(signals, counts, strict=True)):
        added = Counter()
        for rounds, sign in ((4, 1), (3, -1)):
            for (low, high), count in oracle_cycles(signal * rounds).items():
                added[high - low] += sign * count
        assert Counter([*np.ptp(once.closed, axis=1), *ranges[owner == number]]) == +added


def test_a_bin_holds_its_upper_edge_and_the_largest_range_is_kept():
    counts = histogram(np.array([1.0, 2.0, 2.5, 99.0]), np.array([1, 1, 0.5, 1]), np.array([0.0, 1, 2, 3]))
    assert counts.tolist() == [1, 1, 1.5]


@pytest.mark.parametrize("gate", [-1, NAN])
def test_a_senseless_gate_is_refused(gate):
    with pytest.raises(ValueError, match="gate"):
        count_cycles(ASTM, gate)
