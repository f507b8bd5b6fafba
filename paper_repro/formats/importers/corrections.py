"""A day's times, corrected by the rules of ``timing`` within the feed's limits."""

from collections import Counter
from functools import cache
from itertools import pairwise, starmap

import numpy as np

from paper_repro.driving.course import minimum_runtimes_s
from paper_repro.driving.runs import Condition, Runs
from paper_repro.formats.gtfs.published import Published
from paper_repro.formats.importers import timing
from paper_repro.formats.importers.defaults import Import
from paper_repro.formats.importers.route import Placed
from paper_repro.formats.importers.timing import Rounding, Spans
from paper_repro.formats.importers.traffic import Traffic
from paper_repro.line import DOWN, UP, Line
from paper_repro.schedule import ScheduledTrip, Stop
from paper_repro.support.compiled import Floats

TIGHT = 1.03
"""A run is tight if it has less than this many times its minimum."""
SAMPLED_TRIPS = 40


class Corrections:
    """The trips of a ``Traffic`` on a line.

    Attributes
    ----------
    rounding
        By route.
    limits_s
        By part, a row each for its published, earliest and latest departures; NaN where
        the feed has no time.
    """

    def __init__(self, line: Line, published: Published, day: Traffic) -> None:
        self.line = line
        self.day = day
        by_route: dict[str, list[Floats]] = {}
        for part in day.placed:
            by_route.setdefault(part.trip.listed.route_id, []).append(part.times_s)
        self.rounding = {route: Rounding.of(one) for route, one in by_route.items()}
        calls = {
            part.name: np.add(published.first[part.trip.name], part.real_calls)
            for part in day.placed
        }
        twins = published.with_twins(line, calls)
        room_s = published.room_s(published.links(line, twins))
        self.limits_s = {}
        for part in day.placed:
            limits_s = self.limits_s[part.name] = np.full((3, len(part.calls)), np.nan)
            limits_s[0, :-1] = part.times_s[::2]
            own = twins[part.name]
            limits_s[1:, ~part.passes] = published.departure_limits_s(own, room_s)

    @property
    def grid_s(self) -> int:
        """The step to which the usual trips' times are rounded."""
        return self.rounding[self.day.whole(UP)[0].trip.listed.route_id].grid_s

    def _published(self, part: Placed) -> Spans:
        """From stop to stop. Times that the feed lacks are interpolated by distance."""
        positions_m = self.line.positions_m(part.stops)
        place_m = part.direction * np.repeat(positions_m, 2)[1:-1]
        times_s = part.times_s[np.repeat(~part.passes, 2)[1:-1]]
        known = ~np.isnan(times_s)
        guessed_s = np.interp(place_m, place_m[known], times_s[known])
        return Spans.of(np.where(known, times_s, guessed_s))

    def _unrounded(self, part: Placed, minimums_s: Floats) -> Spans:
        rounding = self.rounding[part.trip.listed.route_id]
        published = self._published(part)
        spans = timing.with_real_dwells(published, rounding)
        calls = np.flatnonzero(~part.passes)
        due_s, earliest_s, latest_s = self.limits_s[part.name][:, calls]
        most_s = min(rounding.grid_s // 2, self.line.max_shift_s)
        low_s = np.fmax(earliest_s - due_s, -most_s)
        high_s = np.fmin(latest_s - due_s, most_s)
        return timing.evened_out(spans, minimums_s, low_s, high_s)

    def tight_share(self, minimums_s: Floats) -> float:
        """Of the runs of a sample of whole trips, those that are ``TIGHT``."""
        whole = [*self.day.whole(UP, False), *self.day.whole(DOWN, False)]
        tight: list[bool] = []
        for part in whole[:: len(whole) // SAMPLED_TRIPS + 1]:
            leaving = np.flatnonzero(~part.passes)
            sections = part.sections(self.line)
            least_s = np.add.reduceat(minimums_s[sections], leaving[:-1])
            is_tight = self._unrounded(part, least_s).runtimes_s < TIGHT * least_s
            tight.extend(is_tight[np.diff(leaving) == 1])
        return sum(tight) / max(len(tight), 1)

    def _stops(
        self, part: Placed, spans: Spans, minimums_s: Floats
    ) -> tuple[Stop, ...]:
        """A run's time is shared among its sections as their minimum runtimes are."""
        times_s = np.r_[0, spans.times_s, spans.times_s[-1]] + int(part.times_s[0])
        needed_s = np.cumsum(np.r_[0, minimums_s[part.sections(self.line)]])
        guessed_s = np.interp(needed_s, needed_s[~part.passes].repeat(2), times_s)
        both_s = np.column_stack([guessed_s, guessed_s]).round().astype(int)
        both_s[~part.passes] = times_s.reshape(-1, 2)
        codes = [one.code for one in self.line.stations]
        calls = zip(part.stations, both_s.tolist(), part.passes.tolist(), strict=True)
        return tuple(
            Stop(codes[index % len(codes)], both[0], both[1], passes=passes)
            for index, both, passes in calls
        )

    def trips(self, job: Import, line: Line) -> dict[str, ScheduledTrip]:
        """Each part by its name, but for those that the train cannot drive in time."""
        trips = {}
        too_fast = set()
        runs, minimums_s = Runs(line, "optimal"), minimum_runtimes_s(line)
        minimum_s = cache(lambda *ends: runs.course(Condition(*ends)).min_runtime_s())
        counts: Counter[str] = Counter()
        for part in self.day.placed:
            least_s = np.array(list(starmap(minimum_s, pairwise(part.stops))))
            published = self._published(part)
            spans = self._unrounded(part, least_s)
            raised = (spans.runtimes_s < least_s).any()
            hidden = (spans.dwells_s != published.dwells_s).any()
            spans = timing.drivable(spans, least_s)
            if spans.times_s[-1] > published.times_s[-1]:
                too_fast.add(part.name)
                continue
            counts["raised"] += int(raised)
            counts["hidden"] += int(hidden)
            counts["approximate"] += int(part.trip.approximate)
            stops = self._stops(part, spans, minimums_s)
            trips[part.name] = ScheduledTrip(part.name, stops)
        self.day.leave_out(too_fast, "are faster than the train can drive")
        self._label(job, counts)
        return trips

    def _label(self, job: Import, counts: Counter[str]) -> None:
        if (grid_s := max(one.grid_s for one in self.rounding.values())) > 1:
            job.assume(
                "sections.runtime_s",
                f"The feed's times are rounded to {grid_s} s. Each trip keeps its"
                " journey time, and its slack is shared in proportion to the minimum"
                " runtimes as far as the rounding allows.",
            )
        if counts["hidden"]:
            job.assume(
                "stations.dwell_up_s",
                f"In {counts['hidden']} of the trips, dwells are absent, tokens or"
                f" rounded. Each is now {timing.DWELL_S} s or the feed's mean, and"
                " comes out of the run before it.",
            )
        elif counts["approximate"]:
            why = f"The feed marks {counts['approximate']} trips' times as approximate."
            job.assume("stations.dwell_up_s", why)
        else:
            job.credit("stations.dwell_up_s", "published", "The feed's, both ways.")
        if counts["raised"]:
            job.assume(
                "schedule.arrival",
                f"{counts['raised']} of the trips had a run below this train's minimum."
                " It is raised to that, and the journey keeps its time.",
            )
