"""The tables of a GTFS feed, from a folder or a zip."""

import io
import zipfile
import zlib
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path, PureWindowsPath

import pandas as pd

from paper_repro.files import text
from paper_repro.support.errors import InputError, suggest
from paper_repro.support.text import clock_seconds

DAMAGED = (OSError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError)
"""What reading a damaged zip raises."""
MAX_UNPACKED_BYTES = 2**30
RAIL = r"|[012]|12|[149]\d\d"
"""The values of ``route_type`` for trams, metros and trains, plain or extended."""
IN_SEAT = ("4", "5")
"""The kinds of transfer in which one train goes on as another trip."""


def header_line(lines: list[str], column: str) -> int:
    """The index of the first line that names a column, or else 0."""
    key = text.header_key(column)
    return next((i for i, line in enumerate(lines) if key in text.header_key(line)), 0)


class Feed:
    """Tables are text, indexed by their row in the file. Nothing is unpacked."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            if path.is_dir():
                files = filter(Path.is_file, sorted(path.iterdir()))
                sizes = {file.name: file.stat().st_size for file in files}
            else:
                with zipfile.ZipFile(path) as archive:
                    sizes = {one.filename: one.file_size for one in archive.infolist()}
        except (OSError, zipfile.BadZipFile) as error:
            raise InputError(
                f"Cannot read the feed {path}: {error}. Give a GTFS folder or zip."
            ) from None
        if (size := sum(sizes.values())) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path} unpacks to {size >> 20} MB; the limit is"
                f" {MAX_UNPACKED_BYTES >> 20} MB. Cut the feed down to the route first."
            )
        self.members = list(sizes)
        # Either slash may part the folders.
        self._tables = {
            PureWindowsPath(name).name.lower(): name
            for name in sorted(sizes, key=len, reverse=True)
        }

    def has(self, name: str) -> bool:
        """Whether a table is there, with a row below its header."""
        if f"{name}.txt" not in self._tables:
            return False
        start = text.decode(self.read(self.member(name))[:20_000], self.where(name))
        return len(start.strip().splitlines()) > 1

    def member(self, name: str) -> str:
        """The name under which the feed holds a table."""
        if f"{name}.txt" not in self._tables:
            remedy = "Give a complete GTFS feed."
            raise InputError(f"{self.where(name)} is missing. {remedy}")
        return self._tables[f"{name}.txt"]

    def where(self, name: str, row: object = None) -> str:
        return f"{self.path / name}.txt" + (f", row {row}" if row else "")

    def read(self, member: str) -> bytes:
        """The content of one of the ``members``."""
        try:
            if self.path.is_dir():
                return (self.path / member).read_bytes()
            with zipfile.ZipFile(self.path) as archive:
                return archive.read(member)
        except DAMAGED as error:
            raise InputError(
                f"Cannot read {self.path / member}: {error}. Fetch the feed again."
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
        content = text.decode(self.read(self.member(name)), self.where(name))
        columns = [*needed.split(), *optional.split()]
        keys = {text.header_key(column): column for column in columns}
        lines = content[:20_000].splitlines()
        top = header_line(lines, columns[0])
        parts = []
        try:
            for part in pd.read_csv(
                io.StringIO(content, newline=None),
                sep=text.separator(lines[top : top + 1]),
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
                if missing := [one for one in needed.split() if one not in part]:
                    raise InputError(
                        f"{self.where(name, top + 1)}: the header has no"
                        f" {', '.join(missing)}. Add it."
                    )
                first = part[columns[0]].fillna("")
                first = first.map({cell: text.clean(cell) for cell in first.unique()})
                parts.append(part[first != "" if keep is None else first.isin(keep)])
        except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
            raise InputError(
                f"Cannot read {self.where(name)}: {error}. Save it as CSV."
            ) from None
        table = pd.concat(parts).reindex(columns=columns).astype(object)
        table = table.fillna("").astype(str).map(text.clean)
        return table.set_axis(table.index + top + 2)

    def _parsed(
        self, name: str, column: pd.Series, parse: Callable[[str], float]
    ) -> pd.Series:
        values = {"": float("nan")}
        for row, cell in column[column != ""].drop_duplicates().items():
            try:
                values[cell] = parse(cell)
            except ValueError as error:
                raise InputError(
                    f"{self.where(name, row)}: {column.name} {cell!r} {error}."
                ) from None
        return column.map(values).astype(float)

    def numbers(self, name: str, column: pd.Series) -> pd.Series:
        """A column as numbers, NaN where it is empty."""
        mark = text.decimal_mark(column.unique(), ",")
        return self._parsed(name, column, partial(text.number, mark=mark))

    def times(self, name: str, column: pd.Series) -> pd.Series:
        """A column as seconds after midnight, even past 24 hours; NaN if empty."""
        return self._parsed(name, column, clock_seconds)

    def routes(self) -> pd.DataFrame:
        """The rows of ``routes.txt``, and whether each is ``rail``."""
        optional = "route_short_name route_long_name agency_id route_type"
        routes = self.table("routes", "route_id", optional)
        return routes.assign(rail=routes.route_type.str.fullmatch(RAIL))

    def route(self, wanted: str | None) -> pd.DataFrame:
        """The route with an id, or those of one agency and kind with a short name."""
        routes = self.routes()
        for column in (routes.route_id, routes.route_short_name):
            match = routes[column == wanted]
            if len(match[["agency_id", "route_type"]].drop_duplicates()) == 1:
                return match
        if wanted is None and len(routes) == 1:
            return routes
        cause = f"has no route {wanted!r}" if wanted else "needs a choice of --route"
        if len(match):
            cause, routes = f"has several routes named {wanted!r}", match
        raise InputError(
            f"{self.where('routes')} {cause}. {suggest(wanted or '', routes.route_id)}"
        )

    def trips(self) -> pd.DataFrame:
        """The rows of ``trips.txt``, and whether each is ``rail``.

        One is ``replaced`` if it says that it is a bus or the like, on a rail route.
        """
        optional = "shape_id direction_id block_id trip_route_type"
        trips = self.table("trips", "trip_id route_id service_id", optional)
        routes = self.routes()
        on_rails = trips.route_id.isin(routes.route_id[routes.rail])
        replaced = on_rails & ~trips.trip_route_type.str.fullmatch(RAIL)
        return trips.assign(rail=on_rails & ~replaced, replaced=replaced)

    def agency(self, agency_id: str) -> dict[str, str]:
        """A route's agency; the feed's first, where the route names none."""
        if not self.has("agency"):
            return {}
        table = self.table("agency", "agency_timezone", "agency_name agency_id")
        own = table[table.agency_id == agency_id]
        return next(iter([*own.to_dict("records"), *table.to_dict("records")]), {})
