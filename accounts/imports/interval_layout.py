"""The columns of an interval file: ours, and those of utilities' downloads. Each is known by what its heading says."""

from accounts.packing import DELIVERED, REACTIVE, RECEIVED
from common.tables.reading import Column, Layout

KWH = r"(kwh|(realenergyinkilowatthours)+)"
METER = Column("meter", pattern=r"(utility)?meter(number|no|id)|esiid")
UNITLESS = r"usage|consumption|quantity|value"
INTERVALS = Layout(
    "a file of interval readings",
    (
        METER,
        Column("start", "date", pattern=r"(usage|interval|period)?(start)?(date)?time(stamp)?|(interval|period)start"),
        Column("end", "date", pattern=r"(usage|interval|period)?end(date)?time|(interval|period)end"),
        Column("day", "date", pattern=r"(usage|start|read|reading)?date"),
        Column("span", "date", pattern=r"(energy\w*)?timeperiod"),  # "start to end" in one cell
        Column("minutes", pattern=r"duration(minutes)?"),
        Column("timezone", pattern=r"intervaltimezone"),
        Column(
            "kwh",
            "number",
            pattern=rf"(usage|usagedelivered|consumption|delivered|import|fwd|energy){KWH}|kwh(delivered|used)|{UNITLESS}",
        ),
        Column("received_kwh", "number", pattern=rf"(usagereceived|received|export|rev){KWH}|kwhreceived|generation"),
        Column("net_kwh", "number", pattern=r"net|intervalkwh|netusagekwh"),
        Column("kvarh", "number"),
        Column("unit", pattern=r"units|uom|unitofmeasure"),
        Column("direction", pattern=r"consumptionsurplusgeneration|flowdirection"),
        Column("quality", pattern=r"readingquality|estimated(actual)?"),
        Column("notes"),
    ),
    either=(("start", "day", "span"), ("kwh", "received_kwh", "net_kwh")),
)
CHANNELS = {"kwh": DELIVERED, "received_kwh": RECEIVED, "kvarh": REACTIVE}
PLAIN_COLUMNS = {"meter", "start", "minutes", *CHANNELS}
