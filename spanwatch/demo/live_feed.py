"""Feeds the running service with the simulated bridge's readings as time passes."""

import time
from dataclasses import dataclass

import numpy as np

from spanwatch.core.arrays import HOUR_NS
from spanwatch.demo.builder import BRIDGE_ID, simulated_bridge
from spanwatch.demo.simulator import BURST_NS, Scenario, Simulator
from spanwatch.service.sources.base import SourceContext
from spanwatch.store.batches import Batch

_EVERY_S = 5


@dataclass(frozen=True)
class LiveFeed:
    scenario: Scenario
    name: str = "simulator"
    bridges: tuple[str, ...] = (BRIDGE_ID,)

    def run(self, context: SourceContext) -> None:
        while not context.stopping.is_set():
            start_ns = time.time_ns()
            self._feed(context, start_ns, start_ns + HOUR_NS)

    def _feed(self, context: SourceContext, start_ns: int, end_ns: int) -> None:
        """Burst follows burst, so the gauges record without a pause."""
        simulator = Simulator(simulated_bridge(), self.scenario, start_ns, end_ns)
        bursts_ns = np.arange(start_ns - start_ns % BURST_NS, end_ns, BURST_NS)
        readings = *simulator.fast(bursts_ns, whole_slab=True), simulator.slow(start_ns, end_ns)
        coming = [Batch(time_ns, values, dict.fromkeys(values)) for time_ns, values in readings]
        context.ok()
        while start_ns < end_ns and context.wait(_EVERY_S):
            now_ns = min(time.time_ns(), end_ns)
            due = [batch.rows(slice(*np.searchsorted(batch.time_ns, [start_ns, now_ns]))) for batch in coming]
            if bridge := context.bridges.loaded.get(BRIDGE_ID):
                context.intake.deliver(bridge, due, self.name)
            context.ok()
            start_ns = now_ns
