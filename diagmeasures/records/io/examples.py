"""Built-in example data."""

import math
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from diagmeasures.core import validate
from diagmeasures.inference.arrays import Floats, Real

# Patterns of results, each of which is repeated by a published count.
_ONE_TEST = {
    "result": ["positive", "positive", "negative", "negative"],
    "truth": ["present", "absent"] * 2,
}
_TWO_TESTS = {
    "exercise": ["positive", "positive", "negative", "negative"] * 2,
    "chest_pain": ["positive", "negative"] * 4,
    "angiography": ["present"] * 4 + ["absent"] * 4,
}
# Each study's tp, fp, fn and tn.
_TELOMERASE = [
    ("Ito", 25, 1, 8, 25),
    ("Rahat", 17, 3, 4, 11),
    ("Kavaler", 88, 16, 16, 31),
    ("Yoshida", 16, 3, 10, 80),
    ("Ramakumar", 40, 1, 17, 137),
    ("Landman", 38, 6, 9, 24),
    ("Kinoshita", 23, 0, 19, 12),
    ("Gelmini", 27, 2, 6, 18),
    ("Cheng", 14, 3, 3, 29),
    ("Cassel", 37, 22, 7, 7),
]
# For each pattern of five results, from all negative to all positive in binary order.
_DENTISTRY = [
    *(1880, 789, 43, 75, 23, 63, 8, 22, 188, 191, 17, 67, 15, 85, 8, 56),
    *(22, 26, 6, 14, 1, 20, 2, 17, 2, 20, 6, 27, 3, 72, 1, 100),
]


def example(name: str) -> pd.DataFrame:
    """Return a built-in data set, with a row per subject or lesion.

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
    validate.choice("example", name, list(_EXAMPLES))
    make_frame, note = _EXAMPLES[name]
    frame = make_frame()
    frame.attrs["read_notes"] = [note]
    return frame


def _expanded(patterns: dict[str, list[str]], counts: list[int]) -> pd.DataFrame:
    return pd.DataFrame({column: np.repeat(values, counts) for column, values in patterns.items()})


def _synthetic() -> pd.DataFrame:
    """Return made-up lesions, whose disease and results are correlated within a patient."""
    random = np.random.RandomState(2026)  # the legacy stream is the one that numpy keeps fixed
    patient = np.repeat(np.arange(150), random.randint(1, 5, 150))
    site = patient % 3

    def clustered_normal(loading: float) -> Floats:
        """Return a standard normal for each lesion, correlated by loading**2 within a patient."""
        lesion_effect = random.standard_normal(len(patient))
        patient_effect = random.standard_normal(150)[patient]
        return loading * patient_effect + math.sqrt(1 - loading**2) * lesion_effect

    is_diseased = clustered_normal(0.6) > 0.4
    shared_by_tests = clustered_normal(0.7)

    def signal(separation: Real) -> Floats:
        return separation * is_diseased + 0.7 * shared_by_tests + 0.7 * clustered_normal(0.3)

    rapid_separation = np.array([2.1, 1.9, 1.2])[site]
    return pd.DataFrame(
        {
            "patient": patient + 1,
            "site": np.array(["North", "South", "West"])[site],
            "rapid": np.where(signal(rapid_separation) > 1.1, "positive", "negative"),
            "elisa": np.where(signal(2.4) > 1.1, "positive", "negative"),
            "marker_a": np.round(np.exp(1 + 0.6 * signal(1.7)), 2),
            "marker_b": np.round(50 + 10 * signal(1.0), 1),
            "truth": np.where(is_diseased, "present", "absent"),
        }
    )


def _telomerase() -> pd.DataFrame:
    return pd.DataFrame(_TELOMERASE, columns=["study", "tp", "fp", "fn", "tn"])


def _dentistry() -> pd.DataFrame:
    patterns = np.repeat(list(product(("negative", "positive"), repeat=5)), _DENTISTRY, axis=0)
    return pd.DataFrame(patterns, columns=[f"dentist{i}" for i in range(1, 6)])


def _culture() -> pd.DataFrame:
    """Return made-up counts for a test against an imperfect reference.

    They are near those expected if sensitivity and specificity are 90% and 95% for the test, and
    85% and 98% for the reference.
    """
    patterns = np.repeat(list(product(("positive", "negative"), repeat=2)), [154, 56, 28, 562], 0)
    return pd.DataFrame(patterns, columns=["pcr", "culture"])


def _readers() -> pd.DataFrame:
    """Return made-up ratings, from 1 to 5, of 120 cases by five readers in two modalities."""
    random = np.random.RandomState(2027)  # the legacy stream is the one that numpy keeps fixed
    modality, reader, case = np.indices((2, 5, 120)).reshape(3, -1)
    is_diseased = case < 50
    skill = np.array([1.5, 2.0])[modality] + random.normal(0, 0.2, 5)[reader]
    skill += random.normal(0, 0.1, (2, 5))[modality, reader]
    case_effect = random.normal(0, 0.6, 120)[case]
    case_effect += random.normal(0, 0.4, (2, 120))[modality, case]
    latent_score = skill * is_diseased + case_effect + random.normal(0, 0.7, len(case))
    return pd.DataFrame(
        {
            "reader": np.array(list("ABCDE"))[reader],
            "modality": np.array(["CT", "MRI"])[modality],
            "case": case + 1,
            "rating": 1 + np.digitize(latent_score, [0, 0.9, 1.5, 2.2]),
            "truth": np.where(is_diseased, "present", "absent"),
        }
    )


_SYNTHETIC = "These records are synthetic: no real patient is behind them."
_EXPANDED = "These records are expanded from the published counts of {}."
# Each has the function that makes it, and the note that says where it came from.
_EXAMPLES: dict[str, tuple[Callable[[], pd.DataFrame], str]] = {
    "prostate": (
        partial(_expanded, _ONE_TEST, [4, 2, 8, 84]),
        _EXPANDED.format("Matthew et al. (2017)"),
    ),
    "breast": (
        partial(_expanded, _ONE_TEST, [23, 7, 5, 42]),
        _EXPANDED.format("Oyeka and Okeh (2013)"),
    ),
    "abakaliki": (partial(_expanded, _ONE_TEST, [116, 35, 24, 210]), _EXPANDED.format("Okeh")),
    "cass": (
        partial(_expanded, _TWO_TESTS, [473, 29, 81, 25, 22, 46, 44, 151]),
        _EXPANDED.format("Weiner et al. (1979)"),
    ),
    "synthetic": (_synthetic, _SYNTHETIC),
    "telomerase": (_telomerase, "These are the published counts of Glas et al. (2003)."),
    "dentistry": (_dentistry, _EXPANDED.format("Handelman et al. (1986)")),
    "culture": (_culture, _SYNTHETIC),
    "readers": (_readers, _SYNTHETIC),
}
