import pytest
import time_machine


@pytest.fixture
def clock():
    """Start on 2 February 2026. Call it with a day of that year, such as 03-01, to move on."""
    with time_machine.travel("2026-02-02 18:00Z") as traveller:
        yield lambda day: traveller.move_to(f"{'2026-' * (len(day) == 5)}{day} 18:00Z")


@pytest.fixture
def billed(clock, town):
    """Homes 1 to 3 each owe $104.00 for January, due on 22 February, and use 1,000 kWh a month."""
    for number in "123":
        town.home(number, kwh=[1000] * 4, email=f"{number}@example.org")
    town.issue("2026-01")
    return town
