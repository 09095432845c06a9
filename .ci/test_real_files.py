"""Other people's published files, with their known answers. They lie beside the project, in ../shared/data."""

import json
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from django.core.management import CommandError

from tests.conftest import home, town  # noqa: F401
from tests.town import command

DATA = Path(__file__).parents[2] / "shared" / "data"
EXPECTED = json.loads((DATA / "expected.json").read_text())["files"]
pytestmark = pytest.mark.usefixtures("db", "home")


def files_in(*folders):
    return pytest.mark.parametrize("name", [name for name in EXPECTED if name.split("/")[0] in folders])


@files_in("urdb")
def test_rate_records(name, tmp_path):
    wanted = EXPECTED[name]
    words = ["--utility", "far", "--code", "X", "--from", "2018-01-01", "--timezone", "UTC", "--publish", DATA / name]
    if wanted["verdict"] == "refuse":
        with pytest.raises(CommandError, match="period 1"):
            command("import_urdb", *words)
        return
    assert "Note." in command("import_urdb", *words) or wanted["verdict"] == "accept"
    hours = (DATA / wanted["bill_load"]).read_text().splitlines()[-8760:]
    rows = (f"{datetime(2018, 1, 1) + timedelta(hours=at)},{kw}" for at, kw in enumerate(hours))
    (tmp_path / "load.csv").write_text("\n".join(["start,kwh", *rows]))
    for bill in wanted["bills"]:
        period = {"start": f"{bill['month']}-01", "end": f"2018-{int(bill['month'][5:]) + 1:02}-01"}
        case = {"utility": "far", "rate": "X", "intervals": "load.csv", "periods": [period]}
        (tmp_path / "case.json").write_text(json.dumps(case))
        got = json.loads(command("quote", tmp_path / "case.json"))["bills"][0]
        assert abs(Decimal(got["total"]) - Decimal(bill["total"])) <= Decimal("0.005") * (len(got["lines"]) + 1)
