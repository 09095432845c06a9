"""A reading in a clean interval file costs no Python call of its own."""

from datetime import datetime, timedelta

import pytest

from tests.accounts.imports.stored import load
from tests.python_calls import python_calls
from tests.town import account

STEP = timedelta(minutes=5)
TIMES = [datetime(2026, 1, 5) + STEP * step for step in range(2 * 288)]


def table(meters, *, line="{meter},{time},{kwh}\n", by_time=False):
    pairs = [(meter, time) for meter in meters for time in TIMES]
    if by_time:
        pairs.sort(key=lambda pair: pair[1])
    rows = [line.format(meter="meter", time="start", kwh="kwh", end="end", unit="unit", quality="quality")]
    for place, (meter, time) in enumerate(pairs):
        rows.append(line.format(meter=meter, time=time, kwh=place / 1000, end=time + STEP, unit="kWh", quality="A"))
    return "".join(rows)


def cmep(meters, *, has_every_time=True):
    lines = []
    for meter in meters:
        for first in range(0, len(TIMES), 288):
            times = [f"{time:%Y%m%d%H%M}" for time in TIMES[first : first + 288]]
            if not has_every_time:
                times[1:] = [""] * 287
            readings = ",".join(f"{time},R0,{place / 1000}" for place, time in enumerate(times))
            header = f"MEPMD01,20080501,A VENDOR,TOWN,1,9,202601090900,{meter},OK,E,KWH,2,00000005,288"
            lines.append(f"{header},{readings},\n")
    return "".join(lines)


FILES = {
    "by meter": table,
    "by time": lambda meters: table(meters, by_time=True),
    "quoted, with a name": lambda meters: table(meters, line='"{meter}","Doe, Jo","{time}","{kwh}"\r\n'),
    "described": lambda meters: table(meters, line="{meter},{time},{end},{kwh},{unit},{quality}\n"),
    "CMEP": cmep,
    "CMEP with blank times": lambda meters: cmep(meters, has_every_time=False),
}


@pytest.mark.parametrize("kind", FILES)
def test_more_readings_take_far_fewer_than_one_call_each(sampleton, kind):
    meters = [f"E{number}" for number in range(25)]
    sampleton.accounts(*(account(number=meter, rate="E", meter=meter) for meter in meters))
    load(sampleton, FILES[kind](meters[:1]))
    short_file = FILES[kind](meters[1:9])
    long_file = FILES[kind](meters[9:])

    with python_calls() as few:
        load(sampleton, short_file)
    with python_calls() as many:
        printed = load(sampleton, long_file)

    assert "Intervals read: 9,216" in printed
    assert (many.total() - few.total()) / (8 * len(TIMES)) < 0.5
