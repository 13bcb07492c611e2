"""One order for a marker's rows, whatever order they came in and whichever engine counted them.

A seed fixes which positions are drawn, so it gives one answer only if each position always holds
the same subjects. Clusters and strata are ordered by their contents, since their codes depend on
the order of the records.
"""

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from diagmeasures.design.design import Design, numbered
from diagmeasures.inference.arrays import Floats, Integers, sums

_Hashes = NDArray[np.uint64]


def in_canonical_order(design: Design, rank: Integers) -> tuple[Design, Integers]:
    """Return the design with like rows merged and sorted, and an original row for each new one.

    `rank` is the place of each row's value among the marker's values.
    """
    rows = design.rows
    row_hash = _hashed(rank, rows.status, rows.heaviest)
    verification_hash = _of_contents(row_hash, rows.verification_stratum, rows.subjects)
    contents = _hashed(row_hash, verification_hash)
    stratum_hash = _of_contents(contents, rows.stratum, rows.subjects)
    # Codes only break ties, between parts whose contents are the same and so can change places.
    keys = [stratum_hash, rows.stratum]
    if rows.cluster is not None:
        keys += [_of_contents(contents, rows.cluster, rows.subjects), rows.cluster]
    keys += [verification_hash, rows.verification_stratum, row_hash]
    order = np.lexsort(keys[::-1])
    merged, examples = numbered(*(pd.factorize(key[order])[0] for key in keys))

    ordered = design.within(order[examples])
    subjects = sums(merged, rows.subjects[order])
    weight = ordered.rows.heaviest
    totals = attrs.evolve(
        ordered.rows,
        subjects=subjects,
        weight=subjects * weight,
        square=subjects * weight**2,
        cube=subjects * weight**3,
    )
    return attrs.evolve(ordered, rows=totals), order[examples]


def _hashed(*columns: Integers | Floats) -> _Hashes:
    frame = pd.DataFrame(dict(enumerate(columns)))
    return np.asarray(pd.util.hash_pandas_object(frame, index=False), dtype=np.uint64)


def _of_contents(hashes: _Hashes, part: Integers, subjects: Floats) -> _Hashes:
    """Return for each row a hash of all the subjects in its part, which no order changes."""
    totals = np.zeros(int(part.max(initial=0)) + 1, dtype=np.uint64)
    np.add.at(totals, part, hashes * subjects.astype(np.uint64))
    return totals[part]
