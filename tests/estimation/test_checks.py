"""Each check is proven by a measure built to fail it."""

import math

import numpy as np
import pytest
from support import SHIPPED, g_mean, run

import diagmeasures as dm
from diagmeasures.testing import CheckFailed, check_measure, parametrize_with_checks


@pytest.mark.slow
@parametrize_with_checks([*SHIPPED, g_mean])
def test_every_shipped_measure_passes(measure, check):
    assert check(measure) is None


def define(formula, **details):
    return dm.define_measure(formula, name="faulty", **details)


def youden(t):
    return t.sensitivity + t.specificity - 1


class Overconfident(dm.BaseMeasure):
    def estimate(self, table):
        return youden(table)

    def variance(self, table):
        return super().variance(table) / 2


class Unlikely(dm.BaseMeasure):
    def estimate(self, table):
        return youden(table)

    def test(self, table, null=None, alternative="two-sided"):
        return dm.TestResult(statistic=1, p_value=7, null=0)


FAULTY = [
    ("bounds", Unlikely()),
    ("bounds", define(youden, bounds=(0, 1))),
    ("zero_cells", define(lambda t: float(t.tp) / float(t.fp))),
    ("zero_cells", define(lambda t: t.tp / (t.fp if t.fp else 0.5))),
    ("zero_cells", define(lambda t: np.nan_to_num(t.tp / t.positives))),
    ("arrays", define(lambda t: t.sensitivity / np.max([t.sensitivity, t.specificity]))),
    ("scale", define(lambda t: (t.tp + 1) / (t.diseased + 2))),
    ("direction", define(youden, direction="lower")),
    ("null", define(youden, null=0.5)),
    ("variance", Overconfident()),
    ("coverage", define(lambda t: t.sensitivity, default_method="wald")),
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "measure"), FAULTY)
def test_a_fault_fails_its_own_check_and_shows_a_table(name, measure):
    with pytest.raises(CheckFailed, match=rf"fails the {name} check: .* on Table\(tp="):
        check_measure(measure)
    check_measure(
        measure, skip=[name, *["coverage"] * (name != "variance"), *["bounds"] * (name == "arrays")]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "formula",
    [
        lambda t: math.log(t.sensitivity + t.specificity),
        lambda t: np.minimum(t.sensitivity, t.specificity),
        lambda t: abs(t.sensitivity - t.specificity),
    ],
)
def test_unusual_but_sound_measures_pass(formula):
    assert check_measure(define(formula)) is None


def test_the_command_exits_1_on_a_failure():
    assert "FAILED" not in run("check", "youden").stdout
    assert "coverage check" in run("check", "sensitivity", "--method", "wald", status=1).stdout
