"""What has been typed on every tab. Each state has an address, so the browser's Back works."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
from werkzeug.datastructures import MultiDict

from diagmeasures.app.form import is_about_values, is_generated
from diagmeasures.app.layout import PAGES

_STUDY = "study"  # what all the tabs that take a file share, so that a design is never lost
_STUDY_KEYS = {"data", "sheet"} | {
    key
    for page in PAGES.values()
    for field in page.fields
    for key in field.keys
    if field.option.is_about_study
}


def _owner(tab: str, key: str) -> str:
    is_shared = PAGES[tab].takes_file and (key in _STUDY_KEYS or is_generated(key))
    return _STUDY if is_shared else tab


@attrs.frozen
class FormState:
    typed: Mapping[tuple[str, str], list[str]] = attrs.Factory(dict)  # by owner and key
    # What came of the last request, which only its own tab shows.
    tab: str = ""
    errors: Mapping[str, str] = attrs.Factory(dict)
    answer: str = ""

    def of(self, tab: str) -> MultiDict[str, str]:
        items = self.typed.items()
        return MultiDict({key: x for (owner, key), x in items if owner == _owner(tab, key)})

    def with_typed(self, tab: str, typed: MultiDict[str, str]) -> FormState:
        others = {
            (owner, key): x for (owner, key), x in self.typed.items() if owner != _owner(tab, key)
        }
        return FormState(others | {(_owner(tab, key), key): x for key, x in typed.lists()})

    def updated(self, tab: str, posted: MultiDict[str, str]) -> MultiDict[str, str]:
        """Return a tab's values after a post. Fields that it did not show keep theirs."""
        typed = self.of(tab)
        if "shown" in posted:  # a box that is not ticked is not posted
            for field in PAGES[tab].fields:
                if field.widget in ("flag", "ticks"):
                    typed.pop(field.name, None)
        for name, values in posted.lists():
            typed.setlist(name, values)
        return typed


def forget_file(typed: MultiDict[str, str]) -> None:
    for name in [key for key in typed if key == "sheet" or is_about_values(key)]:
        del typed[name]
