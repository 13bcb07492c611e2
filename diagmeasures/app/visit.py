"""What has been typed on every tab. Each screen has an address, so the browser's Back works."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
from werkzeug.datastructures import MultiDict

from diagmeasures.app.form import is_about_values
from diagmeasures.app.pages import PAGES


def _shelf(tab: str) -> str:
    """The tabs that take a file share what is said of it, so a design is never lost on the way."""
    return "records" if PAGES[tab].takes_file else tab


@attrs.frozen
class Visit:
    typed: Mapping[str, MultiDict[str, str]] = attrs.Factory(dict)
    # What came of the last request, which only its own tab shows.
    tab: str = ""
    errors: Mapping[str, str] = attrs.Factory(dict)
    answer: str = ""

    def of(self, tab: str) -> MultiDict[str, str]:
        return self.typed.get(_shelf(tab), MultiDict()).copy()

    def with_typed(self, tab: str, typed: MultiDict[str, str]) -> Visit:
        return Visit({**self.typed, _shelf(tab): typed})

    def updated(self, tab: str, posted: MultiDict[str, str]) -> MultiDict[str, str]:
        """Fields that the screen did not show keep their values."""
        typed, page = self.of(tab), PAGES[tab]
        if "shown" in posted:  # a box that is not ticked is not posted
            flags = [field.name for field in page.fields if field.kind == "flag"]
            for name in [*flags, *["measures"] * page.takes_measures]:
                typed.pop(name, None)
        for name, values in posted.lists():
            typed.setlist(name, values)
        return typed


def forget_file(typed: MultiDict[str, str]) -> None:
    for name in [x for x in typed if x == "sheet" or is_about_values(x)]:
        del typed[name]
