"""Numbers in words, rounded to what their interval supports."""

import math
from datetime import date


def _leading_place(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0


def _to_place(value: float, place: int) -> str:
    return f"{round(value, -place):,.{max(-place, 0)}f}"


def significant(value: float | None, digits: int = 2) -> str:
    """Whole numbers keep all their digits."""
    if value is None or not math.isfinite(value):
        return "no data"
    return (
        _to_place(value, min(_leading_place(float(f"{value:.{digits}g}")) - digits + 1, 0)) if value else "0"
    )


def supported(median: float, low: float, high: float) -> tuple[str, str, str]:
    """Two significant figures each, or more where the interval is narrower than those can show."""
    finest = _leading_place((high - low) / 3) if high - low > 1e-4 * abs(median) else math.inf
    first, second, third = (
        _to_place(value, int(min(finest, _leading_place(float(f"{value:.2g}")) - 1)))
        for value in (median, low, high)
    )
    return first, second, third


def interval(median: float, low: float, high: float, scale: float = 1, unit: str = "") -> str:
    middle, lower, upper = supported(median * scale, low * scale, high * scale)
    return f"{middle}{unit}" if lower == upper else f"{middle}{unit} ({lower} to {upper}{unit})"


def people(median: float, low: float, high: float) -> tuple[str, str]:
    """Such as "4.1 million" and "3.8 to 4.4 million"."""
    scale, word = (1e9, " billion") if median >= 1e9 else (1e6, " million") if median >= 1e6 else (1, "")
    middle, lower, upper = supported(median / scale, low / scale, high / scale)
    return f"{middle}{word}", f"{lower} to {upper}{word}"


def probability(value: float) -> str:
    """A few thousand draws cannot show certainty."""
    return "over 99%" if value > 0.99 else "under 1%" if value < 0.01 else f"{value:.0%}"


def day(value: date) -> str:
    return f"{value.day} {value:%B %Y}"
