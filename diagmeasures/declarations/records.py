"""The options about records, which every analysis that takes a formula shares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TypeAlias, TypedDict, TypeVar

from diagmeasures.declarations.option import READING, REPORTING, ROWS, Kind, Option, Section

Labels: TypeAlias = object  # one value, a list of values, or a dict of either by column
Value = TypeVar("Value")


def _option(
    kind: Kind,
    label: str,
    help: str,
    default: Value,
    *,
    choices: Mapping[str, str] | None = None,
    several: bool = False,
    by: str = "",
    section: Section = ROWS,
) -> Value:
    """Return a field that carries its option's declaration. The field gives the option its name."""
    option = Option(
        "",
        kind,
        label,
        help,
        default,
        choices or {},
        several,
        by,
        is_about_study=True,
        section=section,
    )
    return field(default=default, metadata={"option": option})


def _labels(meaning: str) -> Labels:
    help = f"The labels that mean {meaning}, for every column or for one."
    return _option(Kind.LABEL, meaning.capitalize(), help, None, several=True, by="column")


@dataclass(frozen=True, kw_only=True)
class RecordValues:
    """A value for each option about records."""

    positive: Labels = _labels("positive")
    negative: Labels = _labels("negative")
    equivocal: Labels = _labels("equivocal")
    missing: Labels = _labels("missing")
    equivocal_as: str = _option(
        Kind.CHOICE,
        "Equivocal results",
        "How equivocal results are counted.",
        "exclude",
        choices={
            "exclude": "Leave out",
            "positive": "Count as positive",
            "negative": "Count as negative",
            "wrong": "Count as wrong",
        },
    )
    order: Mapping[str, Sequence[object]] | None = _option(
        Kind.LEVELS, "Order of grades", "A column's levels, from the lowest.", None, by="column"
    )
    subset: str | None = _option(
        Kind.CONDITION,
        "Only rows where",
        "Take only these rows, such as age >= 18 & consent.",
        None,
    )
    subject: str | None = _option(
        Kind.COLUMN, "Subject", "Join the rows of each subject into one.", None
    )
    names_from: str | None = _option(
        Kind.COLUMN,
        "Names of the assays",
        "If a subject has a row for each assay: the column that names it. A formula may then use "
        "those names.",
        None,
    )
    values_from: str | None = _option(
        Kind.COLUMN, "Results of the assays", "The column that holds that assay's result.", None
    )
    counts: str | None = _option(
        Kind.COLUMN, "Frequencies", "How many subjects each row stands for.", None
    )
    weights: str | None = _option(
        Kind.COLUMN, "Sampling weights", "The inverse of each row's chance of being sampled.", None
    )
    cluster: str | None = _option(
        Kind.COLUMN, "Patient or cluster", "The patient or site that gave several rows.", None
    )
    strata: str | None = _option(
        Kind.COLUMN, "Sampling strata", "The strata within which sampling was done.", None
    )
    verification: str | None = _option(
        Kind.CHOICE,
        "Rows without a reference",
        "Correct for a reference that was done on only some. By default the others are left out.",
        None,
        choices={"partial": "Correct for partial verification"},
    )
    verification_given: str | Sequence[str] | None = _option(
        Kind.COLUMN,
        "Verification also depended on",
        "A further column, condition or cut(...) on which verification depended.",
        None,
        several=True,
    )
    comparator: bool = _option(
        Kind.FLAG,
        "The reference is only another test: report agreement",
        "The reference is only another test, so report agreement.",
        False,
        section=REPORTING,
    )
    decimal: str | None = _option(
        Kind.CHOICE,
        "Decimal mark",
        "The decimal mark. By default it is detected.",
        None,
        choices={".": "Point", ",": "Comma"},
        section=READING,
    )
    sheet: str | int | None = _option(
        Kind.TEXT,
        "Sheet",
        "A workbook's sheet, by name or by number from 1.",
        None,
        section=READING,
    )
    encoding: str | None = _option(
        Kind.TEXT,
        "Encoding of a text file",
        "Such as cp1251. By default it is detected.",
        None,
        section=READING,
    )
    delimiter: str | None = _option(
        Kind.TEXT,
        "Delimiter of a text file",
        "One character, or the word tab. By default it is detected.",
        None,
        section=READING,
    )
    header_row: int | None = _option(
        Kind.INTEGER,
        "Row of the column names",
        "The row of the column names, from 1. By default it is detected.",
        None,
        section=READING,
    )


class FileOptions(TypedDict, total=False):
    """The typed keywords for reading a file. A test holds them to the declarations above."""

    decimal: str | None
    sheet: str | int | None
    encoding: str | None
    delimiter: str | None
    header_row: int | None


class RecordOptions(FileOptions, total=False):
    """The typed keywords about records."""

    positive: Labels
    negative: Labels
    equivocal: Labels
    missing: Labels
    equivocal_as: str
    order: Mapping[str, Sequence[object]] | None
    subset: str | None
    subject: str | None
    names_from: str | None
    values_from: str | None
    counts: str | None
    weights: str | None
    cluster: str | None
    strata: str | None
    verification: str | None
    verification_given: str | Sequence[str] | None
    comparator: bool


BY_NAME: dict[str, Option] = {
    each.name: replace(each.metadata["option"], name=each.name) for each in fields(RecordValues)
}
OF_RECORDS = tuple(BY_NAME.values())
OF_FILES = tuple(option for option in OF_RECORDS if option.section == READING)
