"""Who lives in the demo towns. Every name, address and figure is made up."""

from dataclasses import dataclass, field
from typing import Literal

Shape = Literal["home", "heated", "shop", "plant", "steady", "night", "water"]


@dataclass(frozen=True)
class Row:
    """One service, or one more meter on it. Rows with one name are one account."""

    name: str
    rate: str
    size: int = 0  # kWh or CCF in an average month; 0 where unmetered
    shape: Shape = "home"
    meter: Literal["plain", "demand", "time", "interval"] = "plain"
    cycle: int = 1
    options: dict[str, str] = field(default_factory=dict)
    street: str = ""  # where it is not the account's first address
    scene: Literal["", "unread", "behind", "portal"] = ""
    sheds: bool = False  # cuts its load in last summer's events


@dataclass(frozen=True)
class Town:
    code: str
    city: str
    state: str
    zip: str
    factor_range: tuple[int, int]  # in hundred-thousandths of a dollar
    rows: tuple[Row, ...]


def _homes(rate: str, count: int, first: int = 1) -> list[Row]:
    return [
        Row(f"Example Household {n}", rate, 450 + 137 * n % 700, cycle=(1, 9, 17)[n % 3])
        for n in range(first, first + count)
    ]


PRIMARY = {"primary_metered": "true", "owns_transformer": "true"}
ROCHELLE = Town(
    "rmu",
    "Rochelle",
    "IL",
    "61068",
    (100, 900),
    (
        Row("Example Muñoz-Nguyễn Household", "110", 820, "home", "interval", scene="portal"),
        Row("Example All-Electric Home", "120", 1400, "heated"),
        Row("Example Bakery", "130", 2300, "shop"),
        Row(
            "Example Café Reopened", "130", 1700, "shop", options={"contract": "190", "contract_start": "6 months ago"}
        ),
        Row("Example Grocery", "140", 42_000, "shop", "demand"),
        Row("Example Cold Storage", "150", 210_000, "plant", "demand", options=PRIMARY),
        Row("Example Cold Storage", "150", 60_000, "plant", "demand", options=PRIMARY),
        Row("Example Grain Elevator", "151", 150_000, "plant", "demand"),
        Row("Example Night Laundry", "160", 260_000, "night", "time"),
        Row(
            "Example Box Factory",
            "160",
            420_000,
            "plant",
            "interval",
            options={
                "contract": "195",
                "contract_start": "12 months ago",
                "contract_percent": "7.5",
                "baseline_kwh": "250000",
            },
            sheds=True,
        ),
        Row("Example Data Hall East", "163", 1_300_000, "steady", "interval"),
        Row("Example Data Hall West", "164", 1_100_000, "steady", "time"),
        Row("Example Steel Works", "165", 3_400_000, "plant", "interval", scene="portal", sheds=True),
        Row("Example Greenhouses", "167", 900_000, "night", "interval", sheds=True),
        Row("Example City Street Lights", "170", 9_000, "night", options={"units": "100w:140;250w:65"}),
        Row("Example Traffic Signals", "175", 1_200, "steady"),
        Row("Example Farm and Store", "110", 1_100, scene="portal"),
        Row("Example Farm and Store", "180", options={"units": "pole-250-400w:2;under-250w:1"}),
        Row("Example Farm and Store", "140", 14_000, "shop", "demand", street="8 Make-Believe Rd"),
        Row("Example Parking Lot", "180", options={"units": "pole-under-250w:6"}),
        Row("Example Household, Meter Not Read", "110", 700, scene="unread"),
        Row("Example Household, Behind", "110", 950, scene="behind"),
        Row("Example Household, Protected", "110", 950, scene="behind"),
        Row("Example Household, on a Plan", "110", 950, scene="behind"),
        *_homes("110", 18),
        Row("Example Solar Home", "110", 600, options={"generator_in_service": "40 months ago"}, scene="portal"),
    ),
)
NOMINATED = {"nomination": "interruptible", "nominated_kw": "500"}
HOME_WATER = {"water_class": "residential", "meter_size": "5/8"}
ROCHESTER = Town(
    "rpu",
    "Rochester",
    "MN",
    "55901",
    (0, 400),
    (
        Row(
            "Example Lindqvist Household",
            "RES",
            760,
            scene="portal",
            options={"air_conditioners": "1", "water_heaters": "1"},
        ),
        Row("Example Lindqvist Household", "WTR", 8, "water", options=HOME_WATER),
        Row("Example Dual Fuel Farmhouse", "RES", 900),
        Row("Example Dual Fuel Farmhouse", "RES-DF", 1100, "heated"),
        Row("Example Heat Pump Home", "RES-HEF", 1300, "heated"),
        Row("Example Bookshop", "GS", 2100, "shop"),
        Row("Example Bookshop", "GS-HEF", 1400, "heated"),
        Row("Example Bookshop", "SL", options={"units": "hps-100:2"}),
        Row("Example Night Bakery", "GS-TOU", 6500, "night", "time", options={"extra_meter_charge": "4.50"}),
        Row("Example Clinic", "MGS", 95_000, "shop", "demand", scene="portal"),
        Row("Example Clinic", "MGS-HEF", 45_000, "heated", "demand"),
        Row("Example Clinic", "WTR", 240, "water", options={"water_class": "commercial", "meter_size": "3"}),
        Row(
            "Example Cannery",
            "LGS",
            900_000,
            "plant",
            "interval",
            options=PRIMARY | NOMINATED,
            scene="portal",
            sheds=True,
        ),
        Row("Example Circuit Plant", "LIS", 8_200_000, "steady", "demand"),
        Row("Example City Lighting", "CSL", options={"connected_kw": "412.5"}),
        Row("Example City Lighting", "TS", options={"units": "cabinet:38", "monthly_kwh": "14200"}),
        Row("Example County", "HL", options={"units": "hps-250:44", "connected_kw": "13.2"}),
        Row("Example County", "CDS", options={"units": "siren:12"}),
        *_homes("RES", 6, 19),
    ),
)
TOWNS = (ROCHELLE, ROCHESTER)
