"""`roc`: numeric and ordered markers, over all thresholds."""

from collections.abc import Mapping
from functools import partial
from itertools import combinations
from typing import Any, Unpack

import attrs
import numpy as np

from diagmeasures.analyses.roc import cutpoints
from diagmeasures.analyses.roc.area import Area
from diagmeasures.analyses.roc.result import Roc, RocComparison
from diagmeasures.core import validate
from diagmeasures.core.errors import FormulaError, OptionError, quoted, suggest
from diagmeasures.inference import auc
from diagmeasures.inference.normal import deviate_of, holm, p_value
from diagmeasures.records.meaning.classify import Records, load
from diagmeasures.records.options import Options, RecordOptions
from diagmeasures.records.vocabulary import NEGATIVE, POSITIVE
from diagmeasures.report.summary import Study
from diagmeasures.study import cells

_SIGNS = {"higher": 1, "lower": -1}


def roc(
    formula: str,
    data: Any,
    *,
    direction: str | Mapping[str, str] = "higher",
    level: float = 0.95,
    method: str = "logit",
    **options: Unpack[RecordOptions],
) -> Roc:
    """The ROC curve of each marker, and the area under it with DeLong's standard error.

    Parameters
    ----------
    formula
        Such as ``"m1 + m2 ~ truth | site"``, with numeric or ordered markers on the left.
    direction
        Whether ``"higher"`` or ``"lower"`` values point to the condition, or a dict by marker.
        It is never guessed.
    method
        The interval: ``"logit"`` or ``"wald"``.

    Examples
    --------
    >>> import diagmeasures as dm
    >>> result = dm.roc("marker_a + marker_b ~ truth", dm.example("synthetic"))
    >>> result.to_frame()["marker"].tolist()
    ['marker_a', 'marker_b']
    """
    given = Options.of(options)
    given.refuse("roc", "weights", "cluster", "verification", "comparator", "equivocal_as")
    level = validate.fraction("level", level)
    validate.choice("method", method, ("logit", "wald"))
    records = load(formula, data, given, as_markers=True)
    signs = _signs(direction, list(records.markers))
    records = attrs.evolve(
        records, markers={k: x.directed(signs[k]) for k, x in records.markers.items()}
    )
    accounts = [cells.account(records, result) for result in records.results.values()]
    cells.require_rows(accounts)
    study = Study.of(records, list(records.markers), accounts)
    rows = _rows_by_group(records)
    areas = [
        _area(records, name, signs[name], x, level, method)
        for name in records.markers
        for x in rows
    ]
    settings = {"level": level, "method": method, "direction": direction}
    # A copy, since the marker may be a view of the caller's frame and compare() comes later.
    kept = {
        name: attrs.evolve(m, scores=m.scores.copy())
        for name, m in records.markers.items()
        if len(signs) > 1
    }
    compare = partial(_compare, attrs.evolve(records, markers=kept), signs, rows, level)
    return Roc(study, areas, settings, compare, partial(cutpoints.find, study, areas))


def _signs(direction: Any, markers: list[str]) -> dict[str, int]:
    given = dict(direction) if isinstance(direction, Mapping) else dict.fromkeys(markers, direction)
    for name in given:
        if name not in markers:
            raise OptionError(
                f"direction names {quoted(name)}, which is not a marker of the "
                f"formula.{suggest(str(name), markers)}"
            )
    return {
        name: _SIGNS[validate.choice("direction", given.get(name, "higher"), _SIGNS)]
        for name in markers
    }


def _rows_by_group(records: Records) -> list[Any]:
    if len(records.group_keys) == 1:
        return [slice(None)]
    return np.split(
        np.argsort(records.group, kind="stable"), np.cumsum(np.bincount(records.group))[:-1]
    )


def _classes(records: Records, names: tuple[str, ...], rows: Any) -> list[tuple[list[Any], Any]]:
    """For cases and then controls: each marker's scores, and the counts unless all are one."""
    measured = np.logical_and.reduce(
        [records.markers[name].states[rows] == POSITIVE for name in names]
    )
    counts, found = records.sums["subjects"], []
    for state in (POSITIVE, NEGATIVE):
        chosen = np.flatnonzero(measured & (records.truth[rows] == state))
        scores = [records.markers[name].scores[rows].take(chosen) for name in names]
        found.append((scores, None if counts.strides == (0,) else counts[rows].take(chosen)))
    return found


