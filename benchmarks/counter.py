"""A payment at the counter while other work goes on, against one while nothing does.

Payments are taken over HTTP, one after another. Each is two forms: one looks the account up, and one takes the
money. The work runs in another process, and only the payments that overlap it count. While one is kept waiting no other
begins, so one long wait hardly moves the 95th percentile. The longest is therefore given too.
"""

import math
import re
import statistics
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http import HTTPStatus
from http.client import HTTPConnection
from itertools import cycle
from typing import NamedTuple
from urllib.parse import urlencode
from uuid import uuid4

from benchmarks.browsing import Page, Visit, fetch, served
from benchmarks.figure import Figure
from benchmarks.installation import Database
from benchmarks.town.building import Town, realistic_town

ACCOUNT_COUNT = 5000
MONTH_COUNT = 3
IDLE_PAYMENTS = 9
CLERK_COUNT = 20
MOST_FORMS = 4
COUNTER_PATH = "/admin/counter/"
HIDDEN_INPUT = re.compile(r'<input type="hidden" name="(\w+)"(?: value="([^"]*)")?')
LOT_STRIDE = 37  # The customers come from all over town, and so from every batch of the other work.
# Each is a function in `counter_work`, with what it is called in the table. They come in the order of a month's work.
FILES_BEFORE_THE_RUN = {"reads": "a month's register reads", "intervals": "a month's hourly intervals"}
JOBS = {"run": "drafting and issuing", "daily": "the daily job", "backup": "a backup"}
FILES_AFTER_THE_RUN = {
    "lockbox": "a day's lockbox file",
    "payments": "a file of payments for half the town",
    "accounts": "a tenth as many new accounts",
    "history": "those accounts' past usage",
}


class Payment(NamedTuple):
    began: float
    ended: float

    @property
    def milliseconds(self) -> float:
        return 1000 * (self.ended - self.began)


class Counter:
    """The page lists its clerk's receipts, so several clerks take turns, and none has more than in a real day."""

    def __init__(self, town: Town, *, port: int) -> None:
        session_keys = town.site.call("counter_work.sign_in_clerks", clerk_count=CLERK_COUNT)
        self.visits = cycle(Visit(port=port, path=COUNTER_PATH, session_key=key) for key in session_keys)
        self.blank_form = _hidden_inputs(fetch(next(self.visits)))
        lots = town.lots
        scattered_lots = [lots[place * LOT_STRIDE % len(lots)] for place in range(len(lots))]
        self.account_numbers = cycle(lot.account_number(at_start_of=town.next_month) for lot in scattered_lots)

    def take_payment(self) -> Payment:
        visit = next(self.visits)
        answers = {"account": next(self.account_numbers), "amount": "5.00", "method": "cash", "token": uuid4().hex}
        began = time.time()
        page = self._send(visit, self.blank_form | answers)
        # The account is shown first, and once more if a bill or a payment has changed its balance since.
        for _ in range(MOST_FORMS):
            page = self._send(visit, _hidden_inputs(page) | answers)
            if page.status == HTTPStatus.FOUND:
                return Payment(began=began, ended=time.time())
        sys.exit(f"The counter answered {page.status}, and took no payment.")

    def _send(self, visit: Visit, form: dict[str, str]) -> Page:
        headers = {
            "Cookie": f"sessionid={visit.session_key}; csrftoken={self.blank_form['csrfmiddlewaretoken']}",
            "Content-Type": "application/x-www-form-urlencoded",
        }
        with closing(HTTPConnection("127.0.0.1", visit.port)) as connection:
            connection.request("POST", visit.path, body=urlencode(form), headers=headers)
            response = connection.getresponse()
            return Page(status=response.status, text=response.read().decode())


def _hidden_inputs(page: Page) -> dict[str, str]:
    return dict(HIDDEN_INPUT.findall(page.text))


def _payments_during(work: str, *, title: str, counter: Counter, town: Town, **arguments: object) -> Figure:
    idle_ms = statistics.median(counter.take_payment().milliseconds for _ in range(IDLE_PAYMENTS))
    payments = []
    with ThreadPoolExecutor() as office:
        working = office.submit(town.site.call, "counter_work.time_work", work=work, **town.arguments, **arguments)
        while not working.done():
            payments.append(counter.take_payment())
    began, ended = working.result()
    during_ms = sorted(payment.milliseconds for payment in payments if payment.ended > began and payment.began < ended)
    return Figure(
        work=f"a payment during {title} (95th percentile of {len(during_ms)}; longest {during_ms[-1]:,.0f} ms)",
        result=during_ms[math.ceil(0.95 * len(during_ms)) - 1],
        unit="ms",
        baseline=idle_ms,
        baseline_name="idle",
        at_most_times=5,
    )


def _during_files(files: dict[str, str], *, counter: Counter, town: Town) -> Iterator[Figure]:
    for work, name in files.items():
        yield _payments_during(work, title=f"the preview of {name}", counter=counter, town=town, preview=True)
        yield _payments_during(work, title=f"the import of {name}", counter=counter, town=town, preview=False)


def measure(*, shrink: int, database: Database) -> Iterator[Figure]:
    with (
        realistic_town(account_count=ACCOUNT_COUNT // shrink, month_count=MONTH_COUNT, database=database) as town,
        served(town.site) as server,
    ):
        town.site.call("counter_work.import_moves", **town.arguments)
        counter = Counter(town, port=server.port)
        yield from _during_files(FILES_BEFORE_THE_RUN, counter=counter, town=town)
        for work, title in JOBS.items():
            yield _payments_during(work, title=title, counter=counter, town=town)
        yield from _during_files(FILES_AFTER_THE_RUN, counter=counter, town=town)
