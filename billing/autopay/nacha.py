"""The NACHA format: records of 94 characters, in blocks of ten."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import groupby
from typing import NamedTuple

from billing.fixed_width import Record, records_of
from common.errors import BadFile
from common.tables.reading import Source

WIDTH = 94
LARGEST_CENTS = 10**10 - 1
DEBIT_CODES = {"checking": "27", "savings": "37"}
# Letters that are not a plain letter with an accent.
SPELT = str.maketrans({"Æ": "AE", "Œ": "OE", "Ø": "O", "Ł": "L", "Đ": "D", "Ð": "D", "Þ": "TH", "’": "'", "–": "-"})
# The kinds of record that may follow each.
FOLLOWS = {"": "1", "1": "59", "5": "68", "6": "678", "7": "678", "8": "59", "9": "1"}


class Origin(NamedTuple):
    name: str
    company_id: str
    bank_routing: str
    bank_name: str


class Order(NamedTuple):
    """One debit."""

    entry_class: str
    trace: str
    kind: str
    routing: str
    bank_account: str
    cents: int
    account: str
    name: str


class Item(NamedTuple):
    """One entry of a file that was read, with what its return or change addenda say."""

    entry_class: str
    transaction: str
    cents: int
    trace: str
    code: str = ""
    original_trace: str = ""
    corrected: str = ""

    @property
    def is_debit(self) -> bool:
        return self.transaction[1] >= "5"


def _text(words: str, width: int) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", words).upper().translate(SPELT) if not unicodedata.combining(c))
    return " ".join(re.sub(r"[^!-~]", " ", "".join(letters)).split())[:width].ljust(width)


def _totals(orders: Sequence[Order]) -> str:
    return f"{sum(int(o.routing[:8]) for o in orders) % 10**10:010}{sum(o.cents for o in orders):012}{0:012}"


def written(origin: Origin, orders: Sequence[Order], effective: date, made: datetime, nth_today: int) -> bytes:
    """Write a file of debits, given in order of entry class and trace number."""
    bank, company = origin.bank_routing[:8], origin.company_id.ljust(10)
    modifier = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"[nth_today % 36]
    lines = [
        f"101 {origin.bank_routing}{origin.company_id:>10}{made:%y%m%d%H%M}{modifier}094101"
        f"{_text(origin.bank_name, 23)}{_text(origin.name, 23)}"
    ]
    batches = [list(group) for _, group in groupby(orders, lambda order: order.entry_class)]
    for number, batch in enumerate(batches, 1):
        entry_class = batch[0].entry_class
        lines.append(
            f"5225{_text(origin.name, 16)}{'':20}{company}{entry_class}{'UTILITY':10}{'':6}{effective:%y%m%d}"
            f"{'':3}1{bank}{number:07}"
        )
        for order in batch:
            name = _text(order.name, 22).strip() or _text(f"Account {order.account}", 22)
            lines.append(
                f"6{DEBIT_CODES[order.kind]}{order.routing}{order.bank_account:17}{order.cents:010}"
                f"{_text(order.account, 15)}{name:22}{'R' * (entry_class == 'WEB'):2}0{order.trace}"
            )
        lines.append(f"8225{len(batch):06}{_totals(batch)}{company}{'':25}{bank}{number:07}")
    blocks = len(lines) // 10 + 1
    lines.append(f"9{len(batches):06}{blocks:06}{len(orders):08}{_totals(orders)}")
    lines += ["9" * WIDTH] * (blocks * 10 - len(lines))
    return "".join(f"{line:{WIDTH}}\n" for line in lines).encode("ascii")


def _controls(records: Sequence[Record], start: int, width: int) -> Iterator[tuple[int, int, str, int]]:
    entries, at = [record for record in records if record.text[0] == "6"], start + width
    sides = [sum(e.digits(29, 39, "the amount") for e in entries if (e.text[2] >= "5") == debit) for debit in (1, 0)]
    yield start, at, "the count of entries", sum(record.text[0] in "67" for record in records)
    yield at, at + 10, "the entry hash", sum(entry.digits(3, 11, "the routing number") for entry in entries)
    yield at + 10, at + 22, "the total of debits in cents", sides[0]
    yield at + 22, at + 34, "the total of credits in cents", sides[1]


def items_in(source: Source) -> list[Item]:
    """Read a file whose records are in order and whose control totals hold."""
    records = [record for record in records_of(source, WIDTH) if record.text.strip().strip("9")]
    if not records or not re.match(r"1.{33}094", records[0].text):
        raise BadFile(f"{source.name} is not a NACHA file: it does not begin with a file header.")
    items: list[Item] = []
    last, opened = "", dict[str, int]()
    for at, record in enumerate(records):
        kind, text = record.text[0], record.text
        if kind not in FOLLOWS[last] or len(text.rstrip()) > WIDTH:
            raise record.fault(f"the record is out of order, or is longer than {WIDTH} characters.")
        last, opened[kind] = kind, at
        if kind == "6":
            transaction, cents = (
                f"{record.digits(1, 3, 'the transaction code'):02}",
                record.digits(29, 39, "the amount"),
            )
            items.append(Item(records[opened["5"]].text[50:53], transaction, cents, text[79:94]))
        elif text[:3] in ("798", "799"):
            if not re.fullmatch(r"(98C|99R)[0-9]{2}", text[1:6]):
                raise record.fault("the addenda have no return or change code.")
            original = f"{record.digits(6, 21, 'the original trace number'):015}"
            corrected = text[35:64].rstrip() if text[3] == "C" else ""
            items[-1] = items[-1]._replace(code=text[3:6], original_trace=original, corrected=corrected)
        elif kind == "8":
            record.must_total(*_controls(records[opened["5"] : at], 4, 6))
        elif kind == "9":
            record.must_total(*_controls(records[opened["1"] : at], 13, 8))
    if last != "9":
        raise records[-1].fault("the file is cut short, with no file control record.")
    return items
