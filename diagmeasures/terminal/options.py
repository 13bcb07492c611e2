"""Options that commands share, and their translation into the library's keywords."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import diagmeasures as dm
from diagmeasures.core.errors import OptionError

if TYPE_CHECKING:
    from diagmeasures.records.formula.terms import Formula

Command = Callable[..., object]
Decorator = Callable[[Command], Command]
CELLS = ("tp", "fp", "fn", "tn")
_LABELS = ("positive", "negative", "equivocal", "missing")


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Command) -> Command:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _label(name: str, text: str) -> Decorator:
    return click.option(
        f"--{name}", multiple=True, metavar="[COLUMN=]LABEL", help=f"{text} Repeatable, or a list."
    )


plugin_files = click.option(
    "--plugin",
    multiple=True,
    metavar="FILE.py",
    help="Load a plugin from a file, for this run only.",
)
format_ = click.option(
    "--format",
    "format_",
    type=click.Choice(["text", "csv", "json", "markdown"]),
    default="text",
    help="What is printed (text).",
)
output = together(
    format_,
    click.option(
        "--output", metavar="PATH", help="Also save as .html, .md, .tex, .csv, .xlsx or .json."
    ),
    click.option("--plot", metavar="FILE", help="Also draw as .png, .svg or .pdf."),
    click.option("--kind", metavar="NAME", help="Which plot --plot draws."),
    plugin_files,
)
source = together(
    click.argument("file", required=False),
    click.option(
        "--example",
        metavar="NAME",
        help="In place of FILE: prostate, breast, abakaliki, cass, synthetic, telomerase, "
        "dentistry, culture or readers.",
    ),
)
formula = together(click.argument("formula"), source)
comparator = click.option(
    "--comparator", is_flag=True, help="The reference is only another test: report agreement."
)
reading = together(
    click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or number from 1."),
    click.option("--encoding", metavar="NAME", help="A text file's encoding (detected)."),
    click.option(
        "--delimiter", metavar="CHARACTER", help="A text file's delimiter, or tab (detected)."
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark (detected)."),
    click.option(
        "--header-row", type=int, metavar="N", help="The row of column names, from 1 (detected)."
    ),
)
records = together(
    _label("positive", "A label that means positive."),
    _label("negative", "A label that means negative."),
    _label("equivocal", "A label that means equivocal."),
    _label("missing", "A value that means missing."),
    click.option(
        "--equivocal-as",
        type=click.Choice(["exclude", "positive", "negative", "wrong"]),
        help="How to count equivocal results (exclude).",
    ),
    click.option(
        "--order",
        multiple=True,
        metavar="COLUMN=LEVELS",
        help="A column's levels from the lowest, with commas between. Repeatable.",
    ),
    click.option(
        "--subset",
        multiple=True,
        metavar="CONDITION",
        help='Take only these rows, such as "age >= 18 & consent".',
    ),
    click.option("--subject", metavar="COLUMN", help="Join the rows of each subject into one."),
    click.option("--names-from", metavar="COLUMN", help="With --subject: the assay of each row."),
    click.option("--values-from", metavar="COLUMN", help="With --subject: that assay's result."),
    click.option("--counts", metavar="COLUMN", help="Frequencies, for aggregated data."),
    click.option("--weights", metavar="COLUMN", help="Sampling weights."),
    click.option("--cluster", metavar="COLUMN", help="The subject who contributes several rows."),
    click.option("--strata", metavar="COLUMN", help="The strata within which sampling was done."),
    click.option(
        "--verification",
        type=click.Choice(["partial"]),
        help="Correct for a reference done on only some.",
    ),
    click.option(
        "--verification-given",
        multiple=True,
        metavar="COLUMN",
        help="A further column, or cut(...), on which verification depended. Repeatable.",
    ),
    comparator,
    reading,
)
detail = click.option("--detail", is_flag=True, help="Show everything in full, not side by side.")
level = click.option("--level", type=float, metavar="P", help="The confidence level (0.95).")
seed = click.option("--seed", type=int, metavar="N", help="The seed of anything random (0).")
design = click.option(
    "--design", type=click.Choice(["cohort", "case-control"]), help="What the study fixed (cohort)."
)
method = click.option(
    "--method",
    multiple=True,
    metavar="[MEASURE=]NAME",
    help="A method, such as exact or published.",
)
measures = click.option(
    "--measures",
    "-m",
    multiple=True,
    metavar="NAMES",
    help="Measures or sets, with commas between.",
)
prevalence = click.option(
    "--prevalence", type=float, metavar="P", help="Report for a population of this prevalence."
)
measuring = together(measures, level, method, prevalence, design)
alternative = click.option(
    "--alternative",
    type=click.Choice(["two-sided", "greater", "less"]),
    help="The side of the tests (two-sided).",
)
margin = click.option(
    "--margin",
    multiple=True,
    metavar="[MEASURE=]X",
    help="Ask whether the first is non-inferior by this difference.",
)
ratio_margin = click.option(
    "--ratio-margin",
    multiple=True,
    metavar="[MEASURE=]X",
    help="Ask whether the first is non-inferior by this ratio, such as 0.9.",
)
testing = together(
    click.option(
        "--null",
        multiple=True,
        metavar="MEASURE=VALUE",
        help="A value to test against. Repeatable.",
    ),
    alternative,
    seed,
)


def cells(required: bool) -> Decorator:
    words = {
        "tp": "True positives",
        "fp": "False positives",
        "fn": "False negatives",
        "tn": "True negatives",
    }
    return together(
        *(
            click.option(f"--{k}", type=float, required=required, metavar="N", help=f"{v}.")
            for k, v in words.items()
        )
    )


def load_plugins(paths: Sequence[str]) -> None:
    for path in dict.fromkeys(map(Path, paths)):
        from diagmeasures.core.lookup import DEFAULT

        if not path.is_file():
            raise OptionError(f"There is no plugin file {path}. Give the path of a .py file.")
        DEFAULT.load_file(path)


def split(values: Sequence[str]) -> list[str]:
    """Lists may be repeated options or have commas, except inside a measure's brackets."""
    return [
        item.strip()
        for value in values
        for item in re.split(r",(?![^()]*\))", value)
        if item.strip()
    ]


