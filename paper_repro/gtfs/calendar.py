"""Which of a route's trips run on a day."""

import datetime
from collections import Counter

import pandas as pd

from paper_repro.gtfs.feed import Feed
from paper_repro.support.errors import InputError

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MOST_DAYS = 800
"""A usual day is looked for in this much of each service's time."""


def _date(cell: str, where: str) -> datetime.date:
    try:
        return datetime.datetime.strptime(cell.replace("-", ""), "%Y%m%d").date()
    except ValueError:
        raise InputError(
            f"{where}: {cell!r} is not a date. Write it as YYYYMMDD."
        ) from None


def _running(
    feed: Feed, services: set[str], only: datetime.date | None
) -> dict[datetime.date, set[str]]:
    """By date, the services that run."""
    running: dict[datetime.date, set[str]] = {}
    if feed.has("calendar"):
        columns = f"service_id start_date end_date {' '.join(DAYS)}"
        for row, entry in feed.table("calendar", columns, keep=services).iterrows():
            where = feed.where("calendar", row)
            first, last = _date(entry.start_date, where), _date(entry.end_date, where)
            if only:
                first, last = max(first, only), min(last, only)
            for days in range(min((last - first).days + 1, MOST_DAYS)):
                date = first + datetime.timedelta(days)
                if entry[DAYS[date.weekday()]] == "1":
                    running.setdefault(date, set()).add(entry.service_id)
    if feed.has("calendar_dates"):
        table = feed.table(
            "calendar_dates", "service_id date exception_type", keep=services
        )
        for row, service, cell, kind in table.itertuples():
            on_date = running.setdefault(
                _date(cell, feed.where("calendar_dates", row)), set()
            )
            (on_date.add if kind == "1" else on_date.discard)(service)
    return running


def trips_on(
    feed: Feed, trips: pd.DataFrame, day: str
) -> tuple[pd.DataFrame, datetime.date]:
    """The rows of ``trips.txt`` that run on a day, and its date.

    ``day`` is a date, a day's name or ``weekday``. A name means a usual day of that
    kind: one with the commonest number of trips, and then the commonest services. So
    holidays and the overlap of two seasons do not count.
    """
    only, weekdays = None, list(range(5))
    if day.lower() in DAYS:
        weekdays = [DAYS.index(day.lower())]
    elif day.lower() != "weekday":
        only = _date(day, "--day (weekday, a day's name, or a date)")
    running = {
        date: frozenset(services)
        for date, services in sorted(
            _running(feed, set(trips.service_id), only).items()
        )
        if services and (date == only if only else date.weekday() in weekdays)
    }
    if not running:
        routes = " and ".join(dict.fromkeys(trips.route_id))
        raise InputError(
            f"Route {routes} of {feed.path} has no service on {day!r}. Choose another"
            " --day."
        )
    by_service = trips.service_id.value_counts().to_dict()
    sizes = {
        date: sum(map(by_service.get, services)) for date, services in running.items()
    }
    size_days, service_days = Counter(sizes.values()), Counter(running.values())
    date = max(
        running, key=lambda d: (size_days[sizes[d]], service_days[running[d]], sizes[d])
    )
    return trips[trips.service_id.isin(running[date])], date
