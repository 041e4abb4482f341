"""Settings that PyTensor reads once, on import. Loading a cached model imports it too."""

import logging
import os


def set_pytensor_flags() -> None:
    # Everything is compiled by Numba. Without this, PyTensor would also look for a C compiler and use it.
    # Fast math would let the last bits, and so the draws, depend on how the code was linked.
    os.environ.setdefault("PYTENSOR_FLAGS", "cxx=,numba__fastmath=False")
    logging.getLogger("pytensor.configdefaults").setLevel(logging.ERROR)
