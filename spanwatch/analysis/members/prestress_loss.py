"""How a check fares as the prestress is lost."""

from collections.abc import Callable
from dataclasses import dataclass

from spanwatch.analysis.members.outcome import Outcome
from spanwatch.core.text import MethodError, Text

CheckAtLoss = Callable[[float], Outcome]
_SEARCH_STEPS = 50


@dataclass(frozen=True)
class LossPoint:
    """A check after losing a share `loss` of the baseline's prestress. Without figures, `reason` says why."""

    loss: float
    action_kn: float | None = None
    resistance_kn: float | None = None
    utilisation: float | None = None
    reason: Text | None = None

    @property
    def holds(self) -> bool:
        """Whether the method applies and the utilisation is at most 1."""
        return self.utilisation is not None and self.utilisation <= 1


def at_loss(check: CheckAtLoss, loss: float) -> LossPoint:
    """The check after losing a share `loss` (0 to 1) of the prestress, or the reason why its method does not apply."""
    try:
        outcome = check(loss)
    except MethodError as error:
        return LossPoint(loss, reason=error.reason)
    return LossPoint(loss, outcome.action_kn, outcome.resistance_kn, outcome.utilisation)


def loss_curve(check: CheckAtLoss) -> tuple[LossPoint, ...]:
    """The check at each loss from none to half the prestress, in steps of 5 %."""
    return tuple(at_loss(check, percent / 100) for percent in range(0, 51, 5))


def tolerable_loss(check: CheckAtLoss) -> float | None:
    """The loss up to which the check holds and its method applies: 1 if it needs no prestress, None if it fails now."""
    # Not every term falls with the prestress, so step up to the first failure before bisecting.
    failing = next((i for i in range(_SEARCH_STEPS + 1) if not at_loss(check, i / _SEARCH_STEPS).holds), None)
    if failing is None:
        return 1.0
    if failing == 0:
        return None
    good, bad = (failing - 1) / _SEARCH_STEPS, failing / _SEARCH_STEPS
    while bad - good > 1e-4:
        middle = (good + bad) / 2
        good, bad = (middle, bad) if at_loss(check, middle).holds else (good, middle)
    return good
