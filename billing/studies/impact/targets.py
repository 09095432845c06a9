"""Drafting the prices that meet a revenue goal. Each guess rates the last 12 billed months with the real engine."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

from django.db import transaction

from accounts.models import Account
from billing.bills.replay import History
from billing.models import Job
from billing.studies.impact.records import Goal, Solution, StudyArguments
from billing.studies.impact.search import least_step_reaching
from billing.studies.impact.window import ACCOUNTS_PER_CHUNK, StudyWindow
from common.access import Actor
from common.db.queries import chunks
from common.errors import Refusal
from common.money import ZERO, number, round_to, to_cents
from common.progress import Progress
from common.web.filters import cents
from tariffs.models import Utility, Version
from tariffs.operations.drafts import save_draft
from tariffs.operations.ordinances import start_ordinance
from tariffs.operations.publishing import lock_book
from tariffs.queries import for_engine, published_book, rules_of, version_in_force
from tariffs.rating import RateBook, Rated
from tariffs.rating.book import Rules
from tariffs.rating.price_list import dollar_prices, with_prices

STEPS_A_PERCENT = 100  # The search moves in hundredths of a percent.
LOWEST_STEP = -100 * STEPS_A_PERCENT


class OutOfReach(Refusal):
    """The charges that may move cannot bring the revenue that is asked for."""


def revenue_cents(bill: Rated) -> int:
    """Return what the utility keeps of a bill. A tax is owed to someone else."""
    return to_cents(sum([line.amount for line in bill.amounts if line.kind != "tax"], ZERO))


def _percent(step: int) -> Decimal:
    return Decimal(step) / STEPS_A_PERCENT


@dataclass
class _Year:
    """A utility's billed year at the prices of `bases`, and what changing some of them would gain."""

    utility: Utility
    goal: Goal
    bases: Sequence[Version]
    progress: Progress

    def __post_init__(self) -> None:
        self.book = published_book(self.utility)
        self.window = StudyWindow(self.utility)
        self.codes = self._codes_reached()
        self.gains_by_prices: dict[str, int] = {}
        self.account_ids: list[int] = []  # those with a service on a rate that changes
        self.before_cents = 0  # of the rates that the goal is for
        self.reached_cents = 0  # of the services on a rate that changes
        self._rate_as_it_stands()

    def _codes_reached(self) -> set[str]:
        """Return the chosen rates, and those that are billed as one of them."""
        chosen = {base.schedule.code for base in self.bases}
        return chosen | {
            code
            for code, versions in self.book.schedules.items()
            if any(getattr(version.rules, "billed_as", None) in chosen for version in versions)
        }

    def rules_at(self, step: int) -> list[Rules]:
        rules = []
        for base in self.bases:
            moving = [price for price in dollar_prices(rules_of(base)) if price.key in self.goal.prices[base.pk]]
            rules.append(with_prices(rules_of(base), {price.path: price.raised_by(_percent(step)) for price in moving}))
        return rules

    def _book_at(self, step: int) -> RateBook:
        book = self.book
        for base, rules in zip(self.bases, self.rules_at(step), strict=True):
            book = book.always(base.schedule.code, replace(for_engine(base), rules=rules))
        return book

    def _histories(self, account_ids: Sequence[int], *, on_any_rate: bool = False) -> Iterator[History]:
        """Yield the years of some accounts' services that are on a rate that changes, or else on any rate."""
        done_count = 0
        for batch in chunks(account_ids, ACCOUNTS_PER_CHUNK):
            yield from self.window.histories(self.book, batch, rates=None if on_any_rate else self.codes)
            done_count += len(batch)
            self.progress(f"Trying prices, round {len(self.gains_by_prices) + 1}", done_count, len(account_ids))

    def _is_reached(self, history: History) -> bool:
        return any(terms.rate in self.codes for terms in history.service.terms)

    def _rate_as_it_stands(self) -> None:
        book = self._book_at(0)
        all_ids = list(Account.objects.filter(utility=self.utility).order_by("pk").values_list("pk", flat=True))
        reached_ids = set()
        for history in self._histories(all_ids, on_any_rate=self.goal.of_whole_utility):
            bills = [bill for bill in history.rated(book) if isinstance(bill, Rated)]
            counted = [bill for bill in bills if self.goal.of_whole_utility or bill.heading.code in self.codes]
            self.before_cents += sum(map(revenue_cents, counted))
            if self._is_reached(history):
                reached_ids.add(history.account_id)
                self.reached_cents += sum(map(revenue_cents, bills))
        self.account_ids = sorted(reached_ids)
        self.gains_by_prices[self._prices_at(0)] = 0

    def _prices_at(self, step: int) -> str:
        """Many steps round to the same prices, and those are rated only once."""
        return repr([rules.data() for rules in self.rules_at(step)])

    @cached_property
    def _kept_histories(self) -> list[History]:
        """Return the histories, where they are few enough to hold in memory between rounds."""
        return list(self._histories(self.account_ids)) if len(self.account_ids) <= ACCOUNTS_PER_CHUNK else []

    def gain_cents(self, step: int) -> int:
        prices = self._prices_at(step)
        if prices not in self.gains_by_prices:
            book = self._book_at(step)
            reached = self._kept_histories or self._histories(self.account_ids)
            bills = (bill for history in reached for bill in history.rated(book) if isinstance(bill, Rated))
            self.gains_by_prices[prices] = sum(map(revenue_cents, bills)) - self.reached_cents
        return self.gains_by_prices[prices]


