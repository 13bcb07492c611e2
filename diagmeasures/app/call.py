"""One analysis: it can be run, and written as the Python or the command that repeats it."""

from __future__ import annotations

import os
import shlex
import subprocess
from collections.abc import Iterator, Mapping, Sequence

import attrs

import diagmeasures as dm
from diagmeasures.app.form import MEANINGS
from diagmeasures.app.store import Records
from diagmeasures.report.result import Result


@attrs.frozen
class Step:
    """A method of the result, and the flags that ask for the same."""

    method: str
    options: Mapping[str, object]
    flags: Mapping[str, object]


@attrs.frozen(kw_only=True)
class Call:
    function: str
    options: Mapping[str, object]
    subject: str | list[str] = ""  # the formula, or the measures to plan for
    counts: Mapping[str, float] | None = None  # in place of a formula
    records: Records | None = None
    then: Step | None = None

    def run(self) -> Result:
        given: list[object] = [self.subject]
        if self.counts is not None:
            tp, fp, fn, tn = self.counts.values()
            given = [dm.Table(tp=tp, fp=fp, fn=fn, tn=tn)]
        if self.records is not None:
            given.append(self.records.data)
        result: Result = getattr(dm, self.function)(*given, **self.options)
        if self.then is not None:
            result = getattr(result, self.then.method)(**self.then.options)
        return result

    def python(self, plugins: Sequence[str]) -> str:
        given = [
            repr(self.subject)
            if self.counts is None
            else f"dm.Table({', '.join(_keywords(self.counts))})"
        ]
        if (records := self.records) is not None:
            given.append(repr(records.name) if records.path else f"dm.example({records.name!r})")
        given += _keywords(self.options)
        inside = ", ".join(given)
        if len(inside) > 60:
            inside = "".join(f"\n    {part}," for part in given) + "\n"
        then = (
            f".{self.then.method}({', '.join(_keywords(self.then.options))})" if self.then else ""
        )
        call = f"dm.{self.function}({inside}){then}"
        loading = [f"dm.register(types.SimpleNamespace(**runpy.run_path({x!r})))" for x in plugins]
        imports = [*["import runpy", "import types"] * bool(plugins), "import diagmeasures as dm"]
        return "\n".join([*imports, "", *loading, f"result = {call}", "print(result)"])

    def command(self, plugins: Sequence[str]) -> str:
        name = "table" if self.counts and self.function == "evaluate" else self.function
        words = ["diagmeasures", name.replace("_", "-")]
        if self.subject:
            words.append(self.subject if isinstance(self.subject, str) else ",".join(self.subject))
        if (records := self.records) is not None:
            file = "./" * records.name.startswith("-") + records.name
            words += [file] if records.path else ["--example", records.name]
        words += _flags(
            {**(self.counts or {}), **self.options, **(self.then.flags if self.then else {})}
        )
        words += [word for path in plugins for word in ("--plugin", path)]
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _keywords(options: Mapping[str, object]) -> list[str]:
    return [f"{name}={value!r}" for name, value in options.items()]


def _flags(options: Mapping[str, object]) -> Iterator[str]:
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            yield flag
        elif isinstance(value, Mapping) and name in MEANINGS:
            for column, labels in value.items():
                yield from (word for label in labels for word in (flag, f"{column}={label}"))
        elif isinstance(value, Mapping):
            yield from (word for key, x in value.items() for word in (flag, f"{key}={_joined(x)}"))
        else:
            yield from (flag, _joined(value))


def _joined(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)
