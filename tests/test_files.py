"""Line folders as people save them, and those that cannot work."""

import csv
import errno
import io
import json
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import openpyxl
import pytest

from paper_repro import (
    InputError,
    check_line,
    load_line,
    load_timetable,
    original_timetable,
)
from paper_repro.files.folder import read_folder
from paper_repro.files.writing import folder_files, write_folder
from paper_repro.support.storage import LINE5 as LINE5_FOLDER
from paper_repro.support.storage import bundled
from tests.lines import EXAMPLE, LINE5, edit, make_awkward


def rewrite(
    folder, change=lambda rows: rows, delimiter=",", encoding="utf-8", ending="\n"
):
    for path in folder.glob("*.csv"):
        rows = list(
            csv.reader(
                row
                for row in path.read_text(encoding="utf-8").splitlines()
                if not row.startswith("# ")
            )
        )
        csv.writer(
            out := io.StringIO(), delimiter=delimiter, lineterminator=ending
        ).writerows(change(rows))
        path.write_bytes(out.getvalue().encode(encoding))


def in_cells(pattern, replacement):
    return lambda rows: [
        [re.sub(pattern, replacement, cell) for cell in row] for row in rows
    ]


FORMS = {
    "semicolons and decimal commas": {
        "delimiter": ";",
        "change": in_cells(r"(?<=\d)\.(?=\d)", ","),
    },
    "tabs in UTF-16": {"delimiter": "\t", "encoding": "utf-16", "ending": "\r\n"},
    "BOM and CRLF": {"encoding": "utf-8-sig", "ending": "\r\n"},
    "header case and spaces": {
        "change": lambda rows: [
            [f" {c.upper().replace('_', ' ')} " for c in rows[0]],
            *rows[1:],
        ]
    },
    "a title in GBK": {
        "change": lambda rows: [["线路数据"], [], *rows],
        "encoding": "gbk",
    },
    "empty rows": {
        "change": lambda rows: [
            row for pair in zip(rows, [["", ""]] * 99, strict=False) for row in pair
        ]
    },
    "extra columns, reversed": {
        "change": lambda rows: [["remark", *row[::-1]] for row in rows]
    },
    "rows in any order": {"change": lambda rows: [rows[0], *rows[:0:-1]]},
    "a typographic minus": {"change": in_cells("^-", "−")},
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_reads_like_a_clean_one(example, form):
    rewrite(example, **FORMS[form])
    assert load_line(example) == EXAMPLE


def test_chainage_and_minutes_are_understood(example):
    edit(example / "stations.csv", ",2700,", ",K2+700,")
    edit(example / "sections.csv", ",122,", ",2:02,")
    assert load_line(example) == EXAMPLE


def test_codes_and_chinese_names_stay_text(example):
    for file in ("stations.csv", "sections.csv"):
        edit(example / file, "HBR", "NA")
        edit(example / file, "MKT", "007")
    edit(example / "stations.csv", "Harbour", "宋家庄")
    rewrite(example, encoding="gbk")
    assert [(s.code, s.name) for s in load_line(example).stations[:2]] == [
        ("NA", "宋家庄"),
        ("007", "Market"),
    ]


FAULTS = [
    (
        "gradients.csv",
        "1400,2400",
        "800,2400",
        r"gradients.csv, row 4: .*overlaps row 3",
    ),
    (
        "power_sections.csv",
        "3000,5200",
        "3100,5200",
        r"power_sections.csv, row 4: a gap from 3000 to 3100",
    ),
    ("sections.csv", "UNI,HIL,84,480\n", "", r"the run UNI→HIL is missing"),
    (
        "sections.csv",
        "HBR,MKT,88",
        "HBR,MKT,50",
        r"sections.csv, row 3: runtime_s 50 .*Allow at least 7\d s",
    ),
    (
        "line.toml",
        "headway_s =",
        "headwya_s =",
        r"line.toml, row \d+: unknown key 'headwya_s'. Did you mean 'headway_s'",
    ),
    (
        "stations.csv",
        "UNI,University",
        "HIL,University",
        r"stations.csv, row 7: duplicate station code 'HIL'",
    ),
    ("stations.csv", "position_m", "where", r"no column position_m"),
    (
        "sections.csv",
        "88,300",
        '88,"1,300"',
        r"row 3: passengers '1,300' could mean 1300 or a fraction",
    ),
    ("sections.csv", "88,300", "88,-3", r"row 3: passengers '-3' is out of range"),
    ("sections.csv", "HBR,MKT", "HBR,MKX", r"unknown station 'MKX'"),
    ("train.toml", "= 0.86", "= 86", r"traction_efficiency is 86"),
    (
        "gradients.csv",
        "1400,2400,26",
        "1100,2700,118",
        r"gradients.csv, row 4: on MKT→HIL, the train stalls",
    ),
    (
        "gradients.csv",
        "1400,2400,26",
        "1100,2700,118",
        r"on HIL→MKT, the brakes cannot hold the descent",
    ),
    ("line.toml", "trains = 8", "trains = 50000", r"trains is 50000"),
    ("line.toml", "format_version = 1", "format_version = 2", r"upgrade paper-repro"),
    (
        "sources.csv",
        "train.regen_efficiency",
        "train.regen_eficiency",
        r"Did you mean 'train.regen_efficiency'",
    ),
]


@pytest.mark.parametrize(("file", "old", "new", "message"), FAULTS)
def test_a_fault_is_named_with_its_place(example, file, old, new, message):
    edit(example / file, old, new)
    with pytest.raises(InputError, match=message):
        check_line(example)


def test_all_problems_come_at_once(example):
    for file, old, new, _ in FAULTS[:4]:
        edit(example / file, old, new)
    with pytest.raises(InputError) as caught:
        check_line(example)
    assert all(re.search(message, str(caught.value)) for *_, message in FAULTS[:4])


def test_a_missing_file_and_too_many_stations_are_refused(example):
    (example / "forces.csv").unlink()
    with (example / "stations.csv").open("a") as file:
        file.writelines(f"X{n},x,{6000 + 500 * n},30,30,39,-9\n" for n in range(600))
    with pytest.raises(
        InputError, match=r"(?s)the limit is 500.*forces.csv is missing"
    ):
        check_line(example)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("gradients.csv", "26\n3900,4600,-8", "2.6\n3900,4600,-0.8", "in %"),
        ("curves.csv", "3050,3300", "3.05,3.3", "in km"),
        ("train.toml", "130.0", "130000", "in kg"),
    ],
)
def test_a_likely_slip_of_unit_draws_a_warning(example, file, old, new, message):
    edit(example / file, old, new)
    try:
        said = check_line(example).warnings
    except InputError as error:
        said = error.problems
    assert any(f"{message}?" in text for text in said)


