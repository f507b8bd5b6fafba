"""The study's recommendation in words: the decision on its recommended step."""

from typing import Any

from paper_repro.operations.studies import day
from paper_repro.operations.studies.decision import STEPS, Decision
from paper_repro.pipeline.reproduction import saves
from paper_repro.pipeline.study import NO_NETWORK, ROUGH, Study
from paper_repro.support.labels import input_in_words
from paper_repro.timetable import NAMES

TOO_SHORT = (
    "This run gives no recommendation, money or interval: its retiming has not visited"
    " each trip, and so finds only a part of the saving. Run without --quick, or use"
    " `paper-repro retime` and `paper-repro interval`."
)


def decision(study: Study) -> Decision:
    return day.decision(study, day.recommended_step(study))


def cautions(study: Study, found: dict[str, Any]) -> list[str]:
    """What a reader must know beside the recommendation, from ``day_headlines``."""
    notes = day.stand_ins(study)
    if broken := "; ".join(found["recommended"]["violations"]):
        notes.append(f"The retimed day breaks a constraint: {broken}.")
    if names := "; ".join(map(input_in_words, found["measure_first"])):
        notes.append(f"What to measure first: {names}.")
    return [*notes, *(f"Warning: {warning}" for warning in study.warnings())]


def in_brief(study: Study, found: dict[str, Any]) -> list[str]:
    """What ``run`` says at its end, from the headlines."""
    notes = [
        f"In the paper's model, {NAMES[name]} {saves(found[name])}"
        for name in ("nsgsa", "best")
        if name in found
    ]
    if "day" in found:
        advised = TOO_SHORT
        if step := found["day"]["recommended"]["step"]:
            median = found["day"]["steps"][step]["saving_percent"]["median"]
            advised = (
                f"{STEPS[step].label} saves a median of {median:z.1f}% of the trains'"
                " net energy over a day. decision.html has the money and the interval."
            )
        notes += [advised, *study.line.stand_ins]
        if not study.line.network:
            notes.append(NO_NETWORK)
    return [*notes, ROUGH] if study.quick else notes
