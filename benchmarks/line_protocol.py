"""Values parsed per CPU second, in requests of 50 fields by 100 lines of simulated readings."""

import random
import time

from spanwatch.ingest.line_protocol.parser import parse

FIELDS, LINES, REQUESTS = 50, 100, 2000


def request(spelling: str) -> bytes:
    rng = random.Random(0)
    rows = (",".join(f"S{n}={rng.gauss(0, 100):{spelling}}" for n in range(FIELDS)) for _ in range(LINES))
    return "".join(f"deck,site=a {row} {1_750_000_000 * 10**9 + n}\n" for n, row in enumerate(rows)).encode()


def main() -> None:
    for label, spelling in (("3 decimals", ".3f"), ("17 digits", ".17g")):
        body = request(spelling)
        parse(body)
        start = time.process_time()
        for _ in range(REQUESTS):
            parse(body)
        print(f"{label}: {FIELDS * LINES * REQUESTS / (time.process_time() - start) / 1e6:.1f} million values a second")


if __name__ == "__main__":
    main()
