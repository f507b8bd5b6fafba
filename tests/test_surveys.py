"""Workbooks and line folders as engineers keep them."""

import datetime
import gzip
import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from paper_repro import InputError, check_line, drive, load_line
from paper_repro.files.text import decode
from paper_repro.support.storage import bundled
from tests.lines import EXAMPLE
from tests.test_released_files import STORED

STATIONS = [["Name", "Position (m)"], ["Quay", 0], ["Mill", 1400], ["Fort", 2500]]
GRADIENTS = [
    ["Start (m)", "End (m)", "Gradient"],
    [200, 700, 18],
    [700, 900, 18],
    [1600, 2000, -9],
]
RISE_M = 0.7 * 18 - 0.4 * 9


@pytest.fixture
def survey(command, tmp_path):
    """Import some sheets; ``touch`` may format the workbook first."""

    def load(stations=STATIONS, gradients=GRADIENTS, *options, touch=None, status=0):
        book = openpyxl.Workbook()
        for sheet, rows in (
            (book.active, stations),
            (book.create_sheet("Sheet2"), gradients),
        ):
            for row in rows:
                sheet.append(row)
        if touch:
            touch(book)
        book.save(tmp_path / "s.xlsx")
        said = command(
            "import",
            "workbook",
            tmp_path / "s.xlsx",
            "--out",
            tmp_path / "line",
            "--force",
            *options,
            status=status,
        )
        return said.stderr if status else load_line(tmp_path / "line")

    return load


def shape(line):
    positions_m = np.array([station.position_m for station in line.stations])
    return [*np.diff(positions_m), line.height_m(positions_m)[-1]]


def formatted(sheet, cells, number_format):
    def touch(book):
        for [cell] in book.worksheets[sheet][cells]:
            cell.number_format = number_format

    return touch


def hidden_copy(book):
    book.copy_worksheet(book.worksheets[0]).sheet_state = "hidden"


def with_signs(header, signs):
    return [
        [*GRADIENTS[0], header],
        *(
            [a, b, abs(g), sign]
            for (a, b, g), sign in zip(GRADIENTS[1:], signs, strict=True)
        ),
    ]


