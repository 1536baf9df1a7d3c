"""Dates and times of day, as seconds."""

import re
from datetime import date
from functools import lru_cache
from typing import Final

DAY_S: Final = 86_400
_EPOCH: Final = date(1970, 1, 1)
_TIMESTAMP: Final = re.compile(
    r"""(?:(?P<iso>\d{4}[-/.]\d\d?[-/.]\d\d?)[T _]+ | .*\d,?[ ]+)?
    (?:(?P<hour>\d+):)?(?P<minute>\d\d?):(?P<second>\d\d?)(?:[.,:](?P<fraction>\d+))?
    [ ]*(?:(?P<half>[AP])\.?M\.?)?
    [ ]*(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?""",
    re.VERBOSE | re.IGNORECASE,
)


def is_timestamp(cell: str) -> bool:
    return bool(_TIMESTAMP.fullmatch(cell))


def period_s(cell: str) -> int | None:
    """After how long times spelled like this one repeat, or None if they never do."""
    match = _TIMESTAMP.fullmatch(cell)
    if not match or match["iso"]:
        return None
    return DAY_S if match["hour"] else 3600


def parse_timestamp(cell: str, whole_milliseconds: bool = False) -> float:
    """Unix time if the date starts with its year, else the time of day. Raises ValueError.

    Other dates are passed over, so 01/02/2024 needs no guess. With `whole_milliseconds`, the
    digits after the point are a count without leading zeros, and 0.7 is 7 ms.
    """
    match = _TIMESTAMP.fullmatch(cell)
    if not match:
        raise ValueError(f"{cell!r} is not a time")
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "P")
    seconds = hour * 3600 + int(match["minute"]) * 60 + int(match["second"])
    if match["iso"]:
        seconds += _days(match["iso"]) * DAY_S
    if match["sign"]:
        zone_s = int(match["zone_hours"]) * 3600 + int(match["zone_minutes"] or 0) * 60
        seconds += zone_s if match["sign"] == "-" else -zone_s
    fraction = match["fraction"] or "0"
    digits = max(3, len(fraction)) if whole_milliseconds else len(fraction)
    return seconds + int(fraction) / 10**digits


@lru_cache(maxsize=4)
def _days(text: str) -> int:
    return (date(*map(int, re.split(r"[-/.]", text))) - _EPOCH).days
