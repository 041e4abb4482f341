"""Country codes and names."""

import difflib
from collections.abc import Mapping
from functools import cache

import pycountry

from undercount.errors import InputError

# Names and codes that publishers use and ISO 3166 does not.
_ALIASES = {
    "xk": "XKX", "kosovo": "XKX", "owid_kos": "XKX", "uk": "GBR", "russia": "RUS", "turkey": "TUR",
    "republic of korea": "KOR", "iran (islamic republic of)": "IRN", "cape verde": "CPV",
    "venezuela (bolivarian republic of)": "VEN", "bolivia (plurinational state of)": "BOL",
    "china, hong kong sar": "HKG", "vatican city": "VAT", "cote d'ivoire": "CIV", "brunei": "BRN",
    "democratic republic of the congo": "COD", "democratic republic of congo": "COD", "palestine": "PSE",
    "occupied palestinian territory - including east jerusalem": "PSE", "east timor": "TLS",
    "the united kingdom": "GBR",
}  # fmt: skip


@cache
def iso3(code_or_name: str) -> str | None:
    text = code_or_name.strip().strip('"').lower()
    if text in _ALIASES or text.upper() in _ALIASES.values():
        return _ALIASES.get(text, text.upper())
    try:
        return str(pycountry.countries.lookup(text).alpha_3)
    except LookupError:
        return None


def name_of(code: str) -> str:
    country = pycountry.countries.get(alpha_3=code)
    return str(getattr(country, "common_name", country.name)) if country else code


def all_names() -> dict[str, str]:
    return {country.alpha_3: name_of(country.alpha_3) for country in pycountry.countries} | {"XKX": "Kosovo"}


def resolve(text: str, known: Mapping[str, str], among: str) -> str:
    """The key in `known` (code to name) that the user means, or an error with the nearest spellings."""
    if text in known:
        return text
    spellings = {spelling.casefold(): code for code, name in known.items() for spelling in (code, name)}
    code = spellings.get(text.strip().casefold()) or iso3(text)
    if code and code in known:
        return code
    close = difflib.get_close_matches(text.casefold(), spellings, n=3, cutoff=0.6)
    hints = " or ".join(f"{known[code]} ({code})" for code in dict.fromkeys(spellings[c] for c in close))
    raise InputError(f"{text!r} is not among {among}" + (f". Did you mean {hints}?" if hints else ""))
