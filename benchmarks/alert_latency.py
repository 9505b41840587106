"""The time from pushing a sample that breaches a limit to its webhook, with a real service at its default settings.

Run from the project's root: python -m benchmarks.alert_latency [BREACHES]
"""

import sys
import tempfile
import time

import numpy as np

from spanwatch.analysis.arrays import HOUR_NS, SECOND_NS
from tests.support.alerts import STURDY_BRIDGE
from tests.support.service import line_protocol, service_process
from tests.support.sites import clock, make_site, store, traffic
from tests.support.webhook import Receiver

RATE_HZ = 100
SECONDS_BETWEEN = 4


def limit_mpa(number: int) -> float:
    return 40 + 4 * number


def main(breaches: int) -> None:
    """A simulated gauge pushes each second; now and then a lorry, heavier than the last, breaches a further rule."""
    rng = np.random.default_rng(0)
    rules = "".join(
        f'[[alerts]]\nid = "r{number}"\nwatch = "joints.J.peak_range_mpa"\nalarm = {limit_mpa(number)}\n'
        for number in range(breaches)
    )
    with tempfile.TemporaryDirectory() as folder, Receiver() as hook:
        make_site(folder, STURDY_BRIDGE + rules, settings=f'[[notify]]\nwebhook = "{hook.url}"')
        history_ns = clock(6 * 3600 * RATE_HZ, 1 / RATE_HZ, time.time_ns() - 6 * HOUR_NS - 60 * SECOND_NS)
        store(folder, history_ns, S1=traffic(history_ns))
        with service_process(folder) as running:
            running.assessment()
            delays_s, next_ns = [], time.time_ns()
            for second in range(breaches * SECONDS_BETWEEN):
                number, phase = divmod(second + 1, SECONDS_BETWEEN)
                peak = 0 if phase else (limit_mpa(number - 1) + 2) / 0.2
                strain = rng.normal(0, 0.5, RATE_HZ) + peak * np.hanning(RATE_HZ)
                body = line_protocol(clock(RATE_HZ, 1 / RATE_HZ, next_ns), S1=strain)
                next_ns += SECOND_NS
                time.sleep(max(0, next_ns - time.time_ns()) / SECOND_NS)
                pushed_s = time.monotonic()
                running.push(body).raise_for_status()
                if peak:
                    hook.wait_for(rule=f"r{number - 1}", state="firing")
                    delays_s.append(time.monotonic() - pushed_s)
    print(f"{breaches} breaches: median {np.median(delays_s):.2f} s, longest {max(delays_s):.2f} s")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20)
