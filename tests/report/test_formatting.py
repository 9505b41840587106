import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spanwatch.analysis.working import Quantity, Step
from spanwatch.core.text import Text
from spanwatch.core.times import parse_time
from spanwatch.report import notation
from spanwatch.report.formatting import Mark, Moment, Number, damage, percent, phrase, show, utilisation, years


def plain(value, language):
    return show(value, language).replace("\N{NO-BREAK SPACE}", " ")


@pytest.mark.parametrize(
    ("value", "english", "german"),
    [
        (Number(10591.4, "kNm", 0), "10 591 kNm", "10 591 kNm"),
        (Number(-1234.56, "degC", 1), "−1234.6 °C", "−1234,6 °C"),
        (Number(-0.04, "K", 1), "0.0 K", "0,0 K"),
        (damage(0.000123456), "1.23·10⁻⁴", "1,23·10⁻⁴"),
        (damage(0.0341), "0.0341", "0,0341"),
        (damage(0.25, lower_bound=True), "≥ 0.250", "≥ 0,250"),
        (utilisation(1.0004), "1.0004", "1,0004"),
        (utilisation(0.9996), "0.9996", "0,9996"),
        (utilisation(1.0), "1.00", "1,00"),
        (percent(0.99997), "> 99.9 %", "> 99,9 %"),
        (percent(0.00001), "< 0.1 %", "< 0,1 %"),
        (percent(0.0), "0.0 %", "0,0 %"),
        (years(5705.2), "> 1000 years", "> 1000 Jahre"),
        (years(0.02), "0.02 years", "0,02 Jahre"),
        (years(12.34, upper_bound=True), "≤ 12.3 years", "≤ 12,3 Jahre"),
        (Number.as_given(1.15), "1.15", "1,15"),
        (Moment(parse_time("2025-07-01T04:00Z"), "Europe/Berlin"), "2025-07-01 06:00 CEST", "01.07.2025 06:00 MESZ"),
        (phrase("{a} at {b}", "{a} bei {b}", a=Number(2.5), b="0.5L {x}"), "2.50 at 0.5L {x}", "2,50 bei 0.5L {x}"),
    ],
)
def test_figures_in_both_languages(value, english, german):
    assert (plain(value, "en"), plain(value, "de")) == (english, german)


@pytest.mark.parametrize("value", [Number(None, "K"), Number(math.nan), damage(None, lower_bound=True), Moment(None)])
def test_what_is_unknown_is_called_so(value):
    assert (show(value, "en"), show(value, "de")) == ("unknown", "unbekannt")


def test_what_was_not_judged_is_not_called_fine():
    assert len({show(Mark(each), "de") for each in (None, "ok", "no_data", "warning", "alarm")}) == 5


@given(st.floats(0.5, 1.5).filter(lambda value: abs(value - 1) > 1e-6))
def test_rounding_never_carries_a_utilisation_onto_its_limit(value):
    shown = float(show(utilisation(value), "en"))
    assert (shown > 1, shown < 1) == (value > 1, value < 1)
    assert shown == pytest.approx(value, abs=0.005001)


def marked(runs):
    marks = {"sub": "_({})", "super": "^({})", "code": "<{}>"}
    return "".join(marks.get(run.style, "{}").format(run.text) for run in runs).replace("\N{NO-BREAK SPACE}", " ")


@pytest.mark.parametrize(
    ("written", "english", "german"),
    [
        ("delta_sigma_Rsk / gamma_s_fat", "Δσ_(Rsk) / γ_(s,fat)", "Δσ_(Rsk) / γ_(s,fat)"),
        ("(1 + 0.1 * n)^(1 / k_2)", "(1 + 0.1 · n)^(1/k₂)", "(1 + 0,1 · n)^(1/k₂)"),
        ("min(1.2 + cot_beta, 2.25)", "min(1.2 + cot β, 2.25)", "min(1,2 + cot β; 2,25)"),
        ("M_G + M_Q,freq, with M_T = 0", "M_(G) + M_(Q,freq), with M_(T) = 0", "M_(G) + M_(Q,freq), mit M_(T) = 0"),
    ],
)
def test_formulas_are_set_with_greek_and_indices(written, english, german):
    assert [marked(notation.formula(written, each)) for each in ("en", "de")] == [english, german]


def test_a_clause_keeps_its_points_in_german():
    assert notation.clause("BASt B 186, eq. 4-13 to 4-16, 3.2.4", "de") == "BASt B 186, Gl. 4-13 bis 4-16, 3.2.4"


def test_only_spanwatchs_own_sentences_get_symbols():
    words = "gamma_q under 1.5e-04, see `curves`"
    assert marked(notation.prose(Text(words, words), "en")) == "γ_(q) under 1.5·10^(−4), see <curves>"
    assert marked(notation.prose(words, "en")) == words


def test_a_formula_gets_its_left_side_once():
    steps = [Step(Text("", ""), "", each, (), Quantity("F", 1.0)) for each in ("a b", "F = a b", "a, with a = b")]
    assert [notation.equation(step) for step in steps] == ["F = a b", "F = a b", "F = a, with a = b"]
