"""Places a file that lies wholly in the hour that autumn repeats, by the files that came before it."""

from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path

import numpy as np

from spanwatch.config.files import FileSettings
from spanwatch.core.arrays import MINUTE_NS
from spanwatch.ingest.formats.local_time import ChosenPass, RepeatedHourError
from spanwatch.ingest.formats.table import Table
from spanwatch.pipeline.series import Series, merge, without_missing
from spanwatch.store.batches import Batch
from spanwatch.store.samples import SampleStore

_LONGEST_PAUSE_NS = 15 * MINUTE_NS  # between a file and the one that it continues


def choose_pass(
    ambiguity: RepeatedHourError,
    store: SampleStore,
    path: Path,
    settings: FileSettings,
    batches_of: Callable[[Table], Iterable[Batch]],
) -> tuple[ChosenPass, str]:
    """Returns the settings to read the file with, and a warning. Raises `ambiguity` if the store does not tell."""
    from spanwatch.ingest.formats.detect import read_tables

    choices = [ChosenPass.model_construct(**dict(settings), is_second=is_second) for is_second in (False, True)]
    summer, winter = (list(islice(read_tables(path, choice), 2)) for choice in choices)
    if len(summer) > 1:  # the members of an archive need not share a pass
        raise ambiguity
    for early, late in zip(batches_of(summer[0]), batches_of(winter[0]), strict=True):
        has_readings = any(np.isfinite(values).any() for values in early.values.values())
        if has_readings and (shift_ns := int(late.time_ns[0] - early.time_ns[0])):
            if (is_second := _is_second(store, early, shift_ns, ambiguity.change_ns)) is None:
                break
            season = "winter" if is_second else "summer"
            return choices[is_second], f"{ambiguity.cause}. It is read as {season} time, going by the files before it."
    raise ambiguity


def _is_second(store: SampleStore, batch: Batch, shift_ns: int, change_ns: int) -> bool | None:
    """Whether the batch is of the hour's second pass, or None if that is unknown.

    A repeated file goes where it is, any other where there is room. If both have, it continues what is stored.
    """
    channel, new = _most_varied_channel(batch)
    start_ns, end_ns = int(new.time_ns[0]), int(new.time_ns[-1]) + 1
    delivered = store.read([channel], start_ns - _LONGEST_PAUSE_NS, end_ns + shift_ns)
    stored = merge([without_missing(each.time_ns, each.values[channel]) for each in delivered])
    is_own, is_taken, continues = [], [], []
    for shift in (0, shift_ns):
        there = stored.between(start_ns + shift, end_ns + shift)
        rows = np.searchsorted(new.time_ns, there.time_ns - shift)
        agrees = np.array_equal(new.time_ns[rows] + shift, there.time_ns) and np.array_equal(
            new.values[rows], there.values
        )
        is_own.append(agrees and len(rows) > 0)
        is_taken.append(not agrees)
        continues.append(len(stored.between(start_ns + shift - _LONGEST_PAUSE_NS, start_ns + shift).time_ns) > 0)
    if any(is_own):
        return is_own[1]
    if any(is_taken):
        return None if all(is_taken) else is_taken[0]
    first_has_moved_on = len(stored.between(end_ns, change_ns).time_ns) > 0
    if continues[0] and not first_has_moved_on:
        return False
    return True if continues[1] else None


def _most_varied_channel(batch: Batch) -> tuple[str, Series]:
    """The channel that best tells two files apart."""
    series = {channel: without_missing(batch.time_ns, values) for channel, values in batch.values.items()}
    channel = max(series, key=lambda name: len(np.unique(series[name].values)))
    return channel, merge([series[channel]])
