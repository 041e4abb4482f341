"""The errors a user can cause, and can act on."""


class UndercountError(Exception):
    """Nothing could be published. The command exits with status 1."""

    exit_status = 1


class InputError(UndercountError, ValueError):
    """A file, spec or argument is wrong. The command exits with status 2."""

    exit_status = 2


class UnusableRegionError(UndercountError):
    """A region's data cannot support a fit. It is listed as skipped, with this message."""
