"""The moments of a station once the site's temperature and traffic are known. Spanwatch's own method.

Lower real loads are the danger here: the crack comes later, with less steel left. So a measurement may lower the
moment that cracks the section and raise the one it must carry, never the reverse.
"""

from dataclasses import replace

from spanwatch.analysis.corrosion.model import Moments
from spanwatch.analysis.corrosion.traffic import MeasuredTraffic


def with_site_gradients(moments: Moments, bottom_warmer_k: float | None, top_warmer_k: float | None) -> Moments:
    """The moments with the site's rare gradients, where worse. Bottom warmer is negative; None keeps that side."""
    crack_low_k, crack_high_k = moments.cracking_gradients_k
    carry_low_k, carry_high_k = moments.capacity_gradients_k
    if bottom_warmer_k is not None:
        crack_low_k, carry_low_k = max(crack_low_k, min(bottom_warmer_k, 0.0)), min(carry_low_k, bottom_warmer_k)
    if top_warmer_k is not None:
        crack_high_k, carry_high_k = min(crack_high_k, max(top_warmer_k, 0.0)), max(carry_high_k, top_warmer_k)
    return replace(
        moments, cracking_gradients_k=(crack_low_k, crack_high_k), capacity_gradients_k=(carry_low_k, carry_high_k)
    )


def with_measured_traffic(moments: Moments, measured: MeasuredTraffic) -> Moments:
    """The moments with the measured frequent traffic, in each direction where it is lighter than assumed."""
    hogging_knm, sagging_knm = moments.frequent_traffic_knm
    frequent_knm = (max(hogging_knm, measured.hogging_knm), min(sagging_knm, measured.sagging_knm))
    return replace(moments, frequent_traffic_knm=frequent_knm)