FORMS = {
    "percent cells": {
        "gradients": [GRADIENTS[0], *([a, b, g / 1000] for a, b, g in GRADIENTS[1:])],
        "touch": formatted(1, "C2:C4", "0.0%"),
    },
    "percent as text": {
        "gradients": [
            GRADIENTS[0],
            *([a, b, f"{g / 10} %"] for a, b, g in GRADIENTS[1:]),
        ]
    },
    "merged cells": {"touch": lambda book: book["Sheet2"].merge_cells("C2:C3")},
    "a hidden sheet": {"touch": hidden_copy},
    "totals": {
        "stations": [*STATIONS, ["合计", 2500]],
        "gradients": [*GRADIENTS, ["Total", None, 27]],
    },
    "a word before the header": {
        "gradients": [["坡道始点", "坡道终点", "设计坡度(‰)"], *GRADIENTS[1:]]
    },
    "other words": {
        "stations": [
            ["Stop", "Cumulative distance (km)"],
            *([name, x / 1000] for name, x in STATIONS[1:]),
        ]
    },
    "platform ends": {
        "stations": [
            ["Station", "Platform start", "Platform end"],
            *([name, x - 60, x + 60] for name, x in STATIONS[1:]),
        ]
    },
    "signs in words": {
        "gradients": with_signs("Sense", ["rising", "Rising", "falling"])
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_survey_reads_like_a_clean_one(survey, form):
    assert shape(survey(**FORMS[form])) == pytest.approx([1400, 1100, RISE_M])


def test_one_dwell_typed_as_a_time_serves_both_directions(survey):
    stations = [
        [*STATIONS[0], "Dwell"],
        *([*row, datetime.time(0, 35)] for row in STATIONS[1:]),
    ]
    station = survey(stations, touch=formatted(0, "C2:C4", "h:mm")).stations[1]
    assert (station.dwell_up_s, station.dwell_down_s) == (35, 35)


def test_a_column_of_0_and_1_is_refused_until_it_is_explained(survey):
    gradients = with_signs("坡向", [0, 0, 1])
    assert re.search(
        "'坡向' has 0 and 1.*climbs_if_1", survey(STATIONS, gradients, status=2)
    )
    assert shape(survey(STATIONS, gradients, "--column", "坡向=climbs_if_0"))[
        -1
    ] == pytest.approx(RISE_M)
    assert shape(survey(STATIONS, gradients, "--column", "坡向=climbs_if_1"))[
        -1
    ] == pytest.approx(-RISE_M)


def test_an_unknown_header_is_listed_and_can_be_explained(survey):
    stations = [["Name", "PK"], *([name, x / 1000] for name, x in STATIONS[1:])]
    assert re.search("'Name', 'PK'.*--column", survey(stations, status=2))
    assert "in km" in survey(stations, GRADIENTS, "--column", "PK=position_m", status=2)
    assert shape(survey(stations, GRADIENTS, "--column", "PK=position_km"))[:2] == [
        1400,
        1100,
    ]


def test_a_formula_without_a_value_is_refused(survey):
    said = survey(STATIONS, [*GRADIENTS[:3], ["=B3+700", "=A4+400", "=-9"]], status=2)
    assert re.search(r"row 4: start_m '=B3\+700' is a formula", said)


def test_settings_are_read_as_their_cells_show_them(command, example, tmp_path):
    command("export", "workbook", example, "--out", path := tmp_path / "line.xlsx")
    book = openpyxl.load_workbook(path)
    cells = {
        key.value: value
        for sheet in ("line", "train")
        for key, value, *_ in book[sheet].iter_rows()
    }
    for key, value, form in [
        ("first_departure", datetime.timedelta(hours=7), "[h]:mm:ss"),
        ("headway_s", datetime.time(3, 0), "h:mm"),
        ("turnaround_s", datetime.time(0, 2, 30), "mm:ss"),
        ("transmission_loss", 0.1, "0%"),
    ]:
        cells[key].value, cells[key].number_format = value, form
    book.save(path)
    command("import", "workbook", path, "--out", tmp_path / "back")
    assert load_line(tmp_path / "back") == EXAMPLE


@pytest.mark.parametrize(
    "text",
    ["Estação São João", "Consolação", "Höhe Größe", "宋家庄,刘家窑", "A1车站,B2车站"],
)
def test_western_and_chinese_code_pages_are_told_apart(text):
    assert (
        decode(text.encode("gbk" if "站" in text or "庄" in text else "cp1252"), "")
        == text
    )


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("speed_limit.csv", "start_m,end_m,limit_kmh", "speed_limit.csv is not read"),
        (
            "curves.csv",
            "start_m,end_m,radius_m,track\n10,90,400,up",
            "not read: 'track'",
        ),
        ("curves.csv", "start_m,end_m,radius_m\n8010,8090,400", "lie off the line"),
        (
            "power_sections.csv",
            "start_m,end_m,max_power_kw\n0,5200,1200",
            "supply interval 1 reaches",
        ),
        (
            "sources.csv",
            "input,status,low,high,range_kind\ntrain.length_m,assumed,5,9,value",
            "outside its range",
        ),
    ],
)
def test_a_doubt_is_a_warning_in_every_command(
    command, example, tmp_path, file, content, message
):
    (example / file).write_text(content)
    assert message in command("check", example).stdout
    for words in (
        "evaluate",
        "drive --from HBR --to MKT",
        f"export stop-times --out {tmp_path}/s.csv",
    ):
        assert message in command(*words.split(), example).stderr


def test_a_data_sheet_stands_in_for_the_force_curves(example):
    (example / "forces.csv").unlink()
    with pytest.raises(
        InputError, match=r"forces.csv is missing.*max_traction_force_kn"
    ):
        load_line(example)
    with (example / "train.toml").open("a") as file:
        file.write(
            "max_traction_force_kn = 180\nmax_traction_power_kw ="
            " 1800\nmax_brake_force_kn = 150\nmax_brake_power_kw = 2250\n"
        )
    line = check_line(example).line
    forces_kn = line.train.forces_n(300, np.array([5.0, 10, 20])) / 1000
    assert forces_kn[:, :2].ravel().tolist() == pytest.approx(
        [180, 150, 180, 150, 90, 112.5]
    )
    assert drive(line, "HBR", "MKT").phases().iloc[-1].pipe(
        lambda p: p.start_kmh / 3.6 / p.duration_s
    ) == pytest.approx(line.train.max_deceleration_ms2, rel=0.01)


