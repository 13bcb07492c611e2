"""From a first size to one at which simulated studies really meet the claims."""

import numpy as np
from scipy import special

from diagmeasures.analyses.sample_size.claims import Demand, Recruitment, Scenario
from diagmeasures.core.errors import OptionError
from diagmeasures.core.progress import track
from diagmeasures.inference.arrays import Flags

LARGEST = 10**10
_MOST_ROUNDS = 30
_CLOSE = 0.015  # power beyond that asked for, which is not worth another simulation


def too_many() -> OptionError:
    return OptionError(
        f"Even {LARGEST:,} subjects would not do. Ask for a wider interval or a farther null."
    )


def rounded_up(size: float) -> int:
    if not size < LARGEST:
        raise too_many()
    return max(int(np.ceil(size)), 4)


def settle(
    scenario: Scenario, recruitment: Recruitment, demand: Demand, seed: int
) -> tuple[int, Flags, str]:
    """The size, the claims' successes there, and a note."""
    n = first = scenario.first_size()
    found = scenario.successes(n, seed)
    if scenario.is_calculated and demand.for_width:
        return n, found, ""
    target = 0.5 if demand.for_width else demand.power
    short = (
        f"The normal approximation gives {recruitment.plan(n).n:,}, at which simulated power falls "
        "short."
    )
    if len(scenario.claims) == 1 and scenario.claims[0].method == "wald":
        return n, found, f"{short} Plan for more." * (_share(found) < target - _CLOSE)
    too_few, enough = 0, None
    for _ in track(range(_MOST_ROUNDS), "Simulating"):
        if _share(found) < target:
            too_few = n
        else:
            enough = n, found
            if _share(found) <= target + _CLOSE or (scenario.is_calculated and n == first):
                break
        if enough is not None and enough[0] - too_few <= max(1, enough[0] // 100):
            break
        n = _next(n, _share(found), demand, too_few, None if enough is None else enough[0])
        found = scenario.successes(n, seed)
    if enough is None:
        raise too_many()
    raised = scenario.is_calculated and len(scenario.claims) == 1 and enough[0] > first
    return *enough, f"{short} The size was raised until it did not." * raised


def _share(successes: Flags) -> float:
    return float(successes.all(axis=0).mean())


def _next(n: int, achieved: float, demand: Demand, too_few: int, enough: int | None) -> int:
    """By normal theory for power, and by halving the range for width or where that strays."""
    if demand.for_width:
        guess = n * (1.15 if achieved < 0.5 else 0.85)
    else:
        reached = max(demand.z + float(special.ndtri(min(achieved, 0.995))), 1e-3)
        guess = 1.005 * n * np.clip(((demand.z + demand.z_power) / reached) ** 2, 0.5, 3)
    if enough is None:
        return rounded_up(max(guess, n + 1))
    return round(guess) if max(too_few, 1) < round(guess) < enough else (too_few + enough + 1) // 2
