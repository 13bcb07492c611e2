"""The markers and their areas, from which each further question about them starts."""

import attrs

from diagmeasures.analyses.roc.area import Area, AreaSettings
from diagmeasures.core.messages import Note
from diagmeasures.design.study import Study
from diagmeasures.report.summary import Summary


@attrs.frozen(eq=False)
class Markers:
    """A unit, here and in the summary, is one marker in one group."""

    study: Study
    signs: dict[str, int]  # -1 where lower values point to the condition
    summary: Summary  # with the `direction_warnings`, which every further answer must repeat
    areas: list[Area]  # for each of the summary's units: by marker, and then by group
    settings: AreaSettings

    def name(self, unit: int) -> str:
        return self.summary.name(self.summary.units[unit])

    def names(self) -> list[str]:
        return [self.summary.name(unit) for unit in self.summary.units]

    def marker(self, unit: int) -> str:
        return self.summary.units[unit].test

    @property
    def direction_warnings(self) -> list[str]:
        """Return a note for each area whose marker may have been given the wrong direction."""
        notes: list[str] = []
        for unit, area in enumerate(self.areas):
            if warning := area.direction_warning:
                # A `Note` keeps its remedy and option when it is named.
                note = warning if isinstance(warning, Note) else Note(warning)
                problem = f"{self.name(unit)}: {note.problem}"
                notes.append(
                    Note(problem, note.remedy, option="direction", column=self.marker(unit))
                )
        return notes

    def units_of(self, marker: str) -> list[int]:
        return [unit for unit in range(len(self.areas)) if self.marker(unit) == marker]

    def areas_of(self, marker: str) -> list[Area]:
        return [self.areas[unit] for unit in self.units_of(marker)]
