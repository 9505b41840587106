"""One legend for all layers, whose symbols show each one's dash, shape and fill."""

from collections.abc import Sequence
from typing import Any

import altair as alt

from spanwatch.core.text import Language
from spanwatch.report.charts.axes import wrapped
from spanwatch.report.charts.plot import Layer

_SYMBOL_PX = 40
_WIDE_CHARACTER_PX = 6  # a browser may fall back on a wider font
_LONGEST_LABEL_PX = 250
# In units of half the symbol's size. Narrow in height, so that long dashes do not part the rows.
_ACROSS, _UPRIGHT, _PATCH = "M-2.8,0L2.8,0", "M0,-1.3L0,1.3", "M-2,-0.9H2V0.9H-2Z"


def legend(layers: Sequence[Layer], language: Language, width_px: int | None) -> alt.Chart | None:
    """Builds the legend as a layer without data. Labels are values of its scales, so none is ever evaluated."""
    entries = {
        "\n".join(wrapped(each.label.in_language(language), _LONGEST_LABEL_PX)): each for each in layers if each.label
    }
    if not entries:
        return None
    longest_px = _WIDE_CHARACTER_PX * max(len(line) for label in entries for line in label.split("\n")) + _SYMBOL_PX
    fitting = f"max(1, floor(((containerSize()[0] || 640) - 60) / {longest_px:.0f}))"
    drawn = alt.Legend(
        title=None,
        columns=max(1, int((width_px - 48) // longest_px)) if width_px else alt.ExprRef(fitting),
        labelExpr="split(datum.label, '\\n')",
        labelLimit=0,
        labelOffset=13,
        symbolOffset=4,
        symbolSize=90,
        symbolStrokeWidth=1.6,
        symbolOpacity=1,
        columnPadding=12,
        rowPadding=3,
    )
    shapes, fills, strokes, dashes = zip(*(_symbol(each) for each in entries.values()), strict=True)

    def channel(values: Sequence[Any]) -> dict[str, Any]:
        scale = alt.Scale(domain=list(entries), range=list(values))
        return {"field": "label", "type": "nominal", "scale": scale, "legend": drawn}

    blank = alt.Chart(alt.NamedData("legend"), mark=alt.MarkDef(type="point", aria=False))
    blank.encoding = alt.FacetedEncoding(
        shape=channel(shapes), fill=channel(fills), stroke=channel(strokes), strokeDash=channel(dashes)
    )
    return blank


def _symbol(layer: Layer) -> tuple[str, str, str, list[float]]:
    style = layer.style
    if layer.mark == "points":
        return style.shape, "white" if style.hollow else style.colour, style.colour, [1, 0]
    if layer.mark in ("band", "box"):
        return _PATCH, style.colour, style.colour, [1, 0]
    return _UPRIGHT if "y2" in layer.columns else _ACROSS, "transparent", style.colour, list(style.dash)
