"""How a message names an option or an analysis to a user of the command."""

from diagmeasures.core import messages
from diagmeasures.declarations.analysis import Analysis
from diagmeasures.frontend import lookup, option_text
from diagmeasures.frontend.call import for_shell

_ARGUMENTS = {"formula": "FORMULA", "data": "FILE", "measure": "MEASURE"}
_OTHER_COMMANDS = {"list_measures": "list", "list_plugins": "plugins", "check_measure": "check"}


class CommandSpelling(messages.Spelling):
    separator = " "

    def __init__(self, current: Analysis | None = None) -> None:
        self._current = current

    def option(self, name: str, value: object) -> str:
        declared = lookup.option(name, self._current)
        if declared is None or name in _ARGUMENTS:
            return _ARGUMENTS.get(name) or super().option(name, value)
        if value is messages.NO_VALUE:
            return declared.flag
        return for_shell(option_text.flags(declared, value))

    def analysis(self, name: str) -> str:
        if name in _OTHER_COMMANDS:
            return f"diagmeasures {_OTHER_COMMANDS[name]}"
        if (follow_up := lookup.follow_up(name, self._current)) is not None:
            return follow_up.asking.flag
        declared = lookup.analysis(name, self._current)
        return super().analysis(name) if declared is None else declared.name

    def all_rows(self) -> str:
        return "--format csv"
