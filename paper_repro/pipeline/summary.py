"""``summary.json``: a run's headline numbers, and what tells it from another run."""

import hashlib
import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from paper_repro.files.folder import input_files
from paper_repro.files.text import read_json
from paper_repro.studies.findings import headlines
from paper_repro.studies.study import DECIMALS, Study
from paper_repro.support.errors import InputError
from paper_repro.support.storage import write_text

FORMAT_VERSION = 1
PACKAGES = (
    "paper-repro",
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "matplotlib",
    "papermill",
)


def write_summary(study: Study, line_folder: str | None, out: Path) -> None:
    summary = {
        "format_version": FORMAT_VERSION,
        "line": study.line.name,
        "seed": study.seed,
        "quick": study.quick,
        "headlines": headlines(study),
        "parameters": study.parameters.model_dump(),
        "settings": study.draft.settings,
        "input_hashes": {
            name: hashlib.sha256(p.read_bytes()).hexdigest()
            for name, p in input_files(line_folder).items()
        },
        "fingerprint": study.fingerprint,
        "versions": (
            {"python": platform.python_version()}
            | {name: version(name) for name in PACKAGES}
        ),
    }
    rounded = json.loads(
        json.dumps(summary, default=str),
        parse_float=lambda text: round(float(text), DECIMALS + 3),
    )
    save_summary(rounded, out)


def save_summary(summary: dict[str, Any], out: Path) -> None:
    write_text(
        out / "summary.json", json.dumps(summary, indent=1, ensure_ascii=False) + "\n"
    )


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(
            f"{folder} has no summary.json. Give a folder that `paper-repro run --out`"
            " wrote."
        )
    summary = read_json(path)
    if (
        not isinstance(summary, dict)
        or not {"headlines", "fingerprint"} <= summary.keys()
    ):
        raise InputError(
            f"{path} is not a run's summary. Give a folder that `paper-repro run --out`"
            " wrote."
        )
    if (found := summary.get("format_version", 1)) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format {found}, and this release reads {FORMAT_VERSION}."
            " Upgrade paper-repro."
        )
    return summary
