"""Reading a file whole, for tests of the formats."""

import io
import zipfile
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import xlsxwriter

from spanwatch.config.files import FileSettings
from spanwatch.ingest.formats.detect import read_tables


def ns(text):
    """Nanoseconds of an ISO time in UTC, by the standard library alone."""
    return (
        (datetime.fromisoformat(text).replace(tzinfo=UTC) - datetime.fromtimestamp(0, UTC)) // timedelta(0, 0, 1) * 1000
    )


@dataclass
class Contents:
    """Times and values by column; a missing value is None."""

    formats: list = field(default_factory=list)
    units: dict = field(default_factory=dict)
    times: dict = field(default_factory=dict)
    values: dict = field(default_factory=dict)
    warnings: list = field(default_factory=list)

    def add(self, block):
        for name, values in block.values.items():
            self.values.setdefault(name, []).extend(None if np.isnan(value) else value for value in values.tolist())
            if block.time_ns is not None:
                assert block.time_ns.dtype == np.int64 and len(block.time_ns) == len(values)
                self.times.setdefault(name, []).extend(block.time_ns.tolist())


def read_file(path, with_time=True, **settings):
    contents = Contents()
    for table in list(read_tables(path, FileSettings(**settings))):
        contents.formats.append(table.format)
        contents.units |= {column.name: column.unit for column in table.columns}
        for block in table.read([column.name for column in table.columns], with_time):
            contents.add(block)
        contents.warnings += table.warnings
    return contents


def reader_in(folder):
    """`read(text or bytes, ...)` through a file named log.dat."""

    def read(content, with_time=True, **settings):
        path = folder / "log.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, with_time, **settings)

    return read


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def workbook(sheets, date_1904=False):
    """The bytes of an XLSX file. A pair in a cell is a formula and its result."""
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"date_1904": date_1904, "in_memory": True}) as book:
        book.set_properties({"created": datetime(2025, 6, 30, tzinfo=UTC)})
        codes = {datetime: "dd.mm.yyyy hh:mm:ss", date: "dd.mm.yyyy", time: "hh:mm:ss"}
        styles = {kind: book.add_format({"num_format": code}) for kind, code in codes.items()}
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if isinstance(cell, tuple):
                        sheet.write_formula(row, column, cell[0], None, cell[1])
                    else:
                        sheet.write(row, column, cell, styles.get(type(cell)))
    return buffer.getvalue()


TOA5 = (
    '"TOA5","Pier 2","CR6","1","CR6.Std.12","CPU:bridge.cr6","7","Fast"\r\n'
    '"TIMESTAMP","RECORD","S1","T(1)","Note"\r\n"TS","RN","microstrain","degC",""\r\n"","","Smp","Avg","Smp"\r\n'
    '"2025-06-30 13:59:59.99",7,1.234,"NAN","ok"\r\n'
    '"2025-06-30 14:00:00",8,-7999,21.5,"a, b"\r\n'
    '"2025-06-30 14:00:00.01",0,INF,21.75,""\r\n'
)
CATMAN = (
    "HBM_CATMAN_DATAFILE_40\n\n30.06.2025\n14:10\nCHANNELS: 5\nSEPARATOR: 9\nMAXLINES: 3     \n\n"
    "Zeit  1 - schnell\tS1 CH=1\tZeit  2 - langsam\tTemperatur Süd CH=2\tSumme\n"
    "s\tµm/m\ts\t°C\tµm/m\n\t\t\t\t\n" + "\t".join(["T0 =30.06.2025 14:00:00"] * 5) + "\n"
    "dt =10 ms\tdt =10 ms\tdt =1000 ms\tdt =1000 ms\tdt =10 ms\nCH 0\tCH 1\tCH 0\tCH 1\t-\n\n"
    "0\t1,5\t0\t20,25\t3\t\n0,01000\t-1000000\t1,000\t20,5\t4\t\n0,02000\t-2,125\t\t\t5\t\n"
)
