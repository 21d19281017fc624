"""Dates in cells and in conditions. A rule writes them as 2027-01-31."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ Tt]\d\d:\d\d.{0,20})?")
_LOCAL = re.compile(r"(\d{1,4})([./-])(\d\d?)\2(\d{1,4})(?: (\d\d?):(\d\d)(?::(\d\d))?)?")


def iso_date(text: str) -> datetime | None:
    """The time zone is dropped: a rule goes by the time that the cell shows."""
    if _ISO.fullmatch(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text.upper()).replace(tzinfo=None)
    return None


def without_midnight(text: str) -> str:
    """Workbooks and data frames give every date a time."""
    moment = iso_date(text) if text[11:16] == "00:00" else None
    return text[:10] if moment and moment.time() == time() else text


def looks_like_date(text: str) -> bool:
    return _LOCAL.fullmatch(text) is not None


def column_dates(texts: Sequence[str]) -> list[datetime | None]:
    """None for what is no date, and for 01/02/2027 unless the column shows which is the day."""
    matches = [_LOCAL.fullmatch(text) for text in texts]
    local = [match for match in matches if match and len(match[4]) == 4]
    # Dates with points have the day first wherever they are used.
    day_first = any(int(match[1]) > 12 or match[2] == "." for match in local)
    month_first = any(int(match[3]) > 12 for match in local)

    def parsed(match: re.Match[str] | None) -> datetime | None:
        if match is None:
            return None
        a, b, c, hour, minute, second = (int(match[k] or 0) for k in (1, 3, 4, 5, 6, 7))
        with suppress(ValueError):
            if len(match[1]) == 4:
                return datetime(a, b, c, hour, minute, second)
            if len(match[4]) == 4 and (day_first != month_first or a == b):
                day, month = (a, b) if day_first else (b, a)
                return datetime(c, month, day, hour, minute, second)
        return None

    return [iso_date(text) or parsed(match) for text, match in zip(texts, matches, strict=True)]
