"""Limits on what is read. OWID's file, the largest in real use, is 185 MB and about 600,000 rows."""

DOWNLOAD_BYTES = 1_000_000_000
UNPACKED_BYTES = 2_000_000_000
PUBLISHER_ROWS = 5_000_000
TABLE_BYTES = 100_000_000  # the user's own table, packed or unpacked
TABLE_ROWS = 1_000_000
TABLE_COLUMNS = 500
REGION_DAYS = 10_000


def megabytes(count: int) -> str:
    return f"{count / 1e6:,.0f} MB"