def test_a_fourth_load_case_needs_its_load(example):
    with (example / "forces.csv").open("a") as file:
        file.write("AW3,0,300,100,300\n")
    with pytest.raises(InputError, match="give passengers_crush"):
        load_line(example)
    train = load_line(
        example, {"passengers_crush": EXAMPLE.train.passengers_max + 200}
    ).train
    halfway_n = train.forces_n(train.passengers_max + 100, np.zeros(1))[0, 0]
    assert halfway_n == pytest.approx((train.curves[2].traction[0] + 300e3) / 2)


def test_a_map_of_losses_gives_an_efficiency(command, tmp_path):
    """100 kN at any speed, and a loss of a quarter of the power at the wheel."""
    train = json.loads((STORED / "train.json").read_text())
    units = {"load": "%", "velocity": "m/s", "losses": "kW"}
    losses = {
        "units": units,
        "values": [[load, v, load / 4 * v] for load in (0, 50, 100) for v in (0, 60)],
    }
    for kind, key in (("traction", "traction"), ("reg braking", "reg brake")):
        train |= {
            f"max {kind} force": {"unit": "kN", "value": 100},
            f"efficiency {key}": losses,
        }
        train.pop(f"max {kind} power", None)
    (tmp_path / "train.json").write_text(json.dumps(train))
    said = command(
        "import",
        "ttobench",
        STORED / "track.json",
        "--train",
        tmp_path / "train.json",
        "--out",
        tmp_path / "line",
    )
    assert "map of losses" in said.stdout
    found = load_line(tmp_path / "line").train
    assert (found.traction_efficiency, found.regen_efficiency) == (0.8, 0.75)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("서울역 시청 종로삼가 동대문 청량리", "cp949"),
        ("渋谷 おもてさんどう 青山一丁目 赤坂見附 とらのもん", "cp932"),
        ("Арбатская Смоленская Киевская Студенческая Кутузовская", "cp1251"),
        ("西直门 车公庄 阜成门 复兴门 长椿街", "gbk"),
        ("Châtelet Opéra République Pyrénées Père-Lachaise", "cp1252"),
        ("Sé A B C D", "utf-8"),
        ("宋家庄 A B C D", "utf-16-be"),
    ],
)
def test_a_table_of_stations_keeps_its_letters(example, names, encoding):
    table = pd.read_csv(example / "stations.csv", comment="#").assign(
        name=names.split()
    )
    table.to_csv(example / "stations.csv", index=False, encoding=encoding)
    assert [one.name for one in load_line(example).stations] == names.split()


def test_what_is_not_text_gets_a_message(example):
    path = example / "stations.csv"
    path.write_bytes(gzip.compress(path.read_bytes()))
    with pytest.raises(InputError, match=r"stations\.csv is not text"):
        load_line(example)


def test_a_time_keeps_the_seconds_that_its_cell_hides(command, tmp_path):
    command(
        "export",
        "workbook",
        bundled("data/raw/example_line"),
        "--out",
        tmp_path / "a.xlsx",
    )
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    [cell] = (
        v for key, v, *_ in book["line"].iter_rows() if key.value == "first_departure"
    )
    cell.value, cell.number_format = datetime.time(7, 1, 44), "h:mm"
    book.save(tmp_path / "a.xlsx")
    command("import", "workbook", tmp_path / "a.xlsx", "--out", tmp_path / "back")
    assert load_line(tmp_path / "back").first_departure_s == 7 * 3600 + 104


def test_a_hidden_row_and_a_spreadsheets_error_are_named(survey):
    def hide(book):
        book.active.row_dimensions[3].hidden = True

    assert "hidden rows: 3" in survey(touch=hide, status=2)
    stations = [*STATIONS[:2], ["#N/A", STATIONS[2][1]], *STATIONS[3:]]
    assert re.search(
        "row 3: name '#N/A' is a spreadsheet's", survey(stations, status=2)
    )
