"""What ``optimise`` and ``retime`` both report, in numbers and in words."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from paper_repro.energy.comparison import Comparison
from paper_repro.energy.score import Score


@dataclass(frozen=True, repr=False, kw_only=True)
class Saving:
    """What ``optimise`` and ``retime`` both report.

    Attributes
    ----------
    original, optimised
        The scores before and after, when all trains are on time.
    evaluations, seconds
        The work that it took.
    history
        The best ``net_kwh`` so far, by ``evaluations``, with trains on time. It begins
        once the constraints are kept.
    ride_change_s
        How much longer the mean ride is, as the trains really run.
    delays, delayed_saving_percent, fair
        In words, the delays; the mean saving under them, on draws that the search has
        not trained on; and whether that is bought neither with lateness nor with
        unserved energy. Without delays they are None.
    lateness_s, stop_lateness_s
        Under delays, the mean lateness at the last stop, and at all but the first:
        ``"original"`` and ``"optimised"``, each behind its own times.
    delayed_violations
        The limits of the supply that the result breaks in those draws.
    stand_ins
        In words, the assumed train or supply that the saving rests on, if any.
    """

    original: Score
    optimised: Score
    evaluations: int
    seconds: float
    as_run: Comparison
    history: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False)
    delays: str | None = None
    delayed_violations: tuple[str, ...] = ()
    stand_ins: tuple[str, ...] = ()

    FURTHER_KEYS: ClassVar[str] = ""

    @property
    def net_saving_percent(self) -> float:
        """The net energy saved when all trains are on time."""
        return self.optimised.against(self.original).saving_percent

    @property
    def ride_change_s(self) -> float:
        return self.as_run.ride_change_s

    @property
    def delayed_saving_percent(self) -> float | None:
        return self.as_run.saving_percent if self.delays else None

    @property
    def fair(self) -> bool | None:
        return self.as_run.fair if self.delays else None

    def _both(self, before_s: float, after_s: float) -> dict[str, float] | None:
        return {"original": before_s, "optimised": after_s} if self.delays else None

    @property
    def lateness_s(self) -> dict[str, float] | None:
        return self._both(self.as_run.original_lateness_s, self.as_run.lateness_s)

    @property
    def stop_lateness_s(self) -> dict[str, float] | None:
        ran = self.as_run
        return self._both(ran.original_stop_lateness_s, ran.stop_lateness_s)

    def to_dict(self) -> dict[str, Any]:
        """The values that the command prints with ``--json``."""
        names = (
            "net_saving_percent original optimised evaluations seconds ride_change_s"
        )
        names += " delays delayed_saving_percent fair lateness_s stop_lateness_s"
        names += f" delayed_violations stand_ins {self.FURTHER_KEYS}"
        values = {name: getattr(self, name) for name in names.split()}
        return {
            name: value.to_dict() if isinstance(value, Score) else value
            for name, value in values.items()
            if value is not None
        }
