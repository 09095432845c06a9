"""Which tests run where, and the fixtures that every test may use."""

import gc
import os
from unittest import mock

import pytest
from django.core.cache import cache
from django.utils import translation
from hypothesis import HealthCheck, settings

from tests.copied_rows import run_or_copy
from tests.town import Town, account, command

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


# These start real processes or go through very many cases, and are left to `make test-slow`.
SLOW_TESTS = (
    "tests/processes/",
    "tests/config/pages/test_access.py",
    "tests/config/pages/test_links_do_nothing.py",
    "tests/billing/orders/test_stateful.py",
    "tests/billing/test_stateful.py",
    "tests/billing/test_twin_accounts.py",
)
# These rest on locks, triggers, migrations, bulk writes or unusual queries, so they run on PostgreSQL too.
DATABASE_TESTS = (
    "tests/processes/test_at_once.py",
    "tests/processes/test_bucket.py::test_a_web_server_and_a_worker_share_no_folder",
    "tests/processes/test_counter_during_work.py",
    "tests/processes/test_faults.py",
    "tests/processes/test_field_work.py::test_two_people_who_close_an_order_at_once_post_one_fee",
    "tests/processes/test_getting_paid.py",
    "tests/processes/test_ledger_upgrade.py::test_the_first_releases_ledger_gains_its_columns_and_stays_frozen[backup]",
    "tests/processes/test_money_pages.py",
    "tests/processes/test_operating.py",
    "tests/processes/test_upgrades.py::test_a_released_backup_restores",
    "tests/accounts/imports/test_readings.py",
    "tests/accounts/imports/test_staged_readings.py",
    "tests/accounts/imports/test_write_lock.py",
    "tests/accounts/test_search.py",
    "tests/billing/accounting/test_books.py",
    "tests/billing/accounting/test_finance.py",
    "tests/billing/receivables/test_open_items.py",
    "tests/billing/reports/",
    "tests/billing/accounting/test_funds.py",
    "tests/billing/bills/test_flags.py",
    "tests/billing/bills/test_frequency.py",
    "tests/billing/bills/test_rebill.py",
    "tests/billing/bills/test_runs.py",
    "tests/billing/bills/test_run_statements.py",
    "tests/billing/bills/test_stored_flags.py",
    "tests/billing/bills/test_volume_corrections.py::test_the_remainder_follows_a_rebill",
    "tests/billing/conversion/test_trial.py",
    "tests/billing/leaks/test_pages.py",
    "tests/billing/ledger/test_allocations.py",
    "tests/billing/ledger/test_ledger_migration.py",
    "tests/billing/ledger/test_totals.py",
    "tests/billing/studies/test_impact.py",
    "tests/billing/studies/test_shortcuts.py",
    "tests/billing/orders/test_office_pages.py",
    "tests/billing/orders/test_shutoffs.py",
    "tests/billing/payments/test_payments_taken_back.py",
    "tests/billing/receivables/test_penalties.py::test_each_stage_comes_on_its_day_and_only_once",
    "tests/billing/test_stateful.py",
    "tests/common/test_stored_files.py",
    "tests/common/test_caching.py",
    "tests/config/pages/test_access.py::test_staff_open_what_their_role_allows_and_nothing_else[administrator]",
    "tests/config/test_migrations.py::test_the_squashed_migrations_make_every_column_index_and_constraint",
    "tests/tariffs/test_approval.py",
)


def pytest_addoption(parser):
    parser.addoption(
        "--every-test", action="store_true", help="on PostgreSQL, run all tests and not only DATABASE_TESTS"
    )


def runs_on_this_database(item):
    needs_postgres = item.get_closest_marker("postgres") is not None
    if not os.environ.get("TEST_DATABASE_URL"):
        return not needs_postgres
    return needs_postgres or item.nodeid.startswith(DATABASE_TESTS) or item.config.getoption("--every-test")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.nodeid.startswith(SLOW_TESTS):
            item.add_marker(pytest.mark.slow)
    config.hook.pytest_deselected(items=[item for item in items if not runs_on_this_database(item)])
    items[:] = [item for item in items if runs_on_this_database(item)]
    # Side by side, the tests of an upgraded release go to one worker, which upgrades it once for all of them.
    items.sort(key=lambda item: "upgrade_once" not in item.fixturenames)


def pytest_collection_finish():
    # Without this, the garbage collector keeps walking all of Django and every test module.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"No test may be skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def trust_the_test_database():
    """Keep each command from reading every migration. tests/processes/ covers a database that is not up to date."""
    with mock.patch("common.commands.require_migrated"):
        yield


@pytest.fixture
def home(settings, tmp_path):
    """A folder for the test's files. The installation's own folder is inside it, and the cache is empty."""
    cache.clear()
    settings.METERBOOK_HOME = tmp_path / "home"
    settings.MEDIA_ROOT = tmp_path / "home" / "uploads"
    return tmp_path


@pytest.fixture
def town(db, home):
    """Rochelle, with its rate book and a factor of zero for each month of 2026."""

    def load_rochelle():
        zero_factors = {f"2026-{month:02}": "0" for month in range(1, 13)}
        Town("rmu", home).factors(**zero_factors)

    run_or_copy(name="Rochelle with factors", load=load_rochelle)
    return Town("rmu", home, book=False)


@pytest.fixture
def sampleton(db, home):
    """Sampleton, with its rate book and no factors."""
    return Town("sample", home)


@pytest.fixture
def elsewhere(town):
    """Another utility in the same installation, with Rochelle's rates and one account."""
    rate_book = command("export_ratebook", "rmu").replace('"rmu"', '"elm"').replace("Rochelle", "Elm")
    other = Town("elm", town.folder, book=town.file(rate_book))
    other.accounts(account("9", name="Example Stranger"))
    return other


@pytest.fixture(autouse=True)
def _back_to_english():
    """A request leaves its language active in the thread, where the next test would find it."""
    yield
    translation.deactivate()


@pytest.fixture
def rules_drawn_by_weasyprint(monkeypatch):
    """Leave out the one shortcut that changes a PDF's bytes."""
    from common.files.typesetting import shortcuts  # noqa: PLC0415 - slow to import

    others = [(owner, name, stand_in) for owner, name, stand_in in shortcuts.STAND_INS if name != "draw_border"]
    monkeypatch.setattr(shortcuts, "STAND_INS", others)
