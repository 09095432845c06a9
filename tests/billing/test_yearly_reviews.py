"""Rochester's three-period test of 75 kW (Schedule MGS, Availability), and both towns' power factor of 95%."""

from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from accounts.models import Mail
from billing.inbox.yearly import waiting_reviews
from billing.yearly import power_factors, size_test
from tests.town import Town, account

ROCHESTER = {"city": "Rochester", "state": "MN", "zip": "55901"}


@pytest.fixture
def rochester(db, home, clock):
    clock("06-02")
    town = Town("rpu", home)
    town.factors(**{"2025-11": "0", "2026-02": "0", "2026-05": "0"})
    return town


def bill_peaks(town, rate, peaks_kw, *, kvarh=0, **columns):
    """Bill one service for a month of 12,000 kWh at each peak, from January 2026."""
    town.accounts(account(rate=rate, **columns))
    lines = ["2026-01-01,0,,0"]
    lines += [f"2026-{1 + done:02}-01,{12_000 * done},{kw},{kvarh * done}" for done, kw in enumerate(peaks_kw, 1)]
    town.reads("M1", *lines, columns="reading,kw,kvarh_reading")
    for month in range(1, len(peaks_kw) + 1):
        town.bill_month(f"2026-{month:02}", "--accept-warnings")


def import_last_years_peaks(town, rate, peaks_kw):
    town.accounts(account(rate=rate, **ROCHESTER))
    lines = [f"1,M1,2025-{month:02},30,12000,{kw}" for month, kw in enumerate(peaks_kw, 1)]
    town.run("import_history", town.file("\n".join(["account,meter,month,days,kwh,kw", *lines])))


def titles(town):
    return [item.title for item in waiting_reviews(town.utility)]


def test_three_periods_at_75_kw_are_too_large_for_general_service(rochester):
    bill_peaks(rochester, "GS", [75, 60, 80, 90], **ROCHESTER)

    [finding] = size_test.findings(rochester.utility)

    assert (finding.side, finding.count.year, finding.fitting_rate.code) == ("above", 2026, "MGS")
    assert [str(month) for month in finding.count.passing_months] == ["2026-01", "2026-03", "2026-04"]
    assert next(waiting_reviews(rochester.utility)).deadline == date(2027, 1, 31)


def test_two_periods_in_each_of_two_years_are_not(rochester):
    import_last_years_peaks(rochester, "GS", [60] * 10 + [80, 80])
    bill_peaks(rochester, "GS", [80, 80, 74], **ROCHESTER)

    assert size_test.findings(rochester.utility) == []


def test_a_year_with_two_periods_is_too_small_for_medium_service(rochester):
    import_last_years_peaks(rochester, "MGS", [80, 80] + [60] * 10)

    [finding] = size_test.findings(rochester.utility)

    assert (finding.side, finding.count.year, finding.fitting_rate.code) == ("below", 2025, "GS")


def test_a_year_that_could_still_have_three_is_not_too_small(rochester):
    bill_peaks(rochester, "MGS", [60, 60, 60], **ROCHESTER)

    assert size_test.findings(rochester.utility) == []


def test_three_periods_this_year_outweigh_a_small_last_year(rochester):
    import_last_years_peaks(rochester, "MGS", [60] * 12)
    bill_peaks(rochester, "MGS", [80, 80, 80], **ROCHESTER)

    assert size_test.findings(rochester.utility) == []


def test_changing_the_rate_as_filled_in_ends_the_finding(rochester, client):
    bill_peaks(rochester, "GS", [80, 80, 80], **ROCHESTER)
    service = rochester.account().services.get()
    client.force_login(rochester.staff("clerk"))
    url = reverse("size-test-change", args=[service.pk])
    assert url in client.get(reverse("size-test")).text
    form = client.get(url).context["form"]

    client.post(url, {field.name: field.value() or "" for field in form})

    assert (service.terms.last().rate.code, service.terms.last().effective_from) == ("MGS", date(2026, 7, 1))
    assert titles(rochester) == []


def test_a_kept_rate_leaves_the_inbox_and_stays_on_the_page(rochester, client):
    import_last_years_peaks(rochester, "MGS", [60] * 12)
    client.force_login(rochester.staff("clerk"))
    url = reverse("size-test-keep", args=[rochester.account().services.get().pk])

    page = client.post(url, {"reason": "A second line opens in July."}, follow=True)

    assert "A second line opens in July." in page.text
    assert titles(rochester) == []
    assert "already been dealt with" in client.post(url, {"reason": "Again"}, follow=True).text


def test_someone_who_cannot_act_sees_the_figures_and_no_buttons(rochester, client):
    import_last_years_peaks(rochester, "MGS", [60] * 12)
    client.force_login(rochester.staff("auditor"))

    page = client.get(reverse("size-test"))

    assert "75 kW in 0 of the 12 periods measured in 2025" in page.text
    assert "Keep the rate" not in page.text


def test_rochester_adds_kw_for_a_low_power_factor(rochester):
    bill_peaks(rochester, "MGS", [80], kvarh=9000, **ROCHESTER)

    [finding] = power_factors.findings(rochester.utility)

    assert finding.latest.percent == 80  # 12,000 / 15,000
    assert finding.latest.added_kw == 15  # 80 x 0.95 / 0.80, less 80


def test_a_power_factor_follows_a_new_bill_and_a_corrected_read_at_once(rochester):
    bill_peaks(rochester, "MGS", [80], kvarh=9000, **ROCHESTER)
    assert len(power_factors.findings(rochester.utility)[0].low.periods) == 1

    rochester.reads("M1", "2026-03-01,24000,80,18000", columns="reading,kw,kvarh_reading")
    rochester.bill_month("2026-02", "--accept-warnings")
    assert len(power_factors.findings(rochester.utility)[0].low.periods) == 2

    rochester.reads("M1", "2026-03-01,24000,80,12500", columns="reading,kw,kvarh_reading")  # 12,000 / 12,500 is 96%.
    assert len(power_factors.findings(rochester.utility)[0].low.periods) == 1


def test_a_power_factor_above_95_percent_is_not_listed(rochester):
    bill_peaks(rochester, "MGS", [80], kvarh=3500, **ROCHESTER)  # 12,000 / 12,500 is 96%.

    assert power_factors.findings(rochester.utility) == []


def test_asking_for_a_correction_mails_what_was_shown_once(clock, town, client):
    bill_peaks(town, "140", [100], kvarh=5000, email="plant@example.org")  # 12,000 / 13,000 is 92.31%.
    [finding] = power_factors.findings(town.utility)
    demand_dollars = sum(line.amount for line in town.bill("2026-01").periods.get().lines if line.kind == "demand")
    assert finding.latest.requirement.clause == "Rider 2"
    assert finding.latest.added_dollars == round(demand_dollars * Decimal("0.03"), 2)
    assert titles(town) == ["Ask 1 customer to correct a low power factor"]
    client.force_login(town.staff("clerk"))
    url = reverse("power-factor-ask", args=[finding.service.id])
    shown = client.get(url).context["preview"]

    for _press in range(2):
        client.post(url, {"reason": "Spoke to the manager.", "reviewed": shown.fingerprint})

    assert Mail.objects.get(to="plant@example.org").body == shown.mail[0].body
    assert "92.31 percent" in shown.mail[0].body
    assert titles(town) == []
