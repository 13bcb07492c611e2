"""The declaration that a message means by a name. That of the analysis at work comes first."""

from diagmeasures.analyses import declared
from diagmeasures.declarations.analysis import Analysis, FollowUp
from diagmeasures.declarations.common import CELLS
from diagmeasures.declarations.option import Option


def _candidates(current: Analysis | None) -> list[Analysis]:
    # One that takes records comes before one that gives the same function four counts.
    others = sorted(declared().values(), key=lambda analysis: not analysis.records)
    return others if current is None else [current, *others]


def option(name: str, current: Analysis | None) -> Option | None:
    for candidate in _candidates(current):
        if name in candidate.all_options:
            return candidate.all_options[name]
        for follow_up in candidate.follow_ups:
            if follow_up.unpacks and name in follow_up.asking.choices:
                return follow_up.asking
    return next((cell for cell in CELLS if cell.name == name), None)


def analysis(function: str, current: Analysis | None) -> Analysis | None:
    return next((x for x in _candidates(current) if x.function == function), None)


def follow_up(name: str, current: Analysis | None) -> FollowUp | None:
    follow_ups = () if current is None else current.follow_ups
    return next((x for x in follow_ups if x.name == name), None)
