"""One signal, written in every dialect by code that shares nothing with the readers."""

import gzip
import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from spanwatch.ingest.columns import match_column
from spanwatch.ingest.formats import lines
from tests.support.text_files import ns, reader_in, zipped

BERLIN = ZoneInfo("Europe/Berlin")
GERMAN_MONTHS = ["Jan", "Feb", "März", "Apr", "Mai", "Juni", "Juli", "Aug", "Sep", "Okt", "Nov", "Dez"]
# The last two run through the clock changes.
STARTS = ["2025-06-30T21:58:00", "2024-12-31T22:00:00", "2025-03-30T00:30:00", "2025-10-25T23:40:00"]
UNITS = {"S1": "µm/m", "Riss_Süd": "mm", "T1": "°C"}


def wall(moment):
    return moment.astimezone(BERLIN).replace(tzinfo=None)


def milli(moment):
    return f"{moment.microsecond // 1000:03d}"


def epoch(moment, per_second):
    return Decimal(ns(moment.isoformat())) * per_second / 10**9


# Each gives the cells of one time; `m` is the decimal mark.
TIMES = {
    "iso": lambda t, m: [wall(t).isoformat()],
    "iso with a space": lambda t, m: [f"{wall(t):%Y-%m-%d %H:%M:%S}.{milli(t)}"],
    "utc": lambda t, m: [t.isoformat().replace("+00:00", "Z")],
    "offset": lambda t, m: [t.astimezone(BERLIN).isoformat()],
    "german": lambda t, m: [f"{wall(t):%d.%m.%Y %H:%M:%S}{m}{milli(t)}"],
    "german in two": lambda t, m: [f"{wall(t):%d.%m.%y}", f"{wall(t):%H:%M:%S}{m}{milli(t)}"],
    "us": lambda t, m: [f"{wall(t).month}/{wall(t).day}/{wall(t):%Y %I:%M:%S}.{milli(t)} {wall(t):%p}"],
    "british": lambda t, m: [f"{wall(t):%d/%m/%Y %H:%M:%S}.{milli(t)}"],
    "month name": lambda t, m: [f"{wall(t):%d-%b-%Y %H:%M:%S}.{milli(t)}"],
    "german month": lambda t, m: [f"{wall(t).day}. {GERMAN_MONTHS[wall(t).month - 1]} {wall(t):%Y %H:%M:%S.%f}"],
    "serial": lambda t, m: [
        f"{(wall(t) - wall(t).replace(1899, 12, 30, 0, 0, 0, 0)) / timedelta(1):.10f}".replace(".", m)
    ],
    "epoch s": lambda t, m: [f"{epoch(t, 1):f}".replace(".", m)],
    "epoch ms": lambda t, m: [f"{epoch(t, 10**3):.0f}"],
    "epoch us": lambda t, m: [f"{epoch(t, 10**6):.0f}"],
    "epoch ns": lambda t, m: [f"{epoch(t, 10**9):.0f}"],
}


