"""The working of a check, as a report shows it: clause, formula, numbers put in, result."""

from dataclasses import dataclass
from typing import Literal

from spanwatch.core.text import Text

# rule: in force. proposal: published, not adopted. own: Spanwatch's own method. screening: indicative only.
NormativeStatus = Literal["rule", "proposal", "own", "screening"]


@dataclass(frozen=True)
class Quantity:
    """A number with its symbol in plain text, such as `Quantity("M_0", 10591.0, "kNm")`."""

    symbol: str
    value: float
    unit: str = ""


@dataclass(frozen=True)
class Step:
    """One line of working. Built from the values the arithmetic used, never by repeating the arithmetic."""

    title: Text
    clause: str
    formula: str
    inputs: tuple[Quantity, ...]
    result: Quantity
    standing: NormativeStatus = "rule"
