"""Meters and their readings. A reading is never overwritten: a correction is a new revision."""

from collections.abc import Iterable
from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.db.models import F, Q
from django.utils import timezone

from accounts.models.customers import NUMBER, Premises, Service
from accounts.models.users import User
from common.db.audit import audit_trail
from common.db.fields import ExactField, MonthField, OptionalExactField
from common.db.triggers import Frozen
from tariffs.models import Owned
from tariffs.rating.measures import CCF, GALLONS, KWH, PAST_USAGE_FIGURES, READ_FIGURES, unit_of
from tariffs.rating.units import UNITS, Use, unit_name

FIGURE = RegexValidator(r"^[0-9]{1,12}(\.[0-9]{1,20})?\Z", "Enter a number with no sign or separators, such as 1250.5.")
ABOVE_ZERO = RegexValidator(r"[1-9]", "It must be above zero.")


def _figures_of(row: models.Model, columns: Iterable[str]) -> dict[str, Decimal]:
    figures = {column: getattr(row, column) for column in columns}
    return {column: figure for column, figure in figures.items() if figure is not None}


class Meter(Owned):
    class Kind(models.TextChoices):
        ELECTRIC = "electric"
        WATER = "water"
        GAS = "gas"

    number = models.CharField(max_length=40, validators=[NUMBER])
    premises = models.ForeignKey(
        Premises, models.PROTECT, null=True, blank=True, related_name="meters", help_text="A meter in stock has none."
    )
    kind = models.CharField(max_length=10, choices=Kind, default=Kind.ELECTRIC)
    volume_unit = models.CharField(
        "unit",
        max_length=12,
        choices=[(unit.code, unit.name) for unit in UNITS],
        default="ccf",
        help_text="What the dials of a water or gas meter count.",
    )
    multiplier = ExactField(
        max_length=40,
        default=Decimal(1),
        validators=[FIGURE, ABOVE_ZERO],
        help_text="Applies to register reads, not intervals.",
    )
    dials = models.PositiveSmallIntegerField(
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(12)],
        help_text="How many digits it shows before it rolls over.",
    )
    route = models.CharField(max_length=20, blank=True)
    sequence = models.PositiveIntegerField(null=True, blank=True, help_text="Its place in the route's walking order.")
    location = models.CharField(
        "location notes", max_length=200, blank=True, default="", help_text="For the reader: where it is, and any dog."
    )
    make = models.CharField(max_length=40, blank=True, default="")
    model = models.CharField(max_length=40, blank=True, default="")
    size = models.CharField(max_length=20, blank=True, default="", help_text="Or, for an electric meter, its form.")
    serial = models.CharField("serial number", max_length=40, blank=True, default="")
    radio_id = models.CharField("radio ID", max_length=40, blank=True, default="", help_text="Or its endpoint's ID.")
    made_on = models.DateField("made or bought on", null=True, blank=True)
    retired_on = models.DateField(null=True, blank=True, editable=False)
    history = audit_trail()

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=["utility", "number"], name="meter_number_once"),
            models.UniqueConstraint(
                fields=["utility", "radio_id"],
                condition=~Q(radio_id="") & Q(retired_on=None),
                name="radio_id_once",
                violation_error_message="Another meter has that radio ID.",
            ),
        )

    def __str__(self) -> str:
        return self.number

    @property
    def unit(self) -> str:
        """Return the unit of its readings, as a bill prints it."""
        return unit_of(self.kind) if self.kind == self.Kind.ELECTRIC else unit_name(self.volume_unit)

    @property
    def address(self) -> str:
        """Return the street address where it is or was last set, which one in stock or retired does not have."""
        return self.premises.address if self.premises else ""


class MeterLink(Owned):
    """The days on which a meter measures a service."""

    service = models.ForeignKey(Service, models.PROTECT, related_name="links")
    meter = models.ForeignKey(Meter, models.PROTECT, related_name="links")
    start_date = models.DateField("from")
    end_date = models.DateField("until", null=True, blank=True)
    deduct = models.BooleanField(
        "deduct meter", default=False, help_text="Its water never reaches the sewer, and is taken off the sewer volume."
    )
    history = audit_trail()

    class Meta:
        verbose_name = "meter in service"
        verbose_name_plural = "meters in service"
        constraints = (
            models.CheckConstraint(
                condition=Q(end_date__isnull=True) | Q(end_date__gt=F("start_date")),
                name="link_ends_after_start",
                violation_error_message="A meter must leave a service after it joins it.",
            ),
        )

    def __str__(self) -> str:
        return f"Meter {self.meter.number} on account {self.service.account.number}"


class Reading(Owned):
    """What register reads and days of intervals share: each revision says who entered it, when and why."""

    revision = models.PositiveIntegerField(default=1)
    superseded = models.BooleanField(default=False)
    entered_at = models.DateTimeField(default=timezone.now)
    entered_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    source = models.CharField("reason or source", max_length=300)

    frozen = Frozen("A reading is corrected by a new revision.", but_for=("superseded",), provided="NEW.superseded")

    class Meta:
        abstract = True


