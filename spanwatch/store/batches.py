"""Samples on their way into and out of a sample store."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from spanwatch.core.arrays import Flags, Floats, Ints
from spanwatch.core.errors import InputError


@dataclass(frozen=True)
class Batch:
    """Values as delivered, by channel id, with the unit each was stated in, if any. NaN is no delivery."""

    time_ns: Ints
    values: dict[str, Floats]
    units: dict[str, str | None]

    def rows(self, which: Flags | Ints | slice) -> "Batch":
        return Batch(self.time_ns[which], {name: values[which] for name, values in self.values.items()}, self.units)


@dataclass(frozen=True)
class Extent:
    """A span that has about `rows` samples of each of these channels. The end is not part of it."""

    start_ns: int
    end_ns: int
    rows: int
    channels: tuple[str, ...]


class UnreadError(InputError):
    """Samples of these channels are in another store, and cannot be had from it at present."""

    def __init__(self, message: str, channels: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.channels = channels


class SampleReader(Protocol):
    """Where one bridge's raw samples can be read again. Used from several threads."""

    def extents(self, start_ns: int, end_ns: int) -> list[Extent]:
        """Returns the extents that overlap the span, to plan work by."""

    def read(self, channels: Sequence[str], start_ns: int, end_ns: int) -> Iterator[Batch]:
        """Yields all samples in the span or raises. Each batch is in order of time, and later deliveries come last."""
