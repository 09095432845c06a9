"""A service's own readings, for its customer. Nothing from before or after the customer's time at the meter is here."""

import uuid
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple
from urllib.parse import quote
from xml.sax.saxutils import escape
from zoneinfo import ZoneInfo

import numpy as np
from django.utils import timezone

from accounts.estimates import advance
from accounts.packing import DELIVERED, REACTIVE, RECEIVED, WH, PackedDay, Quality
from accounts.queries import stored_days
from accounts.services import LinkedMeter, ServiceFacts, readings_of
from common.periods import DAY, midnight
from tariffs.models import Utility

READING_TYPES = {DELIVERED: (1, 72), RECEIVED: (19, 72), REACTIVE: (1, 73)}  # flowDirection and uom
CUBIC_FEET = 119
QUALITY_CODES = {Quality.ESTIMATED: 8, Quality.FILLED: 9}
ESPI = 'xmlns="http://naesb.org/espi"'


class Slot(NamedTuple):
    start: int
    seconds: int
    wh: int
    quality: int


def own_intervals(
    service: ServiceFacts, first: date = date.min, end: date = date.max
) -> Iterator[tuple[LinkedMeter, dict[int, list[PackedDay]]]]:
    for meter in service.meters:
        since, until = max(first, service.start, meter.start), min(end, service.end, meter.end)
        yield meter, stored_days([meter.id], since, until - DAY)[meter.id] if since < until else {}


def slots_of(day: PackedDay) -> Iterator[Slot]:
    for at, (wh, quality) in enumerate(zip(np.frombuffer(day.wh, WH).tolist(), day.quality, strict=True)):
        if quality != Quality.MISSING:
            yield Slot(day.first_at + at * day.minutes * 60, day.minutes * 60, wh, quality)


def slot_rows(
    service: ServiceFacts, zone: ZoneInfo, first: date = date.min, end: date = date.max
) -> Iterator[tuple[object, ...]]:
    yield "meter", "start", "minutes", "kwh", "received_kwh", "quality"
    for meter, channels in own_intervals(service, first, end):
        found: dict[tuple[int, int], dict[int, Slot]] = {}
        for channel in (DELIVERED, RECEIVED):
            for slot in (slot for day in channels.get(channel, ()) for slot in slots_of(day)):
                found.setdefault(slot[:2], {})[channel] = slot
        for (start, seconds), slots in sorted(found.items()):
            kwh = (
                Decimal(slots[channel].wh).scaleb(-3) if channel in slots else None for channel in (DELIVERED, RECEIVED)
            )
            quality = "actual" if all(slot.quality == Quality.ACTUAL for slot in slots.values()) else "estimated"
            yield meter.number, datetime.fromtimestamp(start, zone).isoformat(), seconds // 60, *kwh, quality


def _periods(service: ServiceFacts, meter: LinkedMeter, zone: ZoneInfo) -> dict[int, list[list[Slot]]]:
    """Return a register meter's use between reads, as one block for each direction."""
    reads = readings_of(
        {meter.id: max(service.start, meter.start)}, min(service.end, meter.end), intervals=False
    ).reads[meter.id]
    found: dict[int, list[list[Slot]]] = {}
    for channel, register in ((DELIVERED, "reading"), (RECEIVED, "received_reading")):
        for before, read in pairwise(reads):
            if (turned := advance(before, read, register, meter.dials)) is not None:
                start, end = midnight(before.date, zone), midnight(read.date, zone)
                value = round(turned * Decimal(meter.multiplier) * (100 if meter.kind == "water" else 1000))
                slot = Slot(
                    start, end - start, value, Quality.ESTIMATED if read.estimate or before.estimate else Quality.ACTUAL
                )
                found.setdefault(channel, [[]])[0].append(slot)
    return found


def _entry(address: str, title: str, content: str, *related: str) -> str:
    links = [("self", address), ("up", address.rpartition("/")[0]), *(("related", link) for link in related)]
    marks = "".join(f'<link rel="{rel}" href="{link}"/>' for rel, link in links)
    stamp = f"<updated>{timezone.now():%Y-%m-%dT%H:%M:%SZ}</updated>"
    name = f"<id>{uuid.uuid5(uuid.NAMESPACE_URL, address).urn}</id>"
    return f"<entry>{name}{marks}<title>{escape(title)}</title><content>{content}</content>{stamp}</entry>\n"


def _block(slots: list[Slot]) -> str:
    def span(start: int, seconds: int) -> str:
        return f"<duration>{seconds}</duration><start>{start}</start>"

    readings = "".join(
        "<IntervalReading>"
        + (
            f"<ReadingQuality><quality>{code}</quality></ReadingQuality>"
            if (code := QUALITY_CODES.get(Quality(slot.quality)))
            else ""
        )
        + f"<timePeriod>{span(slot.start, slot.seconds)}</timePeriod><value>{slot.wh}</value></IntervalReading>"
        for slot in slots
    )
    whole = span(slots[0].start, slots[-1].start + slots[-1].seconds - slots[0].start)
    return f"<IntervalBlock {ESPI}><interval>{whole}</interval>{readings}</IntervalBlock>"


def green_button(service: ServiceFacts, utility: Utility) -> Iterator[str]:
    """Yield a Green Button feed, with a usage point for each meter."""
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<feed xmlns="http://www.w3.org/2005/Atom">'
    yield f"<id>{uuid.uuid4().urn}</id><title>{escape(utility.name)}</title>"
    yield f"<updated>{timezone.now():%Y-%m-%dT%H:%M:%SZ}</updated>\n"
    for meter, days in own_intervals(service):
        point, water = f"UsagePoint/{quote(meter.number)}", meter.kind == "water"
        category = f"<UsagePoint {ESPI}><ServiceCategory><kind>{2 * water}</kind></ServiceCategory></UsagePoint>"
        yield _entry(point, meter.number, category, f"{point}/MeterReading")
        channels = {channel: [list(slots_of(day)) for day in own] for channel, own in days.items()} or _periods(
            service, meter, utility.zone
        )
        for channel, blocks in channels.items():
            (flow, uom), metering = READING_TYPES[channel], f"{point}/MeterReading/{channel}"
            kind = f"ReadingType/{meter.id}-{channel}"
            fields = {
                "accumulationBehaviour": 4,
                "commodity": 9 if water else 1,
                "flowDirection": flow,
                "powerOfTenMultiplier": 0,
                "uom": CUBIC_FEET if water else uom,
            }
            yield _entry(metering, "", f"<MeterReading {ESPI}/>", f"{metering}/IntervalBlock", kind)
            yield _entry(
                kind, "", f"<ReadingType {ESPI}>{''.join(f'<{k}>{v}</{k}>' for k, v in fields.items())}</ReadingType>"
            )
            yield from (
                _entry(f"{metering}/IntervalBlock/{slots[0].start}", "", _block(slots)) for slots in blocks if slots
            )
    yield "</feed>\n"
