"""How a message names an option or an analysis to a user of the page."""

from diagmeasures.app.layout import Page
from diagmeasures.core import messages
from diagmeasures.declarations.option import Kind
from diagmeasures.frontend import lookup, option_text


class PageSpelling(messages.Spelling):
    separator = " and "

    def __init__(self, page: Page) -> None:
        self._page = page

    def option(self, name: str, value: object) -> str:
        field = self._page.field_of(name)
        option = field.option if field else lookup.option(name, self._page.analysis)
        if option is None:
            return super().option(name, value)
        label = f"“{option.label}”"
        if option.kind is Kind.LABEL:
            label = f"“{option.name}” under “What the values mean”"
        if value is messages.NO_VALUE or value is True:
            return label
        texts = option_text.written(option, value)
        shown = ", ".join(option.choices.get(text, text) for text in texts)
        return f"{label} for {shown}" if option.kind is Kind.LABEL else f"“{option.label}: {shown}”"

    def analysis(self, name: str) -> str:
        if name == "list_measures":
            return "The tab “Measures”"
        if (follow_up := lookup.follow_up(name, self._page.analysis)) is not None:
            return f"“{follow_up.asking.label}”"
        declared = lookup.analysis(name, self._page.analysis)
        return super().analysis(name) if declared is None else f"“{declared.tab}”"

    def all_rows(self) -> str:
        return "the CSV download"
