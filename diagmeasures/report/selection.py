"""The account of the rows that are outside the subset, or were joined into subjects."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from diagmeasures.inference.arrays import Integers
from diagmeasures.records.options import Options
from diagmeasures.records.recode.excluded_rows import ExcludedRows
from diagmeasures.report.numbers import count


def noun(options: Options) -> str:
    """What `read` counts."""
    return "Subjects" if options.counts else "Rows"


def columns(
    options: Options, passed: Sequence[ExcludedRows], records: Integers
) -> dict[str, ArrayLike]:
    """`read`, and the columns that only a subset or subjects bring."""
    sizes = np.array([attrs.astuple(x) for x in passed], dtype=np.int64).reshape(-1, 3)
    found: dict[str, ArrayLike] = {"read": records + sizes.sum(axis=1)}
    if options.subset is not None:
        found |= {"outside_subset": sizes[:, 0], "subset_unknown": sizes[:, 1]}
    if options.subject is not None:
        found |= {"joined": sizes[:, 2], "subjects": records}
    return found


def opening(options: Options, passed: ExcludedRows, records: float) -> str:
    """All that a line of account says before the number analysed."""
    text = f"{noun(options)}: {count(records + passed.total)} read, "
    if options.subset is not None:
        text += f"{count(passed.outside)} outside the subset, "
        text += f"{count(passed.unknown)} not known to be in it, " * bool(passed.unknown)
    if options.subject is not None:
        subjects = f"{count(records)} subject{'s' * (records != 1)}"
        text += f"{count(records + passed.joined)} joined into {subjects}. Subjects: "
    return text


def methods(options: Options, passed: ExcludedRows, records: float) -> list[str]:
    sentences = []
    if options.subset is not None:
        sentences.append(
            f"The analysis was restricted to {noun(options).lower()} with "
            f"{options.subset.strip()}. Of {count(records + passed.total)} read, this excluded "
            f"{count(passed.outside)}"
            + f", and {count(passed.unknown)} more for which it was unknown" * bool(passed.unknown)
            + "."
        )
    if options.subject is not None:
        spread = f", with the {options.values_from} of each {options.names_from} as a column"
        sentences.append(
            f"The {count(records + passed.joined)} rows were joined by {options.subject} into "
            f"{count(records)} subjects{spread * bool(options.names_from)}."
        )
    return sentences
