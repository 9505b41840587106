"""A channel's history as one stress signal, across re-zeroings and changes of calibration."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from spanwatch.analysis.fatigue.damage import POINT, close_points, half_cycles
from spanwatch.analysis.sensors.summaries import Summaries
from spanwatch.assessment.context import Context
from spanwatch.assessment.fatigue.stress_models import LinearModel, StressModel
from spanwatch.core.arrays import ALL_TIME, Floats, Ints, Records, Span
from spanwatch.store.summaries import Part

CYCLE = np.dtype([("window_ns", "i8"), ("range", "f8"), ("mean", "f8"), ("count", "f8")])
# Extremes can be compared only within a chain.
EXTREMES = np.dtype([("start_ns", "i8"), ("last_ns", "i8"), ("chain", "i8"), ("min", "f8"), ("max", "f8")])


@dataclass(frozen=True)
class Piece:
    """Windows with accepted samples, converted by one model."""

    summaries: Summaries
    model: StressModel
    chain: Ints  # per window: twice the number of its era, plus one if its level is uncorrected

    def points(self) -> Records:
        window = self.summaries.window_of("residue")
        columns = [self.summaries.windows["start_ns"][window], self.chain[window], self.summaries.residue]
        return np.asarray(np.rec.fromarrays(columns, POINT))


class Signal:
    """A channel as stress. `models` gives each model with the time it takes effect; earlier data is ignored."""

    def __init__(self, context: Context, channel: str, models: Sequence[tuple[int | None, StressModel]]) -> None:
        self.history, self.channel = context.history, channel
        dated = [(ALL_TIME[0] if start_ns is None else start_ns, model) for start_ns, model in models]
        edges_ns = sorted({*(start_ns for start_ns, _ in dated), *context.bridge.breaks_ns(channel), ALL_TIME[1]})
        self.eras = [
            (span, [model for start_ns, model in dated if start_ns <= span[0]][-1])
            for span in pairwise(edges_ns)
            if span[0] >= dated[0][0]
        ]
        self.key = repr([(span, model.key) for span, model in self.eras])
        self.thermometers = sorted({channel for _, model in self.eras for channel in model.thermometers})

    @classmethod
    def of_readings(cls, context: Context, channel: str) -> "Signal":
        """Returns the signal in the channel's own unit instead of MPa."""
        return cls(context, channel, [(None, LinearModel(1.0, context.bridge.channels[channel].gate))])

    def model_at(self, time_ns: int) -> StressModel:
        return next((model for span, model in self.eras if time_ns < span[1]), self.eras[-1][1])

    def pieces(self, span: Span, parts: Collection[Part] = ("residue", "cycles")) -> Iterator[Piece]:
        for era, ((start_ns, end_ns), model) in enumerate(self.eras):
            for stored in self.history.pieces(self.channel, (max(span[0], start_ns), min(span[1], end_ns)), parts):
                if len(accepted := stored.select(stored.windows["samples"] > 0)):
                    summaries, uncorrected = model.convert(self.history, accepted)
                    if len(summaries):
                        yield Piece(summaries, model, 2 * era + uncorrected.astype(np.int64))

    def cycles_of(self, pairs: Records, count: float) -> Records:
        """Returns `CYCLE` rows in MPa for the pairs of points that reach the gate, each in its later window."""
        era = pairs["chain"][:, 0] // 2
        scale = np.array([model.mpa_per_unit for _, model in self.eras])[era]
        gate = np.array([model.gate for _, model in self.eras])[era]
        kept = np.abs(pairs["value"][:, 1] - pairs["value"][:, 0]) >= gate
        return _cycle_rows(pairs["window_ns"][kept, 1], pairs["value"][kept] * scale[kept, None], count)

    def close(self, points: Records) -> Records:
        """Counts open points into `CYCLE` rows: full cycles, then the last residue as half cycles."""
        closed, still_open = close_points(points)
        return np.concatenate([self.cycles_of(closed, 1.0), self.cycles_of(half_cycles(still_open), 0.5)])

    def cycles(self, span: Span = ALL_TIME) -> Iterator[Records]:
        """Yields every cycle of the windows in the span as `CYCLE` rows in MPa, in bounded memory."""
        still_open = np.empty(0, POINT)
        for piece in self.pieces(span):
            summaries = piece.summaries
            starts_ns = summaries.windows["start_ns"][summaries.window_of("cycles")]
            closed, still_open = close_points(np.concatenate([still_open, piece.points()]))
            rows = np.concatenate(
                [_cycle_rows(starts_ns, summaries.cycles * piece.model.mpa_per_unit, 1.0), self.cycles_of(closed, 1.0)]
            )
            yield rows[np.argsort(rows["window_ns"], kind="stable")]
        yield self.cycles_of(half_cycles(still_open), 0.5)

    def extremes(self, span: Span) -> Records:
        """Returns an `EXTREMES` row in MPa per window."""
        rows = [np.empty(0, EXTREMES)]
        for piece in self.pieces(span, ["residue"]):
            windows, stress = piece.summaries.windows, piece.summaries.residue * piece.model.mpa_per_unit
            firsts = np.cumsum(windows["residue"]) - windows["residue"]
            low, high = np.minimum.reduceat(stress, firsts), np.maximum.reduceat(stress, firsts)
            rows.append(np.rec.fromarrays([windows["start_ns"], windows["last_ns"], piece.chain, low, high], EXTREMES))
        return np.concatenate(rows)


def largest_range(extremes: Records) -> tuple[float, int] | None:
    """Returns the largest range in these windows, and the end of the window that completes it."""
    found = []
    for chain in np.unique(extremes["chain"]):
        rows = extremes[extremes["chain"] == chain]
        low, high = int(rows["min"].argmin()), int(rows["max"].argmax())
        found.append((float(rows["max"][high] - rows["min"][low]), int(rows["last_ns"][max(low, high)])))
    return max(found, default=None)


def _cycle_rows(window_ns: Ints, ends: Floats, count: float) -> Records:
    rows = np.empty(len(ends), CYCLE)
    rows["window_ns"], rows["count"] = window_ns, count
    rows["range"], rows["mean"] = np.abs(ends[:, 1] - ends[:, 0]), (ends[:, 0] + ends[:, 1]) / 2
    return rows
