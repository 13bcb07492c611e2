"""Search from the initial size to one at which simulated studies really meet the claims."""

import numpy as np
from scipy import special

from diagmeasures.analyses.sample_size.claims import Recruitment, Requirement, Scenario
from diagmeasures.core.errors import OptionError
from diagmeasures.core.progress import track
from diagmeasures.inference.arrays import Flags

LARGEST = 10**10
_MOST_ROUNDS = 30
_CLOSE = 0.015  # power beyond that asked for, which is not worth another simulation


def unreachable() -> OptionError:
    return OptionError(
        f"Even {LARGEST:,} subjects would not do.", "Ask for a wider interval or a farther null."
    )


def rounded_up(size: float) -> int:
    if not size < LARGEST:
        raise unreachable()
    return max(int(np.ceil(size)), 4)


def find_size(
    scenario: Scenario, recruitment: Recruitment, requirement: Requirement, seed: int
) -> tuple[int, Flags, str]:
    """Return the size, the claims' successes in simulated studies of that size, and a note."""
    initial = scenario.initial_size()
    successes = scenario.successes(initial, seed)
    if scenario.has_formula and requirement.for_width:
        return initial, successes, ""

    target = 0.5 if requirement.for_width else requirement.power
    shortfall = (
        f"The normal approximation gives {recruitment.study_size(initial).n:,}, at which simulated "
        "power falls short."
    )
    has_one_claim = len(scenario.claims) == 1
    if has_one_claim and scenario.claims[0].method == "wald":  # stays the textbook's formula
        falls_short = joint_success_rate(successes) < target - _CLOSE
        return initial, successes, f"{shortfall} Plan for more." if falls_short else ""

    n, successes = _search(scenario, requirement, seed, target, initial, successes)
    if scenario.has_formula and has_one_claim and n > initial:
        return n, successes, f"{shortfall} The size was raised until it did not."
    return n, successes, ""


def joint_success_rate(successes: Flags) -> float:
    """Return the share of simulated studies that met every claim."""
    return float(successes.all(axis=0).mean())


def _search(
    scenario: Scenario,
    requirement: Requirement,
    seed: int,
    target: float,
    initial: int,
    successes: Flags,
) -> tuple[int, Flags]:
    """Return a size whose success rate just reaches the target, and its successes."""
    n = initial
    too_few = 0
    enough = None
    successes_at_enough = successes
    for _ in track(range(_MOST_ROUNDS), "Simulating"):
        achieved = joint_success_rate(successes)
        if achieved < target:
            too_few = n
        else:
            enough = n
            successes_at_enough = successes
            if achieved <= target + _CLOSE or (scenario.has_formula and n == initial):
                break
        if enough is not None and enough - too_few <= max(1, enough // 100):
            break
        n = _next_size(n, achieved, requirement, too_few, enough)
        successes = scenario.successes(n, seed)
    if enough is None:
        raise unreachable()
    return enough, successes_at_enough


def _next_size(
    n: int, achieved: float, requirement: Requirement, too_few: int, enough: int | None
) -> int:
    """Return the next size to try, which lies between one that was too few and one that was enough.

    For power, normal theory makes n proportional to (z + z_power)². For width the step is 15%. A
    guess that leaves the range gives way to bisection.
    """
    if requirement.for_width:
        guess = n * (1.15 if achieved < 0.5 else 0.85)
    else:
        z_wanted = requirement.z + requirement.z_power
        z_achieved = max(requirement.z + float(special.ndtri(min(achieved, 0.995))), 1e-3)
        guess = 1.005 * n * np.clip((z_wanted / z_achieved) ** 2, 0.5, 3)
    if enough is None:
        return rounded_up(max(guess, n + 1))
    if max(too_few, 1) < round(guess) < enough:
        return round(guess)
    return (too_few + enough + 1) // 2