class Read(Reading):
    meter = models.ForeignKey(Meter, models.PROTECT, related_name="reads")
    date = models.DateField()
    reading = OptionalExactField(max_length=40, blank=True, validators=[FIGURE], help_text="What the dials show.")
    on_peak_reading = OptionalExactField("on-peak reading", max_length=40, blank=True, validators=[FIGURE])
    kvarh_reading = OptionalExactField(max_length=40, blank=True, validators=[FIGURE])
    received_reading = OptionalExactField(max_length=40, blank=True, validators=[FIGURE])
    kw = OptionalExactField("peak kW", max_length=40, blank=True, validators=[FIGURE], help_text="Since the last read.")
    on_peak_kw = OptionalExactField("on-peak kW", max_length=40, blank=True, validators=[FIGURE])
    kva = OptionalExactField("peak kVA", max_length=40, blank=True, default=None, validators=[FIGURE])
    coincident_kw = OptionalExactField(
        "coincident kW",
        max_length=40,
        blank=True,
        default=None,
        validators=[FIGURE],
        help_text="In the hour of the utility's own peak.",
    )
    estimate = models.CharField("how it was estimated", max_length=200, blank=True)  # empty for a real read

    class Meta:
        verbose_name = "register read"
        constraints = (
            models.UniqueConstraint(fields=["meter", "date"], condition=Q(superseded=False), name="read_once"),
        )
        indexes = (
            models.Index(fields=["meter", "date"], condition=Q(superseded=True), name="read_corrected_by_meter"),
            models.Index(fields=["meter"], condition=~Q(estimate=""), name="read_estimated"),
            models.Index(fields=["-date", "meter", "-revision", "-id"], name="read_newest_first"),
        )

    def __str__(self) -> str:
        return f"Meter {self.meter.number} on {self.date}"

    @property
    def figures(self) -> dict[str, Decimal]:
        """Return the figures that were read, by column."""
        return _figures_of(self, READ_FIGURES)


class IntervalDay(Reading):
    """One local day of one channel, packed. accounts/models/packed_intervals.py has the layout."""

    class Channel(models.IntegerChoices):
        DELIVERED = 0
        RECEIVED = 1
        REACTIVE = 2

    meter = models.ForeignKey(Meter, models.PROTECT, related_name="interval_days")
    channel = models.PositiveSmallIntegerField(choices=Channel)
    date = models.DateField()
    first_at = models.BigIntegerField(help_text="The first slot's start, in seconds since 1970.")
    minutes = models.PositiveSmallIntegerField("minutes a slot")
    wh = models.BinaryField()
    quality = models.BinaryField()

    class Meta:
        verbose_name = "day of intervals"
        verbose_name_plural = "days of intervals"
        constraints = (
            models.UniqueConstraint(
                fields=["meter", "date", "channel"], condition=Q(superseded=False), name="day_once"
            ),
        )
        indexes = (
            models.Index(fields=["meter", "date"], condition=Q(superseded=True), name="day_corrected_by_meter"),
            models.Index(fields=["-date", "meter", "-revision", "-id"], name="day_newest_first"),
        )

    def __str__(self) -> str:
        return f"Meter {self.meter.number} on {self.date}, {self.get_channel_display().lower()}"


class PastMonth(Owned):
    """What a service used in a month that an earlier system billed. Figures are as metered, and already multiplied."""

    service = models.ForeignKey(Service, models.PROTECT, related_name="past_months", db_index=False)
    month = MonthField("revenue month")
    days = models.PositiveSmallIntegerField()
    kwh = OptionalExactField("kWh", max_length=40, blank=True)
    ccf = OptionalExactField("CCF", max_length=40, blank=True)
    gallons = OptionalExactField(max_length=40, blank=True, default=None)
    kw = OptionalExactField("peak kW", max_length=40, blank=True)
    on_peak_kw = OptionalExactField("on-peak kW", max_length=40, blank=True)
    kva = OptionalExactField("peak kVA", max_length=40, blank=True, default=None)
    coincident_kw = OptionalExactField("coincident kW", max_length=40, blank=True, default=None)
    kvarh = OptionalExactField(max_length=40, blank=True)
    history = audit_trail()

    class Meta:
        verbose_name = "month of past usage"
        constraints = (models.UniqueConstraint(fields=["service", "month"], name="past_month_once"),)

    def __str__(self) -> str:
        return f"{self.month} for account {self.service.account.number}"

    @property
    def figures(self) -> dict[str, Decimal]:
        """Return the figures that the month has, by the name of their measure."""
        return _figures_of(self, PAST_USAGE_FIGURES)

    @property
    def used(self) -> Decimal | None:
        """Return the month's use, in the unit that `unit` names."""
        return next((figure for figure in (self.ccf, self.gallons, self.kwh) if figure is not None), None)

    @property
    def unit(self) -> str:
        if self.ccf is not None:
            return CCF
        return KWH if self.gallons is None else GALLONS

    def used_in(self, unit: str) -> Decimal | None:
        """Return the month's use in a unit as a bill prints it. Only a volume is converted."""
        return None if self.used is None else Use(self.used, self.unit).in_unit(unit).quantity


class OpeningCredit(Owned):
    """Generation credit that an earlier system held when a service's billing started here."""

    service = models.ForeignKey(Service, models.PROTECT, related_name="opening_credits")
    amount = ExactField(max_length=40)
    unit = models.CharField(max_length=3)
    lapses_after = MonthField()
    method = models.CharField(max_length=10)
    history = audit_trail()

    def __str__(self) -> str:
        return f"for account {self.service.account.number}"
