"""Accounts, services, meters and their readings."""

from functools import cached_property
from typing import Any, ClassVar

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import exceptions, serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.response import Response

from accounts.imports.reads import import_reads
from accounts.metering.exports import slot_rows
from accounts.metering.operations import enter_read
from accounts.metering.service_facts import services_of
from accounts.models import Account, Customer, Meter, MeterLink, Read, Service, ServiceTerms
from api.base import Day, Dollars, Figure, Resource
from billing.ledger.queries import OWED
from common.access import can
from common.db.fields import exact_text
from common.files.encoding import encoding_named
from common.files.sources import Source
from common.periods import zone_named
from common.permissions import Permission
from common.uploads import on_disk
from portal.operations import ACCOUNT_FIELDS, update_contact
from tariffs.queries import utility_coded
from tariffs.rating.measures import MAIN_REGISTER, READ_FIGURES

MAX_READS = 1000
MAX_UPLOAD_MB = 100
MAX_UPLOAD_BYTES = MAX_UPLOAD_MB * 1024 * 1024
MAX_USAGE_DAYS = 62
CONTACT_DETAILS = ("email", "phone", "mail_address", "mail_city", "mail_state", "mail_zip")


class AccountSerializer(serializers.ModelSerializer):
    utility = serializers.CharField(source="utility.code", read_only=True)
    name = serializers.CharField(source="customer.name", read_only=True)
    email = serializers.EmailField(source="customer.email", allow_blank=True, max_length=254)
    phone = serializers.CharField(source="customer.phone", allow_blank=True, max_length=40)
    language = serializers.ChoiceField(Customer.LANGUAGES, source="customer.language")
    balance = Dollars()

    class Meta:
        model = Account
        fields = (
            "id",
            "utility",
            "number",
            "name",
            "email",
            "phone",
            "language",
            "cycle",
            "billed_every",
            "penalty_exempt",
            "balance",
            *ACCOUNT_FIELDS,
        )
        read_only_fields = ("number", "cycle", "billed_every", "penalty_exempt")

    @cached_property
    def guest_account_ids(self) -> set[int]:
        user = self.context["request"].user
        return set(user.access.filter(guest=True).values_list("account", flat=True))

    def to_representation(self, account: Account) -> dict[str, Any]:
        """Leave the holder's contact details blank for a guest, as the portal does."""
        data: dict[str, Any] = super().to_representation(account)
        is_staff = can(self.context["request"].user, Permission.VIEW_CUSTOMERS, account.utility_id)
        if not is_staff and account.pk in self.guest_account_ids:
            return data | dict.fromkeys(CONTACT_DETAILS, "")
        return data


def _balance_cents() -> Coalesce:
    """Return the expression for what an account owes, so that a list needs no query for each row."""
    return Coalesce("ledger_balance__owed_cents", 0, output_field=OWED.output_field)


class Accounts(Resource):
    queryset = Account.objects.select_related("utility", "customer").annotate(balance=_balance_cents())
    serializer_class = AccountSerializer
    permission = Permission.VIEW_CUSTOMERS
    account_path = "pk"
    write_scope = "accounts"
    filters: ClassVar = {"utility": "utility__code", "number": "number", "name": "customer__name__icontains"}

    def partial_update(self, request: Any, pk: str) -> Response:
        account = self.get_object()
        account_values = self.typed(AccountSerializer, partial=True)
        customer_values = account_values.pop("customer", {})
        update_contact(account=account, values=customer_values | account_values, actor=request.user)
        updated_account = self.get_object()
        return Response(self.get_serializer(updated_account).data)


class TermsSerializer(serializers.ModelSerializer):
    rate = serializers.CharField(source="rate.code")

    class Meta:
        model = ServiceTerms
        fields = ("effective_from", "rate", "options")


class MeterLinkSerializer(serializers.ModelSerializer):
    class Meta:
        model = MeterLink
        fields = ("meter", "start_date", "end_date", "deduct")


class ServiceSerializer(serializers.ModelSerializer):
    address = serializers.CharField(source="premises.address")
    terms = TermsSerializer(many=True)
    meters = MeterLinkSerializer(source="links", many=True)

    class Meta:
        model = Service
        fields = ("id", "account", "address", "start_date", "end_date", "terms", "meters")


class SpanSerializer(serializers.Serializer):
    start = Day()
    end = Day(help_text=f"Not included, and at most {MAX_USAGE_DAYS} days after the start.")


class IntervalSerializer(serializers.Serializer):
    meter = serializers.CharField()
    start = serializers.CharField()
    minutes = serializers.IntegerField()
    kwh = serializers.CharField(allow_null=True)
    received_kwh = serializers.CharField(allow_null=True)
    volume = serializers.CharField(required=False, help_text="Only for water and gas, whose kWh are null.")
    unit = serializers.CharField(required=False, help_text="Of the volume: the meter's own.")
    quality = serializers.CharField()


