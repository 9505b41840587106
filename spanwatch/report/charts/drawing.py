"""Turns a plot into a Vega-Lite specification. Fields have fixed names, and users' words are only ever data."""

from dataclasses import dataclass, field
from typing import Any

import altair as alt
import numpy as np
from altair.utils import schemapi

from spanwatch.core.text import Language, Text
from spanwatch.core.times import iso
from spanwatch.report.charts.axes import (
    DATE,
    DECADE_LABEL,
    FIELD_TYPES,
    MILLISECOND_NS,
    decades,
    locale,
    offset_ns,
    scale_and_axis,
    wrapped,
)
from spanwatch.report.charts.legend import legend
from spanwatch.report.charts.plot import Axis, Layer, Plot, RowAxis, Shading, TimeAxis
from spanwatch.report.charts.styles import CHARACTER_PX, FONT, FONT_PX, GREY, GRID, INK
from spanwatch.report.formatting import show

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
    spec["datasets"] = {f"layer{index}": drawing.rows(each) for index, each in enumerate(layers)} | {"legend": []}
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
    """Draws a sentence in place of a chart that has no basis."""
    lines = wrapped(words, (width_px or _PHONE_PX) - 30)
    mark = alt.MarkDef(type="text", align="left", baseline="top", x=10, y=12, lineHeight=15, color=GREY)
    view = alt.Chart(alt.NamedData("words"), mark=mark)
    view.encoding = alt.FacetedEncoding(text={"field": "text", "type": "nominal"})
    return _framed([view], words, language, width_px, 20 + 15 * len(lines)) | {"datasets": {"words": [{"text": lines}]}}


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
        "legend": words | {"orient": "bottom", "offset": 10},
        "text": {"fontSize": FONT_PX},
        "view": {"stroke": "#bbbbbb"},
    }
    chart = alt.LayerChart(layer=views, width=width_px or "container", height=height_px, description=description)
    spec: dict[str, Any] = chart.to_dict(validate=False, context={"top_level": False})
    fit = {"type": "fit-x", "contains": "padding"}
    return {"$schema": alt.SCHEMA_URL, **spec, "autosize": fit, "background": "white", "config": config}


@dataclass
class _Drawing:
    plot: Plot
    language: Language
    width_px: int
    scaled: set[str] = field(default_factory=set)

    def views(self, layer: Layer, data_name: str) -> list[alt.Chart]:
        views = []
        for mark in _marks(layer):
            view = alt.Chart(alt.NamedData(data_name), mark=alt.MarkDef(clip=True, aria=False, **mark))
            view.encoding = alt.FacetedEncoding(**self._encoding(layer, mark["type"]))
            if isinstance(self.plot.x, TimeAxis) and "x" in layer.columns:
                stamp = f"utcFormat(datum.x, '{DATE.in_language(self.language)} %H:%M:%S')"
                view.transform = [alt.CalculateTransform(calculate=stamp, **{"as": "time"})]
            views.append(view)
        return views

    def rows(self, layer: Layer) -> list[dict[str, Any]]:
        columns = {name: self._values(name, values) for name, values in layer.columns.items()}
        if layer.texts:
            columns["text"] = [show(each, self.language) for each in layer.texts]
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

    def _encoding(self, layer: Layer, mark: str) -> dict[str, Any]:
        plot = self.plot
        encoding: dict[str, Any] = {name: self._position(name) for name in ("x", "y") if name in layer.columns}
        encoding |= {name: {"field": name} for name in ("x2", "y2") if name in layer.columns}
        if layer.mark == "cells" and plot.shading:
            encoding["color"] = self._shade(plot.shading)
        if mark == "text":
            return encoding | {"text": {"field": "text", "type": "nominal"}}
        pointed_at = layer.mark in ("points", "rule", "box", "cells")
        return {**encoding, "tooltip": self._tooltip(layer)} if pointed_at else encoding

    def _position(self, name: str) -> dict[str, Any]:
        """Encodes `x` or `y`. Only its first use states the scale, or Vega-Lite would try to merge the copies."""
        upright = name == "y"
        axis = self.plot.y if upright else self.plot.x
        if name in self.scaled:
            return {"field": name, "type": FIELD_TYPES[type(axis)]}
        self.scaled.add(name)
        length_px = self.plot.height_px if upright else self.width_px - _MARGIN_PX
        stated = scale_and_axis(axis, self.language, length_px, upright=upright)
        return {"field": name, "type": FIELD_TYPES[type(axis)], **stated}

    def _shade(self, shading: Shading) -> dict[str, Any]:
        scale = {"domain": list(shading.domain), "range": list(shading.colours), "interpolate": "lab", "clamp": True}
        key = {"title": shading.title.in_language(self.language), "gradientLength": 200, "gradientThickness": 10}
        key |= {"titleLimit": 0, "orient": "top"}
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


def _marks(layer: Layer) -> list[dict[str, Any]]:
    style = layer.style
    stroke = {"stroke": style.colour, "strokeWidth": style.width}
    dashed = stroke | ({"strokeDash": list(style.dash)} if style.dash[1] else {})
    # A hairline keeps what is narrower than a pixel visible.
    filled = {"fill": style.colour, "stroke": style.colour, "strokeWidth": 0.6, "opacity": 1}
    path = {"order": False, "invalid": "break-paths-filter-domains", "strokeJoin": "round"}
    symbol = {"shape": style.shape, "size": style.size, "fill": "white" if style.hollow else style.colour}
    if layer.mark in ("text", "text_leftwards"):
        align, sign = ("left", 1) if layer.mark == "text" else ("right", -1)
        words = {"type": "text", "align": align, "baseline": "middle", "dx": 7 * sign}
        plate = {"type": "rect", "align": align, "baseline": "middle", "xOffset": 5 * sign}
        size = {"width": alt.ExprRef(f"length(datum.text) * {CHARACTER_PX} + 2"), "height": FONT_PX + 1}
        return [{**plate, **size, "fill": "white", "opacity": 0.9}, {**words, "color": INK}]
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
