"""The tables of a GTFS feed, from a folder or a zip, and the trips of one route on one
day.
"""

import io
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path, PurePosixPath

import pandas as pd

from paper_repro.files import text
from paper_repro.support.errors import InputError, suggest

MAX_UNPACKED_BYTES = 2**30
DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Feed:
    """Nothing is unpacked to disk. Tables are text, indexed by their row in the
    file.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            if path.is_dir():
                sizes = {file.name: file.stat().st_size for file in path.glob("*.txt")}
            else:
                with zipfile.ZipFile(path) as archive:
                    sizes = {
                        member.filename: member.file_size
                        for member in archive.infolist()
                    }
        except (OSError, zipfile.BadZipFile) as error:
            raise InputError(
                f"Cannot read the feed {path}: {error}. Give a GTFS folder or zip."
            ) from None
        if (size := sum(sizes.values())) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path} unpacks to {size >> 20} MB; the limit is"
                f" {MAX_UNPACKED_BYTES >> 20} MB. Cut the feed down to the route first."
            )
        self._members = {
            PurePosixPath(name).name.lower(): name
            for name in sorted(sizes, key=len, reverse=True)
        }

    def has(self, name: str) -> bool:
        return f"{name}.txt" in self._members

    def where(self, name: str, row: object = None) -> str:
        return f"{self.path / name}.txt" + (f", row {row}" if row else "")

    def _text(self, name: str) -> str:
        if not self.has(name):
            raise InputError(
                f"{self.where(name)} is missing. Give a complete GTFS feed."
            )
        member = self._members[f"{name}.txt"]
        try:
            if self.path.is_dir():
                return text.decode((self.path / member).read_bytes())
            with zipfile.ZipFile(self.path) as archive:
                return text.decode(archive.read(member))
        except (
            OSError,
            zipfile.BadZipFile,
            zlib.error,
            RuntimeError,
            EOFError,
        ) as error:
            raise InputError(
                f"Cannot read {self.where(name)}: {error}. Fetch the feed again."
            ) from None

    def table(
        self,
        name: str,
        needed: str,
        optional: str = "",
        keep: Collection[str] | None = None,
    ) -> pd.DataFrame:
        """The columns named in ``needed`` and ``optional``.

        With ``keep``, only rows whose first column is in it.
        """
        content, columns = self._text(name), [*needed.split(), *optional.split()]
        keys = {text.header_key(column): column for column in columns}
        lines = content[:20_000].splitlines()
        top = next(
            (
                i
                for i, line in enumerate(lines)
                if text.header_key(columns[0]) in text.header_key(line)
            ),
            0,
        )
        parts = []
        try:
            for part in pd.read_csv(
                io.StringIO(content, newline=None),
                sep=max(",;\t", key=lines[top].count) if lines else ",",
                skiprows=top,
                usecols=lambda header: text.header_key(header) in keys,
                dtype=str,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                index_col=False,
                chunksize=200_000,
            ):
                part = part.rename(columns=lambda header: keys[text.header_key(header)])
                if missing := [
                    column for column in needed.split() if column not in part
                ]:
                    raise InputError(
                        f"{self.where(name, top + 1)}: the header has no"
                        f" {', '.join(missing)}. Add it."
                    )
                first = part[columns[0]].str.strip()
                parts.append(part[first != "" if keep is None else first.isin(keep)])
        except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
            raise InputError(
                f"Cannot read {self.where(name)}: {error}. Save it as CSV."
            ) from None
        table = (
            pd.concat(parts)
            .reindex(columns=columns)
            .astype(object)
            .fillna("")
            .astype(str)
            .map(text.clean)
        )
        return table.set_axis(table.index + top + 2)

    def numbers(self, name: str, column: pd.Series) -> pd.Series:
        """A column as numbers, NaN where it is empty."""
        mark = text.decimal_mark(column.unique(), ",")
        values = {"": float("nan")}
        for row, cell in column.drop_duplicates().items():
            try:
                values[cell] = text.number(cell, mark) if cell else values[""]
            except ValueError as error:
                raise InputError(
                    f"{self.where(name, row)}: {column.name} {cell!r} {error}."
                ) from None
        return column.map(values).astype(float)

    def times(self, name: str, column: pd.Series) -> pd.Series:
        """A column as seconds after midnight, which may pass 24 hours; NaN where it is
        empty.
        """
        parts = (
            column.astype(str)
            .str.extract(r"^(\d{1,3}):([0-5]\d)(?::([0-5]\d))?$")
            .astype(float)
        )
        for row, cell in column[parts[0].isna() & (column != "")].items():
            raise InputError(
                f"{self.where(name, row)}: {column.name} {cell!r} is not a time. Write"
                " it as HH:MM:SS."
            )
        return 3600 * parts[0] + 60 * parts[1] + parts[2].fillna(0)

    def route(self, wanted: str | None) -> pd.Series:
        """The route with this id or short name; a feed's only route needs none."""
        routes = self.table("routes", "route_id", "route_short_name route_long_name")
        for match in (
            routes[routes.route_id == wanted],
            routes[routes.route_short_name == wanted],
        ):
            if len(match) == 1:
                return match.iloc[0]
        if wanted is None and len(routes) == 1:
            return routes.iloc[0]
        cause = f"has no route {wanted!r}" if wanted else "needs a choice of --route"
        raise InputError(
            f"{self.where('routes')} {cause}. {suggest(wanted or '', routes.route_id)}"
        )

    def trips(self, route_id: str, day: str) -> tuple[pd.DataFrame, str]:
        """The route's trips on a day, and that day in words.

        ``day`` is a date, or else a day of the week or ``weekday``: then it is the date
        of that kind that has the most usual set of services, so that holidays and the
        overlap of two seasons do not count.
        """
        trips = self.table(
            "trips",
            "route_id trip_id service_id",
            "shape_id direction_id",
            keep={route_id},
        )
        services, running = set(trips.service_id), set()
        if self.has("calendar"):
            calendar = self.table(
                "calendar",
                f"service_id start_date end_date {' '.join(DAYS)}",
                keep=services,
            )
            for row, entry in calendar.iterrows():
                first, last = (
                    _date(entry[end], self.where("calendar", row))
                    for end in ("start_date", "end_date")
                )
                dates = pd.date_range(first, last)[: None if day[:1].isdigit() else 800]
                running |= {
                    (date, entry.service_id)
                    for date in dates
                    if entry[DAYS[date.weekday()]] == "1"
                }
        if self.has("calendar_dates"):
            for row, entry in self.table(
                "calendar_dates", "service_id date exception_type", keep=services
            ).iterrows():
                pair = (
                    _date(entry["date"], self.where("calendar_dates", row)),
                    entry.service_id,
                )
                (running.add if entry.exception_type == "1" else running.discard)(pair)
        if day.lower() in (*DAYS, "weekday"):
            weekdays = (
                range(5) if day.lower() == "weekday" else [DAYS.index(day.lower())]
            )
            running = {pair for pair in running if pair[0].weekday() in weekdays}
        else:
            wanted = _date(day, "--day (weekday, a day's name, or a date)")
            running = {pair for pair in running if pair[0] == wanted}
        if not running:
            raise InputError(
                f"Route {route_id} of {self.path} has no service on {day!r}. Choose"
                " another --day."
            )
        by_date = (
            pd.DataFrame(sorted(running), columns=["date", "service"])
            .groupby("date")
            .service.agg(tuple)
        )
        usual = by_date.value_counts(sort=False).idxmax()
        date = next(date for date, services in by_date.items() if services == usual)
        return (
            trips[trips.service_id.isin(usual)],
            f"{DAYS[date.weekday()].title()} {date:%Y-%m-%d}",
        )


def _date(cell: str, where: str) -> pd.Timestamp:
    date = pd.to_datetime(cell.replace("-", ""), format="%Y%m%d", errors="coerce")
    if pd.isna(date):
        raise InputError(f"{where}: {cell!r} is not a date. Write it as YYYYMMDD.")
    return date