class Services(Resource):
    queryset = Service.objects.select_related("premises").prefetch_related("terms__rate", "links")
    serializer_class = ServiceSerializer
    permission = Permission.VIEW_CUSTOMERS
    account_path = "account"
    filters: ClassVar = {"account": "account_id"}

    @extend_schema(parameters=[SpanSerializer], responses=IntervalSerializer(many=True))
    @action(detail=True, pagination_class=None, filter_backends=())
    def usage(self, request: Any, pk: str) -> Response:
        """The service's interval readings."""
        service = self.get_object()
        span = SpanSerializer(data=request.query_params)
        span.is_valid(raise_exception=True)
        start = span.validated_data["start"]
        end = span.validated_data["end"]
        if not 1 <= (end - start).days <= MAX_USAGE_DAYS:
            raise exceptions.ValidationError({"end": [f"Ask for 1 to {MAX_USAGE_DAYS} days."]})

        account_services = services_of([service.account_id])[service.account_id]
        service_facts = next(facts for facts in account_services if facts.id == service.pk)
        headings, *rows = slot_rows(service_facts, zone=service.utility.zone, first=start, end=end)
        intervals = [dict(zip(headings, row, strict=True)) for row in rows]
        return Response(IntervalSerializer(intervals, many=True).data)


class MeterSerializer(serializers.ModelSerializer):
    unit = serializers.SerializerMethodField(help_text="What its readings count: kwh, or a unit of the accounts file.")

    class Meta:
        model = Meter
        fields = ("id", "number", "kind", "unit", "multiplier", "dials")

    def get_unit(self, meter: Meter) -> str:
        return "kwh" if meter.kind == Meter.Kind.ELECTRIC else meter.volume_unit


class Meters(Resource):
    queryset = Meter.objects.all()
    serializer_class = MeterSerializer
    permission = Permission.VIEW_CUSTOMERS
    filters: ClassVar = {"utility": "utility__code", "number": "number"}

    def customers_own(self, accounts: QuerySet[Any]) -> Q:
        return Q(pk__in=MeterLink.objects.filter(service__account__in=accounts).values("meter"))


class ReadSerializer(serializers.ModelSerializer):
    class Meta:
        model = Read
        fields = ("id", "meter", "date", *READ_FIGURES, "estimate", "revision")

    def to_representation(self, read: Read) -> dict[str, Any]:
        """Give a figure that was not read as empty text, never as null."""
        data: dict[str, Any] = super().to_representation(read)
        return data | {name: exact_text(read.figures.get(name)) for name in READ_FIGURES}


# This class is built by a call, so that it has a field for each name in READ_FIGURES without repeating the list.
NewReadSerializer = type(
    "NewReadSerializer",
    (serializers.Serializer,),
    {
        "meter": serializers.IntegerField(),
        "date": Day(),
        **{name: Figure(required=name == MAIN_REGISTER) for name in READ_FIGURES},
    },
)


class UploadSerializer(serializers.Serializer):
    utility = serializers.CharField()
    file = extend_schema_field({"type": "string", "format": "binary"})(serializers.FileField())
    meter = serializers.CharField(required=False)
    timezone = serializers.CharField(required=False)
    encoding = serializers.CharField(required=False, help_text="Of a text file. By default, it is detected.")


class ImportedSerializer(serializers.Serializer):
    counts = serializers.DictField(child=serializers.IntegerField())
    notes = serializers.ListField(child=serializers.CharField())
    encoding = serializers.CharField(allow_blank=True, help_text="Blank for a workbook or XML, which declares its own.")


class Reads(Resource):
    queryset = Read.objects.filter(superseded=False)
    serializer_class = ReadSerializer
    permission = Permission.VIEW_CUSTOMERS
    write_scope = "reads"
    filters: ClassVar = {"meter": "meter_id", "since": "date__gte", "until": "date__lte"}

    def customers_own(self, accounts: QuerySet[Any]) -> Q:
        # The read on a service's first day is left out, because it holds the previous occupant's peak demand.
        links_on_read_date = (
            MeterLink.objects.filter(
                service__account__in=accounts,
                meter=OuterRef("meter"),
                start_date__lt=OuterRef("date"),
            )
            .exclude(end_date__lt=OuterRef("date"))
            .exclude(service__end_date__lt=OuterRef("date"))
        )
        return Q(Exists(links_on_read_date))

    @extend_schema(request=NewReadSerializer(many=True), responses={201: ReadSerializer(many=True)})
    @transaction.atomic
    def create(self, request: Any) -> Response:
        """Store up to 1,000 register reads, all or none. A new value for a stored read corrects it."""
        stored_reads = []
        for values in self.typed(NewReadSerializer, many=True, max_length=MAX_READS):
            read = enter_read(
                meter=self.named(Meters, values["meter"]),
                day=values["date"],
                figures={name: values[name] for name in READ_FIGURES if name in values},
                reason="Sent to the API",
                actor=request.user,
            )
            stored_reads.append(read)
        return Response(ReadSerializer(stored_reads, many=True).data, status=201)

    @extend_schema(request=UploadSerializer, responses=ImportedSerializer)
    @action(detail=False, methods=["post"], parser_classes=[MultiPartParser])
    def upload(self, request: Any) -> Response:
        """Import a file of up to 100 MB, in any form that import_reads takes."""
        values = self.typed(UploadSerializer)
        file = values["file"]
        if file.size > MAX_UPLOAD_BYTES:
            raise exceptions.ValidationError({"file": [f"It is larger than the limit of {MAX_UPLOAD_MB} MB."]})
        zone = zone_named(values["timezone"]) if "timezone" in values else None
        encoding = encoding_named(values["encoding"]) if "encoding" in values else None
        with on_disk(file) as path:
            result = import_reads(
                utility=utility_coded(values["utility"]),
                source=Source(path=path, name=file.name, encoding=encoding),
                meter=values.get("meter"),
                zone=zone,
                actor=request.user,
            )
        return Response(ImportedSerializer(result).data)
