"""Array type names shared by every layer."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
# A float, a NumPy array or a PyTensor variable: formulas written with operators alone serve all three.
Numeric: TypeAlias = Any
