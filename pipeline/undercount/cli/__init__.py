"""The command line. It turns errors into one line and an exit status."""

import os
import sys

from undercount import progress
from undercount.cli import commands as commands  # registers them
from undercount.cli.app import app as application
from undercount.errors import UndercountError


def main() -> None:
    progress.log_to_standard_error()
    try:
        application(prog_name="undercount")
    except UndercountError as error:
        print(f"error: {progress.printable(str(error))}", file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:  # a full disk, say, or a folder that cannot be written
        place = f" ({os.fsdecode(error.filename)})" if isinstance(error.filename, str | bytes) else ""
        print(f"error: {error.strerror or error}{place}. Nothing was published.", file=sys.stderr)
        sys.exit(1)
