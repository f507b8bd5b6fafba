"""The account of an import: each call is in the schedule, or has a named reason."""

from collections import Counter
from collections.abc import Sequence

from paper_repro.files.tables import Row
from paper_repro.formats.gtfs.trips import read_frequencies
from paper_repro.formats.importers.feed_day import FeedDay
from paper_repro.support.errors import InputError

KEPT = "are in schedule.csv"


def _fates(found: FeedDay) -> dict[tuple[str, int], str]:
    """By a trip's name and call, what has become of the part that it is in."""
    day = found.traffic
    reasons = {
        "are at other platforms, and count only if --route names them": day.elsewhere,
        "list a train for a second time": day.doubled,
        **{f"are of trips that {why}": parts for why, parts in day.left_out.items()},
        KEPT: day.placed,
    }
    return {
        (part.trip.name, call): why
        for why, parts in reasons.items()
        for part in parts
        for call in part.real_calls
    }


def _rows_by_trip(found: FeedDay) -> tuple[Counter[str], set[str]]:
    """From the feed's own tables: the rows of each trip that is ours or comes by.

    Also the trips on which anybody may board or alight.
    """
    feed, day = found.feed, found.traffic
    codes = {station.code for station in day.stations}
    calls = found.published.calls
    ours = set(calls.stop[calls.code.isin(codes)])
    ids = set(feed.table("stop_times", "stop_id trip_id", keep=ours).trip_id)
    ids |= set(found.listed.trip_id[found.listed.route_id.isin(found.routes.route_id)])
    for joined in (set(trip.rows.trip_ids) for trip in day.trips):
        if joined & ids:  # one train's trips count together
            ids |= joined
    table = feed.table("stop_times", "trip_id", "pickup_type drop_off_type", ids)
    rows = Counter(table.trip_id)
    for trip, departures in read_frequencies(feed, ids).items():
        rows[trip] *= len(departures)
    served = (table.pickup_type != "1") | (table.drop_off_type != "1")
    return rows, set(table.trip_id[served])


def account(found: FeedDay, schedule: Sequence[Row]) -> list[str]:
    """In words, what has become of each row of ``stop_times.txt`` that day.

    Raises
    ------
    InputError
        If the counts do not add up to the feed's rows, or to the schedule's.
    """
    day = found.traffic
    rows, in_service = _rows_by_trip(found)
    fates = _fates(found)
    codes = {station.code for station in day.stations}
    counts = Counter({KEPT: 0})
    for trip in (trip for trip in day.trips if trip.listed.trip_id in rows):
        for call, code in enumerate(trip.codes):
            alone = "are a trip's only stop in a row on the line"
            otherwise = alone if code in codes else "are off the line"
            counts[fates.get((trip.name, call), otherwise)] += 1
        no_calls = len(trip.rows.sequence) - len(trip.codes)
        counts["are passing points, or a second row of one stop"] += no_calls
    listed = found.listed
    buses = set(listed.trip_id[listed.replaced])
    strays = rows.keys() - set(found.feed.trips().trip_id)
    idle = set(listed.trip_id) - buses - in_service
    idle -= {one for trip in day.trips for one in trip.rows.trip_ids}
    for why, ids in {
        "are of replacement buses": buses,
        "are of trips that trips.txt lacks": strays,
        "are of trips that stop nowhere": idle,
    }.items():
        counts[why] += sum(rows[trip] for trip in ids)

    total = sum(rows[trip] for trip in {*listed.trip_id, *strays})
    written = sum(not row.get("passes") for row in schedule)
    placed = sum(len(part.real_calls) for part in day.placed)
    if missing := total - counts.total() or placed - written:
        raise InputError(
            f"{found.feed.where('stop_times')}: {missing} of the day's {total} calls"
            " cannot be accounted for, so nothing is written. Check that each trip has"
            " an id of its own, without @ or ~."
        )
    notes = [f"  {count:,} {why}." for why, count in counts.items() if count]
    return [f"Of the feed's {total:,} calls by these trains that day:", *notes]
