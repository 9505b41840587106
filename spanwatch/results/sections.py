"""A section's temperatures."""

from spanwatch.results.base import Result, Time
from spanwatch.results.site_temperature import SiteModel


class Spread(Result):
    last: float | None = None
    min: float | None = None
    max: float | None = None


class SectionResult(Result):
    delta_t_k: Spread  # linear gradient, positive where the top is warmer
    uniform_c: Spread
    last: Time | None  # start of the newest window with a gradient
    windows: int  # with a gradient
    site_model: SiteModel = SiteModel()