def test_the_bundled_lines_are_clean():
    assert (
        check_line().warnings
        == check_line(bundled("data/raw/example_line")).warnings
        == ()
    )


def test_line5_is_the_shared_reconstruction(outside):
    for path in LINE5_FOLDER.iterdir():
        places = [
            outside.parent / f"beijing_line5{end}" / path.name
            for end in ("", "_network")
        ]
        first, *more = (place.read_bytes() for place in places if place.exists())
        shared = first + b"".join(one.partition(b"\n")[2] for one in more)
        differing = set(path.read_bytes().splitlines()) ^ set(shared.splitlines())
        ours = (b"cars = ", b"trains = ", b"line.trains,", b"line.dwell_margin_s,")
        assert all(row.startswith(ours) for row in differing)


def test_a_line_comes_back_whole_from_its_workbook(command, example, tmp_path):
    for number, folder in enumerate([LINE5_FOLDER, make_awkward(example)]):
        book, back = tmp_path / f"{number}.xlsx", tmp_path / f"back{number}"
        command("export", "workbook", folder, "--out", book)
        command("import", "workbook", book, "--out", back)
        assert load_line(back) == load_line(folder)
    cell = openpyxl.load_workbook(book)["stations"]["A2"]
    assert (cell.value, cell.data_type) == ("=A", "s")
    command("export", "workbook", "--out", book, status=2)


def test_a_workbook_names_the_file_that_it_cannot_hold(command, example, tmp_path):
    original_timetable(load_line(example)).save(example / "table4.json")
    said = command("export", "workbook", example, "--out", tmp_path / "line.xlsx")
    assert "keep table4.json" in said.stderr


def test_a_moved_and_annotated_sheet_of_settings_reads_the_same(
    command, example, tmp_path
):
    command("export", "workbook", example, "--out", path := tmp_path / "line.xlsx")
    book = openpyxl.load_workbook(path)
    sheet = book["line"]
    sheet.insert_rows(1, 2)
    sheet.insert_cols(1, 2)
    sheet["A1"] = "Our line"
    sheet["H3"] = "remarks"
    sheet["H4"] = "checked"
    sheet["H17"] = "too"
    sheet["D7"] = "0,1"
    book.save(path)
    command("import", "workbook", path, "--out", tmp_path / "back")
    assert load_line(tmp_path / "back") == EXAMPLE
    sheet["C3"] = None
    book.save(path)
    assert (
        "no header"
        in command(
            "import", "workbook", path, "--out", tmp_path / "again", status=2
        ).stderr
    )


def test_a_timetable_file_needs_only_the_documented_keys(tmp_path):
    original, path = original_timetable(LINE5), tmp_path / "t.json"
    original.save(path)
    assert load_timetable(path) == original
    content = {
        key: original.to_dict()[key]
        for key in ("control", "turnaround_s", "headways_s", "runs")
    }
    path.write_text(json.dumps(content), encoding="utf-8-sig")
    assert load_timetable(path) == original
    content["runs"][2]["runtime_s"] = "soon"
    path.write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"runs\[3\].runtime_s is soon"):
        load_timetable(path)


def test_a_forced_write_that_fails_leaves_the_old_line_whole(example, monkeypatch):
    before = {path.name: path.read_bytes() for path in example.iterdir()}
    write = Path.write_bytes

    def until_the_disk_is_full(path, content, **options):
        if path.name.endswith("train.toml"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content, **options)

    monkeypatch.setattr(Path, "write_bytes", until_the_disk_is_full)
    with pytest.raises(InputError, match=r"train\.toml: No space left"):
        write_folder(folder_files(read_folder()), example, force=True)
    assert {path.name: path.read_bytes() for path in example.iterdir()} == before


def test_a_forced_write_leaves_nothing_of_the_old_line_in_any_letter_case(example):
    for path in list(example.iterdir()):
        path.rename(path.with_name(path.name.title()))
    (example / "notes.txt").write_text("mine")
    files = folder_files(read_folder())
    write_folder(files, example, force=True)
    assert load_line(example) == LINE5
    assert sorted(path.name.lower() for path in example.iterdir()) == sorted(
        [*files, "notes.txt", "previous-1"]
    )


def test_a_line_can_be_written_from_any_thread(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(
            write_folder, folder_files(read_folder()), tmp_path / "copy"
        ).result()
    assert load_line(tmp_path / "copy") == LINE5
