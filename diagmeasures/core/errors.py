"""The errors and the warning that users see, and helpers for wording them."""

import difflib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from diagmeasures.core import messages
from diagmeasures.core.messages import Note


class DiagMeasuresError(Exception):
    """The root of every error that bad input raises.

    Its text is the ``problem`` and then the ``remedy``. ``option`` is the keyword at fault and
    ``column`` the column of the records, where there is one.
    """

    def __init__(
        self,
        problem: object = "",
        remedy: object = "",
        *,
        option: str | None = None,
        column: str | None = None,
    ) -> None:
        super().__init__(str(Note(str(problem), str(remedy))))
        self.problem = str(problem)
        self.remedy = str(remedy)
        self.option = option
        self.column = column


class FormulaError(DiagMeasuresError, ValueError):
    """A formula is malformed, or goes beyond the grammar."""


class DataError(DiagMeasuresError, ValueError):
    """Records, a file or counts cannot be read without a guess."""


class OptionError(DiagMeasuresError, ValueError):
    """An option has a bad value, or does not go with another."""


class PluginError(DiagMeasuresError):
    """A plugin or a measure's definition is faulty."""


class DiagMeasuresWarning(UserWarning):
    """Work went on, but something deserves a look."""


def warn(message: str) -> None:
    """Warn from the caller's own line, however deep inside the library we are."""
    frame = inspect.currentframe()
    depth = 1
    while frame and frame.f_globals.get("__name__", "").startswith("diagmeasures."):
        frame = frame.f_back
        depth += 1
    warnings.warn(message, DiagMeasuresWarning, stacklevel=depth)


def quoted(value: object) -> str:
    """Return a user's value as it appears in a message: quoted, and never long."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def counted(number: float, noun: str, plural: str | None = None) -> str:
    """Return a number with its noun, such as "1 row" or "1,200 rows"."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,.0f} {plural or noun + 's'}"


def listing(items: Iterable[str], most: int = 8, joiner: str = "and", separator: str = ", ") -> str:
    """Return the items as "a, b and c". Beyond the first `most`, they are only counted."""
    items = list(items)
    if len(items) > most:
        return f"{separator.join(items[:most])} and {len(items) - most:,} more"
    all_but_last = separator.join(items[:-1])
    return f" {joiner} ".join(filter(None, [all_but_last, *items[-1:]]))


def suggest(wanted: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the near matches, or nothing if there are none."""
    by_lower_case = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(wanted.lower(), by_lower_case, cutoff=0.6)
    if wanted and not matches:
        matches = [name for name in by_lower_case if wanted.lower() in name][:3]
    if not matches:
        return ""
    choices = listing((quoted(by_lower_case[name]) for name in matches), joiner="or")
    return f" Did you mean {choices}?"


def describe_exception(error: BaseException) -> str:
    """Return an error's text, after the name of its class unless it is one of ours."""
    if isinstance(error, DiagMeasuresError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def missing_extra(purpose: str, package: str, extra: str) -> DiagMeasuresError:
    """Return the error for an optional package that is not installed."""
    return DiagMeasuresError(
        f"{purpose} needs {package}.",
        f'Install the {extra} extra: pip install ".[{extra}]" in the diagmeasures folder, or pip '
        f"install {package}.",
    )


@contextmanager
def blaming(measure: str) -> Iterator[None]:
    """Turn whatever a measure's own code raises in this block into a `PluginError` that names it.

    This is for an analysis that has no row in which to note the error.
    """
    try:
        yield
    except DiagMeasuresError:
        raise
    except Exception as error:
        raise PluginError(
            f"The measure {measure} raised {describe_exception(error)}.",
            f"Mend it; {messages.analysis('check_measure')} can show a table that breaks it.",
        ) from error
