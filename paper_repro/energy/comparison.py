"""The one comparison of two scores: what is saved, and whether that is fair."""

from dataclasses import dataclass

FAIR_S = 0.5
"""A saving counts only if trains are at most this much later on average."""
UNSERVED_MARGIN_KWH = 0.1
"""Unserved energy may pass the baseline's by this much."""


def saving_percent(energy: float, baseline: float) -> float:
    """How far an energy lies below its baseline."""
    return 100 * (1 - energy / baseline) if baseline else 0.0


@dataclass(frozen=True)
class Comparison:
    """A score against its baseline, which is the *original*. See ``Score.against``.

    Attributes
    ----------
    standard_error
        That of the saving over the draws, in points.
    draws
        How many disturbed days were run; 0 on time.
    """

    saving_percent: float
    standard_error: float
    saved_kwh: float
    lateness_s: float
    stop_lateness_s: float
    original_lateness_s: float
    original_stop_lateness_s: float
    more_unserved_kwh: float
    ride_change_s: float
    draws: int

    @property
    def later_s(self) -> float:
        """How much later trains are: the more of that at the last stop and at all."""
        at_all_s = self.stop_lateness_s - self.original_stop_lateness_s
        return max(self.lateness_s - self.original_lateness_s, at_all_s)

    @property
    def leaves_more_unserved(self) -> bool:
        """Whether trains go without more power than the baseline's."""
        return self.more_unserved_kwh > UNSERVED_MARGIN_KWH

    @property
    def fair(self) -> bool:
        """Whether the saving costs neither lateness nor unserved energy."""
        return not self.leaves_more_unserved and self.later_s <= FAIR_S

    @property
    def ride_in_words(self) -> str:
        """What happens to the time that passengers spend on board."""
        if not (change_s := round(self.ride_change_s, 1)):
            return "The average ride takes as long as before."
        way = "shorter" if change_s < 0 else "longer"
        return f"The average ride is {abs(change_s)} s {way}."

    @property
    def verdict(self) -> str:
        """What stands beside every saving: its cost in punctuality and in ride time."""
        ride = self.ride_in_words
        faults = []
        if self.later_s > FAIR_S:
            faults.append(
                f"trains run {self.later_s:.2f} s later than before, where we allow"
                f" {FAIR_S} s"
            )
        if self.leaves_more_unserved:
            faults.append(
                f"low voltage leaves the trains short of {self.more_unserved_kwh:.2f}"
                " kWh more than before"
            )
        if faults:
            return f"That saving does NOT count, since {', and '.join(faults)}. {ride}"
        if not self.draws:
            return ride
        return (
            f"Punctuality is kept: trains arrive {self.stop_lateness_s:.1f} s late on"
            f" average, compared with {self.original_stop_lateness_s:.1f} s before."
            f" {ride}"
        )


class SavingPercent(float):
    """A saving, which prints with its verdict.

    Attributes
    ----------
    fair
        Under delays, whether it costs neither lateness nor unserved energy;
        otherwise None.
    ride_change_s
        How much longer the mean ride has become. All rides count alike.
    """

    fair: bool | None
    ride_change_s: float
    verdict: str

    @classmethod
    def of(cls, found: Comparison) -> "SavingPercent":
        saving = cls(found.saving_percent)
        saving.fair = found.fair if found.draws else None
        saving.ride_change_s = found.ride_change_s
        saving.verdict = found.verdict
        return saving

    def __repr__(self) -> str:
        return f"{self:z.2f}%. {self.verdict}"
