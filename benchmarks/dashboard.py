"""Times the dashboard's pages and charts on a site that is not being served.

spanwatch demo --once --days 1095 --site three-years
python benchmarks/dashboard.py three-years
"""

import html
import re
import sys
import time
from statistics import median

import httpx

from spanwatch.pipeline.site import Site
from spanwatch.service.daemon import Service

PAGES = ["", "/joints/KF1", "/girders/approach", "/cracks/R2", "/sections/KF1", "/channels/S1", "/channels/S1?last=30d"]
REPEATS = 5


def timed(http: httpx.Client, address: str) -> str:
    """Processor time of service and client together, which other work on the machine distorts least."""
    seconds = []
    for _ in range(1 + REPEATS):
        started_s = time.process_time()
        response = http.get(address).raise_for_status()
        seconds.append(time.process_time() - started_s)
    size_kb = response.num_bytes_downloaded / 1000
    print(f"{1000 * seconds[0]:8.0f} {1000 * median(seconds[1:]):8.0f} {size_kb:6.0f}  {address}")
    return response.text


def main(folder: str) -> None:
    with (
        Site(folder) as site,
        Service(site, host="127.0.0.1", port=0) as service,
        httpx.Client(base_url=service.url, timeout=300, trust_env=False) as http,
    ):
        while service.assessments.latest("demo") is None:
            time.sleep(0.1)
        print("first ms  then ms     kB")
        for address in ["/", *(f"/bridges/demo{each}" for each in PAGES)]:
            for chart in re.findall(r'data-source="([^"]+)"', timed(http, address)):
                timed(http, html.unescape(chart))


if __name__ == "__main__":
    main(sys.argv[1])