def _area(records: Records, name: str, sign: int, rows: Any, level: float, method: str) -> Area:
    cases, controls = (
        auc.Sample.of(x if sign > 0 else -x, counts)
        for (x,), counts in _classes(records, (name,), rows)
    )
    area, variance = auc.delong(cases, controls)
    error, z, notes = float(np.sqrt(variance)), deviate_of(level), []
    error = 0.0 if error < 1e-15 else error
    lower, upper = np.clip([area - z * error, area + z * error], 0, 1)
    if np.isnan(area):
        notes.append(f"Undefined: there are no {'healthy' if cases.size else 'diseased'} subjects.")
    elif not error > 0:
        why = (
            "a class has only one subject"
            if np.isnan(error)
            else "all values tie"
            if area == 0.5
            else "the classes do not overlap"
        )
        notes.append(
            f"DeLong's standard error is {'undefined' if np.isnan(error) else '0'}: {why}."
        )
        if method == "logit":
            with np.errstate(all="ignore"):
                (lower, upper), method = (
                    auc.score_limits(area, cases.size, controls.size, z),
                    "score",
                )
            notes.append("The interval is Newcombe's score interval, which does not need it.")
    elif method == "logit":
        lower, upper = auc.logit_limits(area, error, z)
    if area < 0.5:
        other = "lower" if sign > 0 else "higher"
        notes.append(
            f"The AUC is under 0.5. If {other} values point to the condition, set "
            f"direction='{other}' (--direction {other})."
        )
    return Area(
        cases,
        controls,
        sign,
        records.markers[name].names,
        area,
        error,
        lower,
        upper,
        method,
        tuple(notes),
    )


def _difference(
    records: Records, pair: tuple[str, str], signs: dict[str, int], rows: Any, z: float
) -> dict[str, Any]:
    (of_cases, case_counts), (of_controls, control_counts) = _classes(records, pair, rows)
    areas, placed = [], []
    sizes = [
        len(x[0]) if n is None else n.sum()
        for x, n in ((of_cases, case_counts), (of_controls, control_counts))
    ]
    if not all(sizes):
        return {
            "n": sum(sizes),
            "note": (
                f"Undefined: no {'healthy' if sizes[0] else 'diseased'} subject has both markers."
            ),
        }
    for name, ill, well in zip(pair, of_cases, of_controls, strict=True):
        ill, well = signs[name] * ill, signs[name] * well
        placed.append(
            (
                auc.Sample.of(well, control_counts).placements(ill),
                auc.Sample.of(ill, case_counts).placements(well),
            )
        )
        areas.append(np.average(placed[-1][0], weights=case_counts))
    gap, variance = auc.mean_and_variance(placed[0][0] - placed[1][0], case_counts)
    error = np.sqrt(
        variance + auc.mean_and_variance(placed[0][1] - placed[1][1], control_counts)[1]
    )
    found = {
        "difference": gap,
        "std_error": error,
        "estimate_first": areas[0],
        "estimate_second": areas[1],
        "n": sum(sizes),
    }
    if error > 1e-15:
        lower, upper = np.clip([gap - z * error, gap + z * error], -1, 1)
        return found | {
            "lower": lower,
            "upper": upper,
            "z": gap / error,
            "p_value": p_value(gap / error),
            "note": "",
        }
    if error == error and abs(gap) < 1e-15:
        return found | {
            "z": 0.0,
            "p_value": 1.0,
            "note": "The two markers rank the classes alike, so there is no interval.",
        }
    return found | {"note": "No interval or test: DeLong's standard error is 0 or undefined."}


def _compare(
    records: Records, signs: dict[str, int], rows: list[Any], level: float
) -> RocComparison:
    if len(signs) < 2:
        raise FormulaError("compare() needs two or more markers, as in m1 + m2 ~ truth.")
    pairs = list(combinations(signs, 2))
    accounts = [
        cells.account(records, np.maximum(*(records.results[name] for name in pair)))
        for pair in pairs
    ]
    found = [
        {
            "first": pair[0],
            "second": pair[1],
            **_difference(records, pair, signs, x, deviate_of(level)),
        }
        for pair in pairs
        for x in rows
    ]
    for group in range(len(rows)):
        family = found[group :: len(rows)]
        for row, p in zip(
            family, holm([row.get("p_value", np.nan) for row in family]), strict=True
        ):
            row["p_adjusted"] = p
    return RocComparison(
        Study.of(records, [f"{a} vs {b}" for a, b in pairs], accounts), found, level
    )
