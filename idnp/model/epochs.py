"""Dates in UTC, and the seconds between them. ERFA counts the leap seconds, from its own table."""

from __future__ import annotations

import re
from datetime import datetime, timedelta, timezone

import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import Array
from idnp.errors import InputError

DAY = 86400.0  # s
Epoch = datetime | str
"""A datetime, or a date in ISO 8601. Either is in UTC unless it has a time zone."""

_FIRST_YEAR = 1960  # when UTC began
_LAST_YEAR = 9999
_ISO = re.compile(
    r"(?P<day>\d{4}-?[\dW-]{4,6})(?:[T ](?P<hour>\d\d?)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:\.\d*)?))?)?)?"
    r" ?(?:Z|UTC|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?"
)


def atomic_time(epoch: Epoch) -> tuple[float, float]:
    """An epoch in TAI, as a Julian date in two parts. Raises `InputError` for what is no date."""
    import erfa

    try:
        minute, second = _minute_and_second(epoch)
    except (ValueError, OverflowError):
        raise _no_date(epoch) from None
    *utc, status = erfa.ufunc.dtf2d(b"UTC", minute.year, minute.month, minute.day, minute.hour, minute.minute, second)
    if minute.year < _FIRST_YEAR or status not in (0, 1):  # 1 only doubts the leap seconds of a year to come
        raise _no_date(epoch)
    day, fraction, _ = erfa.ufunc.utctai(*utc)
    return float(day), float(fraction)


def terrestrial_time(epoch: Epoch, times: ArrayLike = 0.0) -> tuple[Array, Array]:
    """The instants `times` seconds after an epoch in TT, as Julian dates in two parts."""
    import erfa

    day, fraction = atomic_time(epoch)
    days, fractions = erfa.taitt(day, fraction + np.asarray(times, float) / DAY)
    return days, fractions


def dates(epoch: Epoch, times: ArrayLike, decimals: int = 6) -> list[str]:
    """The instants `times` (m,) seconds after an epoch, in UTC and ISO 8601. In a leap second, the seconds are 60."""
    import erfa

    day, fraction = atomic_time(epoch)
    *utc, _ = erfa.ufunc.taiutc(day, fraction + np.asarray(times, float) / DAY)
    years, months, days, clocks, status = erfa.ufunc.d2dtf(b"UTC", decimals, *utc)
    if (years > _LAST_YEAR).any() or (status < 0).any():
        raise InputError(f"the plan ends after the year {_LAST_YEAR}: choose an earlier epoch")
    rows = zip(years.tolist(), months.tolist(), days.tolist(), clocks.tolist(), strict=True)
    return [
        f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{part:0{decimals}}"
        for year, month, day, (hour, minute, second, part) in rows
    ]


def shifted(epoch: Epoch, time: float) -> str:
    """The epoch `time` seconds later, to the nanosecond."""
    return dates(epoch, [time], decimals=9)[0]


def seconds_between(first: Epoch, last: Epoch) -> float:
    """The time (s) from one epoch to another."""
    return DAY * float(np.subtract(atomic_time(last), atomic_time(first)).sum())


def as_datetime(epoch: Epoch) -> datetime:
    """An epoch on the clock of POSIX, which has no leap seconds."""
    minute, second = _minute_and_second(epoch)
    return minute + timedelta(seconds=second)


def _minute_and_second(epoch: Epoch) -> tuple[datetime, float]:
    """The seconds stay apart, because a datetime holds neither a leap second nor nanoseconds."""
    if not (found := _ISO.fullmatch(epoch.isoformat() if isinstance(epoch, datetime) else str(epoch).strip().upper())):
        raise ValueError(epoch)
    clock = f"{int(found['hour'] or 0):02}:{found['minute'] or '00'}"
    zone = f"{found['zone'] or '+00'}:{found['zone_minutes'] or '00'}"
    minute = datetime.fromisoformat(f"{found['day']}T{clock}{zone}")
    return minute.astimezone(timezone.utc), float(found["second"] or 0)


def _no_date(epoch: object) -> InputError:
    wanted = f"a date from {_FIRST_YEAR} on, such as 2031-03-14T09:30:00Z"
    return InputError(f"an epoch must be {wanted}, not {str(epoch)[:80]!r}")
