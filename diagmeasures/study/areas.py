"""Areas under ROC curves and their covariances, for simple counts or under a study's design."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import attrs
import numpy as np

from diagmeasures.inference import auc
from diagmeasures.inference.arrays import Flags, Floats, Integers
from diagmeasures.records.meaning.classify import Records
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE
from diagmeasures.study.placements import Curve, DesignAreas
from diagmeasures.study.ranking import Covariance, Ranking
from diagmeasures.study.scored import ByClass
from diagmeasures.study.study import Study


class Areas(Protocol):
    """The areas of some markers in every group, on the rows that have all of those markers."""

    @property
    def rankings(self) -> list[Ranking]:
        """Return them by marker, and then by group."""

    def covariance(self, members: Sequence[int]) -> Covariance:
        """Return the covariance of the areas at these positions among the rankings."""


def areas_of(study: Study, signs: dict[str, int]) -> Areas:
    """`signs` names the markers, with -1 where lower values point to the condition."""
    if not study.is_simple:
        return linearised(study, signs, Curve())
    records = study.records
    measured = np.logical_and.reduce([records.markers[x].states == POSITIVE for x in signs])
    return _DeLong(records, _scores(records, signs), _by_group(records, measured))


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
    rows_by_group: list[Integers]

    @cached_property
    def rankings(self) -> list[Ranking]:
        rankings = []
        for scored in self._samples:
            area, variance = auc.delong(scored.cases, scored.controls)
            sizes = scored.cases.size, scored.controls.size
            rankings.append(
                Ranking(area=area, error=variance**0.5, subjects=sizes, sizes=sizes, scored=scored)
            )
        return rankings

    def covariance(self, members: Sequence[int]) -> Covariance:
        errors = np.array([self.rankings[member].error for member in members])
        groups = {member % len(self.rows_by_group) for member in members}
        if len(groups) > 1 or np.isnan(errors).any():
            return Covariance(np.diag(errors**2))
        markers = [member // len(self.rows_by_group) for member in members]
        cases, controls = self._classes[groups.pop()]
        of_cases, of_controls = [], []
        for marker, member in zip(markers, members, strict=True):
            values, scored = self.scores[marker], self._samples[member]
            of_cases.append(scored.controls.placements(values[cases]))
            of_controls.append(scored.cases.placements(values[controls]))
        matrix = auc.covariance_of_means(np.array(of_cases), self._counts(cases))
        matrix += auc.covariance_of_means(np.array(of_controls), self._counts(controls))
        return Covariance(matrix)

    @cached_property
    def _classes(self) -> list[tuple[Integers, Integers]]:
        """Return the rows of the cases, and of the controls, in each group."""
        classes = []
        for rows in self.rows_by_group:
            truth = self.records.truth[rows]
            classes.append((rows[truth == POSITIVE], rows[truth == NEGATIVE]))
        return classes

    @cached_property
    def _samples(self) -> list[ByClass]:
        return [
            ByClass(*(auc.Sample.of(values[rows], self._counts(rows)) for rows in classes))
            for values in self.scores
            for classes in self._classes
        ]

    def _counts(self, rows: Integers) -> Floats | None:
        """Return the subjects in these rows, or None where every row is one subject."""
        subjects = self.records.sums["subjects"]
        return None if subjects.strides == (0,) else subjects[rows]
