"""Each analysis's command, made from its declaration."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, partial

import click

from diagmeasures.cli import output
from diagmeasures.cli.spelling import CommandSpelling
from diagmeasures.core import messages
from diagmeasures.core.errors import OptionError, listing
from diagmeasures.declarations.analysis import Analysis
from diagmeasures.declarations.common import CELLS
from diagmeasures.declarations.option import Kind, Option
from diagmeasures.declarations.records import BY_NAME
from diagmeasures.frontend import option_text
from diagmeasures.frontend.call import Call, Source

_EXAMPLES = (
    "prostate, breast, abakaliki, cass, synthetic, telomerase, dentistry, culture or readers"
)
_FORMATS = "CSV, Excel, Parquet, JSON Lines, SPSS, Stata or SAS; - is standard input"


class AnalysisCommand(click.Command):
    """An analysis's command. Its flags are made on first use, so that the others cost no time."""

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(
            analysis.name,
            callback=partial(_run, analysis),
            help=_help(analysis),
            short_help=_sentence(analysis.question),
        )
        self._analysis = analysis
        del self.params  # click's empty list would hide the property

    @cached_property
    def params(self) -> list[click.Parameter]:  # type: ignore[override]
        analysis = self._analysis
        parameters = _inputs(analysis)
        for option in sorted(analysis.all_options.values(), key=lambda x: x.name in BY_NAME):
            questions = () if option in analysis.options else analysis.questions_of(option.name)
            flag = _flag(option, questions, option.is_required)
            flag.hidden = option.name in analysis.refused
            parameters.append(flag)
        return [*parameters, *output.parameters()]


def _sentence(question: str) -> str:
    return question if question.endswith("?") else f"{question}."


def _help(analysis: Analysis) -> str:
    inputs = []
    if analysis.formula is not None:
        inputs.append(f'FORMULA is such as "{analysis.formula.example}".')
    if analysis.records:
        inputs.append(f"FILE has {analysis.records}. It is {_FORMATS}.")
    if analysis.formula is not None and analysis.takes_counts:
        inputs.append("The four counts may take the place of both.")
    if analysis.measures is not None:
        inputs.append(f"MEASURE: {analysis.measures.help}")
    return "\n\n".join(
        filter(None, [_sentence(analysis.question), " ".join(inputs), analysis.details])
    )


def _inputs(analysis: Analysis) -> list[click.Parameter]:
    """Return the arguments and flags that say what is analysed."""
    parameters: list[click.Parameter] = []
    if analysis.measures is not None:
        parameters.append(click.Argument(["measure"], nargs=-1, required=True))
    if analysis.formula is not None:
        parameters.append(click.Argument(["formula"], required=not analysis.takes_counts))
    if analysis.records:
        parameters.append(click.Argument(["file"], required=False))
        parameters.append(
            click.Option(["--example"], metavar="NAME", help=f"In place of FILE: {_EXAMPLES}.")
        )
    if analysis.takes_counts:
        parameters += [_flag(cell, (), analysis.formula is None) for cell in CELLS]
    return parameters


def _flag(option: Option, questions: Sequence[str], is_required: bool) -> click.Option:
    """Return an option's flag. `questions` are the follow-ups that it needs, if any."""
    help = option.help
    if questions:
        help += (
            f" For {listing(('--' + name.replace('_', '-') for name in questions), joiner='or')}."
        )
    if option.shown_default:
        help += f"  [default: {option.shown_default}]"
    names = [option.flag, *filter(None, [option.short_flag])]
    if option.kind is Kind.FLAG:
        return click.Option(names, is_flag=True, help=help)
    return click.Option(
        names,
        multiple=option_text.is_repeatable(option),
        required=is_required,
        metavar=option_text.usage(option),
        help=help,
    )


def _run(analysis: Analysis, **typed: object) -> None:
    with messages.spelling(CommandSpelling(analysis)):
        texts = {name: _as_texts(value) for name, value in typed.items()}
        texts = {name: own for name, own in texts.items() if own}
        destination = output.Destination.of(texts)
        destination.prepare(reads_standard_input=texts.get("file") == ["-"])
        destination.deliver(_call(analysis, texts).run())


def _as_texts(value: object) -> list[str]:
    """Return the text of each time that an argument or a flag was given."""
    if value is None or value is False:
        return []
    return list(value) if isinstance(value, tuple) else [str(value)]


def _call(analysis: Analysis, texts: Mapping[str, list[str]]) -> Call:
    values = _values(analysis, texts)
    counts = {x.name: option_text.number(x.name, *texts[x.name]) for x in CELLS if x.name in texts}
    if analysis.takes_counts and (counts or "formula" not in texts):
        if "formula" in texts or "example" in texts or len(counts) < len(CELLS):
            raise OptionError(
                "Give either a FORMULA with its records, or all of --tp, --fp, --fn and --tn."
            )
        return Call(analysis, values, counts=counts)
    if analysis.measures is not None:
        return Call(analysis, values, option_text.read(analysis.measures, texts["measure"]))
    formula = texts["formula"][0] if "formula" in texts else None
    return Call(analysis, values, formula, _source(texts))


def _values(analysis: Analysis, texts: Mapping[str, list[str]]) -> dict[str, object]:
    """Return the options that were given, as Python takes them."""
    options = [option for name, option in analysis.all_options.items() if name in texts]
    values: dict[str, object] = {}
    for option in options:
        if option.kind is Kind.FLAG:
            values[option.name] = True
        elif option.kind not in option_text.NAMES_COLUMNS:
            values[option.name] = option_text.read(option, texts[option.name])
    # The other options say which columns are used, and so must be read first.
    if naming_columns := [option for option in options if option.name not in values]:
        columns = _columns(analysis, texts["formula"][0], values) if "formula" in texts else []
        for option in naming_columns:
            values[option.name] = option_text.read(option, texts[option.name], columns)
    return values


def _columns(analysis: Analysis, formula: str, values: Mapping[str, object]) -> list[str]:
    from diagmeasures.records.formula.parsing import parse
    from diagmeasures.records.options import Options

    assert analysis.formula is not None
    parsed = parse(formula, has_reference=analysis.formula.has_reference)
    return Options.of({name: values[name] for name in BY_NAME if name in values}).columns(parsed)


def _source(texts: Mapping[str, list[str]]) -> Source:
    if ("file" in texts) == ("example" in texts):
        raise OptionError(
            "Give one source of records, after any formula: a FILE, - for standard input, or "
            "--example NAME."
        )
    if "example" in texts:
        return Source(texts["example"][0])
    return Source(texts["file"][0], path=texts["file"][0])
