"""The account of the rows that are outside the subset, or were joined into subjects."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from diagmeasures.core.errors import counted
from diagmeasures.inference.arrays import Integers
from diagmeasures.records.options import Options
from diagmeasures.records.recode.excluded_rows import ExcludedRows
from diagmeasures.report.numbers import count


def noun(options: Options) -> str:
    """Return what the account's `read` counts."""
    return "Subjects" if options.counts else "Rows"


def columns(
    options: Options, excluded: Sequence[ExcludedRows], records: Integers
) -> dict[str, ArrayLike]:
    """Return the account's `read`, and the columns that only a subset or subjects bring.

    `excluded` and `records`, the number of records that remained, have an entry for each unit.
    """
    sizes = np.array([attrs.astuple(x) for x in excluded], dtype=np.int64).reshape(-1, 3)
    outside, unknown, joined = sizes.T
    counts: dict[str, ArrayLike] = {"read": records + outside + unknown + joined}
    if options.subset is not None:
        counts |= {"outside_subset": outside, "subset_unknown": unknown}
    if options.subject is not None:
        counts |= {"joined": joined, "subjects": records}
    return counts


def opening(options: Options, excluded: ExcludedRows, records: float) -> str:
    """Return all that a line of account says before the number analysed."""
    text = f"{noun(options)}: {count(records + excluded.total)} read, "
    if options.subset is not None:
        text += f"{count(excluded.outside)} outside the subset, "
        if excluded.unknown:
            text += f"{count(excluded.unknown)} not known to be in it, "
    if options.subject is not None:
        subjects = counted(records, "subject")
        text += f"{count(records + excluded.joined)} joined into {subjects}. Subjects: "
    return text


def methods(options: Options, excluded: ExcludedRows, records: float) -> list[str]:
    """Return what a methods paragraph says of the subset and of the joining of rows."""
    sentences = []
    if options.subset is not None:
        exclusions = count(excluded.outside)
        if excluded.unknown:
            exclusions += f", and {count(excluded.unknown)} more for which it was unknown"
        sentences.append(
            f"The analysis was restricted to {noun(options).lower()} with "
            f"{options.subset.strip()}. Of {count(records + excluded.total)} read, this excluded "
            f"{exclusions}."
        )
    if options.subject is not None:
        subjects = counted(records, "subject")
        if options.names_from:
            subjects += f", with the {options.values_from} of each {options.names_from} as a column"
        sentences.append(
            f"The {count(records + excluded.joined)} rows were joined by {options.subject} into "
            f"{subjects}."
        )
    return sentences
