"""The columns of an interval file: ours, and those of utilities' downloads. Each is known by what its heading says."""

from accounts.imports.channels import CHANNEL_OF_UNIT
from accounts.imports.units import UNIT_HEADINGS, VOLUME_COLUMNS
from accounts.models.packed_intervals import DELIVERED, REACTIVE, RECEIVED
from common.files.layouts import Column, Layout

KWH = r"(kwh|(realenergyinkilowatthours)+)"
METER = Column("meter", pattern=r"(utility)?meter(number|no|id)|esiid")
UNIT = Column("unit", pattern=UNIT_HEADINGS)
UNITLESS = r"(water|gas)?(usage|consumption|volume)|(water|gas)use|quantity|value"
START = (
    r"(usage|interval|period)?(start)?(date)?time(stamp)?|(interval|period)(start|beginning)"
    r"|start(of)?interval(date)?(time)?"
)
END = (
    r"(usage|interval|period)?end(ing)?(date)?time(stamp)?|(interval|period|time)end(ing)?"
    r"|end(of)?interval(date)?(time)?"
)
TIME_COLUMNS = ("span", "start", "end", "hour_ending", "hour", "day")  # a row's time is the first that a file has
NET_COLUMNS = ("net_kwh", "interval_kwh")
ENERGY_COLUMNS = ("kwh", "received_kwh", *NET_COLUMNS)
USE_COLUMNS = (*ENERGY_COLUMNS, *CHANNEL_OF_UNIT)
INTERVALS = Layout(
    "a file of interval readings",
    (
        METER,
        Column("start", "date", pattern=START),
        Column("end", "date", pattern=END),
        Column("day", "date", pattern=r"(usage|start|read|reading)?date"),
        Column("hour", pattern=r"hr|hours|hour(beginning|starting)"),
        Column("hour_ending", pattern=r"he|(hr|hour)end(ing)?"),
        Column("span", "date", pattern=r"(energy\w*|demand\w*)?timeperiod"),  # "start to end" in one cell
        Column("minutes", pattern=r"duration(minutes)?"),
        Column("interval_length", pattern=r"interval"),  # in words, such as 15min
        Column("timezone", pattern=r"intervaltimezone"),
        Column(
            "kwh",
            "number",
            pattern=rf"(usage|usagedelivered|consumption|delivered|import|fwd|energy){KWH}|kwh(delivered|used)|{UNITLESS}",
        ),
        Column("received_kwh", "number", pattern=rf"(usagereceived|received|export|rev){KWH}|kwhreceived|generation"),
        Column("net_kwh", "number", pattern=r"net|netusagekwh"),
        Column("interval_kwh", "number"),
        Column("kvarh", "number"),
        *VOLUME_COLUMNS,
        Column("demand_kw", pattern=r"\w+inkilowatts|usagekw"),  # known, so that it is never taken for energy
        UNIT,
        Column("direction", pattern=r"consumptionsurplusgeneration|flowdirection"),
        Column("quality", pattern=r"readingquality|estimated(actual)?"),
        Column("notes"),
    ),
    either=(("start", "day", "span", "end", "hour_ending"), (*USE_COLUMNS, "demand_kw")),
    repeatable=("kwh", "unit", "minutes", "interval_length"),
)
CHANNELS = {"kwh": DELIVERED, "received_kwh": RECEIVED, "kvarh": REACTIVE}
PLAIN_COLUMNS = {"meter", "start", "minutes", "hour", "demand_kw", *CHANNELS, *CHANNEL_OF_UNIT}
DESCRIBING_COLUMNS = {"end", "unit", "quality", "notes"}  # These are plain too, beside a column of kWh.
