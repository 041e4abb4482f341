"""Every figure, as a matplotlib Figure in one style."""
