import os

import pytest
from django.core.cache import cache
from hypothesis import HealthCheck, settings

from tests.town import Town, account, command

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    if not os.environ.get("TEST_DATABASE_URL"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("postgres")])
        items[:] = [item for item in items if not item.get_closest_marker("postgres")]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"No test may be skipped in CI: {report.longrepr}"
    return report


@pytest.fixture
def home(settings, tmp_path):
    cache.clear()
    settings.METERBOOK_HOME, settings.MEDIA_ROOT = tmp_path / "home", tmp_path / "home" / "uploads"
    return tmp_path


@pytest.fixture
def town(db, home):
    """Rochelle, with its rate book and a factor of zero for each month of 2026."""
    town = Town("rmu", home)
    town.factors(**{f"2026-{month:02}": "0" for month in range(1, 13)})
    return town


@pytest.fixture
def elsewhere(town):
    """Another utility in the same installation, with Rochelle's rates and one account."""
    other = Town(
        "elm",
        town.folder,
        town.file(command("export_ratebook", "rmu").replace('"rmu"', '"elm"').replace("Rochelle", "Elm")),
    )
    other.accounts(account("9", name="Example Stranger"))
    return other
