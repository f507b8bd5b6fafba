"""Tables as surveyors keep them, brought into the form of a line's own."""

from collections.abc import Sequence
from dataclasses import replace

from paper_repro.files import text
from paper_repro.files.draft import Draft
from paper_repro.files.headers import Grid, find_header, unread_warnings
from paper_repro.files.tables import Row, parse_table, share_dwells
from paper_repro.schema import ONE_DWELL, TABLES, Column

MAY_LACK = ("code", "name", "dwell_up_s", "dwell_down_s", "passengers")
"""Columns that a survey's workbook may leave to the importer."""
TOTALS = "total totals sum subtotal grandtotal 合计 总计 小计 全长"
SIGN_WORDS = {
    1: "上坡 上 升坡 up uphill upgrade climb climbing rise rising + 1",
    -1: "下坡 下 降坡 down downhill downgrade fall falling descent - -1",
    0: "平坡 平 level flat 0",
}
SIGNS = {word: sign for sign, words in SIGN_WORDS.items() for word in words.split()}
"""Words for a gradient's sign, where another column has its size."""
CLIMBS_IF = {"climbsif1": "1", "climbsif0": "0"}
EXPLAIN_HEADERS = 'To say what a header means, add --column "THEIRS=ours".'


def columns_of(name: str, grid: Grid) -> list[Column]:
    """A table's columns, with those that a survey may have in their place."""
    columns = [
        replace(c, optional=c.optional or c.name in MAY_LACK) for c in TABLES[name]
    ]
    if name == "curves":  # a sign gives the curve's hand
        return [*columns[:2], replace(columns[2], low=-columns[2].high)]
    if name != "stations":
        return columns
    one_dwell = replace(ONE_DWELL, optional=True)
    by_platform = [*columns, one_dwell, *TABLES["gradients"][:2]]
    found = find_header(grid, by_platform)[1]
    if "position_m" not in found and {"start_m", "end_m"} <= found.keys():
        return [column for column in by_platform if column.name != "position_m"]
    return [*columns, one_dwell]


def _is_total(cells: Sequence[object]) -> bool:
    words = (text.header_key(cell) for cell in cells[:4] if isinstance(cell, str))
    return any(word in TOTALS.split() for word in words)


def _apply_signs(
    grid: Grid, columns: Sequence[Column], rows: list[Row], draft: Draft
) -> Grid:
    """Where no gradient falls, apply a column of signs, and drop it from the grid."""
    top, found = find_header(grid, columns)
    read = {index for places in found.values() for index, _ in places}
    rows = [row for row in rows if row.get("gradient_permil")]
    if not rows or min(row["gradient_permil"] for row in rows) < 0:
        return grid
    for index, header in enumerate(grid[top]):
        key = text.header_key(header)
        cells = (text.clean(grid[row["row"] - 1][index]) for row in rows)
        said = [cell.lower().replace("−", "-") for cell in cells]
        if index in read or key == "ignore" or not set(said) <= SIGNS.keys():
            continue
        if key in CLIMBS_IF and set(said) <= {"0", "1"}:
            signs = [1 if word == CLIMBS_IF[key] else -1 for word in said]
        elif "0" in said and set(said) <= {"0", "1"}:
            theirs = text.clean(header)
            draft.problems.append(
                f"{draft.where('gradients')}, row {top + 1}: the column {theirs!r} has"
                " 0 and 1, and may give each gradient its sign. Say which value climbs,"
                f' with --column "{theirs}=climbs_if_1" or "{theirs}=climbs_if_0"; or'
                f' "{theirs}=ignore".'
            )
            return grid
        else:
            signs = [SIGNS[word] for word in said]
        for row, sign in zip(rows, signs, strict=True):
            row["gradient_permil"] *= sign
        return [[*cells[:index], None, *cells[index + 1 :]] for cells in grid]
    return grid


def read_table(draft: Draft, name: str, grid: Grid, is_survey: bool) -> None:
    """Put a sheet's table into the draft. Only a survey's may end in totals."""
    columns = columns_of(name, grid)
    place = draft.where(name)
    known = len(draft.problems)
    if is_survey:
        top, _ = find_header(grid, columns)
        # A row of totals is emptied, so that the others keep their numbers.
        body = [() if _is_total(cells) else cells for cells in grid[top + 1 :]]
        grid = [*grid[: top + 1], *body]
    rows = parse_table(grid, columns, place, draft.problems)
    if rows is None:
        draft.problems[known] += f" {EXPLAIN_HEADERS}"
        return
    if name == "gradients":
        grid = _apply_signs(grid, columns, rows, draft)
    for row in rows if name == "stations" else ():
        if "start_m" in row and "end_m" in row:  # a train stops in the middle
            row["position_m"] = (row.pop("start_m") + row.pop("end_m")) / 2
    share_dwells(rows)
    draft.tables[name] = rows
    draft.warnings += unread_warnings(grid, columns, place)
