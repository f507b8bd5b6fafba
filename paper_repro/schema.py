"""What inputs may be: columns, keys and limits, in files and in Python alike."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
)

from paper_repro.support.errors import InputError, suggest
from paper_repro.support.text import clock, clock_seconds

MAX_STATIONS = 500
MAX_LENGTH_M = 1_000_000
MAX_RUN_M = 100_000
MAX_TRAINS = 1000
MAX_SUBSTATIONS = 2000
MAX_SECONDS = 7200
DAY_S = 86_400
DAY_MIN = 1440
LONGEST_TIME_S = DAY_S
LONGEST_DELAY_S = 600
MAX_CARS = 100
MAX_ROWS = 50_000
MAX_SCHEDULE_ROWS = 1_000_000
MAX_DATABASE_BYTES = 4 * 2**30
GRAVITY = 9.81
KMH = 1 / 3.6
"""One km/h in m/s."""
KWH = 3.6e6
"""One kWh in J."""
MAX_SHIFT_S = 30
MIN_GAP_S = 45
MAX_HOLD_S = 10
DWELL_SD_S, RUN_SD_S, START_DELAY_S = 10.0, 3.0, 20.0
"""The sizes of a typical day's delays, which we assume for an automatic line."""
DWELL_MARGIN_S = 3.0
"""On average, a train is assumed to need this much less than its published dwell."""
LIMITS = ("published", "earliest", "latest")
"""A schedule's departure as the feed has it, and how far other trips let it move."""
ALL_CONTROLS = ("previous", "improved", "optimal", "regenerative", "cruise")
TODAYS_CONTROLS = ("optimal", "cruise", "regenerative")
"""How a line may say that it is driven today."""
LOADS = ("AW0", "AW1", "AW2")
FORCES = ("traction_kn", "regen_kn", "brake_kn")
CRUSH_LOAD = "AW3"
"""A fourth load case, which is optional."""

METRES = {"m": 1.0, "米": 1.0, "km": 1000.0, "千米": 1000.0, "公里": 1000.0}
SECONDS = {"s": 1.0, "秒": 1.0}
KILOWATTS = {"kw": 1.0, "mw": 1e3}
SLOPES = {"permil": 1.0, "percent": 10.0}
VOLTS = {"v": 1.0, "kv": 1e3}
MILLIOHMS = {"mohm": 1.0, "mΩ": 1.0, "ohm": 1e3, "Ω": 1e3}


@dataclass(frozen=True)
class Column:
    """A column.

    Its header is ``name``, or one of ``aliases`` with or without one of ``units``.
    An ``optional`` one may be absent, and one with ``gaps`` may have empty cells.

    ``holds`` says how far a schedule's value reaches: over its row, onward to the next
    stop, over the whole trip, or over the stand after it. With ``"feed"``, each import
    writes it afresh.
    """

    name: str
    kind: Literal["text", "number", "position", "seconds", "clock"] = "number"
    low: float = -math.inf
    high: float = math.inf
    aliases: str = ""
    units: dict[str, float] = field(default_factory=dict, hash=False)
    optional: bool = False
    gaps: bool = False
    holds: Literal["row", "onward", "trip", "stand", "feed"] = "row"


def _position(name: str, aliases: str) -> Column:
    return Column(name, "position", -1e8, 1e8, aliases, METRES)


def _seconds(name: str, low: int, aliases: str) -> Column:
    return Column(name, "seconds", low, MAX_SECONDS, aliases, SECONDS)


def _measure(
    name: str, low: float, high: float, aliases: str, units: dict[str, float]
) -> Column:
    return Column(name, "number", low, high, aliases, units)


