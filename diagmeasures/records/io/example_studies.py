"""Example data for meta-analysis, latent classes, an imperfect reference and several readers."""

from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd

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


def _telomerase() -> pd.DataFrame:
    return pd.DataFrame(_TELOMERASE, columns=["study", "tp", "fp", "fn", "tn"])


def _dentistry() -> pd.DataFrame:
    patterns = np.repeat(list(product(("negative", "positive"), repeat=5)), _DENTISTRY, axis=0)
    return pd.DataFrame(patterns, columns=[f"dentist{i}" for i in range(1, 6)])


def _culture() -> pd.DataFrame:
    """Near what is expected of a test of 90% and 95%, against a reference of 85% and 98%."""
    patterns = np.repeat(list(product(("positive", "negative"), repeat=2)), [154, 56, 28, 562], 0)
    return pd.DataFrame(patterns, columns=["pcr", "culture"])


def _readers() -> pd.DataFrame:
    random = np.random.RandomState(2027)  # the legacy stream is the one that numpy keeps fixed
    modality, reader, case = np.indices((2, 5, 120)).reshape(3, -1)
    ill = case < 50
    skill = np.array([1.5, 2.0])[modality] + random.normal(0, 0.2, 5)[reader]
    skill += random.normal(0, 0.1, (2, 5))[modality, reader]
    look = random.normal(0, 0.6, 120)[case] + random.normal(0, 0.4, (2, 120))[modality, case]
    seen = skill * ill + look + random.normal(0, 0.7, len(case))
    return pd.DataFrame(
        {
            "reader": np.array(list("ABCDE"))[reader],
            "modality": np.array(["CT", "MRI"])[modality],
            "case": case + 1,
            "rating": 1 + np.digitize(seen, [0, 0.9, 1.5, 2.2]),
            "truth": np.where(ill, "present", "absent"),
        }
    )


_SYNTHETIC = "These records are synthetic: no real patient is behind them."
# Each has its maker, and the note that says where it came from.
STUDIES: dict[str, tuple[Callable[[], pd.DataFrame], str]] = {
    "telomerase": (_telomerase, "These are the published counts of Glas et al. (2003)."),
    "dentistry": (
        _dentistry,
        "These records are expanded from the published counts of Handelman et al. (1986).",
    ),
    "culture": (_culture, _SYNTHETIC),
    "readers": (_readers, _SYNTHETIC),
}
