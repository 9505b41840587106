"""A chart, ready for print or for the browser in either language."""

import re
from dataclasses import dataclass
from typing import Any

from spanwatch.core.text import Language, Text
from spanwatch.report.charts.plot import Plot

PRINT_WIDTH_PX = 640  # type of about 8 pt when printed 165 mm wide
_PLAIN = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "−0123456789")
_SMALL = '<tspan baseline-shift="{}" font-size="8px">{}</tspan>'


@dataclass(frozen=True)
class ChartInfo:
    name: str  # stable, unique within its subject, and safe in a URL
    title: Text
    caption: Text
    follows_period: bool = False  # otherwise it shows the state at the time of the assessment


@dataclass(frozen=True)
class Chart:
    """A plot with its description. Title, caption and notes belong beside the picture, and are not in it."""

    info: ChartInfo
    content: Plot | Text  # or why there is nothing to draw

    @property
    def missing(self) -> Text | None:
        return self.content if isinstance(self.content, Text) else None

    @property
    def notes(self) -> tuple[Text, ...]:
        return () if isinstance(self.content, Text) else tuple(self.content.notes)

    def spec(self, language: Language, width: int | None = None) -> dict[str, Any]:
        """Returns zoomable Vega-Lite with its data. Without a width in pixels it fills its container."""
        return self._drawn(language, width, zoom=True)

    def svg(self, language: Language, width: int = PRINT_WIDTH_PX) -> str:
        import vl_convert

        drawn = vl_convert.vegalite_to_svg(self._drawn(language, width, zoom=False), allowed_base_urls=[])
        return re.sub("(?<=>)[^<]+", lambda words: _typeset(words[0]), drawn)

    def _drawn(self, language: Language, width_px: int | None, *, zoom: bool) -> dict[str, Any]:
        from spanwatch.report.charts.drawing import draw, draw_words

        if isinstance(self.content, Text):
            return draw_words(self.content.in_language(language), language, width_px)
        return draw(self.content, self.info.title.in_language(language), language, width_px, zoom=zoom)


def _typeset(words: str) -> str:
    """Raises exponents, of which the bundled font has only some, and lowers the indices of symbols."""
    raised = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda found: _SMALL.format("4px", found[0].translate(_PLAIN)), words)
    return re.sub(r"(?<=[γλ])[qs]\b", lambda found: _SMALL.format("-2px", found[0]), raised)