def draft_to_goal(job: Job, *, goal: Goal, actor: Actor, progress: Progress) -> None:
    """Find the prices, save them as a draft, and make that draft the subject of the job."""
    bases = _bases(goal)
    year = _Year(utility=job.utility, goal=goal, bases=bases, progress=progress)
    if not year.reached_cents:
        raise OutOfReach("Nobody was billed on those rates in the last 12 months. Choose rates that have customers.")
    needed_cents = _needed_cents(goal, before_cents=year.before_cents)
    step = _solve(year, needed_cents)
    solution = Solution(
        percent=_percent(step),
        before_cents=year.before_cents,
        goal_cents=year.before_cents + needed_cents,
        after_cents=year.before_cents + year.gain_cents(step),
    )
    # The drafts and the job's note of them are saved together, so a job that is done twice drafts once.
    with transaction.atomic():
        lock_book(job.utility)
        _bases(goal)
        arguments = _save_drafts(year, step=step, solution=solution, actor=actor)
        job.arguments = arguments.model_dump(mode="json")
        job.save(update_fields=["arguments"])


def _bases(goal: Goal) -> list[Version]:
    bases = list(Version.objects.filter(pk__in=goal.prices).select_related("schedule").order_by("schedule__code"))
    for base in bases:
        if version_in_force(base.schedule, goal.effective_from) != base:
            raise Refusal(f"Another version of {base.schedule.title} has been published meanwhile. Set the goal again.")
    return bases


def _needed_cents(goal: Goal, *, before_cents: int) -> int:
    if goal.kind == "amount":
        return to_cents(goal.figure) - before_cents
    if goal.kind == "increase":
        return to_cents(goal.figure)
    return int(round_to(before_cents * goal.figure / 100, Decimal(1)))


def _solve(year: _Year, needed_cents: int) -> int:
    """Return the lowest step whose rounded prices bring at least the goal."""
    if not needed_cents:
        raise Refusal(f"Revenue is already {cents(year.before_cents)}, so no price has to change.")
    most_steps = int(year.goal.most_percent * STEPS_A_PERCENT)
    furthest = most_steps if needed_cents > 0 else max(-most_steps, LOWEST_STEP)
    furthest_cents = year.gain_cents(furthest)
    if not furthest_cents:
        raise OutOfReach(
            "Changing those charges changes nobody's bill, so no draft was made. Let other charges move, "
            "or allow a larger change."
        )
    falls_short = furthest_cents < needed_cents if needed_cents > 0 else furthest_cents > needed_cents
    if falls_short:
        raise OutOfReach(
            f"Those charges cannot reach the goal of {cents(year.before_cents + needed_cents)}, so no draft was made. "
            f"Changing them by {number(_percent(furthest))}% takes revenue from {cents(year.before_cents)} to "
            f"{cents(year.before_cents + furthest_cents)}, which misses it by "
            f"{cents(abs(needed_cents - furthest_cents))}. Let more charges move, allow a larger change, "
            "or change the goal."
        )
    if furthest_cents == needed_cents < 0:
        return furthest
    low, high = sorted((0, furthest))
    step = least_step_reaching(needed_cents, low=low, high=high, gain_cents=year.gain_cents)
    if not year.gain_cents(step):
        raise OutOfReach("The goal is nearer than the last printed place of those prices. Ask for a larger change.")
    return step


def _save_drafts(year: _Year, *, step: int, solution: Solution, actor: Actor) -> StudyArguments:
    """Save one rate's prices as a draft, or several rates' as an ordinance."""
    goal = year.goal
    why = goal.why or f"To bring revenue of {cents(solution.goal_cents)} a year"
    drafts = [
        save_draft(
            version=Version(utility=year.utility, schedule=base.schedule),
            effective_from=goal.effective_from,
            rules=rules,
            reason=why,
            why=why,
            actor=actor,
            allow_flaws=True,  # Only prices change here, so any flaw was there before. Approval still refuses it.
        )
        for base, rules in zip(year.bases, year.rules_at(step), strict=True)
        if rules != rules_of(base)
    ]
    if len(drafts) == 1:
        return StudyArguments(version=drafts[0].pk, goal=goal, solution=solution)
    name = f"Rates from {goal.effective_from}"
    ordinance = start_ordinance(utility=year.utility, name=name, drafts=drafts, why=why, actor=actor)
    return StudyArguments(ordinance=ordinance.pk, goal=goal, solution=solution)
