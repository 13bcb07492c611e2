"""docs/api.md, made from the declarations, the signatures and the docstrings."""

import inspect
import re

from test_interface import results

import diagmeasures as dm
from diagmeasures import testing
from diagmeasures.analyses import declared
from diagmeasures.declarations import records
from diagmeasures.declarations.reference import first_arguments, python_type
from diagmeasures.report.result import RecordsResult, Result

OPENING = """# API

All of these are reached as `dm.NAME` after `import diagmeasures as dm`. This page is generated,
and `help(dm.evaluate)` shows the same text. On the command line, an option is its keyword with
dashes, as in `--ratio-margin`. A list has commas between its items, and a dict is `NAME=VALUE` for
each key."""
OTHERS = {
    "Data": "Table read example",
    "Measures": "define_measure Measure BaseMeasure Proportion Difference Ratio OddsRatio "
    "Transformed Method Interval TestResult",
    "The registry": "register unregister get_measure list_measures list_plugins Registry hookimpl",
    "Errors": "DiagMeasuresError FormulaError DataError OptionError PluginError "
    "DiagMeasuresWarning",
}


def code(text):
    return text.replace("``", "`")


def row(*cells):
    return "| " + " | ".join(code(cell).replace("|", "\\|") for cell in cells) + " |"


def prose(thing, with_parameters=True):
    """A numpy docstring as Markdown, without its examples."""
    text = inspect.getdoc(thing) or ""
    opening, *sections = re.split(r"^(\w+)\n-{3,}\n", text, flags=re.MULTILINE)
    parts = [code(opening.strip())]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title != "Examples" and with_parameters:
            entries = re.findall(r"^(\S.*)\n((?:    .*\n?)*)", body, re.MULTILINE)
            lead = "Returns " if title == "Returns" else ""
            parts.append(
                "\n".join(f"- {lead}`{x}`: {code(' '.join(y.split()))}" for x, y in entries)
            )
    return "\n\n".join(filter(None, parts))


def signature(name, function):
    shown = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name != "self" and not parameter.name.startswith("_"):
            is_plain = isinstance(parameter.default, str | int | float | tuple | None)
            default = parameter.default if is_plain else parameter.empty
            shown.append(parameter.replace(annotation=parameter.empty, default=default))
    is_keyword = [x.kind is x.KEYWORD_ONLY for x in shown]
    texts = list(map(str, shown))
    if any(is_keyword):
        texts.insert(is_keyword.index(True), "*")
    return f"{name}({', '.join(texts)})"


def members(kind, inherited=()):
    """A list item for each public method or property that has a docstring."""
    items = []
    for name in sorted(set(dir(kind)) - {"origin"}):
        member = inspect.getattr_static(kind, name)
        is_inherited = any(inspect.getattr_static(x, name, None) is member for x in inherited)
        member = getattr(member, "fget", getattr(member, "func", member))
        function = getattr(member, "__func__", member)
        if (
            name.startswith("_")
            or is_inherited
            or not (inspect.isfunction(function) and function.__doc__)
        ):
            continue
        is_called = callable(getattr(kind, name))
        title = signature(name, getattr(kind, name)) if is_called else name
        items.append(f"- `{title}`: {' '.join(prose(function, False).split())}")
    return "\n".join(items)


def table(options):
    lines = [row("Option", "Takes", "Default", "Meaning"), "|---" * 4 + "|"]
    for x in options:
        default = "required" if x.is_required else f"`{x.default!r}`" if x.shown_default else ""
        lines.append(row(f"`{x.name}`", python_type(x), default, x.help))
    return "\n".join(lines)


def of_analysis(analysis, result):
    function = getattr(dm, analysis.function)
    commands = [f"`{x.name}`" for x in declared().values() if x.function == analysis.function]
    takes_table = any(
        x.takes_counts for x in declared().values() if x.function == analysis.function
    )
    arguments = first_arguments(analysis, takes_table)
    if analysis.measures is not None:
        arguments[analysis.measures.name] = analysis.measures.help
    parts = [
        f"### {analysis.function}",
        f"`dm.{analysis.function}({', '.join(arguments)}, ...)`, or the command "
        f"{' or '.join(commands)}.",
        prose(function, with_parameters=False),
        "\n".join(f"- `{name}`: {code(sentence)}" for name, sentence in arguments.items()),
        table(x for x in analysis.options if x.name not in records.BY_NAME),
    ]
    if records.BY_NAME["positive"] in analysis.options:
        refused = ", ".join(f"`{name}`" for name in analysis.refused)
        but = f", except {refused}" if refused else ""
        parts.append(f"It takes the [options about records](#options-about-records){but}.")
    elif analysis.records:
        parts.append("It takes the options of [`read`](#read).")
    parts += ["Its result also has:", members(type(result), [Result, RecordsResult])]
    return parts if parts[-1] else parts[:-2]


def of_follow_up(analysis, follow_up, method, result):
    parts = [
        f"### {analysis.function}().{follow_up.name}",
        f"`{signature(follow_up.name, method)}`",
        prose(method),
    ]
    if follow_up.options:
        parts.append(table(follow_up.options))
    if result is not None:
        parts += ["Its result also has:", members(type(result), [Result, RecordsResult])]
    return parts


def of_name(module, name, thing):
    parts = [f"### {name}"]
    if inspect.isroutine(thing):
        return [*parts, f"`{module}.{signature(name, thing)}`", prose(thing)]
    if not inspect.isclass(thing):
        return [*parts, f"`{module}.{name}` marks a plugin's [hooks](plugins.md)."]
    is_built = not issubclass(thing, BaseException) and name != "Measure"
    title = signature(name, thing.__init__) if is_built else name
    inherited = thing.__mro__[1:]
    return [*parts, f"`{module}.{title}`", prose(thing), members(thing, inherited)]


def api_reference():
    examples, parts = results(), [OPENING, "## Analyses"]
    for analysis in declared().values():
        if analysis.records or not analysis.takes_counts:
            parts += of_analysis(analysis, examples[analysis.function])
            for follow_up in analysis.follow_ups:
                result = examples.get(f"{analysis.function}.{follow_up.name}")
                method = getattr(examples[analysis.function], follow_up.name)
                parts += of_follow_up(analysis, follow_up, method, result)
    parts += ["## Options about records", table(records.OF_RECORDS)]
    parts += [
        "## Every result",
        "A result's methods are public; its constructor and import path are not. `print` shows it.",
        members(Result),
        "The result of an analysis of subjects' records also has:",
        members(RecordsResult, [Result]),
    ]
    for title, names in OTHERS.items():
        parts.append(f"## {title}")
        for name in names.split():
            parts += of_name("dm", name, getattr(dm, name))
    parts.append("## Testing")
    for name in testing.__all__:
        parts += of_name("diagmeasures.testing", name, getattr(testing, name))
    return "\n\n".join(filter(None, parts)) + "\n"