class Dialect:
    def __init__(self, rng):
        self.rng = rng
        self.separator = rng.choice([",", ";", "\t", " ", "|"])
        self.mark = rng.choice(".,")
        self.time = rng.choice([*TIMES, "elapsed"])
        if self.separator == " " and self.time == "german month":
            self.time = "german"
        self.thousands = rng.choice(["", "", "'", "\xa0", {".": ",", ",": "."}[self.mark]])
        self.quote_all = self.separator != " " and rng.random() < 0.2
        self.padding = " " * (self.separator == " " or rng.random() < 0.2) * rng.randint(1, 3)
        self.trailing = rng.random() < 0.2
        self.units = rng.choice(["none", "row", "[]", "()"])
        self.missing = rng.choice(["NAN", "NaN", "-9999", "#NV", "n/a", *[""] * (self.separator != " ")])
        self.is_long = rng.random() < 0.2
        self.has_header = self.is_long or self.time == "elapsed" or rng.random() < 0.9

    def number(self, value):
        if value is None:
            return self.missing
        return f"{value:,.4f}".translate(str.maketrans({",": self.thousands, ".": self.mark}))

    def line(self, cells):
        quoted = [f'"{c}"' if self.quote_all or (self.separator != " " and self.separator in c) else c for c in cells]
        return (self.separator + self.padding).join(quoted) + self.separator * self.trailing

    def time_cells(self, moment, start):
        if self.time == "elapsed":
            return [f"{(moment - start).total_seconds():.3f}".replace(".", self.mark)]
        return TIMES[self.time](moment, self.mark)

    def header(self, time_names):
        if self.is_long:
            return [self.line([*time_names, "Sensor", "Value", *["Unit"] * (self.units != "none")])]
        case = self.rng.choice([str, str.upper, str.lower])
        brackets = self.units if len(self.units) == 2 else None
        names = [
            case(name) + (f" {brackets[0]}{unit}{brackets[1]}" if brackets else "") for name, unit in UNITS.items()
        ]
        units = [self.line([*["-"] * len(time_names), *UNITS.values()])] * (self.units == "row")
        return [self.line([*time_names, *names]), *units]

    def text(self, moments, signal):
        rng, rows = self.rng, []
        for row, moment in enumerate(moments):
            time = self.time_cells(moment, moments[0])
            cells = {name: self.number(values[row]) for name, values in signal.items()}
            if self.is_long:
                rows += [self.line([*time, n, c, *[UNITS[n]] * (self.units != "none")]) for n, c in cells.items()]
            else:
                rows.append(self.line([*time, *cells.values()]))
        header = self.header(["Datum", "Uhrzeit"] if len(time) == 2 else ["Time"]) if self.has_header else []
        for extra in ([""], ["# checked, 2 gauges"], header, [self.separator * 3]):
            if rng.random() < 0.25:
                place = rng.randint(3, len(rows))
                rows[place:place] = extra
        title = rng.choice([[], ["# Brücke 17, Feld 2"], ["Brücke 17", self.line(["Rate:", "100"]), ""]])
        start = [self.line(["Start:", f"{wall(moments[0]):%d.%m.%Y %H:%M:%S}"])] * (self.time == "elapsed")
        end = rng.choice(["\n", "\r\n", "\r", "\r\r\n"])
        return end.join([*title * self.has_header, *start, *header, *rows]) + rng.choice([end, end, "", end * 3])


def packed(data, rng):
    if (draw := rng.random()) < 0.1:
        return gzip.compress(data)
    return zipped({"export/log.txt": data}) if draw < 0.2 else data


def check_dialect(seed, folder, monkeypatch):
    rng = random.Random(seed)
    start = datetime.fromisoformat(rng.choice(STARTS)).replace(tzinfo=UTC)
    step = rng.choice([timedelta(milliseconds=10), timedelta(seconds=7.25), timedelta(minutes=10)])
    moments = [start + row * step for row in range(rng.randint(20, 40))]
    signal = {
        name: [None if rng.random() < 0.08 else round(rng.gauss(0, spread), 4) for _ in moments]
        for name, spread in zip(UNITS, (2000, 0.5, 20), strict=True)
    }
    dialect = Dialect(rng)
    encoding = rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    data = packed(dialect.text(moments, signal).encode(encoding), rng)
    monkeypatch.setattr(lines, "CHUNK_BYTES", rng.choice([600, 2**20]))

    contents = reader_in(folder)(data, timezone="Europe/Berlin")

    assert contents.warnings == []
    assert len(contents.values) == len(signal)
    for position, (wanted, values) in enumerate(signal.items()):
        name = match_column(wanted, list(contents.values)) if dialect.has_header else list(contents.values)[position]
        assert contents.values[name] == values
        assert contents.times[name] == [ns(moment.isoformat()) for moment in moments]
        assert contents.units[name] == (UNITS[wanted] if dialect.has_header and dialect.units != "none" else None)


@pytest.mark.parametrize("seed", range(300))
def test_every_dialect_gives_the_same_signal(seed, tmp_path, monkeypatch):
    check_dialect(seed, tmp_path, monkeypatch)
