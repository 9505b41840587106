"""Reduces one task: reads its samples with the margins that screening needs, screens them, and summarises."""

from collections.abc import Sequence
from dataclasses import dataclass

from spanwatch.analysis.sensors.reasons import Reasons
from spanwatch.analysis.sensors.screening import screen, shields
from spanwatch.analysis.sensors.summaries import Summaries, summarise, window_end, window_start
from spanwatch.config.bridge import Bridge
from spanwatch.core.arrays import Span
from spanwatch.pipeline.reduce.plan import Task
from spanwatch.pipeline.series import Series, merge, read_series
from spanwatch.store.batches import SampleReader
from spanwatch.store.exclusions import Exclusion, excluded_spans

Reduced = dict[str, tuple[Span, Summaries]]  # by channel: a span of whole windows, and all their summaries


@dataclass(frozen=True)
class Screened:
    """The samples of the whole windows in `span`, and some either side, which are there only as neighbours."""

    span: Span
    series: Series
    reasons: Reasons


def reduce_task(
    readers: Sequence[SampleReader], bridge: Bridge, exclusions: Sequence[Exclusion], task: Task
) -> Reduced:
    """Summarises all windows that the task affects."""
    return {
        channel: (screened.span, summarise_screened(bridge, channel, screened, screened.span))
        for channel, screened in screen_task(readers, bridge, exclusions, task).items()
    }


def summarise_screened(bridge: Bridge, channel: str, screened: Screened, span: Span) -> Summaries:
    series, gate = screened.series, bridge.channels[channel].counting_gate()
    return summarise(
        series.time_ns, series.values, screened.reasons, span, gate=gate, breaks_ns=bridge.breaks_ns(channel)
    )


def screen_task(
    readers: Sequence[SampleReader], bridge: Bridge, exclusions: Sequence[Exclusion], task: Task
) -> dict[str, Screened]:
    samples = _Samples(readers, bridge, exclusions, task)
    starts, ends = (dict.fromkeys(task.channels, edge) for edge in task.span)
    starts = samples.reach(starts, -1) if task.open_ends[0] else starts
    ends = samples.reach(ends, 1) if task.open_ends[1] else ends
    starts = {channel: window_start(edge) for channel, edge in starts.items()}
    ends = {channel: window_end(edge) for channel, edge in ends.items()}
    context_starts, context_ends = samples.reach(starts, -1), samples.reach(ends, 1)
    screened = {}
    for channel in task.channels:
        series = samples.series[channel].between(context_starts[channel], context_ends[channel])
        reasons = screen(series.time_ns, series.values, samples.limits[channel], samples.excluded[channel])
        screened[channel] = Screened((starts[channel], ends[channel]), series, reasons)
    return screened


class _Samples:
    """The samples of a task's channels, read further out as needed."""

    def __init__(
        self, readers: Sequence[SampleReader], bridge: Bridge, exclusions: Sequence[Exclusion], task: Task
    ) -> None:
        self._readers, self._bridge = readers, bridge
        self.limits = {channel: bridge.channels[channel].limits() for channel in task.channels}
        self.excluded = {channel: excluded_spans(exclusions, channel) for channel in task.channels}
        # One read serves a lively, fast channel.
        margin_ns = self.limits[task.channels[0]].margins_ns()[0]
        start_ns = window_start(task.span[0] - margin_ns * task.open_ends[0]) - margin_ns
        end_ns = window_end(task.span[1] + margin_ns * task.open_ends[1]) + margin_ns
        self.series = read_series(readers, bridge, task.channels, start_ns, end_ns)
        self._read_to = {-1: dict.fromkeys(task.channels, start_ns), 1: dict.fromkeys(task.channels, end_ns)}

    def reach(self, edges_ns: dict[str, int], direction: int) -> dict[str, int]:
        """Returns, per channel, how far beyond its edge samples and those within it can affect each other."""
        reached: dict[str, int] = {}
        for attempt in range(len(self.limits[next(iter(edges_ns))].margins_ns())):
            trying = {
                channel: edge_ns + direction * self.limits[channel].margins_ns()[attempt]
                for channel, edge_ns in edges_ns.items()
                if channel not in reached or not self._shields(channel, edge_ns, reached[channel])
            }
            if not trying:
                break
            self._read_out_to(trying, direction)
            reached |= trying
            edges_ns = {channel: edges_ns[channel] for channel in trying}
        return reached

    def _shields(self, channel: str, edge_ns: int, outer_ns: int) -> bool:
        span = min(edge_ns, outer_ns), max(edge_ns, outer_ns)
        margin = self.series[channel].between(*span)
        return shields(margin.time_ns, margin.values, span, self.limits[channel], self.excluded[channel])

    def _read_out_to(self, targets_ns: dict[str, int], direction: int) -> None:
        read_to = self._read_to[direction]
        short = [channel for channel, target_ns in targets_ns.items() if (target_ns - read_to[channel]) * direction > 0]
        if not short:
            return
        ends = [end_ns for channel in short for end_ns in (targets_ns[channel], read_to[channel])]
        for channel, more in read_series(self._readers, self._bridge, short, min(ends), max(ends)).items():
            more = more.between(*sorted((targets_ns[channel], read_to[channel])))
            if len(more.time_ns):
                self.series[channel] = merge([self.series[channel], more][::direction])
            read_to[channel] = targets_ns[channel]
