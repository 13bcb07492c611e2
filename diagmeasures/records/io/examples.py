"""Built-in example data."""

import math

import numpy as np
import pandas as pd

from diagmeasures.core import validate
from diagmeasures.inference.arrays import Floats, Real
from diagmeasures.records.io.example_studies import STUDIES

_ONE_TEST = {
    "result": ["positive", "positive", "negative", "negative"],
    "truth": ["present", "absent"] * 2,
}
_TWO_TESTS = {
    "exercise": ["positive", "positive", "negative", "negative"] * 2,
    "chest_pain": ["positive", "negative"] * 4,
    "angiography": ["present"] * 4 + ["absent"] * 4,
}
_PUBLISHED = {
    "prostate": (_ONE_TEST, [4, 2, 8, 84], "Matthew et al. (2017)"),
    "breast": (_ONE_TEST, [23, 7, 5, 42], "Oyeka and Okeh (2013)"),
    "abakaliki": (_ONE_TEST, [116, 35, 24, 210], "Okeh"),
    "cass": (_TWO_TESTS, [473, 29, 81, 25, 22, 46, 44, 151], "Weiner et al. (1979)"),
}


def example(name: str) -> pd.DataFrame:
    """A built-in data set, with a row per subject or lesion.

    ``prostate``, ``breast`` and ``abakaliki`` (columns ``result`` and ``truth``) and ``cass``
    (``exercise``, ``chest_pain``, ``angiography``) are expanded from published counts.
    ``synthetic`` is made up: lesions within patients at three sites, with tests and markers.

    ``telomerase`` (a row per study) is for `meta_analysis` and ``dentistry`` for `latent_class`;
    both are published counts. ``readers``, for `compare_readers`, and ``culture``, for
    ``reference_accuracy``, are made up.

    Examples
    --------
    >>> example("breast").shape
    (77, 2)
    """
    if validate.choice("example", name, [*_PUBLISHED, "synthetic", *STUDIES]) == "synthetic":
        frame, note = _synthetic(), "These records are synthetic: no real patient is behind them."
    elif name in STUDIES:
        make, note = STUDIES[name]
        frame = make()
    else:
        patterns, counts, source = _PUBLISHED[name]
        frame = pd.DataFrame({column: np.repeat(x, counts) for column, x in patterns.items()})
        note = f"These records are expanded from the published counts of {source}."
    frame.attrs["read_notes"] = [note]
    return frame


def _synthetic() -> pd.DataFrame:
    random = np.random.RandomState(2026)  # the legacy stream is the one that numpy keeps fixed
    patient = np.repeat(np.arange(150), random.randint(1, 5, 150))
    site = patient % 3

    def draw(shared: float) -> Floats:
        own = random.standard_normal(len(patient))
        return shared * random.standard_normal(150)[patient] + math.sqrt(1 - shared**2) * own

    ill, common = draw(0.6) > 0.4, draw(0.7)

    def signal(separation: Real) -> Floats:
        return separation * ill + 0.7 * common + 0.7 * draw(0.3)

    return pd.DataFrame(
        {
            "patient": patient + 1,
            "site": np.array(["North", "South", "West"])[site],
            "rapid": np.where(
                signal(np.array([2.1, 1.9, 1.2])[site]) > 1.1, "positive", "negative"
            ),
            "elisa": np.where(signal(2.4) > 1.1, "positive", "negative"),
            "marker_a": np.round(np.exp(1 + 0.6 * signal(1.7)), 2),
            "marker_b": np.round(50 + 10 * signal(1.0), 1),
            "truth": np.where(ill, "present", "absent"),
        }
    )
