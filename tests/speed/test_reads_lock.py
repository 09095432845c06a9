"""An import of readings takes the write lock only to copy its prepared rows, and its preview never does."""

import pytest

from accounts.imports.reads import import_reads
from accounts.models import Meter
from accounts.route_files.taking_back import import_route
from common.access import OPERATOR
from common.files.sources import Source
from tests.speed.write_lock import work_under_lock
from tests.town import account

CMEP = "MEPMD01,20080501,VENDOR,TOWN,1,9,202602020900,M{n},OK,E,KWHREG,1,00000100,1,2026{month}010600,R0,{month}"
# Each kind has its importer, its headings, and the rows of one meter.
FILES = {
    "register reads": (import_reads, "meter,date,reading\n", "M{n},2026-{month}-01,{month}"),
    "intervals": (import_reads, "meter,start,kwh\n", "M{n},2026-{month}-01 00:00,1\nM{n},2026-{month}-01 01:00,1"),
    "a meter system's registers": (import_reads, "", CMEP),
    "a route": (import_route, "Meter number,Read date,Reading\n", "M{n},2026-{month}-01,{month}"),
}


def load(town, kind, *, meter_count, month, preview=False):
    importer, headings, rows = FILES[kind]
    path = town.file(headings + "\n".join(rows.format(n=n, month=month) for n in range(1, meter_count + 1)))
    with work_under_lock() as transactions:
        importer(utility=town.utility, source=Source(path=path, name="file"), actor=OPERATOR, preview=preview)
    return transactions


@pytest.fixture
def metered(town):
    town.accounts(account())
    premises = Meter.objects.get().premises
    Meter.objects.bulk_create(Meter(utility=town.utility, number=f"M{n}", premises=premises) for n in range(2, 41))
    return town


@pytest.mark.parametrize("kind", FILES)
def test_a_longer_file_runs_no_more_statements_under_the_lock(metered, kind):
    [short] = load(metered, kind, meter_count=2, month="01")
    [long] = load(metered, kind, meter_count=40, month="02")

    assert long.queries == short.queries


@pytest.mark.parametrize("kind", FILES)
def test_a_preview_opens_no_transaction(metered, kind):
    assert load(metered, kind, meter_count=2, month="01", preview=True) == []
