"""What `roc` found, from which each further question about the markers starts."""

import attrs

from diagmeasures.analyses.roc.area import Area, AreaSettings
from diagmeasures.design.study import Study
from diagmeasures.report.summary import Summary


@attrs.frozen(eq=False)
class Markers:
    study: Study
    signs: dict[str, int]  # -1 where lower values point to the condition
    summary: Summary  # with the doubts, which every further answer must repeat
    areas: list[Area]  # for each of the summary's units: by marker, and then by group
    settings: AreaSettings

    def name(self, unit: int) -> str:
        return self.summary.name(self.summary.units[unit])

    def marker(self, unit: int) -> str:
        return self.summary.units[unit].test

    @property
    def doubts(self) -> list[str]:
        return [f"{self.name(i)}: {x.doubt}" for i, x in enumerate(self.areas) if x.doubt]

    def areas_of(self, marker: str) -> list[Area]:
        return [area for unit, area in enumerate(self.areas) if self.marker(unit) == marker]
