"""What a feed promises on every day: gaps at platforms, and timed transfers.

The import turns these into limits that ``retime`` keeps, and the export checks them.
An *event* is an arrival or a departure. Call ``n`` has events ``2n`` and ``2n + 1``.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd

from paper_repro.energy.loads import count_up
from paper_repro.formats.gtfs.calendar import service_dates
from paper_repro.formats.gtfs.feed import Feed
from paper_repro.formats.gtfs.places import Place, read_places
from paper_repro.formats.gtfs.trains import as_trains, by_any_id
from paper_repro.formats.gtfs.trips import ARRIVAL, DEPARTURE, read_trips
from paper_repro.line import Line
from paper_repro.ring import ways_round
from paper_repro.schema import DAY_S
from paper_repro.support.compiled import Floats, Ints
from paper_repro.support.text import clock

NEAR_S = 600
"""Events with more than this to spare are not looked at."""


def _timed_transfers(feed: Feed, own: pd.DataFrame) -> pd.DataFrame:
    """Transfers that are timed or name a trip or route, and may concern some trips."""
    ids = "from_stop_id to_stop_id from_route_id to_route_id from_trip_id to_trip_id"
    if not feed.has("transfers"):
        return pd.DataFrame(columns=ids.split())
    kinds = ("", "0", "1", "2")  # an empty one is 0
    table = feed.table("transfers", "transfer_type", f"{ids} min_transfer_time", kinds)
    named = (table[ids.split()[2:]] != "").any(axis=1)
    timed = (table.transfer_type == "1") | named
    ours = [
        table[f"{end}_trip_id"].isin(["", *own.trip_id])
        & table[f"{end}_route_id"].isin(["", *own.route_id])
        for end in ("from", "to")
    ]
    table = table[timed & (ours[0] | ours[1])]
    least_s = feed.numbers("transfers", table.min_transfer_time).fillna(0)
    return table.assign(least_s=least_s)


class Published:
    """The calls of some trips and of all that can bear on them, on all days.

    Parameters
    ----------
    feed
        The GTFS feed.
    own
        Rows of ``Feed.trips``. All rail trips are read beside them.
    known, day
        As for ``read_trips`` and ``service_dates``.

    Attributes
    ----------
    trips, dates
        From those two.
    named
        The trips ``by_any_id``.
    joints
        The calls at which two of the feed's trips meet. Their times must stay.
    first
        By a trip's name, the number of its first call.
    times_s
        By call, its arrival and departure.
    """

    def __init__(
        self,
        feed: Feed,
        own: pd.DataFrame,
        known: Sequence[Place] = (),
        day: str = "weekday",
    ) -> None:
        self.feed = feed
        self._transfers = _timed_transfers(feed, own)
        parents = {stop: place.code for stop, place in read_places(feed).items()}
        listed = feed.trips()
        wanted = listed.rail | listed.route_id.isin(own.route_id)
        if len(self._transfers):
            named = {*self._transfers.from_stop_id, *self._transfers.to_stop_id}
            stops = {stop for stop, code in parents.items() if {stop, code} & named}
            calling = feed.table("stop_times", "stop_id trip_id", keep=stops)
            wanted |= listed.trip_id.isin(calling.trip_id)
        own = own.sort_values("direction_id", kind="stable")
        listed = pd.concat([own, listed[wanted & ~listed.replaced]])
        self.trips = as_trains(read_trips(feed, listed, known))
        self.named = by_any_id(self.trips)
        self.dates = service_dates(feed, set(listed.service_id), day)
        self._together = cache(self._share_a_day)
        sizes = [len(trip.stops) for trip in self.trips]
        starts = np.cumsum([0, *sizes]).tolist()
        self.first = {trip.name: n for trip, n in zip(self.trips, starts, strict=False)}
        self.times_s = np.vstack([np.zeros((0, 2)), *(t.times_s for t in self.trips)])
        self.joints = [self.first[t.name] + n for t in self.trips for n in t.joints]
        rows = [trip.listed for trip in self.trips]
        by_trip = pd.DataFrame(rows, columns=["row", *listed])
        calls = by_trip.assign(name=[trip.name for trip in self.trips])
        self.calls = calls.loc[calls.index.repeat(sizes)].reset_index(drop=True)
        self.calls["stop"] = [stop for trip in self.trips for stop in trip.stops]
        self.calls["code"] = [code for trip in self.trips for code in trip.codes]
        self.calls["parent"] = self.calls.stop.map(parents)

    def _share_a_day(self, service: str, other: str, days_later: int) -> bool:
        dates = self.dates[other]
        return any(date + days_later in dates for date in self.dates[service])

    def with_twins(
        self, line: Line, parts: Mapping[str, Ints]
    ) -> dict[str, list[Ints]]:
        """Each part's calls, and those of any trip that lists the same train again.

        As in the import, that trip's whole part on the line must be the same. A longer
        one that only shares these minutes is another train.
        """
        codes, names = self.calls.code.to_numpy(), self.calls.name.to_numpy()
        services = self.calls.service_id.to_numpy()
        leaving = self.calls.groupby([codes, self.times_s[:, DEPARTURE]]).indices

        on_line = self.calls.code.isin([one.code for one in line.stations]).to_numpy()

        def content(calls: Ints) -> tuple[list[str], bytes]:
            """With the stops before and after, if the trip has them on the line."""
            around = [
                call
                for call in (calls[0] - 1, *calls, calls[-1] + 1)
                if 0 <= call < len(names) and names[call] == names[calls[0]]
                if on_line[call]
            ]
            return list(codes[around]), self.times_s[calls].ravel()[1:-1].tobytes()

        starting = {calls[0] for calls in parts.values()}
        found = {}
        for name, calls in parts.items():
            first = calls[0]
            starts = leaving.get((codes[first], self.times_s[first, DEPARTURE]), [])
            others = (
                calls + start - first for start in starts if start not in starting
            )
            found[name] = [calls] + [
                other
                for other in others
                if other[-1] < len(names)
                and names[other[0]] == names[other[-1]]
                and content(other) == content(calls)
                and self._together(services[first], services[other[0]], 0)
            ]
        return found

    def _pairs(self, before: Ints, after: Ints, least_s: float) -> pd.DataFrame:
        """Events of different trips that are up to a little over ``least_s`` apart."""
        times_s = self.times_s.ravel()
        before = before[~np.isnan(times_s[before])]
        after = after[np.argsort(times_s[after], kind="stable")]
        found = []
        for days in (-1, 0, 1):  # 24:30 is 00:30 of the next day's trips
            soonest_s = times_s[before] - DAY_S * days
            low = np.searchsorted(times_s[after], soonest_s)
            counts = np.searchsorted(times_s[after], soonest_s + least_s + NEAR_S) - low
            others = after[np.repeat(low, counts) + count_up(counts)]
            later = np.full(len(others), days)
            found.append((np.repeat(before, counts), others, later))
        first, second, later = map(np.concatenate, zip(*found, strict=True))
        services, names = self.calls.service_id.values, self.calls.name.values
        kept = names[first // 2] != names[second // 2]
        on_days = (services[first // 2], services[second // 2], later.tolist())
        kept &= np.fromiter(map(self._together, *on_days), bool, len(later))
        pairs = pd.DataFrame({"before": first, "after": second, "days": later})
        return pairs[np.asarray(kept)]

    def _platforms(self, line: Line, ours: Ints) -> Iterator[Ints]:
        """The calls at each of the line's platforms."""
        calls = self.calls
        codes = [station.code for station in line.stations]
        sharing = calls.name[calls.stop.isin(calls.stop.iloc[ours])]
        rail = calls.rail | calls.route_id.isin(calls.route_id.iloc[ours])
        calls = calls[calls.code.isin(codes) & calls.name.isin(sharing) & rail]
        station = calls.code.map({code: n for n, code in enumerate(codes)})
        trips = station.groupby(calls.name)
        steps = (-trips.diff(-1)).fillna(trips.diff())
        if line.ring_length_m:
            steps = steps.groupby(calls.name).transform(ways_round, len(codes))
        direction = np.sign(steps)
        # A trip that only touches the line is known by its stop, if that is one-way.
        by_stop = direction.groupby(calls.stop).transform("mean")
        direction = direction.fillna(by_stop.where(by_stop.abs() == 1))
        return (one.index.to_numpy() for _, one in calls.groupby([station, direction]))

    def _at_end(self, transfer: pd.Series, end: str, at_stop: dict[str, Ints]) -> Ints:
        """The calls that one end of a transfer names."""
        calls = at_stop.get(transfer[f"{end}_stop_id"], np.zeros(0, np.int64))
        for column in ("trip_id", "route_id"):
            if wanted := transfer[f"{end}_{column}"]:
                if column == "trip_id" and wanted in self.named:
                    wanted = self.named[wanted].listed.trip_id
                calls = calls[np.asarray(self.calls[column].values[calls] == wanted)]
        return calls

    def links(self, line: Line, parts: Mapping[str, list[Ints]]) -> pd.DataFrame:
        """Pairs of events, ``before`` and ``after``, with ``spare_s`` between them.

        ``parts`` is from ``with_twins``. ``transfer`` is a row of ``transfers.txt``, or
        0 for a gap. ``moving`` counts the two events that the parts can move.
        """
        part = np.full(len(self.calls), -1)
        movable = np.zeros(len(self.calls), np.int64)
        for number, twins in enumerate(parts.values()):
            for calls in twins:
                part[calls], movable[calls[1:-1]] = number, 1
        found = []
        for calls in self._platforms(line, np.flatnonzero(part >= 0)):
            pairs = self._pairs(
                2 * calls + DEPARTURE, 2 * calls + DEPARTURE, line.min_gap_s
            )
            pairs["after"] += ARRIVAL - DEPARTURE
            found.append(pairs.assign(least_s=line.min_gap_s, transfer=0))
        at_stop = self.calls.groupby("stop").indices
        at_stop = at_stop | self.calls.groupby("parent").indices
        for row, transfer in self._transfers.iterrows():
            here = self._at_end(transfer, "from", at_stop)
            there = self._at_end(transfer, "to", at_stop)
            if movable[here].any() or movable[there].any():
                pairs = self._pairs(
                    2 * here + ARRIVAL, 2 * there + DEPARTURE, transfer.least_s
                )
                found.append(pairs.assign(least_s=transfer.least_s, transfer=row))
        links = pd.concat(found, ignore_index=True)
        first, second = links.before.to_numpy(), links.after.to_numpy()
        apart_s = self.times_s.ravel()[second] - self.times_s.ravel()[first]
        # What is already closer than it should be must come no closer.
        links["spare_s"] = (apart_s + DAY_S * links.days - links.least_s).clip(0)
        links["moving"] = movable[first // 2] + movable[second // 2]
        between_parts = part[first // 2] != part[second // 2]
        return links[(links.moving > 0) & between_parts].dropna()

    def room_s(self, links: pd.DataFrame) -> tuple[Floats, Floats]:
        """As ``times_s``: the earliest and the latest that each event may be.

        Two events that can both move get half of the spare time each. So a trip within
        its room is safe whatever the others do within theirs.
        """
        share_s = (links.spare_s // links.moving).to_numpy()
        earlier_s, later_s = np.full((2, *self.times_s.shape), np.inf)
        np.minimum.at(earlier_s.ravel(), links.after.to_numpy(), share_s)
        np.minimum.at(later_s.ravel(), links.before.to_numpy(), share_s)
        earlier_s[self.joints] = later_s[self.joints] = 0
        return self.times_s - earlier_s, self.times_s + later_s

    def departure_limits_s(
        self, twins: list[Ints], room_s: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        """The earliest and latest departures of a part that keeps its dwells."""
        calls = np.array(twins)
        earlier_s, later_s = (room[calls] - self.times_s[calls] for room in room_s)
        due_s = self.times_s[calls[0], DEPARTURE]
        return due_s + earlier_s.max(axis=(0, 2)), due_s + later_s.min(axis=(0, 2))

    def breaches(self, links: pd.DataFrame, new_s: Floats) -> Iterator[str]:
        """In words, each link that some new times break."""
        moved_s = np.nan_to_num(new_s - self.times_s).ravel()
        short_s = moved_s[links.before] - moved_s[links.after] - links.spare_s
        for link in links.assign(short_s=short_s)[short_s > 0].itertuples():
            first, second = (self.calls.iloc[n // 2] for n in (link.before, link.after))
            what = "the gap at the platform"
            if link.transfer:
                what = f"the transfer of {self.feed.where('transfers', link.transfer)}"
            yield (
                f"From trip {first['name']} to trip {second['name']} at {first.code},"
                f" {clock(int(self.times_s.ravel()[link.before]))}, {what} is"
                f" {link.short_s:.0f} s too short."
            )
