"""On which dates a feed's services run, and which of those is a usual day."""

import datetime
from collections import Counter
from collections.abc import Collection

import numpy as np
import pandas as pd

from paper_repro.formats.gtfs.feed import Feed
from paper_repro.support.errors import InputError

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MOST_DAYS = 400
"""Dates are looked at for so long after each start of a service."""
NEAR_DAYS = 14
"""A service that begins within this time is current."""
FULL_WEEKS = 3
FULL_SHARE = 0.9
"""A usual day has this share of the trips that the busiest few weeks have a day."""

Dates = dict[str, set[int]]
"""By service, the ordinals of its dates."""


def _ordinal(cell: str, where: str) -> int:
    try:
        return datetime.datetime.strptime(cell.replace("-", ""), "%Y%m%d").toordinal()
    except ValueError:
        remedy = "Write it as YYYYMMDD."
        raise InputError(f"{where}: {cell!r} is not a date. {remedy}") from None


def _named_date(day: str) -> int | None:
    if day.lower() in ("weekday", *DAYS):
        return None
    return _ordinal(day, "--day (weekday, a day's name, or a date)")


def _feed_span(feed: Feed) -> tuple[int, int]:
    """The first and last date for which the feed says that it is complete."""
    span = [1, datetime.date.max.toordinal()]
    if feed.has("feed_info"):
        table = feed.table(
            "feed_info", "feed_publisher_name", "feed_start_date feed_end_date"
        )
        for row, _, *cells in table[:1].itertuples():
            span = [
                _ordinal(x, feed.where("feed_info", row)) if x else end
                for x, end in zip(cells, span, strict=True)
            ]
    return span[0], span[1]


def _current(
    feed: Feed, dates: Dates, running: dict[int, frozenset[str]], sizes: pd.Series
) -> pd.Series:
    """The days within the feed's span of today's timetable, or else of the nearest.

    A few trips that go on after all others have ended are no timetable.
    """
    if (within := sizes.index.to_series().between(*_feed_span(feed))).any():
        sizes = sizes[within]
    full = sizes.index[sizes >= sizes.quantile(0.9) / 2]
    now = max(min(datetime.date.today().toordinal(), full[-1] - NEAR_DAYS), full[0])
    current = {
        s for s, own in dates.items() if own and min(own) - NEAR_DAYS <= now <= max(own)
    }
    kept = [date for date in full if running[date] <= current]
    return sizes[kept] if kept else sizes


def service_dates(feed: Feed, services: Collection[str], day: str = "weekday") -> Dates:
    """Enough of each service's dates to show all the others that it runs beside.

    Parameters
    ----------
    feed
        The GTFS feed.
    services
        Their ids.
    day
        As the option ``--day``. If it is a date, that is looked at too.
    """
    periods, exceptions = [], []
    if feed.has("calendar"):
        columns = f"service_id start_date end_date {' '.join(DAYS)}"
        table = feed.table("calendar", columns, keep=services)
        for row, service, *cells in table.itertuples():
            first, last = (_ordinal(x, feed.where("calendar", row)) for x in cells[:2])
            periods.append((service, first, last, np.array(cells[2:]) == "1"))
    if feed.has("calendar_dates"):
        columns = "service_id date exception_type"
        table = feed.table("calendar_dates", columns, keep=services)
        for row, service, cell, kind in table.itertuples():
            date = _ordinal(cell, feed.where("calendar_dates", row))
            exceptions.append((service, date, kind))
    wanted = {date for _, date, _ in exceptions} | {_named_date(day) or 1}
    for first in {first for _, first, _, _ in periods}:
        wanted.update(range(first, first + MOST_DAYS))
    today = datetime.date.today().toordinal()
    for date in {today, *_feed_span(feed), *(last for _, _, last, _ in periods)}:
        wanted.update(range(date - 2 * NEAR_DAYS, date + 2 * NEAR_DAYS))
    looked_at = np.array(list(wanted))
    dates: Dates = {service: set() for service in services}
    for service, first, last, weekdays in periods:
        within = looked_at[(first <= looked_at) & (looked_at <= last)]
        dates[service].update(within[weekdays[(within - 1) % 7]].tolist())
    for service, date, kind in exceptions:
        (dates[service].add if kind == "1" else dates[service].discard)(date)
    return dates


def chosen_date(
    feed: Feed, dates: Dates, trips: pd.DataFrame, day: str
) -> datetime.date:
    """The date that ``day`` stands for.

    A name means a usual day of that kind in the ``_current`` timetable: one with the
    commonest number of trips, and then the commonest services. So holidays and the
    overlap of two seasons do not count. Nor does a time in which only some of the
    services have begun.

    Parameters
    ----------
    feed
        The GTFS feed.
    dates
        From ``service_dates``.
    trips
        The chosen routes' rows of ``trips.txt``.
    day
        A date, a day's name or ``weekday``.
    """
    only = _named_date(day)
    weekdays = [DAYS.index(day.lower())] if day.lower() in DAYS else range(5)
    counts = trips.service_id.value_counts().to_dict()
    running: dict[int, frozenset[str]] = {}
    for service in counts:
        for date in dates[service]:
            if date == only if only else (date - 1) % 7 in weekdays:
                running[date] = running.get(date, frozenset()) | {service}
    if not running:
        routes = " and ".join(dict.fromkeys(trips.route_id))
        raise InputError(
            f"Route {routes} of {feed.path} has no service on {day!r}. Choose another"
            " --day."
        )
    sizes = pd.Series({d: sum(map(counts.get, running[d])) for d in sorted(running)})
    sizes = _current(feed, dates, running, sizes)
    weekly = sizes.groupby((sizes.index - 1) // 7).median()
    if len(weekly) >= 2 * FULL_WEEKS:
        sizes = sizes[sizes >= FULL_SHARE * weekly.nlargest(FULL_WEEKS).min()]
    by_size = Counter(sizes)
    by_services = Counter(running.values())
    ranks = {d: (by_size[n], by_services[running[d]], n) for d, n in sizes.items()}
    return datetime.date.fromordinal(max(ranks, key=ranks.__getitem__))