_ENDS = (
    _position(
        "start_m",
        "start from begin start_chainage from_chainage start_position 起始公里标"
        " 起点公里标 起点里程 起始里程 起点",
    ),
    _position(
        "end_m",
        "end to end_chainage to_chainage end_position 终点公里标 终止公里标 结束公里标"
        " 终点里程 终止里程 终点",
    ),
)
_GRADIENT = _measure("gradient_permil", -200, 200, "gradient slope grade 坡度", SLOPES)
_RADIUS = _measure("radius_m", 0, 1e9, "radius curve_radius 曲线半径 半径", METRES)
_LIMIT = _measure("limit_kmh", 1, 600, "limit speed_limit speed 限速", {"kmh": 1})
_POWER = _measure("max_power_kw", 1e-3, 1e12, "max_power 最大功率", KILOWATTS)
TABLES: dict[str, tuple[Column, ...]] = {
    "stations": (
        Column("code", "text", aliases="station_code 代码 车站代码 编号"),
        Column("name", "text", aliases="station station_name 车站名称 车站 站名 名称"),
        _position("position_m", "position chainage mileage 公里标 里程 中心里程 位置"),
        _seconds("dwell_up_s", 0, "dwell_up 上行停站时间"),
        _seconds("dwell_down_s", 0, "dwell_down 下行停站时间"),
        Column("lat", low=-90, high=90, aliases="latitude 纬度", optional=True),
        Column("lon", low=-180, high=180, aliases="longitude lng 经度", optional=True),
    ),
    "sections": (
        Column("from", "text", aliases="起点站"),
        Column("to", "text", aliases="终点站"),
        _seconds("runtime_s", 1, "runtime run_time 运行时间 运行时分"),
        Column("passengers", low=0, high=20_000, aliases="载客量 乘客数"),
        Column("tunnel_n_per_kmh2", low=0, high=1000, optional=True),
    ),
    "gradients": (*_ENDS, _GRADIENT),
    "curves": (*_ENDS, _RADIUS),
    "speed_limits": (
        *_ENDS,
        _LIMIT,
        Column("direction", "text", aliases="方向 行别 上下行", optional=True),
    ),
    "power_sections": (*_ENDS, _POWER),
    "forces": (
        Column("load", "text"),
        Column("speed_kmh", low=0, high=1000),
        Column("traction_kn", low=0, high=1e7, gaps=True),
        Column("regen_kn", low=0, high=1e7, gaps=True),
        Column("brake_kn", low=0, high=1e7, gaps=True),
    ),
    "substations": (
        Column("name", "text", aliases="substation 变电所 牵引变电所 名称"),
        _position("position_m", "position chainage mileage 公里标 里程 位置"),
        _measure("no_load_v", 1e-3, 1e5, "no_load no_load_voltage 空载电压", VOLTS),
        _measure("resistance_mohm", 1e-4, 1e6, "resistance 内阻 等效内阻", MILLIOHMS),
        Column("max_power_kw", "number", 1e-3, 1e12, "max_power", KILOWATTS, True),
        Column("inverter_kw", "number", 0, 1e7, "inverter", KILOWATTS, True),
        Column("storage_kwh", low=0, high=1e7, optional=True),
        Column("storage_kw", low=0, high=1e7, optional=True),
    ),
    "schedule": (
        Column("trip", "text", aliases="trip_id 车次"),
        Column(
            "code", "text", aliases="station station_code stop stop_id 车站 车站代码"
        ),
        Column("arrival", "clock", aliases="arrival_time 到达时间 到站时间"),
        Column("departure", "clock", aliases="departure_time 出发时间 发车时间"),
        Column("load", low=0, high=100, optional=True, holds="onward"),
        Column("k_traction", low=1e-3, high=1, optional=True, holds="onward"),
        Column("k_brake", low=1e-3, high=1, optional=True, holds="onward"),
        Column("block", "text", aliases="block_id", optional=True, holds="trip"),
        Column("cars", low=1, high=MAX_CARS, optional=True, holds="trip"),
        Column("control", "text", optional=True, holds="trip"),
        Column("passes", low=0, high=1, optional=True, holds="feed"),
        Column("own_track", low=0, high=1, optional=True, holds="trip"),
        Column("line_dwells", low=0, high=1, optional=True, holds="trip"),
        Column("auxiliaries_until", "clock", optional=True, holds="stand"),
        *(Column(name, "clock", optional=True, holds="feed") for name in LIMITS),
    ),
    "sources": (
        Column("input", "text"),
        Column("status", "text"),
        Column("source", "text", optional=True),
        Column("low", optional=True),
        Column("high", optional=True),
        Column("range_kind", "text", optional=True),
    ),
}
ONE_DWELL = _seconds("dwell_s", 0, "dwell dwell_time 停站时间 停站时分")
"""A column of the stations that may stand for the dwells of both directions."""
OTHER_WORDS = {
    "name": "stop stop_name 站点 站点名称",
    "position_m": (
        "distance_from_start distance_from_origin cumulative_distance kilometrage "
        "kilometre_post km_post centre_chainage "
        "中心公里标 累计里程 累计距离 桩号 里程标"
    ),
    "start_m": "start_point 始点 始点里程 始点公里标 起点桩号 起点位置 开始里程",
    "end_m": "end_point 止点 终点桩号 终点位置 结束里程",
    "gradient_permil": "incline 坡度值 坡率 纵坡",
    "radius_m": "半径值",
    "limit_kmh": "max_speed 限速值 限制速度 速度",
    "runtime_s": "running_time travel_time 区间运行时间",
    "dwell_up_s": "up_dwell",
    "dwell_down_s": "down_dwell",
}
"""Columns that are also known by these words, even after another word."""
SUPPLY_FILES = ("substations", "supply")
OPTIONAL_FILES = (
    "gradients",
    "curves",
    "speed_limits",
    "sources",
    "schedule",
    "forces",
    "nsgsa",
    "prices",
    *SUPPLY_FILES,
)
STRETCH_TABLES = ("gradients", "curves", "speed_limits", "power_sections")
TRACKS = {"up": 1, "上行": 1, "down": -1, "下行": -1, "both": 0, "双向": 0, "上下行": 0}
"""The words for a speed limit's direction."""
STATUSES = ("paper", "published", "derived", "assumed")


