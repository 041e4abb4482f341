"""Stream one URL to disk, with time-outs, bounded retries and a conditional request."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from pathlib import Path

import requests
from urllib3.exceptions import HTTPError

from undercount import progress
from undercount.errors import InputError
from undercount.sources import limits

log = logging.getLogger(__name__)
_WORTH_RETRYING = {408, 425, 429, 500, 502, 503, 504}


@dataclass(frozen=True)
class Patience:
    """How long to keep trying one URL. Times are in seconds."""

    attempts: int = 4
    silence: float = 30  # with no byte received
    whole_download: float = 1800
    first_wait: float = 1  # doubled after each failure
    longest_wait: float = 120  # a longer Retry-After ends the attempts
    sleep: Callable[[float], None] = time.sleep


@dataclass(frozen=True)
class Validators:
    etag: str | None = None
    last_modified: str | None = None


class _TransientError(Exception):
    def __init__(self, message: str, retry_after: float = 0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


def _retry_after(header: str) -> float:
    if header.strip().isdecimal():
        return float(header)
    try:
        return (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
    except (ValueError, TypeError):
        return 0


def _save(response: requests.Response, target: Path, label: str, deadline: float) -> None:
    too_large = InputError(f"it is larger than the limit of {limits.megabytes(limits.DOWNLOAD_BYTES)}")
    length = response.headers.get("Content-Length", "")
    total = int(length) if length.isdecimal() else None
    if (total or 0) > limits.DOWNLOAD_BYTES:
        raise too_large
    with target.open("wb") as out, progress.bar(f"Downloading {label}", total, in_bytes=True) as advance:
        counted = 0
        # read1 returns what has arrived, so a server that trickles cannot outlast the deadline.
        while block := response.raw.read1(1 << 18, decode_content=True):
            out.write(block)
            if out.tell() > limits.DOWNLOAD_BYTES:
                raise too_large
            if time.monotonic() > deadline:
                raise InputError("the download took too long")
            advance(response.raw.tell() - counted)
            counted = response.raw.tell()


def _attempt(url: str, target: Path, known: Validators, label: str, patience: Patience) -> Validators | None:
    headers = {
        "User-Agent": f"undercount/{version('undercount')} (COVID-19 incidence research pipeline)",
        "If-None-Match": known.etag,
        "If-Modified-Since": known.last_modified,
    }
    try:
        with requests.get(url, headers=headers, stream=True, timeout=patience.silence) as response:
            status = f"HTTP {response.status_code} {response.reason}"
            if response.status_code == 304 and known != Validators():
                return None
            if response.status_code in _WORTH_RETRYING:
                raise _TransientError(status, _retry_after(response.headers.get("Retry-After", "")))
            if response.status_code != 200:
                raise InputError(status)
            _save(response, target, label, time.monotonic() + patience.whole_download)
            return Validators(response.headers.get("ETag"), response.headers.get("Last-Modified"))
    except requests.Timeout as error:
        raise _TransientError(f"no answer in {patience.silence:g} s") from error
    except requests.ConnectionError as error:
        raise _TransientError("the connection failed") from error
    except HTTPError as error:
        raise _TransientError("the connection stalled or dropped during the download") from error
    except requests.RequestException as error:
        raise InputError(str(error)) from error


def download(url: str, target: Path, known: Validators, label: str, patience: Patience) -> Validators | None:
    """Write the reply to `target` and return its validators, or return None if it has not changed."""
    attempt = 1
    while True:
        try:
            return _attempt(url, target, known, label, patience)
        except _TransientError as error:
            if error.retry_after > patience.longest_wait:
                raise InputError(f"{error}, and asked for a wait of {error.retry_after:.0f} s") from error
            if attempt >= patience.attempts:
                raise InputError(f"{error}, on each of {attempt} attempts") from error
            wait = max(error.retry_after, patience.first_wait * 2 ** (attempt - 1))
            log.warning("%s: %s; trying again in %g s", label, error, wait)
            patience.sleep(wait)
            attempt += 1
