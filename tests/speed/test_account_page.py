"""The account page's time goes mostly to building queries, so their number is kept down."""

from django.urls import reverse

from tests.database_work import database_work
from tests.town import account

MOST_QUERIES = 60


def queries_of_page(client, town, number):
    url = reverse("account", args=[town.account(number).pk])
    client.get(url)
    with database_work() as work:
        assert client.get(url).status_code == 200
    return work.queries


def bill_january(town, meters):
    reads = [f"{meter},2026-0{month}-01,{500 * month}" for meter in meters for month in (1, 2)]
    town.run("import_reads", town.file("\n".join(["meter,date,reading", *reads])))
    town.factors(**{"2026-01": "0"})
    town.bill_month("2026-01")


def test_the_page_makes_few_queries_and_no_more_for_more_services(town, client):
    more_meters = ["A", "B", "C", "D"]
    services = [account("2", meter=meter, address=f"{meter} Example St") for meter in more_meters]
    town.accounts(account("1"), *services)
    bill_january(town, ["M1", *more_meters])
    client.force_login(town.staff("clerk"))
    assert town.account("2").services.count() == 4

    for_one_service = queries_of_page(client, town, "1")

    assert for_one_service <= MOST_QUERIES
    assert queries_of_page(client, town, "2") <= for_one_service
