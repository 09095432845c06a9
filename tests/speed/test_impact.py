"""An impact study reads only the year that it studies, and rates only what a change can reach."""

import pytest
import time_machine
from django.urls import reverse

from billing import jobs
from billing.studies.impact.operations import start_study
from common.access import OPERATOR
from common.periods import Month
from tests.database_work import database_work
from tests.python_calls import python_calls

JANUARY = Month(2026, 1)


@pytest.fixture(autouse=True)
def in_2030():
    with time_machine.travel("2030-02-02 18:00Z"):
        yield


def study(version):
    job = start_study(version=version, actor=OPERATOR)
    jobs.do_job(job.pk)
    return job


def bill_months(town, first, count):
    for months_passed in range(count):
        town.bill_month(str(first + months_passed))


@pytest.mark.slow
def test_a_study_reads_no_more_after_three_years_than_after_one(town):
    town.factors(**{str(JANUARY + months_passed): "0" for months_passed in range(12, 38)})
    for number in "123":
        town.home(number, kwh=[1000] * 38)
    draft = town.rise("110", percent="10", since="2030-06-01")
    bill_months(town, JANUARY, 14)
    with database_work() as young:
        study(draft)
    bill_months(town, JANUARY + 14, 24)

    with database_work() as old:
        study(draft)

    assert old.steps <= 1.05 * young.steps


def test_only_the_services_that_a_change_reaches_are_rated_twice(town):
    town.home("1", kwh=[1000] * 2)
    town.home("2", kwh=[1000] * 2, rate="130")
    town.home("3", kwh=[1000] * 2, rate="175")  # It is billed as Rate 130.
    bill_months(town, JANUARY, 2)
    draft = town.rise("130", percent="10", since="2030-06-01")

    with python_calls() as calls:
        study(draft)

    assert calls["_rate"] == 2 + 4 + 4
    assert calls["write_arithmetic"] == 0
    assert calls["_measure_reads"] == 0


def test_a_studys_page_reads_no_services_figures(town, client):
    town.home()
    town.bill_month("2026-01")
    job = study(town.rise("110", percent="10", since="2030-06-01"))
    client.force_login(town.staff("clerk"))

    with python_calls() as calls:
        page = client.get(reverse("impact", args=[job.pk]))

    assert "It changes the bills of 1 of 1 accounts." in page.text
    assert calls["stored_services"] == 0
