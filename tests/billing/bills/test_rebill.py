"""Canceling bills and issuing them again. In winter, Rate 110 is $6.50 a month and $0.0975 a kWh."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError
from django.urls import reverse

from accounts.customers.operations import change_terms
from accounts.models import Meter, Service
from billing import jobs
from billing.bills.rebilling.flags import flagged_bills
from billing.models import Bill
from billing.statements.store import statement_pdf
from common.access import OPERATOR
from common.periods import Month
from common.web.views import url_of
from tariffs.operations.publishing import put_in_force
from tests.pdfs import text_of
from tests.town import account, command

JUNE_TO_SEPTEMBER = ("2026-06", "2026-07", "2026-08", "2026-09")
JUNE_TO_OCTOBER = (*JUNE_TO_SEPTEMBER, "2026-10")


def bill_a_plant(town, *, peaks_kw, months):
    """Add a Rate 150 plant that uses 100,000 kWh a month from June, with one peak a month, and bill these months."""
    june = Month(2026, 6)
    town.accounts(account(rate="150", start_date="2026-06-01"))
    reads = ["2026-06-01,0,"]
    for months_passed, kw in enumerate(peaks_kw, start=1):
        read_on = (june + months_passed).day(1)
        reads.append(f"{read_on},{months_passed * 100_000},{kw}")
    town.reads("M1", *reads, columns="reading,kw")
    for month in months:
        town.bill_month(month, "--accept-warnings")


def rebill(town, month):
    """Rebill account 1 from a month on. That must leave the books in order, and no bill flagged."""
    town.run("rebill", "--account", "1", "--month", month, "--reason", "Digits were swapped")
    assert command("check_books") == "The books are in order.\n"
    assert flagged_bills(town.utility.pk) == {}


def test_940_keyed_for_490_is_put_right_by_one_rebill(town):
    bill_a_plant(town, peaks_kw=[400, 940, 450, 300, 300], months=JUNE_TO_OCTOBER)
    town.pay("1,2026-08-05,10000,A")
    june_before = town.bills("2026-06")

    town.reads("M1", "2026-08-01,200000,490", columns="reading,kw")
    rebill(town, "2026-07")

    # Each bill is 150.00, plus 12.50 for each kW billed, plus energy. The ratchet bills July's 490 kW from then on.
    # Energy is 0.0542 for the first 200 kWh for each kW measured, and 0.0431 for the rest.
    totals = {month: town.bills(month)["1"]["total"] for month in JUNE_TO_OCTOBER}
    assert totals == {
        "2026-06": "10348.00",  # 150.00 + 400 x 12.50 + 80,000 x 0.0542 + 20,000 x 0.0431
        "2026-07": "11672.80",  # 150.00 + 490 x 12.50 + 98,000 x 0.0542 + 2,000 x 0.0431
        "2026-08": "11584.00",  # 150.00 + 490 x 12.50 + 90,000 x 0.0542 + 10,000 x 0.0431
        "2026-09": "11251.00",  # 150.00 + 490 x 12.50 + 60,000 x 0.0542 + 40,000 x 0.0431
        "2026-10": "11251.00",
    }
    assert town.bills("2026-06") == june_before
    assert Bill.objects.filter(status="cancelled").count() == 4
    assert town.balances() == {"1": "46106.80"}  # The five bills come to 56,106.80, and 10,000.00 was paid.

    front_page = text_of(statement_pdf(town.bill("2026-07")))[0]
    assert "replaces bill 2" in front_page
    assert "Digits were swapped" in front_page
    assert "Demand charge $11,750.00 $6,125.00" in front_page  # 940 x 12.50 before, and 490 x 12.50 now
    assert "Bill 2 canceled" in front_page


def test_a_later_bill_that_does_not_change_is_kept_and_the_next_uses_the_corrected_peak(town):
    bill_a_plant(town, peaks_kw=[400, 940, 300, 1000, 300], months=JUNE_TO_SEPTEMBER)

    town.reads("M1", "2026-08-01,200000,490", columns="reading,kw")
    rebill(town, "2026-07")

    # September's own 1,000 kW is above either ratchet, so it keeps its first bill.
    assert town.bill("2026-09").number == 4
    # Only June to August set the ratchet: 150.00 + 490 x 12.50 + 60,000 x 0.0542 + 40,000 x 0.0431.
    october = town.issue("2026-10")["1"]
    assert october["total"] == "11251.00"


def test_a_rebill_that_cannot_be_rated_changes_nothing(town):
    town.home(kwh=[1000, 1000])
    january = town.issue("2026-01")["1"]
    february = town.issue("2026-02")["1"]
    town.reads("M1", "2026-02-01,3000")  # This is above March 1's reading of 2,000.

    with pytest.raises(CommandError, match="2026-02 cannot be rated.*backwards"):
        rebill(town, "2026-01")
    with pytest.raises(CommandError, match="no issued bill"):
        rebill(town, "2026-05")

    assert town.bill("2026-01").number == january["number"]
    assert town.bill("2026-02").number == february["number"]


def test_a_corrected_closing_read_holds_the_next_bill_until_the_rebill(town):
    town.home(kwh=[1000, 1000])
    town.bill_month("2026-01")
    town.reads("M1", "2026-02-01,1100")

    held = town.issue("2026-02")["1"]
    rebill(town, "2026-01")
    issued = town.issue("2026-02")["1"]

    assert "Rebill it first" in held["reason"]
    assert issued["total"] == "94.25"  # 6.50 + 900 x 0.0975


@pytest.fixture
def in_april(time_machine):
    time_machine.move_to("2026-04-15")


def correct_multiplier_and_rebill(town, client, *, multiplier):
    meter = Meter.objects.get()
    form = {"number": "M1", "premises": meter.premises_id, "multiplier": multiplier, "reason": "CT"}
    client.post(url_of(meter), form)
    reasons = set(flagged_bills(town.utility.pk).values())
    assert reasons == {"A meter's multiplier was corrected."}
    rebill(town, "2026-01")


def test_an_undercharge_past_the_limit_is_credited_back_but_an_overcharge_is_refunded(in_april, town, client):
    town.configure(backbill_months=2)  # January is too old to cost more than its first 104.00.
    town.home(kwh=[1000, 1000])
    town.bill_month("2026-01")
    town.bill_month("2026-02")
    client.force_login(town.staff("clerk"))

    correct_multiplier_and_rebill(town, client, multiplier="2")
    assert town.balances() == {"1": "305.50"}  # 104.00 + (6.50 + 2,000 x 0.0975)

    correct_multiplier_and_rebill(town, client, multiplier="3")
    assert town.balances() == {"1": "403.00"}  # 104.00 + (6.50 + 3,000 x 0.0975)

    correct_multiplier_and_rebill(town, client, multiplier="0.5")
    assert town.balances() == {"1": "110.50"}  # 2 x (6.50 + 500 x 0.0975)


def test_all_that_a_correction_touched_is_previewed_then_rebilled(town, client):
    town.home("1", rate="110")
    town.home("2", rate="110")
    town.home("3", rate="130")
    town.bill_month("2026-01")
    higher_prices = town.rise("110", percent="10", since="2026-01-01")
    put_in_force(higher_prices, OPERATOR, "Test")
    change_terms(
        service=Service.objects.get(account__number="3"),
        since=date(2026, 1, 1),
        rate=town.version("120").schedule,
        reason="Wrong rate",
        actor=OPERATOR,
    )
    client.force_login(town.staff("clerk"))

    assert "See what rebilling them all would change" in client.get(reverse("corrections")).text
    preview_url = client.post(reverse("corrections")).url
    jobs.sweep()

    preview = client.get(preview_url).context["sheets"][0]
    after_column = preview.headings.index("After")
    assert [row[after_column] for row in preview.rows] == [
        Decimal("114.45"),  # 7.15 + 1,000 x 0.1073
        Decimal("114.45"),
        Decimal("95.44"),  # Rate 120: 6.50 + 600 x 0.0975 + 400 x 0.0761
    ]
    assert town.balances() == {"1": "104.00", "2": "104.00", "3": "148.60"}  # Rate 130: 15.00 + 1,000 x 0.1336

    town.reads("M2", "2026-02-01,500")  # Account 2 no longer matches its preview, so it is left alone.
    client.post(preview_url, {"reason": "New prices"})
    jobs.sweep()

    assert town.balances() == {"1": "114.45", "2": "104.00", "3": "95.44"}
