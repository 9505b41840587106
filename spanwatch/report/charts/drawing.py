"""Turns a plot into a Vega-Lite specification. Fields have fixed names, and users' words are only ever data."""

from dataclasses import dataclass
from typing import Any

import altair as alt
import numpy as np
from altair.utils import schemapi

from spanwatch.analysis.text import Language, Text
from spanwatch.report.charts.axes import (
    DATE,
    DECADE_LABEL,
    MILLISECOND_NS,
    decades,
    locale,
    offset_ns,
    scale_and_axis,
    wrapped,
)
from spanwatch.report.charts.legend import legend
from spanwatch.report.charts.plot import Axis, Layer, Plot, RowAxis, Shading, TimeAxis
from spanwatch.report.charts.styles import FONT, FONT_PX, GREY, GRID, INK
from spanwatch.times import iso

# Checking each object against the schema takes five times as long as building it. The tests check the result.
schemapi.disable_debug_mode()

_PHONE_PX = 340
_MARGIN_PX = 60
_TIME, _WHAT = Text("Time", "Zeit"), Text("What", "Was")


def draw(plot: Plot, description: str, language: Language, width_px: int | None, *, zoom: bool) -> dict[str, Any]:
    drawing = _Drawing(plot, language, width_px or _PHONE_PX)
    layers = [each for each in plot.layers if not each.is_empty]
    views = [view for index, each in enumerate(layers) for view in drawing.views(each, f"layer{index}")]
    if key := legend(layers, language, width_px):
        views.append(key)
    spec = _framed(views, description, language, width_px, plot.height_px)
    spec["datasets"] = {f"layer{index}": drawing.rows(each) for index, each in enumerate(layers)}
    if zoom:
        # The plain wheel is left to scroll the page.
        select = {"type": "interval", "encodings": ["x"], "zoom": "wheel![event.ctrlKey || event.shiftKey]"}
        along_x = next(view for view in spec["layer"] if "x" in view["encoding"])
        along_x["params"] = [{"name": "zoom", "select": select, "bind": "scales"}]
    if isinstance(plot.x, TimeAxis):
        start, end = map(iso, plot.x.span)
        spec["usermeta"] = {"time": {"offset_ms": offset_ns(plot.x) // MILLISECOND_NS, "start": start, "end": end}}
    return spec


def draw_words(words: str, language: Language, width_px: int | None) -> dict[str, Any]:
    """In place of a chart that has no basis."""
    lines = wrapped(words, (width_px or _PHONE_PX) - 30)
    mark = alt.MarkDef(type="text", align="left", baseline="top", x=10, y=12, lineHeight=15, color=GREY)
    view = alt.Chart(alt.InlineData(values=[{"text": lines}]), mark=mark)
    view.encoding = alt.FacetedEncoding(text={"field": "text", "type": "nominal"})
    return _framed([view], words, language, width_px, 20 + 15 * len(lines))


def _framed(
    views: list[alt.Chart], description: str, language: Language, width_px: int | None, height_px: int
) -> dict[str, Any]:
    words = {"labelFontSize": FONT_PX, "titleFontSize": FONT_PX, "titleFontWeight": "normal"}
    words |= {"labelColor": INK, "titleColor": INK}
    lines = {"gridColor": GRID, "domainColor": GREY, "tickColor": GREY}
    config = {
        "font": FONT,
        "locale": locale(language),
        "axis": words | lines | {"labelSeparation": 6, "labelOverlap": True, "titlePadding": 6},
        "legend": words | {"orient": "bottom", "offset": 10, "layout": {"bottom": {"direction": "vertical"}}},
        "text": {"fontSize": FONT_PX},
        "view": {"stroke": "#bbbbbb"},
    }
    chart = alt.LayerChart(layer=views, width=width_px or "container", height=height_px, description=description)
    spec: dict[str, Any] = chart.to_dict(validate=False, context={"top_level": False})
    fit = {"type": "fit-x", "contains": "padding"}
    return {"$schema": alt.SCHEMA_URL, **spec, "autosize": fit, "background": "white", "config": config}


@dataclass(frozen=True)
class _Drawing:
    plot: Plot
    language: Language
    width_px: int

    def views(self, layer: Layer, data_name: str) -> list[alt.Chart]:
        views = []
        for mark in _marks(layer):
            view = alt.Chart(alt.NamedData(data_name), mark=alt.MarkDef(clip=True, aria=False, **mark))
            view.encoding = alt.FacetedEncoding(**self._encoding(layer))
            if isinstance(self.plot.x, TimeAxis) and "x" in layer.columns:
                stamp = f"utcFormat(datum.x, '{DATE.in_language(self.language)} %H:%M:%S')"
                view.transform = [alt.CalculateTransform(calculate=stamp, **{"as": "time"})]
            views.append(view)
        return views

    def rows(self, layer: Layer) -> list[dict[str, Any]]:
        columns = {name: self._values(name, values) for name, values in layer.columns.items()}
        if layer.texts:
            columns["text"] = [_in_language(each, self.language) for each in layer.texts]
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return rows if layer.mark in ("line", "band") else [row for row in rows if None not in row.values()]

    def _values(self, name: str, values: Any) -> list[Any]:
        axis = self.plot.x if name[0] == "x" else self.plot.y if name[0] == "y" else None
        if isinstance(axis, RowAxis):
            return [axis.names[int(index)] for index in values]
        if isinstance(axis, TimeAxis):
            times_ms = np.round((values + offset_ns(axis)) / MILLISECOND_NS, 2).tolist()
            return [None if each != each else int(each) if each.is_integer() else each for each in times_ms]
        return [float(f"{each:.7g}") if abs(each) < np.inf else None for each in values.tolist()]

    def _encoding(self, layer: Layer) -> dict[str, Any]:
        plot, encoding = self.plot, {}
        if "x" in layer.columns:
            along = scale_and_axis(plot.x, self.language, self.width_px - _MARGIN_PX, upright=False)
            encoding["x"] = {"field": "x", **along}
        if "y" in layer.columns:
            encoding["y"] = {"field": "y", **scale_and_axis(plot.y, self.language, plot.height_px, upright=True)}
        encoding |= {name: {"field": name} for name in ("x2", "y2") if name in layer.columns}
        if layer.mark == "cells" and plot.shading:
            encoding["color"] = self._shade(plot.shading)
        if layer.mark in ("text", "text_leftwards"):
            return encoding | {"text": {"field": "text", "type": "nominal"}}
        return encoding if layer.mark in ("line", "band") else {**encoding, "tooltip": self._tooltip(layer)}

    def _shade(self, shading: Shading) -> dict[str, Any]:
        scale = {"domain": list(shading.domain), "range": list(shading.colours), "interpolate": "lab", "clamp": True}
        key = {"title": shading.title.in_language(self.language), "gradientLength": 200, "gradientThickness": 10}
        key |= {"titleLimit": 0}
        if shading.log:
            scale["type"] = "log"
            key |= {"values": decades(shading.domain), "labelExpr": DECADE_LABEL}
        return {"field": "value", "type": "quantitative", "scale": scale, "legend": key}

    def _tooltip(self, layer: Layer) -> list[dict[str, Any]]:
        plot, tips = self.plot, []
        titles = {"value": plot.shading.title} if plot.shading else {}
        for name, axis in (("x", plot.x), ("y", plot.y)):
            if isinstance(axis, Axis):
                titles |= {name: axis.title, f"{name}2": Text("{a}, to", "{a}, bis", a=axis.title)}
        if layer.texts:
            tips.append({"field": "text", "type": "nominal", "title": _WHAT.in_language(self.language)})
        if isinstance(plot.x, TimeAxis) and "x" in layer.columns:
            tips.append({"field": "time", "type": "nominal", "title": _TIME.in_language(self.language)})
        return tips + [
            {"field": name, "type": "quantitative", "title": titles[name].in_language(self.language), "format": ".6~r"}
            for name in layer.columns
            if name in titles
        ]


def _in_language(words: str, language: Language) -> str:
    return words.in_language(language) if isinstance(words, Text) else words


def _marks(layer: Layer) -> list[dict[str, Any]]:
    style = layer.style
    stroke = {"stroke": style.colour, "strokeWidth": style.width}
    dashed = stroke | ({"strokeDash": list(style.dash)} if style.dash[1] else {})
    # A hairline keeps what is narrower than a pixel visible.
    filled = {"fill": style.colour, "stroke": style.colour, "strokeWidth": 0.6, "opacity": 1}
    path = {"order": False, "invalid": "break-paths-filter-domains", "strokeJoin": "round"}
    symbol = {"shape": style.shape, "size": style.size, "fill": "white" if style.hollow else style.colour}
    if layer.mark in ("text", "text_leftwards"):
        side = {"align": "left", "dx": 7} if layer.mark == "text" else {"align": "right", "dx": -7}
        words = {"type": "text", "baseline": "middle", **side}
        return [{**words, "stroke": "white", "strokeWidth": 3, "strokeJoin": "round"}, {**words, "color": INK}]
    marks: dict[str, list[dict[str, Any]]] = {
        "line": [{"type": "line", **dashed, **path}],
        "band": [{"type": "area", **filled, **path}],
        "points": [{"type": "point", **stroke, **symbol, "strokeWidth": 1.4, "opacity": 1}],
        "rule": [{"type": "rule", **dashed}],
        "box": [{"type": "rect", **filled}],
        # Overlapping by a little hides the seams that smoothing leaves between cells.
        "cells": [{"type": "rect", "x2Offset": 0.5, **({"y2Offset": 0.5} if "y2" in layer.columns else {})}],
    }
    return marks[layer.mark]
