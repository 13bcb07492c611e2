"""The types of the arrays that the library passes around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

# For a single table these have no dimensions, and are numpy's scalars.
Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer]
Flags: TypeAlias = NDArray[np.bool_]
Real: TypeAlias = float | Floats  # an argument for which a plain number will do
Limits: TypeAlias = tuple[Floats, Floats]


def over(part: Real, whole: Real) -> Floats:
    """A quotient that is zero where the whole is: what is empty never varies."""
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1), 0.0)
