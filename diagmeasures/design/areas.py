"""Areas under ROC curves and their covariances, for simple counts or under a study's design."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import attrs
import numpy as np

from diagmeasures.design.placements import Curve, DesignAreas
from diagmeasures.design.ranking import Covariance, Ranking
from diagmeasures.design.scored import SimpleScores
from diagmeasures.design.study import Study
from diagmeasures.inference import auc
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records.recode.classify import Records
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE


class Areas(Protocol):
    """The areas of some markers in every group, on the rows that have all of those markers."""

    @property
    def rankings(self) -> list[Ranking]:
        """Return them by marker, and then by group."""

    def covariance(self, members: Sequence[int]) -> Covariance:
        """Return the covariance of the areas at these positions among the rankings."""


def areas_of(study: Study, signs: dict[str, int]) -> Areas:
    """Return the areas of the markers in `signs`, which has -1 where lower values mean disease."""
    if not study.is_simple:
        return linearised(study, signs, Curve())
    records = study.records
    measured = np.logical_and.reduce([records.markers[x].states == POSITIVE for x in signs])
    cases, controls = (
        _by_group(records, measured & (records.truth == x)) for x in (POSITIVE, NEGATIVE)
    )
    return _DeLong(records, _scores(records, signs), list(zip(cases, controls, strict=True)))


def linearised(study: Study, signs: dict[str, int], curve: Curve) -> Areas:
    """Return areas by the mechanism for designs, which also serves any part of a curve."""
    records = study.records
    design = study.design.for_results(
        [records.results[name] for name in signs],
        [name in records.verification.second_phase for name in signs],
    )
    is_used = np.zeros(len(records.group), dtype=bool)
    is_used[design.used_rows()] = True
    return DesignAreas(design, _scores(records, signs), _by_group(records, is_used), curve)


def _scores(records: Records, signs: dict[str, int]) -> list[Floats]:
    """Return each marker's values, turned so that higher ones point to the condition."""
    values = [records.markers[name].scores for name in signs]
    return [x if sign > 0 else -x for x, sign in zip(values, signs.values(), strict=True)]


def _by_group(records: Records, chosen: Flags) -> list[Integers]:
    rows = np.flatnonzero(chosen)
    if len(records.group_keys) == 1:
        return [rows]
    sizes = np.bincount(records.group[rows], minlength=len(records.group_keys))
    return np.split(rows[np.argsort(records.group[rows], kind="stable")], np.cumsum(sizes)[:-1])


@attrs.frozen(eq=False, slots=False)
class _DeLong:
    """The areas of independent subjects (DeLong et al. 1988, Biometrics 44:837)."""

    records: Records
    scores: list[Floats]
    classes: list[tuple[Integers, Integers]]  # the rows of each group's cases and controls

    @cached_property
    def rankings(self) -> list[Ranking]:
        rankings = []
        for scored in self._samples:
            area, variance = scored.delong()
            sizes = scored.cases.size, scored.controls.size
            rankings.append(
                Ranking(area=area, error=variance**0.5, subjects=sizes, sizes=sizes, scored=scored)
            )
        return rankings

    def covariance(self, members: Sequence[int]) -> Covariance:
        errors = np.array([self.rankings[member].error for member in members])
        groups = {member % len(self.classes) for member in members}
        if len(groups) > 1 or np.isnan(errors).any():
            return Covariance(np.diag(errors**2))
        markers = [member // len(self.classes) for member in members]
        cases, controls = self.classes[groups.pop()]
        of_cases = []
        of_controls = []
        for marker, member in zip(markers, members, strict=True):
            values = self.scores[marker]
            scored = self._samples[member]
            of_cases.append(scored.controls.placements(values[cases]))
            of_controls.append(scored.cases.placements(values[controls]))
        matrix = auc.covariance_of_means(np.array(of_cases), self._counts(cases))
        matrix += auc.covariance_of_means(np.array(of_controls), self._counts(controls))
        return Covariance(matrix)

    @cached_property
    def _samples(self) -> list[SimpleScores]:
        return [
            SimpleScores(*(auc.Sample.of_rows(values, self._frequencies, rows) for rows in classes))
            for values in self.scores
            for classes in self.classes
        ]

    @property
    def _frequencies(self) -> Floats | None:
        """Return the subjects in each row, or None where every row is one subject."""
        subjects = self.records.sums["subjects"]
        return None if subjects.strides == (0,) else subjects

    def _counts(self, rows: Integers) -> Floats | None:
        return None if self._frequencies is None else self._frequencies[rows]
