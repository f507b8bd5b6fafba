"""What ``run`` prints when it has finished."""

from typing import Any

from paper_repro.operations.operator_options import OPTIONS
from paper_repro.pipeline.study import NO_NETWORK, ROUGH, Study
from paper_repro.timetable import NAMES, PERIODS

TOO_SHORT = (
    "This run gives no recommendation, money or interval: its retiming has not visited"
    " each trip, and so finds only a part of the saving. Run without --quick, or use"
    " `paper-repro retime` and `paper-repro interval`."
)


def saves(result: dict[str, Any]) -> str:
    """An ``outcome`` in words, to follow the name of its timetable."""
    percent = result["net_saving_percent"]
    kwh = abs(result["saved_kwh"])
    decimals = 0 if kwh >= 10 else 1
    unit = PERIODS[result["period"]].unit
    amount = f"{abs(percent):.2f}% ({kwh:,.{decimals}f} {unit})"
    if abs(percent) < 0.005:
        words = "saves nothing"
    elif percent > 0:
        words = f"saves {amount}"
    else:
        words = f"uses {amount} more"
    if percent <= -0.005:
        words += ", and so ends worse than the original"
    if not result["feasible"]:
        words += f", but breaks a constraint: {'; '.join(result['violations'])}"
    return words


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
                f"Over a day with delays, the option {OPTIONS[step].label!r} saves a"
                f" median of {median:z.1f}% of the trains' net energy. decision.html"
                " has the money and the interval."
            )
        notes += [advised, *study.line.stand_ins]
        if not study.line.network:
            notes.append(NO_NETWORK)
    return [*notes, ROUGH] if study.quick else notes
