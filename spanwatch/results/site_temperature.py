"""A section's own design gradients, beside the code's."""

from spanwatch.analysis.code_temperature import Gradients, TimeShare
from spanwatch.analysis.site_temperature import ExtremeFit
from spanwatch.analysis.text import Text
from spanwatch.results.base import Result


class SiteModel(Result):
    """`frequent_k` and `rare_k` are for a warmer top, and repeat those of `positive`."""

    frequent_k: float | None = None
    rare_k: float | None = None
    provisional: bool = True
    days: int = 0
    positive: ExtremeFit | None = None
    negative: ExtremeFit | None = None
    shares: tuple[TimeShare, ...] = ()
    code: Gradients | None = None
    governing: Gradients | None = None  # what load models 3 and 4 use
    site_governs: bool = False  # also where it is kinder than the code
    reason: Text | None = None  # why it is provisional or incomplete
