"""Programs treat the engine's public classes as plain values, though a bill's lines are worded only when read."""

import copy
import pickle
from dataclasses import asdict, replace
from datetime import date
from decimal import Decimal

import pytest

from common.periods import Month
from tariffs.rating import MeterUsage, Options, Registers, Terms, Usage, rate
from tests.tariffs.rating.quoting import load_book

START = date(2026, 10, 1)
END = date(2026, 11, 1)


def meter_usage(**readings):
    registers = Registers(**{name: Decimal(figure) for name, figure in readings.items()})
    return MeterUsage(start=START, end=END, registers=registers)


def unread_bill(book_name, code, options, readings):
    usage = Usage(start=START, end=END, month=Month.of(START), meters=[meter_usage(**readings)], factor=Decimal(0))
    return rate(book=load_book(book_name), terms=[Terms(date(2026, 1, 1), code, options)], usage=usage)


def unpickled(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("duplicate", [unpickled, copy.copy, copy.deepcopy, replace])
@pytest.mark.parametrize(
    "service",
    [
        pytest.param(("rmu", "120", Options(), {"kwh": "1500"}), id="blocks"),
        pytest.param(("rpu", "MGS", Options(), {"kwh": "9000", "kw": "80"}), id="demand"),
        pytest.param(("rpu", "WTR", Options(meter_size="5/8", water_class="residential"), {"ccf": "9"}), id="water"),
    ],
)
def test_a_bill_can_be_duplicated_before_its_lines_are_read(service, duplicate):
    bill = unread_bill(*service)

    twin = duplicate(bill)

    assert twin.total == bill.total
    assert twin.lines == bill.lines
    assert twin.carried == bill.carried


def test_a_bill_as_a_dictionary_has_its_lines():
    fields = asdict(unread_bill("rmu", "120", Options(), {"kwh": "1500"}))

    energy = [line.amount for line in fields["lines"] if line.kind == "energy"]
    assert energy == [Decimal("58.50"), Decimal("68.49")]  # 600 x 0.0975, then 900 x 0.0761


def test_equal_meter_usages_are_one_key():
    assert len({meter_usage(kwh="5"), unpickled(meter_usage(kwh="5")), meter_usage(kwh="6")}) == 2
