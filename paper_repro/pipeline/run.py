"""``paper-repro run``: the notebooks and the report, moved to ``--out`` at last."""

import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from paper_repro.files.folder import input_files
from paper_repro.pipeline.kernel import execute, kernel, notebooks
from paper_repro.pipeline.publish import publish
from paper_repro.pipeline.summary import read_summary
from paper_repro.report.page import write_report
from paper_repro.studies.network import NO_NETWORK
from paper_repro.studies.study import Study
from paper_repro.support.errors import InputError
from paper_repro.support.storage import bundled, require_writable
from paper_repro.timetable import NAMES
from paper_repro.words.paper import saves


def run_study(
    study: Study, folder: Path | None, changes: Mapping[str, Any], out: Path
) -> list[str]:
    """Returns the lines to show the user."""
    if (out / "notebooks").resolve() == bundled("notebooks"):
        raise InputError(
            f"--out {out} would replace the study's own notebooks. Choose a folder such"
            " as results."
        )
    require_writable(out)
    with tempfile.TemporaryDirectory(prefix="paper-repro-") as temporary:
        staging, sources = Path(temporary), notebooks()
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
                execute(
                    manager, source, staging / "notebooks" / source.name, parameters
                )
        write_report(study, staging)
        found, notes = read_summary(staging)["headlines"], publish(staging, out)
    advised = found["day"]["recommended"]
    notes.append(
        f"The day, retimed: {advised['delayed_saving_percent']:z.2f}% less net energy"
        f" when {study.delays()}, and {advised['net_saving_percent']:z.2f}% on time"
    )
    for name in ("nsgsa", "best"):
        notes.append(f"In the paper's model, {NAMES[name]} {saves(found[name])}")
    if not study.line.network:
        notes.append(NO_NETWORK)
    if study.quick:
        notes.append("This was a quick run: its numbers are rough.")
    return [*notes, f"Open {out / 'report.html'}"]
