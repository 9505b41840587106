"""What a chart shows, in both languages and apart from how it is rendered."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from spanwatch.core.arrays import Floats, Ints
from spanwatch.core.text import Text
from spanwatch.report.charts.styles import Style

Mark = Literal["line", "band", "points", "rule", "box", "cells", "text", "text_leftwards"]
Column = Floats | Ints | Sequence[float | None]

NO_READINGS = Text("There are no readings in this period.", "Für diesen Zeitraum liegen keine Messwerte vor.")


@dataclass(frozen=True)
class Axis:
    """A numeric axis. Its title reaches Vega's expressions, so it must never hold users' words."""

    title: Text
    domain: tuple[float, float] | None = None
    kind: Literal["linear", "log", "year"] = "linear"
    zero: bool = False
    downwards: bool = False


@dataclass(frozen=True)
class TimeAxis:
    """An axis of time, whose positions are nanoseconds UTC."""

    span: tuple[int, int]
    timezone: str


@dataclass(frozen=True)
class RowAxis:
    """An axis of named rows, whose positions are indices of `names`."""

    names: tuple[str, ...]


@dataclass(frozen=True)
class Shading:
    """The scale of a plot's cells. Darker is more."""

    title: Text
    colours: tuple[str, ...]
    domain: tuple[float, float]
    log: bool = False


@dataclass(frozen=True)
class Layer:
    """Marks of one style, from columns `x`, `x2`, `y`, `y2` and `value`. NaN breaks a line or band, or drops a mark."""

    mark: Mark
    label: Text | None  # in the legend
    style: Style
    columns: dict[str, Floats]
    texts: tuple[str, ...] = ()  # per row: written by "text", and shown on pointing at other marks

    @property
    def is_empty(self) -> bool:
        return not np.isfinite(list(self.columns.values())).all(axis=0).any()


@dataclass(frozen=True)
class Plot:
    """Axes and layers. Later layers lie on top, and empty ones are left out, also from the legend."""

    x: Axis | TimeAxis
    y: Axis | RowAxis
    layers: Sequence[Layer]
    notes: Sequence[Text] = field(default=())
    shading: Shading | None = None
    height_px: int = 230


class NoBasisError(Exception):
    """There is nothing to draw, and `reason` says why."""

    def __init__(self, reason: Text) -> None:
        super().__init__(reason)
        self.reason = reason


def layer(mark: Mark, label: Text | None, style: Style, texts: Sequence[str] = (), **columns: Column) -> Layer:
    """Builds a layer from its columns. A rule or box that lacks `x` or `y` spans the whole plot that way."""
    return Layer(mark, label, style, {name: np.asarray(each, float) for name, each in columns.items()}, tuple(texts))


def horizontal(label: Text, style: Style, *positions: float | None) -> Layer:
    return layer("rule", label, style, y=positions)


def vertical(label: Text, style: Style, *positions: float | None) -> Layer:
    return layer("rule", label, style, x=positions)


def padded(values: Column, share: float = 0.05) -> tuple[float, float]:
    """A domain with room around these values, also if they are all the same."""
    known = np.asarray(values, float)
    low, high = float(np.nanmin(known)), float(np.nanmax(known))
    room = share * ((high - low) or abs(high) or 1)
    return low - room, high + room


def url_safe(name: str) -> str:
    """Escapes a name for use in a URL. Different names stay different."""
    return re.sub("[^A-Za-z0-9-]", lambda found: f"_{ord(found[0]):x}_", name)
