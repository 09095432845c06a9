"""What is cached is worked out once, and never outlives a change to what it read."""

import pytest
from django.contrib.sessions.models import Session
from django.db import connection, transaction

from accounts.models import Account, Customer, Meter, SearchWord
from common.db import stamps
from common.db.caching import cached, cached_parts
from common.db.queries import insert_rows
from tests.town import account


@pytest.fixture
def town(town):
    town.accounts(account("1"), account("2"))
    return town


def names():
    return cached("names", lambda: sorted(Customer.objects.values_list("name", flat=True)))


def test_a_change_to_another_table_costs_only_a_look_at_the_stamps(town, django_assert_num_queries):
    names()
    Meter.objects.update(route="7")

    with django_assert_num_queries(1):
        assert names() == ["Example 1", "Example 2"]


def test_an_update_that_no_model_hears_of_shows_at_once(town):
    names()

    with connection.cursor() as cursor:
        cursor.execute("UPDATE accounts_customer SET name = 'Renamed'")

    assert names() == ["Renamed", "Renamed"]


def test_a_bulk_insert_and_a_delete_show_at_once(town):
    words = SearchWord.objects.filter(word="zebra")
    assert cached("words", words.count) == 0

    insert_rows(SearchWord, ("utility", "word", "account"), [(town.utility.pk, "zebra", town.account().pk)])
    assert cached("words", words.count) == 1

    words.delete()
    assert cached("words", words.count) == 0


def test_what_was_seen_in_a_preview_goes_with_it(town):
    with transaction.atomic():
        Customer.objects.update(name="Previewed")
        names()
        transaction.set_rollback(True)
    Customer.objects.update(name="Renamed")

    assert names() == ["Renamed", "Renamed"]


def test_a_write_during_the_work_is_not_missed(town):
    def read_and_be_overtaken():
        name = Customer.objects.earliest("pk").name
        Customer.objects.update(name="Renamed")
        return name

    cached("first", read_and_be_overtaken)

    assert cached("first", lambda: Customer.objects.earliest("pk").name) == "Renamed"


def test_work_depends_on_the_tables_of_the_cached_work_that_it_uses(town):
    names()
    cached("first", lambda: names()[0])

    Customer.objects.update(name="Renamed")

    assert cached("first", lambda: names()[0]) == "Renamed"


def test_what_reads_a_table_with_no_stamp_is_not_kept(town, client):
    assert cached("sessions", Session.objects.count) == 0

    client.force_login(town.staff("clerk"))

    assert cached("sessions", Session.objects.count) == 1


class Figure:
    """The next release has no such class."""


def test_what_an_earlier_release_cached_is_not_read_after_migrate(db, monkeypatch):
    cached("figure", Figure)
    monkeypatch.delitem(globals(), "Figure")

    stamps.drop()
    stamps.create()

    assert cached("figure", lambda: 7) == 7


def test_only_the_parts_that_changed_are_worked_out_again(town):
    asked = []

    def labels(account_ids):
        accounts = Account.objects.filter(pk__in=account_ids).order_by("number")
        asked.append([row.number for row in accounts])
        return {row.pk: f"{row.customer.name}, cycle {row.cycle}" for row in accounts}

    def cached_labels():
        cycles = dict(Account.objects.order_by("number").values_list("pk", "cycle"))
        return list(cached_parts("labels", labels, versions=cycles, versioned=[Account]).values())

    cached_labels()
    Account.objects.filter(number="2").update(cycle=9)
    assert cached_labels() == ["Example 1, cycle 1", "Example 2, cycle 9"]
    Customer.objects.update(name="Renamed")
    assert cached_labels() == ["Renamed, cycle 1", "Renamed, cycle 9"]

    assert asked == [["1", "2"], ["2"], ["1", "2"]]
