"""Size and coverage of compare_readers, on ratings from a model like Roe and Metz's."""

import numpy as np
import pandas as pd
from scipy.special import ndtr
from seeded import covers, g_mean, table

import diagmeasures as dm

SKILL = 0.25  # the standard deviation of a reader's skill, and half that of its change by modality


def ratings(random, readers, cases, separation, cluster):
    modality, reader, case = np.indices((2, readers, 2 * cases)).reshape(3, -1)
    ill = case < cases
    skill = random.normal(separation, SKILL, readers) + random.normal(0, SKILL / 2, (2, readers))
    # The variances of a case, of it in a modality, of it to a reader, and of the rest sum to 1.
    looks = random.normal(0, 0.3**0.5, 2 * cases)[case // cluster]
    looks += random.normal(0, 0.3**0.5, (2, 2 * cases))[modality, case // cluster]
    looks += random.normal(0, 0.2**0.5, (readers, 2 * cases))[reader, case]
    looks += random.normal(0, 0.2**0.5, len(case))
    columns = {"modality": modality, "reader": reader, "case": case, "patient": case // cluster}
    return pd.DataFrame({**columns, "truth": ill, "rating": looks + ill * skill[modality, reader]})


def rates(random, repeats, readers, cases, separation, missing=0, cluster=1):
    """The modalities are equal, so an interval for their difference covers if p is over 0.05."""
    area, found = ndtr(separation / np.sqrt(2 + 1.25 * SKILL**2)), []
    options = {"modality": "modality", "cluster": "patient" if cluster > 1 else None}
    for _ in range(repeats):
        data = ratings(random, readers, cases, separation, cluster)
        data = data[random.random(len(data)) >= missing]
        areas = dm.compare_readers("rating ~ truth", data, **options)
        binary = dm.compare_readers(
            "I(rating >= 0.75) ~ truth", data, measures=["sensitivity", g_mean], **options
        )
        p_values = np.append(areas.to_frame()["p_value"], binary.to_frame()["p_value"])
        found.append([*(p_values < 0.05), covers(areas.modalities, area).mean()])
    return np.mean(found, axis=0)


if __name__ == "__main__":
    settings = {
        "3 readers, 25 + 25 cases, AUC 0.85": (3, 25, 1.5),
        "5 readers, 50 + 50 cases, AUC 0.85": (5, 50, 1.5),
        "5 readers, 25 + 25 cases, AUC 0.96": (5, 25, 2.5),
        "10 readers, 50 + 50 cases, AUC 0.70": (10, 50, 0.75),
        "As the second, a fifth of readings missing": (5, 50, 1.5, 0.2),
        "As the second, two cases to a patient": (5, 50, 1.5, 0, 2),
    }
    header = "Study | Size: AUC | Sensitivity | g_mean | Coverage of a modality's AUC"
    table(header, rates, settings, 2000)
