"""``paper-repro run``: the notebooks and the report, moved to ``--out`` at last."""

import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from paper_repro.files.folder import input_files
from paper_repro.files.timetables import load_timetable
from paper_repro.line import has_coordinates
from paper_repro.pipeline.kernel import execute, kernel, notebooks
from paper_repro.pipeline.publish import OWN_NAMES, holds_a_whole_study, publish
from paper_repro.pipeline.report.page import write_report
from paper_repro.pipeline.reproduction import saves
from paper_repro.pipeline.study import NO_NETWORK, ROUGH, Study
from paper_repro.pipeline.summary import read_summary
from paper_repro.support.errors import InputError
from paper_repro.support.storage import beyond, bundled, require_writable
from paper_repro.timetable import NAMES


def run_study(
    study: Study,
    folder: Path | None,
    changes: Mapping[str, Any],
    out: Path,
    part: str = "all",
) -> list[str]:
    """Run a study's notebooks into a result folder. Returns the lines to show the user.

    Parameters
    ----------
    study, folder, changes
        The study, and the line folder and the values of ``--set`` that it comes from.
    out
        The result folder.
    part
        ``"all"``, or ``"paper"`` for the paper's case study alone.
    """
    if (out / "notebooks").resolve() == bundled("notebooks"):
        raise InputError(
            f"--out {out} would replace the study's own notebooks. Choose a folder such"
            " as results."
        )
    require_writable(out)
    with tempfile.TemporaryDirectory(prefix="paper-repro-") as temporary:
        staging = Path(temporary)
        sources = notebooks(part)
        for name in ("inputs", "notebooks"):
            (staging / name).mkdir()
        for name, path in input_files(folder).items():
            shutil.copyfile(path, staging / "inputs" / name)
        parameters = {
            "line_folder": "../inputs",
            "out": "..",
            "seed": study.seed,
            "quick": study.quick,
            "changes": changes,
        }
        with kernel(staging / "notebooks") as manager:
            for number, source in enumerate(sources, 1):
                print(f"[{number}/{len(sources)}] {source.stem}", file=sys.stderr)
                own = {"part": part} if source == sources[-1] else {}
                target = staging / "notebooks" / source.name
                execute(manager, source, target, parameters | own)
        if has_coordinates(study.line):
            write_gtfs = beyond("formats.gtfs.export:write_gtfs")
            for path in staging.glob("timetables/*.json"):
                feed = path.with_name(f"{path.stem}_gtfs.zip")
                write_gtfs(study.line, load_timetable(path), feed)
        write_report(study, staging, part)
        found = read_summary(staging)["headlines"]
        beside_others = part == "paper" and holds_a_whole_study(out)
        notes = publish(staging, out, beside_others)
    if beside_others and read_summary(out)["fingerprint"] != study.fingerprint:
        notes.append(f"The other results in {out} are from other inputs or parameters.")
    for name in ("nsgsa", "best"):
        if name in found:
            notes.append(f"In the paper's model, {NAMES[name]} {saves(found[name])}")
    if "day" in found:
        saving = beyond("operations.studies.advice:saving")(study, found["day"])
        notes.append(" ".join(saving.split()))
        notes += study.line.stand_ins
        if not study.line.network:
            notes.append(NO_NETWORK)
    if study.quick:
        notes.append(ROUGH)
    report = OWN_NAMES["report.html"] if beside_others else "report.html"
    return [*notes, f"Open {out / report}"]
