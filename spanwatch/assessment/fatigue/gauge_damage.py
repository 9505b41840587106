"""One gauge's fatigue damage, measured and unobserved, tallied by day, gradient class and time of week."""

from dataclasses import dataclass

import numpy as np

from spanwatch.analysis.fatigue.damage import (
    POINT,
    close_points,
    closed_damage,
    repeated_residue_damage,
    sees_lorries,
    sum_by,
)
from spanwatch.analysis.fatigue.sn_curve import SnCurve
from spanwatch.analysis.fatigue.unobserved import CELLS, cell_of, estimate_unobserved
from spanwatch.analysis.sensors.reasons import Reason
from spanwatch.analysis.sensors.summaries import observed_ns, window_start
from spanwatch.assessment.context import Context
from spanwatch.assessment.damage_record import GaugeDamage
from spanwatch.assessment.fatigue.signal import Piece, Signal
from spanwatch.core.arrays import DAY_NS, SECOND_NS, WINDOW_NS, Floats, Ints, Records, Span
from spanwatch.core.times import utc_offset_ns

GAUGE_ERROR = 0.05

_SUMS = [
    "elapsed_s",
    "observed_s",
    "traffic_s",  # observed fast enough to see lorries
    "uncorrected_s",  # observed without the temperature to correct it by
    "measured",
    "measured_high",  # had the gauge read `GAUGE_ERROR` higher
    "standalone",  # of the windows that see lorries, each as if it repeated
    "clipped",
]
TALLY = np.dtype([("day_ns", "i8"), ("cell", "i8"), ("last_ns", "i8"), *((name, "f8") for name in _SUMS)])


def gauge_damage(
    context: Context, subject: str, signal: Signal, curve: SnCurve, section_id: str | None, first_ns: int
) -> GaugeDamage:
    """Returns a gauge's measured and unobserved damage from `first_ns` to the time of the assessment."""
    tallier = _Tallier(context, signal, curve, section_id)
    section = context.bridge.sections.get(section_id or "")
    tallies, open_points = context.history.derive(
        f"damage/{subject}/{signal.channel}",
        f"{signal.key} {curve} {context.bridge.timezone} {section and section.fingerprint()}",
        (TALLY, POINT),
        tallier.tally_period,
        channels=[signal.channel],
        neighbours=[*signal.thermometers, *(section.thermometers_m if section else ())],
        span=(first_ns, context.as_of_ns + 1),
    )
    tallies = np.concatenate([tallies, tallier.tally_cycles(signal.close(open_points))])
    unobserved_s = tallies["elapsed_s"] - tallies["traffic_s"]
    estimate = estimate_unobserved(tallies["cell"], tallies["traffic_s"], tallies["standalone"], unobserved_s)
    return GaugeDamage(tallies, estimate)


@dataclass(frozen=True)
class _Tallier:
    context: Context
    signal: Signal
    curve: SnCurve
    section_id: str | None

    def tally_period(self, span: Span) -> tuple[Records, Records]:
        """Returns the period's tallies, and the turning points that only other periods can close."""
        starts_ns = np.arange(window_start(span[0]), span[1], WINDOW_NS)
        rows = self._empty_rows(starts_ns)
        spacing_s, points = np.zeros(len(rows)), [np.empty(0, POINT)]
        for piece in self.signal.pieces((window_start(span[0]), span[1])):
            at = (piece.summaries.windows["start_ns"] - starts_ns[0]) // WINDOW_NS
            for name, values in self._sums(piece).items():
                rows[name] += sum_by(at, values, len(rows))
            rows["last_ns"][at] = piece.summaries.windows["last_ns"]
            spacing_s[at] = piece.summaries.windows["spacing_ns"] / SECOND_NS
            points.append(piece.points())

        elapsed_ns = np.minimum(starts_ns + WINDOW_NS, span[1]) - np.maximum(starts_ns, span[0])
        rows["elapsed_s"] = elapsed_s = elapsed_ns / SECOND_NS
        for name in ("observed_s", "traffic_s"):
            # Less than a sample short is only where the samples fall on the clock.
            whole = (rows[name] > 0) & (rows[name] > elapsed_s - 0.99 * spacing_s)
            rows[name][whole] = elapsed_s[whole]
        closed, still_open = close_points(np.concatenate(points))
        return _merged(np.concatenate([rows, self.tally_cycles(self.signal.cycles_of(closed, 1.0))])), still_open

    def tally_cycles(self, cycles: Records) -> Records:
        """Tallies cycles that span windows. They are seen in full, so they add to the measured damage only."""
        rows = self._empty_rows(cycles["window_ns"])
        rows["measured"] = cycles["count"] * self.curve.damage(cycles["range"])
        rows["measured_high"] = cycles["count"] * self.curve.damage(cycles["range"] * (1 + GAUGE_ERROR))
        return rows

    def _sums(self, piece: Piece) -> dict[str, Floats]:
        summaries, scale = piece.summaries, piece.model.mpa_per_unit

        def damage_of(ranges: Floats) -> Floats:
            return self.curve.damage(ranges * scale)

        observed_s, fast = observed_ns(summaries.windows) / SECOND_NS, sees_lorries(summaries.windows)
        closed = closed_damage(summaries, damage_of)
        return {
            "observed_s": observed_s,
            "traffic_s": observed_s * fast,
            "uncorrected_s": observed_s * (piece.chain % 2),
            "measured": closed,
            "measured_high": closed_damage(summaries, lambda ranges: damage_of(ranges * (1 + GAUGE_ERROR))),
            "standalone": (closed + repeated_residue_damage(summaries, piece.model.gate, damage_of)) * fast,
            "clipped": summaries.windows["rejected"][:, Reason.CLIPPED],
        }

    def _empty_rows(self, times_ns: Ints) -> Records:
        rows = np.zeros(len(times_ns), TALLY)
        rows["day_ns"] = times_ns - times_ns % DAY_NS
        days_ns, day = np.unique(rows["day_ns"], return_inverse=True)
        zone = self.context.bridge.timezone
        offsets_ns = np.array([utc_offset_ns(day_ns + DAY_NS // 2, zone) for day_ns in days_ns], np.int64)
        delta_t_k = self.context.gradients(self.section_id).delta_t_at(times_ns)
        rows["cell"] = cell_of(delta_t_k, times_ns + offsets_ns[day])
        return rows


def _merged(rows: Records) -> Records:
    """Sums the rows into one per day and cell."""
    _, first, group = np.unique(rows["day_ns"] // DAY_NS * CELLS + rows["cell"], return_index=True, return_inverse=True)
    merged = rows[first]
    for name in _SUMS:
        merged[name] = sum_by(group, rows[name], len(merged))
    np.maximum.at(merged["last_ns"], group, rows["last_ns"])
    return merged
