"""Invented coupling joints whose figures can be worked out by hand."""

import numpy as np

from spanwatch.core.arrays import MINUTE_NS, SECOND_NS
from tests.support.sites import BOX_SECTION, linear_field, store

# 0.01 MPa per kNm up to the decompression moment, 0.05 beyond. G + S + P = 4000 kNm, so it opens at 5 K.
CURVE = "stress_curve = [[-5000, 500], [5000, 600], [13000, 1000]]\ndecompression_knm = 5000\n"
MOMENTS = "dead_knm = 2500\nsettlement_knm = 500\nprestress_secondary_knm = 1000\ntemperature_knm_per_k = 200\n"
FLM3 = """flm3_knm = [-200, 500]
flm3_factor = 1.4
lambda_s1 = 1.0
traffic = "long_distance"
trucks_per_year = 2e6
"""
FLM4 = "udl_knm = 1000\nflm4_knm = [[0, 200], [0, 300], [0, 500], [0, 400], [0, 400]]\n"
GUIDELINE = "bridge_class_knm = [-800, 1600]\napproval_range_mpa = 100\n"
BASELINE = MOMENTS + CURVE + FLM3 + FLM4 + GUIDELINE

BARE = 'opened = 1970\n[sections.Q]\ndeck = "box"\nsurfacing_mm = 50\n[joints.J]\nsection = "Q"\nsn_curve = "coupler"\n'
WITH_THERMOMETERS = "opened = 1970\n" + BOX_SECTION + '[joints.J]\nsection = "Q"\nsn_curve = "coupler"\n'
CRACK_GAUGE = """
[channels.R1]
kind = "displacement"
unit = "mm"
gate = 0.001

[joints.J.gauges.R1]
model = "crack_opening"
modulus_mpa = 200000
free_length_mm = 1000
"""


def baseline(keys=BASELINE):
    return "\n[[joints.J.baseline]]\n" + keys


def conditions(assessment):
    return {each.rule.removeprefix("joints.J."): each for each in assessment.conditions}


def store_gradients(folder, time_ns, delta_t_k):
    store(folder, time_ns, **linear_field(delta_t_k))


def store_campaign(folder, campaign, seed=0, channel="R1"):
    """Each of the campaign's bursts becomes eight samples at 1 Hz, with its vehicle in the middle."""
    time_ns, delta_t_k, movement_mm = campaign.minutes(seed)
    every = max(1, 10 // campaign.every_min)
    store_gradients(folder, time_ns[::every] + 5 * MINUTE_NS, np.roll(delta_t_k, -(every // 2))[::every])
    passage = np.array([0, 0, 0.3, 0.8, 1, 0.7, 0.25, 0])
    readings = 0.1 + movement_mm[:, None] * passage + np.random.default_rng(seed).normal(0, 1e-4, (len(time_ns), 8))
    store(folder, (time_ns[:, None] + np.arange(8) * SECOND_NS).ravel(), **{channel: readings.ravel()})