def number(option: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise OptionError(f"--{option} needs a number, not {text!r}.") from None


def by_name(
    option: str, values: Sequence[str], convert: Callable[[str], Any] = str, many: bool = False
) -> Any:
    """NAME=VALUE pairs as a dict, or a bare value as itself. `many` allows a list of bare ones."""
    pairs = [item.rpartition("=") for item in split(values)]
    if pairs and all(equals for _, equals, _ in pairs):
        found = {name.strip(): convert(value.strip()) for name, _, value in pairs}
        if len(found) == len(pairs):
            return found
    elif pairs and not any(equals for _, equals, _ in pairs) and (many or len(pairs) == 1):
        bare = [convert(value) for _, _, value in pairs]
        return bare if len(bare) > 1 else bare[0]
    raise OptionError(f"--{option} takes one value, or else NAME=VALUE once for each name.")


def _by_column(values: Sequence[str], columns: Collection[str]) -> dict[str | None, list[str]]:
    """COLUMN=LABEL names a column only if the analysis has it, since a label may hold = too.

    Whether commas make a list of labels is left to the library, which can see the data.
    """
    from diagmeasures.records.vocabulary import fold

    names: set[str] = set(map(fold, columns))

    def split_off(text: str) -> tuple[str | None, str]:
        for cut in (i for i, x in enumerate(text) if x == "="):
            if fold(column := text[:cut].strip().strip("`")) in names:
                return column, text[cut + 1 :]
        return None, text

    found: dict[str | None, list[str]] = {}
    for value in values:
        column, rest = split_off(value)
        found.setdefault(column, []).append("")
        for item in rest.split(","):  # as in a=x,y,b=z
            other, label = (
                split_off(item) if column is not None and found[column][-1] else (None, item)
            )
            if other is None:
                found[column][-1] += f",{label}"
            else:
                found.setdefault(column := other, []).append(f",{label}")
    return {column: [text[1:] for text in texts] for column, texts in found.items()}


def _orders(values: Sequence[str], columns: Collection[str]) -> dict[str | None, list[str]]:
    """A column that is named several times gets one level each time, which may then hold commas."""
    found = _by_column(values, columns)
    if None in found:
        raise OptionError(
            f"--order takes a column of the formula and its levels, as in grade=low,middle,high; "
            f"not {found[None][0]!r}."
        )
    return {column: x if len(x) > 1 else x[0].split(",") for column, x in found.items()}


def _about_records(found: dict[str, Any], formula: "str | Formula") -> dict[str, Any]:
    """The options that name columns of the records."""
    from diagmeasures.records.formula.parsing import parse
    from diagmeasures.records.options import Options, RecordOptions

    naming = [option for option in (*_LABELS, "order") if option in found]
    if not naming:
        return {}
    others = {
        k: x for k, x in found.items() if k in RecordOptions.__annotations__ and k not in naming
    }
    columns = Options.of(others).columns(parse(formula))
    return {x: (_orders if x == "order" else _by_column)(found[x], columns) for x in naming}


def keywords(
    given: dict[str, Any], formula: "str | Formula | None" = None, many_methods: bool = False
) -> dict[str, Any]:
    """What the user really gave, as the library takes it. The rest keep the library's defaults."""
    found = {key: x for key, x in given.items() if x is not None and x != () and x is not False}
    if "verification_given" in found:
        found["verification_given"] = list(found["verification_given"])
    if "measures" in found:
        names = split(found["measures"])
        found["measures"] = names[0] if len(names) == 1 else names
    if isinstance(found.get("method"), tuple):
        found["method"] = by_name("method", found["method"], many=many_methods)
    for option in ("null", "margin", "ratio_margin", "half_width"):
        if isinstance(found.get(option), tuple):
            flag = option.replace("_", "-")
            found[option] = by_name(flag, found[option], partial(number, flag))
    if "reference_accuracy" in found:
        flag = "reference-accuracy"
        rates = by_name(flag, found["reference_accuracy"], partial(number, flag), many=True)
        found["reference_accuracy"] = rates
    if isinstance(conditions := found.get("subset"), tuple):  # the last must not replace the others
        found["subset"] = " & ".join(f"({x})" if len(conditions) > 1 else x for x in conditions)
    return found if formula is None else found | _about_records(found, formula)


def data(file: str | None, example: str | None) -> object:
    if (file is None) == (example is None):
        raise OptionError(
            "Give one source of records, after any formula: a FILE, - for standard input, or "
            "--example NAME."
        )
    return file if example is None else dm.example(example)
