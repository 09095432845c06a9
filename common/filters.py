"""Template filters for amounts and dates. They are built in to every template."""

from datetime import date
from decimal import Decimal

from django import template
from django.utils.html import format_html

from common import money
from common.periods import DAY, Month
from common.tables.writing import Link, Money

register = template.Library()


@register.filter
def cents(value: int | None) -> str:
    return "" if value is None else money.dollars(money.from_cents(value))


@register.filter
def dollars(value: str | Decimal) -> str:
    return money.dollars(Decimal(value))


@register.filter
def number(value: str | int | Decimal | None) -> str:
    return "" if value is None or value == "" else money.number(Decimal(value))


@register.filter
def percent(fraction: str | Decimal) -> str:
    return f"{money.number(Decimal(fraction) * 100)}%"


@register.filter
def month_name(month: str | Month) -> str:
    return Month.parse(str(month)).name


@register.filter
def day(value: str | date | None) -> str:
    found = date.fromisoformat(value) if value and isinstance(value, str) else value
    return f"{found:%b} {found.day}, {found.year}" if isinstance(found, date) else ""


@register.filter
def day_before(value: date) -> date:
    return value - DAY


@register.filter
def cell(value: object) -> str:
    """Show one cell of a sheet."""
    if isinstance(value, Link):
        return format_html('<a class="link" href="{}">{}</a>', value.url, value.text)
    if isinstance(value, Money):
        return money.dollars(money.round_money(value))
    if isinstance(value, int | Decimal):
        return number(value)
    return day(value) if isinstance(value, date) else "" if value is None else str(value)


@register.filter
def is_number(value: object) -> bool:
    return isinstance(value, int | Decimal)
