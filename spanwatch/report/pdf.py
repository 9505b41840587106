"""Sets the report as a PDF. All content reaches Typst as JSON data, so no text can turn into markup or code."""

import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import typst

from spanwatch.analysis.working import NormativeStatus, Step
from spanwatch.core.text import Language, Text
from spanwatch.core.times import to_datetime
from spanwatch.report import notation
from spanwatch.report.content.model import Block, ChartRef, Column, Figures, Heading, Paragraph, Part, Table, Working
from spanwatch.report.document.closing import RESPONSIBILITY
from spanwatch.report.document.outline import TITLE, Document
from spanwatch.report.formatting import SIMULATED, STANDING_WORDS, Mark, Number, Value, joined, show

_WORDS = {
    "title": TITLE,
    "simulated": SIMULATED,
    "page": Text("Page", "Seite"),
    "of": Text("of", "von"),
    "contents": Text("Contents", "Inhalt"),
    "figure": Text("Figure", "Bild"),
    "step": Text("Step and clause", "Schritt und Quelle"),
    "formula": Text("Formula and numbers", "Formel und Zahlenwerte"),
    "result": Text("Result", "Ergebnis"),
    "overall": Text("Overall", "Gesamtbewertung"),
    "engineer": Text("Responsible engineer", "Prüfvermerk"),
    "responsibility": RESPONSIBILITY,
    "remarks": Text("Remarks", "Bemerkungen"),
    "name": Text("Name and office", "Name und Büro"),
    "date": Text("Place and date", "Ort und Datum"),
    "signature": Text("Signature", "Unterschrift"),
    "workbook": Text(
        "The workbook that comes with this report has the working of every case and station, and all inputs.",
        "Die zugehörige Arbeitsmappe enthält den Rechengang aller Fälle und Schnitte sowie alle Eingangswerte.",
    ),
}
_LONG_CELL = 26  # characters, from which a column wraps


@dataclass(frozen=True)
class Picture:
    svg: str | None  # None where there is nothing to draw; the caption then says why
    title: Text
    caption: Text


Pictures = Mapping[tuple[str, str], Picture]  # by subject and name


def write_pdf(document: Document, pictures: Pictures) -> bytes:
    """Sets the PDF. It uses Typst's own fonts and is dated by the period's end, so its bytes are reproducible."""
    typesetter = _Typesetter(document.language, pictures)
    data = {
        "language": document.language,
        "words": {key: show(word, document.language) for key, word in _WORDS.items()},
        "name": document.name,
        "simulated": document.simulated,
        "date": to_datetime(document.end_ns).timetuple()[:3],
        "period": show(document.period, document.language),
        "revision": show(document.revision, document.language),
        "mark": typesetter.mark(document.mark),
        "summary": typesetter.blocks(document.summary),
        "chapters": [typesetter.chapter(each) for each in document.chapters],
    }
    template = files("spanwatch.report").joinpath("report.typ").read_bytes()
    pdf = typst.compile(template, sys_inputs={"report": json.dumps(data)}, ignore_system_fonts=True, format="pdf")
    assert isinstance(pdf, bytes)
    return pdf


@dataclass(frozen=True)
class _Typesetter:
    """Turns content into the dictionaries that report.typ lays out."""

    language: Language
    pictures: Pictures
    numbers: Iterator[int] = field(default_factory=lambda: itertools.count(1))  # of the pictures

    def chapter(self, part: Part) -> dict[str, Any]:
        return {"title": self.prose(part.title), "mark": self.mark(part.mark), "blocks": self.blocks(part.blocks)}

    def blocks(self, blocks: Sequence[Block]) -> list[dict[str, Any]]:
        return [found for block in blocks if not block.detail and (found := self.block(block))]

    def block(self, block: Block) -> dict[str, Any] | None:
        match block:
            case Heading():
                return {"kind": "heading", "text": self.prose(block.text), "standing": self.standing(block.standing)}
            case Paragraph():
                text, mark = self.prose(block.text), self.mark(block.mark)
                return {"kind": "paragraph", "text": text, "mark": mark, "note": block.note}
            case Figures():
                return {"kind": "figures", "items": [[*map(self.prose, item)] for item in block.items]}
            case Table():
                return self.table(block)
            case Working():
                return self.working(block)
            case ChartRef():
                picture = self.pictures.get((block.subject, block.name))
                if picture is None:
                    return None
                if picture.svg is None:
                    return self.block(Paragraph(joined([picture.title, picture.caption], ": "), note=True))
                return {
                    "kind": "picture",
                    "number": next(self.numbers),
                    "svg": picture.svg,
                    "alt": show(picture.title, self.language),
                    "title": self.prose(picture.title),
                    "caption": self.prose(picture.caption),
                }

    def table(self, table: Table) -> dict[str, Any]:
        columns = [
            {
                "title": self.prose(column.title),
                "symbol": self.formula(column.symbol),
                "unit": column.unit_in(self.language),
                "numeric": table.is_numeric(at),
                "wraps": any(self.wraps(row[at]) for row in table.rows),
            }
            for at, column in enumerate(table.columns)
        ]
        rows = [[self.cell(*pair) for pair in zip(table.columns, row, strict=True)] for row in table.rows]
        return {"kind": "table", "caption": self.prose(table.caption or ""), "columns": columns, "rows": rows}

    def wraps(self, value: Value) -> bool:
        return not isinstance(value, notation.Code) and len(show(value, self.language)) > _LONG_CELL

    def cell(self, column: Column, value: Value) -> Any:
        if isinstance(value, Mark):
            return self.mark(value)
        if isinstance(value, Number):
            return self.prose(Text(*[column.cell(value, self.language)] * 2))
        return self.prose(value)

    def working(self, working: Working) -> dict[str, Any]:
        """Sets the steps of a working. The normative status that most of them share is shown once, by the caption."""
        standings = [step.standing for step in working.steps]
        usual: NormativeStatus = next(
            (each for each in standings if 2 * standings.count(each) > len(standings)), "rule"
        )
        steps = [self.step(step, usual) for step in working.steps]
        return {
            "kind": "working",
            "caption": self.prose(working.caption),
            "standing": self.standing(usual),
            "steps": steps,
        }

    def step(self, step: Step, usual: NormativeStatus) -> dict[str, Any]:
        *inputs, result = (
            [
                *self.formula(each.symbol),
                ("\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}", "plain"),
                *self.prose(notation.amount(each)),
            ]
            for each in (*step.inputs, step.result)
        )
        return {
            "title": self.prose(step.title),
            "clause": notation.clause(step.clause, self.language),
            "standing": self.standing(step.standing, usual),
            "formula": self.formula(notation.equation(step)),
            "inputs": inputs,
            "result": result,
        }

    def mark(self, mark: Mark | None) -> dict[str, Any] | None:
        return {"status": mark.status or "none", "word": show(mark, self.language)} if mark else None

    def standing(self, standing: NormativeStatus, usual: NormativeStatus = "rule") -> str | None:
        return None if standing == usual else show(STANDING_WORDS[standing], self.language)

    def prose(self, value: Value) -> list[tuple[str, str]]:
        return [(run.text, run.style) for run in notation.prose(value, self.language) if run.text]

    def formula(self, written: str) -> list[tuple[str, str]]:
        return [(run.text, run.style) for run in notation.formula(written, self.language)]
