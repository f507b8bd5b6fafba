"""Each run held against its trip's own distances, which show a chord or a bypass.

A feed lists only stops. A train that leaves the line between two of its stations would
otherwise be driven the long way round, as if it passed all those between.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from paper_repro.formats.gtfs.distances import (
    PLAUSIBLE_DETOUR,
    read_shapes,
    runs_on_shapes,
    straight_lengths_m,
)
from paper_repro.formats.gtfs.feed import Feed
from paper_repro.formats.gtfs.trips import FeedTrip
from paper_repro.formats.importers.route import MOST_DETOUR, Pattern, RunOfTrip
from paper_repro.formats.importers.traffic import Traffic
from paper_repro.support.compiled import Floats

TOLERANCE = 0.1
TOLERANCE_M = 200
"""Two lengths of one run disagree if they differ by more than this share and this."""
LOW_SHARE = 0.8
"""An import that keeps less of its route's train-km warns."""


class Run(NamedTuple):
    """A trip's run from one ``call`` to the next, as it is placed on the line."""

    trip: FeedTrip
    call: int
    stations: tuple[int, int]
    on_line_m: float

    @property
    def passes(self) -> bool:
        return abs(self.stations[1] - self.stations[0]) > 1


def _runs(day: Traffic, sections_m: Floats) -> Iterator[Run]:
    for part in [*day.placed, *day.doubled]:
        for call, ends in zip(part.real_calls, pairwise(part.stops), strict=False):
            way_m = sections_m.take(range(*sorted(ends)), mode="wrap").sum()
            yield Run(part.trip, call, ends, way_m)


def _lat_lon(places: Pattern) -> Floats:
    return np.array([(place.lat, place.lon) for place in places])


class Lengths:
    """The lengths of a day's runs: on the line, and by each trip's own account.

    ``sections_m`` are the lengths between the line's stations.
    """

    def __init__(self, feed: Feed, day: Traffic, sections_m: Floats) -> None:
        self._runs = list(_runs(day, sections_m))
        self._straight_m = cache(lambda places: straight_lengths_m(_lat_lon(places)))
        # A trip's runs between neighbours show the unit of its distances.
        units_m = defaultdict(list)
        for trip, call, _, on_line_m in (run for run in self._runs if not run.passes):
            if given := np.nan_to_num(trip.travelled[call + 1] - trip.travelled[call]):
                units_m[trip.name].append(on_line_m / abs(given))
        every_m = [unit_m for some in units_m.values() for unit_m in some]
        usual_m = np.median(every_m) if every_m else np.nan
        # On a ring, a shape would fit either way round.
        passing = {run.trip.name for run in self._runs if run.passes and not day.ring}
        shaped = [trip for trip in day.trips if trip.name in passing]
        shapes = read_shapes(feed, {trip.listed.shape_id for trip in shaped})
        on_shape = cache(
            lambda name, places: runs_on_shapes([shapes[name]], _lat_lon(places))
        )
        self._own_m: dict[str, Floats] = {}
        for trip in day.trips:
            own = units_m.get(trip.name, [])
            unit_m = np.median(own) if len(own) > 1 else usual_m
            own_m = unit_m * np.abs(np.diff(trip.travelled))
            shape = trip.listed.shape_id
            if trip.name in passing and shape in shapes and np.isnan(own_m).all():
                own_m = on_shape(shape, trip.places)
            # No track is shorter than a straight line, so such a length is a slip.
            slip = own_m < PLAUSIBLE_DETOUR[0] * self._straight_m(trip.places)
            self._own_m[trip.name] = np.where(slip | (own_m == 0), np.nan, own_m)

    def on_other_track(self) -> set[RunOfTrip]:
        """The runs whose own length is not that of the line between their stations.

        The two tracks between neighbours may differ. So there, a run is held against
        the usual run in its direction.
        """
        own_m = [self._own_m[run.trip.name][run.call] for run in self._runs]
        alike = defaultdict(list)
        for run, length_m in zip(self._runs, own_m, strict=True):
            if not (run.passes or np.isnan(length_m)):
                alike[run.stations].append(length_m)
        usual_m = {ends: sorted(some)[len(some) // 2] for ends, some in alike.items()}
        found = set()
        for run, length_m in zip(self._runs, own_m, strict=True):
            expected_m = usual_m.get(run.stations, run.on_line_m)
            if abs(length_m - expected_m) > max(TOLERANCE * expected_m, TOLERANCE_M):
                found.add((run.trip.name, run.call))
        return found

    def notes(self, day: Traffic, routes: set[str]) -> list[str]:
        """In words, the share of some routes' train-km that a finished day keeps."""
        kept = {(p.trip.name, call) for p in day.placed for call in p.real_calls[:-1]}
        twice = {part.trip.name for part in day.doubled}
        kept_m = total_m = 0.0
        for trip in day.trips:
            if trip.listed.route_id in routes and trip.name not in twice:
                lengths_m = np.fmax(
                    self._own_m[trip.name], self._straight_m(trip.places)
                )
                lengths_m = np.nan_to_num(
                    lengths_m, nan=1000
                )  # unknown runs count alike
                total_m += lengths_m.sum()
                kept_m += sum(
                    m for n, m in enumerate(lengths_m) if (trip.name, n) in kept
                )
        share = kept_m / total_m if total_m else 1.0
        notes = [f"It keeps {share:.0%} of the route's train-km that day."]
        if share < LOW_SHARE:
            notes.append(
                f"Warning: {1 - share:.0%} of the route's train-km are off this line,"
                " or are left out, and no energy or saving counts them. Check the"
                " line's ends, and choose others with --terminals or --window."
            )
        unsure = [
            run
            for run in self._runs
            if run.passes and (run.trip.name, run.call) in kept
            if np.isnan(self._own_m[run.trip.name][run.call])
            if run.on_line_m > MOST_DETOUR * self._straight_m(run.trip.places)[run.call]
        ]
        for trip, call, *_ in unsure[:1] if not day.ring else ():
            notes.append(
                f"Warning: {len(unsure)} runs pass stations where the line goes a long"
                f" way round, such as {trip.name} from {trip.places[call].name} to"
                f" {trip.places[call + 1].name}. They are driven along the line. If"
                " they take a shorter track, give the feed's trips their"
                " shape_dist_traveled."
            )
        return notes
