"""One call of an analysis: it can be run, and written as the Python or command that repeats it."""

from __future__ import annotations

import os
import pkgutil
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import diagmeasures as dm
from diagmeasures.core import messages
from diagmeasures.core.errors import OptionError, listing
from diagmeasures.declarations.analysis import MAIN, Analysis, FollowUp
from diagmeasures.declarations.common import CELLS
from diagmeasures.declarations.option import Kind
from diagmeasures.frontend import option_text

if TYPE_CHECKING:
    from diagmeasures.report.result import Result


@dataclass(frozen=True)
class Source:
    """Where the records are: in a file, or in one of the examples."""

    name: str  # as whoever repeats the call would give it
    path: str | os.PathLike[str] | None = None  # None for an example

    @property
    def data(self) -> object:
        return dm.example(self.name) if self.path is None else self.path


@dataclass(frozen=True)
class _Step:
    """The call of the function, or of a method of the last result."""

    name: str
    arguments: list[object]
    keywords: Mapping[str, object]
    shown_by: str = ""


@dataclass(frozen=True)
class Call:
    """An analysis with what the user gave. Options that were not given keep their defaults."""

    analysis: Analysis
    values: Mapping[str, object]  # by option, with those of any follow-up
    subject: object = None  # the formula, or the measures that the analysis is about
    source: Source | None = None
    counts: Mapping[str, float] = field(default_factory=dict)  # in place of a formula

    def run(self) -> Result:
        first, *follow_ups = self._steps()
        arguments = first.arguments
        if self.counts:
            tp, fp, fn, tn = (self.counts[cell.name] for cell in CELLS)
            arguments = [dm.Table(tp=tp, fp=fp, fn=fn, tn=tn)]
        if self.source is not None:
            arguments = [*arguments, self.source.data]
        result: Result = getattr(dm, first.name)(*arguments, **first.keywords)
        for step in follow_ups:
            if step.shown_by:
                result = pkgutil.resolve_name(step.shown_by)(result, **step.keywords)
            else:
                result = getattr(result, step.name)(*step.arguments, **step.keywords)
        return result

    def python(self, plugins: Sequence[str]) -> str:
        """Return a script that repeats the call, after loading these plugin files."""
        first, *follow_ups = self._steps()
        parts = [repr(argument) for argument in first.arguments]
        if self.counts:
            parts.append(f"dm.Table({', '.join(_keywords(self.counts))})")
        if (source := self.source) is not None:
            parts.append(repr(source.name) if source.path else f"dm.example({source.name!r})")
        parts += _keywords(first.keywords)
        inside = ", ".join(parts)
        if len(inside) > 60:
            inside = "".join(f"\n    {part}," for part in parts) + "\n"
        call = f"dm.{first.name}({inside})"
        for step in follow_ups:
            arguments = [*map(repr, step.arguments), *_keywords(step.keywords)]
            call += f".{step.name}({', '.join(arguments)})"

        lines = ["import runpy", "import types"] if plugins else []
        lines += ["import diagmeasures as dm", ""]
        lines += [f"dm.register(types.SimpleNamespace(**runpy.run_path({x!r})))" for x in plugins]
        return "\n".join([*lines, f"result = {call}", "print(result)"])

    def command(self, plugins: Sequence[str]) -> str:
        """Return the command that repeats the call, with these plugin files."""
        words = ["diagmeasures", self.analysis.name]
        if self.subject is not None:
            words.append(
                ",".join(self.subject) if isinstance(self.subject, list) else str(self.subject)
            )
        if (source := self.source) is not None:
            file = f"./{source.name}" if source.name.startswith("-") else source.name
            words += [file] if source.path else ["--example", source.name]
        options = self.analysis.all_options | {cell.name: cell for cell in CELLS}
        for name, value in {**self.counts, **self.values}.items():
            words += option_text.flags(options[name], value)
        for path in plugins:
            words += ["--plugin", path]
        return for_shell(words)

    def _steps(self) -> list[_Step]:
        """Share the options out between the function and any follow-ups. None may go unused."""
        follow_up = self._follow_up()
        unused = dict(self.values)
        steps = []
        while follow_up is not None and follow_up.name in unused:
            steps.append(_step(follow_up, unused))
            follow_up = follow_up.then
        if follow_up is not None:  # a question that could have followed, but was not asked
            for option in follow_up.all_options:
                if option.name in unused:
                    raise _needs_question(option.name, [follow_up.name])
        arguments = [] if self.subject is None else [self.subject]
        return [_Step(self.analysis.function, arguments, unused), *steps]

    def _follow_up(self) -> FollowUp | None:
        """Return the further question that was asked, once every option is seen to matter to it."""
        asked = [x for x in self.analysis.follow_ups if x.name in self.values]
        if len(asked) > 1:
            raise OptionError(
                f"{listing(messages.option(x.name) for x in asked)} give different tables.",
                "Ask for one at a time.",
            )
        question = asked[0].name if asked else MAIN
        for name in self.values:
            questions = self.analysis.questions_of(name)
            if questions and question not in questions and MAIN in questions:
                raise OptionError(
                    f"{messages.option(name)} does not bear on what "
                    f"{messages.option(question)} reports.",
                    "Leave it out.",
                    option=name,
                )
            if questions and question not in questions:
                raise _needs_question(name, questions)
        return asked[0] if asked else None


def _step(follow_up: FollowUp, unused: dict[str, object]) -> _Step:
    """Return a follow-up's call, taking its options out of those that are still unused."""
    value = unused.pop(follow_up.name)
    names = [option.name for option in follow_up.options if option.name in unused]
    keywords = {name: unused.pop(name) for name in names}
    if not follow_up.unpacks:
        arguments = [] if follow_up.asking.kind is Kind.FLAG else [value]
        return _Step(follow_up.name, arguments, keywords, follow_up.shown_by)
    keys = follow_up.asking.choices
    if not isinstance(value, Mapping) or not value.keys() <= keys.keys():
        raise OptionError(
            f"{messages.option(follow_up.name)} must name {listing(keys, joiner='or')}, as in "
            f"{next(iter(keys))}=0.9,1.",
            option=follow_up.name,
        )
    return _Step(follow_up.name, [], {**value, **keywords}, follow_up.shown_by)


def _needs_question(name: str, questions: Sequence[str]) -> OptionError:
    asking = listing(map(messages.option, questions), joiner="or")
    return OptionError(f"{messages.option(name)} applies to {asking}.", "Add that.", option=name)


def _keywords(values: Mapping[str, object]) -> list[str]:
    return [f"{name}={value!r}" for name, value in values.items()]


def for_shell(words: Sequence[str]) -> str:
    """Return the words as this system's shell would have them typed."""
    if os.name != "nt":
        return shlex.join(words)
    import subprocess

    return subprocess.list2cmdline(words)
