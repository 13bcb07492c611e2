"""The account of the rows: how many were outside the subset, joined, left out or analysed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from diagmeasures.core.errors import counted
from diagmeasures.records.options import Options
from diagmeasures.records.recode.excluded_rows import ExcludedRows
from diagmeasures.report.document import Grid
from diagmeasures.report.numbers import count
from diagmeasures.report.rows import Column, Rows, label_column


class Account(NamedTuple):
    """What became of a unit's rows. The four counts after `read` add up to it."""

    read: float
    analysed: float
    missing_result: float
    missing_reference: float
    equivocal: float
    equivocal_reference: float  # a part of `equivocal`
    equivocal_recoded: float  # a part of `analysed`


class SubjectAccount(NamedTuple):
    """What became of the subjects in a study with no reference, which uses any who has a result."""

    read: float = 0
    analysed: float = 0
    incomplete: float = 0  # those of `analysed` who lack some result


ACCOUNT = Account._fields
RECODED = {
    "positive": "counted as positive",
    "negative": "counted as negative",
    "wrong": "counted as wrong",
}


def against(options: Options) -> str:
    return "comparator" if options.comparator else "reference"


def noun(options: Options) -> str:
    """Return what the account's `read` counts."""
    return "Subjects" if options.counts else "Rows"


def account_columns(
    options: Options, accounts: Sequence[Sequence[float]], excluded: Sequence[ExcludedRows]
) -> dict[str, ArrayLike]:
    """Return the units' accounts by column, with those that only a subset or subjects bring."""
    sizes = np.array(accounts, dtype=np.int64).reshape(-1, len(ACCOUNT))
    columns: dict[str, ArrayLike] = dict(zip(ACCOUNT, sizes.T, strict=True))
    records = sizes[:, 0]
    exclusions = np.array([attrs.astuple(x) for x in excluded], dtype=np.int64).reshape(-1, 3)
    outside, unknown, joined = exclusions.T
    columns["read"] = records + outside + unknown + joined
    if options.subset is not None:
        columns |= {"outside_subset": outside, "subset_unknown": unknown}
    if options.subject is not None:
        columns |= {"joined": joined, "subjects": records}
    return columns


def account_grid(options: Options, names: Sequence[str], sizes: Mapping[str, ArrayLike]) -> Grid:
    """Return the printed table of the units with these names, from their `account_columns`."""
    headings = {
        "read": "Read",
        "outside_subset": "Outside subset",
        "subset_unknown": "Subset unknown",
        "subjects": "Joined into subjects",
        "missing_result": "Missing result",
        "missing_reference": f"Missing {against(options)}",
        "equivocal": "Equivocal",
        "analysed": "Analysed",
    }
    if np.any(sizes["equivocal_recoded"]):
        headings["equivocal_recoded"] = f"Of those, equivocal and {RECODED[options.equivocal_as]}"
    columns = [label_column(noun(options), names)]
    for name, heading in headings.items():
        if name in sizes:
            columns.append(Column(name, heading, count, values=sizes[name]))
    return Rows(columns).grid()


def account_line(
    options: Options, account: Account, excluded: ExcludedRows, is_corrected: bool
) -> str:
    """Return an account as a line. `is_corrected` says whether the unverified were used."""
    analysed = f"{count(account.analysed)} analysed"
    if account.equivocal_recoded:
        recoded = RECODED[options.equivocal_as]
        analysed += f" ({count(account.equivocal_recoded)} equivocal, {recoded})"
    no_result = f"{count(account.missing_result)} missing result"
    no_reference = f"{count(account.missing_reference)} missing {against(options)}"
    if is_corrected:
        no_reference += " (used in the correction)"
    equivocal = f"{count(account.equivocal)} equivocal"
    if account.equivocal_reference:
        use = ", used as unverified" if options.verification else ""
        equivocal += f" ({count(account.equivocal_reference)} in the {against(options)}{use})"
    start = opening(options, excluded, account.read)
    return start + ", ".join([analysed, no_result, no_reference, equivocal])


def subject_account_line(options: Options, account: SubjectAccount, excluded: ExcludedRows) -> str:
    """Return the account of a study with no reference as a line, for all its tests together."""
    lacking = "a result or a weight" if options.weights else "a result"
    return (
        f"{opening(options, excluded, account.read)}{count(account.analysed)} analysed "
        f"({count(account.incomplete)} lack some results), "
        f"{count(account.read - account.analysed)} without {lacking}"
    )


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