def _rising(pair: tuple[int, int]) -> tuple[int, int]:
    if pair[0] > pair[1]:
        raise ValueError("the lower end must come first")
    return pair


def _band(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("the band is out of order: write it as [low, high], and apart")
    return pair


def _narrow(pair: tuple[int, int]) -> tuple[int, int]:
    if pair[1] - pair[0] > 240:
        raise ValueError("the range may span up to 240 s")
    return pair


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("use a time zone such as Asia/Shanghai") from None
    return name


def _clock(value: Any) -> str:
    try:
        return clock(clock_seconds(value))
    except ValueError:
        raise ValueError('use a time of day such as "07:30:00"') from None


def _version(version: int) -> int:
    if version != 1:
        raise ValueError(
            "this release reads format 1; for a later format, upgrade paper-repro"
        )
    return version


def _no_truth(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("use a number")
    return value


Real = Annotated[float, BeforeValidator(_no_truth)]
Whole = Annotated[int, BeforeValidator(_no_truth)]
Positive = Annotated[Real, Field(gt=0, le=1e9)]
NotNegative = Annotated[Real, Field(ge=0, le=1e9)]
Price = Annotated[Real, Field(ge=-1e9, le=1e9)]
"""That of energy, which a market may set below 0."""
Count = Annotated[Whole, Field(ge=1, le=10**9)]
Share = Annotated[Real, Field(gt=0, le=1)]
Fraction = Annotated[Real, Field(ge=0, le=1)]
Speed = Annotated[Real, Field(ge=1, le=600)]
Headway = Annotated[Whole, Field(ge=1, le=MAX_SECONDS)]
Turnaround = Annotated[Whole, Field(ge=0, le=MAX_SECONDS)]
Change = Annotated[Whole, Field(ge=-MAX_SECONDS, le=MAX_SECONDS)]
Spread = Annotated[Real, Field(ge=0, le=LONGEST_DELAY_S)]
Volts = Annotated[Real, Field(ge=1e-3, le=1e5)]
VoltageBand = Annotated[tuple[Volts, Volts], AfterValidator(_band)]
FormatVersion = Annotated[Whole, AfterValidator(_version)]
TwoCodes = Annotated[list[str], Field(min_length=2, max_length=2)]
Rising = AfterValidator(_rising)
Narrow = AfterValidator(_narrow)


class Strict(BaseModel):
    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @classmethod
    def checked(cls, values: Any, place: str, others: Sequence[str] = ()) -> Self:
        """An instance, or an error with each fault. ``others`` are keys further in."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            faults = explain(error, [*cls.model_fields, *others])
            raise InputError(*(f"{place}: {fault}" for _, fault in faults)) from None


class TrainFile(Strict):
    format_version: FormatVersion = 1
    name: str = "Train"
    empty_mass_t: Positive
    passenger_mass_kg: NotNegative
    passengers_nominal: NotNegative
    passengers_max: NotNegative
    rotating_mass_factor: Fraction
    length_m: NotNegative
    max_speed_kmh: Speed
    max_acceleration_ms2: Positive
    max_deceleration_ms2: Positive
    resistance_a_n_per_t: NotNegative = 0.0
    resistance_b_n_per_t_kmh: NotNegative = 0.0
    resistance_c_n_per_kmh2: NotNegative = 0.0
    resistance_a_n_per_kn: NotNegative = 0.0
    resistance_b_n_per_kn_kmh: NotNegative = 0.0
    resistance_c_n_per_kn_kmh2: NotNegative = 0.0
    curve_resistance_m: NotNegative
    traction_efficiency: Share
    part_load_loss: Fraction
    regen_efficiency: Fraction
    auxiliary_power_kw: Annotated[Real, Field(ge=0, le=10_000)]
    passengers_crush: NotNegative | None = None
    max_traction_force_kn: Positive | None = None
    max_traction_power_kw: Positive | None = None
    max_brake_force_kn: NotNegative | None = None
    max_brake_power_kw: NotNegative | None = None
    cars: Annotated[Whole, Field(ge=1, le=MAX_CARS)] | None = None
    efficiencies: tuple[Share, ...] = ()
    efficiency_coefficients: tuple[Share, ...] = ()


BY_WEIGHT = {
    "resistance_a_n_per_t": "resistance_a_n_per_kn",
    "resistance_b_n_per_t_kmh": "resistance_b_n_per_kn_kmh",
    "resistance_c_n_per_kmh2": "resistance_c_n_per_kn_kmh2",
}
"""Each term of the running resistance is given under one of its two keys."""


class FocusTable(Strict):
    control_study: Annotated[list[str], Field(min_length=2, max_length=4)] | None = None
    timetable_zoom: TwoCodes | None = None
    train_pair: TwoCodes | None = None


class LineFile(Strict):
    format_version: FormatVersion = 1
    name: str
    speed_limit_kmh: Speed
    transmission_loss: Fraction
    trains: Annotated[Whole, Field(ge=1, le=MAX_TRAINS)]
    headway_s: Headway
    turnaround_s: Turnaround
    headway_range_s: Annotated[tuple[Headway, Headway], Rising]
    turnaround_range_s: Annotated[tuple[Turnaround, Turnaround], Rising]
    runtime_change_range_s: Annotated[tuple[Change, Change], Rising, Narrow]
    force_coefficients: Annotated[list[Share], Field(min_length=1, max_length=20)]
    runtime_tolerance_s: Annotated[Real, Field(ge=0, le=10)]
    use_train_length: bool = False
    timezone: Annotated[str, AfterValidator(_zone)] = "UTC"
    first_departure: Annotated[str, BeforeValidator(_clock)] = "07:00:00"
    max_shift_s: Annotated[Whole, Field(ge=0, le=600)] = MAX_SHIFT_S
    min_gap_s: Turnaround = MIN_GAP_S
    max_hold_s: Annotated[Whole, Field(ge=0, le=600)] = MAX_HOLD_S
    dwell_sd_s: Spread = DWELL_SD_S
    run_sd_s: Spread = RUN_SD_S
    start_delay_s: Spread = START_DELAY_S
    dwell_margin_s: Annotated[Real, Field(ge=0, le=120)] = DWELL_MARGIN_S
    control: Literal["optimal", "cruise", "regenerative"] = "optimal"
    trips_left_out: Annotated[Whole, Field(ge=0)] = 0
    ring_length_m: Annotated[Real, Field(ge=0, le=MAX_LENGTH_M)] | None = None
    home: str | None = None
    one_way: bool = False
    focus: FocusTable = FocusTable()


class SupplyFile(Strict):
    format_version: FormatVersion = 1
    track_resistance_mohm_per_km: Annotated[Real, Field(ge=1e-6, le=1e5)]
    rectifier_efficiency: Share
    traction_fade_v: VoltageBand
    regen_fade_v: VoltageBand
    inverter_v: VoltageBand | None = None
    inverter_efficiency: Share = 0.96
    storage_charge_v: VoltageBand | None = None
    storage_discharge_v: VoltageBand | None = None
    storage_efficiency: Share = 0.93


Seconds = Annotated[Whole, Field(ge=0, le=LONGEST_TIME_S)]
"""As wide as a ``Timetable``'s own limit, so that whatever is written can be read."""


class RunEntry(Strict):
    origin: str = Field(alias="from")
    destination: str = Field(alias="to")
    runtime_s: Annotated[Seconds, Field(ge=1)]
    k_traction: Share = 1.0
    k_brake: Share = 1.0


class TimetableFile(Strict):
    format_version: FormatVersion = 1
    control: Literal["previous", "improved", "optimal", "regenerative", "cruise"]
    period: Literal["paper", "steady"] = "paper"
    turnaround_s: Seconds
    headways_s: Annotated[list[Seconds], Field(max_length=100 * MAX_TRAINS)]
    runs: list[RunEntry]
    dwells_s: list[Seconds] = Field(default=[])
    dwell_change_s: Seconds = 0
    cycle_change_s: Seconds = 0


class Band(Strict):
    """Hours of the day that have a price of their own. They may pass midnight."""

    model_config = ConfigDict(frozen=True)
    start: Annotated[str, BeforeValidator(_clock)] = Field(alias="from")
    end: Annotated[str, BeforeValidator(_clock)] = Field(alias="to")
    price_per_kwh: Price

    @property
    def minutes(self) -> list[int]:
        """The minutes of the day that the band covers."""
        start, end = (clock_seconds(one) // 60 for one in (self.start, self.end))
        count = (end - start) % DAY_MIN or DAY_MIN * (end != start)
        return [(start + minute) % DAY_MIN for minute in range(count)]


def _not_overlapping(bands: tuple[Band, ...]) -> tuple[Band, ...]:
    taken: set[int] = set()
    for band in bands:
        if not band.minutes or taken.intersection(band.minutes):
            raise ValueError(
                f"the band from {band.start} to {band.end} is empty, or overlaps"
                " another. Give each minute one price"
            )
        taken.update(band.minutes)
    return bands


PLACEHOLDERS = {"service_hours": 1500.0, "service_days": 250.0, "co2_kg_per_kwh": 0.5}
IN_EUROS = {
    "price_per_kwh": 0.10,
    "returned_price_per_kwh": 0.05,
    "inverter_cost_per_kw": 200.0,
    "storage_cost_per_kwh": 10_000.0,
    "storage_cost_per_kw": 150.0,
}
"""These placeholders never take another currency."""


class Prices(Strict):
    """A line's ``prices.toml``. What it does not give is None, and has a placeholder.

    Attributes
    ----------
    currency
        That of all prices.
    price_per_kwh, band
        What a kWh from the grid costs, and the hours in which it costs something else.
    returned_price_per_kwh
        What a kWh that goes back earns.
    demand_per_kw_month
        The charge on the line's highest quarter hour.
    inverter_cost_per_kw, storage_cost_per_kwh, storage_cost_per_kw
        The cost of a device, installed.
    service_hours, service_days
        The year: hours of steady service, or days of the schedule.
    co2_kg_per_kwh
        The grid's emissions.
    """

    model_config = ConfigDict(frozen=True)
    format_version: FormatVersion = 1
    currency: Annotated[str, Field(min_length=1, max_length=20)] = "EUR"
    price_per_kwh: Price | None = None
    returned_price_per_kwh: Price | None = None
    demand_per_kw_month: NotNegative | None = None
    inverter_cost_per_kw: NotNegative | None = None
    storage_cost_per_kwh: NotNegative | None = None
    storage_cost_per_kw: NotNegative | None = None
    service_hours: Annotated[Real, Field(ge=0, le=8784)] | None = None
    service_days: Annotated[Real, Field(ge=0, le=366)] | None = None
    co2_kg_per_kwh: NotNegative | None = None
    band: Annotated[tuple[Band, ...], AfterValidator(_not_overlapping)] = ()

    def value(self, key: str) -> float:
        """The given one, or else its placeholder; NaN where there is neither."""
        if (given := getattr(self, key)) is not None:
            return float(given)
        in_euros = IN_EUROS if self.currency.upper() in ("EUR", "€") else {}
        return (PLACEHOLDERS | in_euros).get(key, math.nan)

    def placeholders(self, keys: Sequence[str]) -> dict[str, float]:
        """The placeholder of each of some keys that is not given and has one."""
        unset = (key for key in keys if getattr(self, key) is None)
        return {key: self.value(key) for key in unset if key in self.known()}

    def known(self) -> dict[str, Any]:
        """The currency, and each ``value`` that there is."""
        values = {key: self.value(key) for key in (*IN_EUROS, *PLACEHOLDERS)}
        known = {key: value for key, value in values.items() if not math.isnan(value)}
        return {"currency": self.currency, **known}


class Ratings(Strict):
    """The devices that ``equipment`` tries.

    Attributes
    ----------
    inverter_kw, storage_kwh, storage_kw
        They add to any that a substation already has.
    together
        How many sites of one device to pick together.
    """

    inverter_kw: Positive = 1000.0
    storage_kwh: Positive = 20.0
    storage_kw: Positive = 2000.0
    together: Annotated[Whole, Field(ge=1, le=50)] = 3


class Terms(Ratings, Prices):
    """The ``Ratings`` and the ``Prices`` in one."""


class Tuning(Strict):
    """The constants of our tuned NS-GSA, which ``docs/model.md`` explains."""

    population: Annotated[Whole, Field(ge=2, le=10_000)] = 20
    neighbours: Annotated[Whole, Field(ge=0, le=1000)] = 2
    generations: Count = 50
    temperature_kwh: Positive = 100.0
    cooling: Share = 0.95
    neighbourhood_s: Annotated[Whole, Field(ge=1, le=600)] = 7
    trades: Annotated[Whole, Field(ge=0, le=1000)] = 1
    tournament: Annotated[Whole, Field(ge=0, le=10_000)] = 15
    crossover: Fraction = 0.8
    mutation: Fraction = 0.9
    keep_best: bool = True
    patience: Annotated[Whole, Field(ge=0, le=10**6)] = 0


WORDED_STEPS = {"trades": 0, "tournament": 2, "keep_best": True}
"""The most natural reading of the paper's section 4.2. A neighbour redraws all
runtimes. Step 5 breeds from "the optimal individuals", so each parent is the better of
two, and the best individual survives."""


def as_worded(constants: Mapping[str, Any]) -> dict[str, Any]:
    """Some constants of NS-GSA, with the paper's steps in place of our tuned ones.

    The paper's chance of mutation is blank in our copy, so the default is a usual one.
    """
    return {"mutation": 0.1, **constants, **WORDED_STEPS}


SETTINGS: dict[str, type[Strict]] = {
    "line": LineFile,
    "train": TrainFile,
    "supply": SupplyFile,
    "nsgsa": Tuning,
    "prices": Prices,
}
GROUPS: dict[str, type] = {"focus": dict, "band": list}
"""The settings that hold a table of further keys, or a list of such tables."""
GROUP_KEYS = {
    "focus": [*FocusTable.model_fields],
    "band": ["from", "to", "price_per_kwh"],
}


def _misplaced(place: tuple[int | str, ...], keys: list[str]) -> str | None:
    """The remedy for a known key that stands inside a table, or outside its own."""
    group, key = place[0], str(place[-1])
    headers = {
        one: f"[[{one}]]" if GROUPS[one] is list else f"[{one}]" for one in GROUPS
    }
    home = next((one for one in GROUP_KEYS if key in GROUP_KEYS[one]), None)
    if key in keys and len(place) > 1 and group in headers:
        return (
            f"It stands below {headers[str(group)]}, so it is read as a part of that."
            f" Move it above the first {headers[str(group)]}."
        )
    return f"Move it below {headers[home]}." if key in keys and home else None


def explain(
    error: ValidationError, keys: list[str], name: str = ""
) -> list[tuple[str, str]]:
    """Each fault that pydantic found, as its key and a sentence.

    ``keys`` are those that a mistyped one may mean, and ``name`` is that of the whole.
    """
    faults = []
    for fault in error.errors():
        steps = (f"[{x + 1}]" if isinstance(x, int) else f".{x}" for x in fault["loc"])
        path = "".join(steps).lstrip(".")
        key = next((x for x in reversed(fault["loc"]) if isinstance(x, str)), "")
        key = path if path.startswith("band[") else key
        if fault["type"] == "missing":
            faults.append((key, f"{path} is missing. Add it."))
        elif fault["type"] == "extra_forbidden":
            typed = str(fault["loc"][-1])
            remedy = _misplaced(fault["loc"], keys) or suggest(typed, keys)
            faults.append((key, f"unknown key {path!r}. {remedy}"))
        else:
            remedy = fault["msg"].removeprefix("Value error, ")
            remedy = re.sub(r" or instance of \w+", "", remedy)
            remedy = remedy.replace("Input should", "it should")
            remedy = remedy.replace("Tuple", "the list")
            value = str(fault["input"])[:60]
            faults.append(
                (key, f"{name + path or 'the content'} is {value}; {remedy}.")
            )
    return faults
