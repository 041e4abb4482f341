"""The papers' mathematics in NumPy and SciPy: no input, no output, no PyMC."""
