"""Rates, quotes, runs, bills and payments."""

from collections.abc import Callable
from datetime import date
from functools import cache, cached_property
from typing import Any, ClassVar

from django.db import transaction
from django.db.models import Func, OuterRef, Prefetch, Q, QuerySet, Subquery
from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_field
from rest_framework import serializers, views
from rest_framework.decorators import action
from rest_framework.response import Response

from api.base import Day, Dollars, Figure, Resource
from api.customers import Accounts
from api.protocol import idempotent
from api.tokens import InScope
from billing.bills.enclosures import amount_due_cents
from billing.bills.runs.dispatch import send_undone
from billing.bills.runs.operations import start_run
from billing.ledger.keys import payment_key
from billing.models import Bill, BilledPeriod, Entry, Run, RunItem
from billing.payments.operations import LONGEST_REFERENCE, post_payment
from billing.receivables.adjustments import reverse
from billing.statements.store import statement_pdf
from common.documents.schema import validated
from common.errors import Refusal
from common.periods import Month
from common.permissions import Permission
from common.web.downloads import file_response
from tariffs.models import Schedule, Utility, Version
from tariffs.queries import published_book, utility_coded
from tariffs.quotes import Case, quote
from tariffs.rating import Line, RateBook
from tariffs.rating.attribute_uses import attributes_for_rate
from tariffs.rating.errors import NoVersion

MAX_QUOTED_PERIODS = 60
EXAMPLE_CASE = {
    "utility": "CODE",
    "rate": "CODE",
    "periods": [{"start": "2026-07-01", "end": "2026-08-01", "kwh": "800"}],
}

EXAMPLE_SEWER_CASE = {
    "utility": "CODE",
    "rate": "CODE",
    "service": {"billed_every": 3, "meter_size": "1"},
    "periods": [{"start": "2026-01-01", "end": "2026-04-01", "gallons": "18000", "deduct_gallons": "2500"}],
}
EXAMPLE_GAS_CASE = {
    "utility": "CODE",
    "rate": "CODE",
    "periods": [{"start": "2026-01-01", "end": "2026-02-01", "ccf": "90", "factors": {"CODE": "1.03"}}],
}


@extend_schema_field({"type": "array", "items": {"type": "string"}})
class Warnings(serializers.ReadOnlyField):
    """What a page would have asked about. A program cannot be asked, so the work is done and it is told."""

    def get_attribute(self, instance: object) -> Any:
        return self.context["warnings"]


class VersionSerializer(serializers.ModelSerializer):
    class Meta:
        model = Version
        fields = ("effective_from", "revision", "ordinance", "rules")


class AttributeSerializer(serializers.Serializer):
    name = serializers.CharField(help_text="Its key in a quote's service, and in the options of a service's terms.")
    label = serializers.CharField()
    kind = serializers.CharField(help_text="choice, number, yes_no or date")
    choices = serializers.ListField(child=serializers.CharField())
    default = serializers.CharField(allow_null=True, help_text="With none, it must be given.")


class RateSerializer(serializers.ModelSerializer):
    utility = serializers.CharField(source="utility.code")
    versions = VersionSerializer(many=True)
    attributes = serializers.SerializerMethodField(help_text="What a rate's latest version and its riders depend on.")

    class Meta:
        model = Schedule
        fields = ("id", "utility", "kind", "code", "title", "name", "versions", "attributes")

    @cached_property
    def book_of(self) -> Callable[[Utility], RateBook]:
        """A list loads each utility's book once."""
        return cache(published_book)

    @extend_schema_field(AttributeSerializer(many=True))
    def get_attributes(self, schedule: Schedule) -> Any:
        book = self.book_of(schedule.utility)
        try:
            rules = book.rate_on(schedule.code, date.max).rules
        except NoVersion:
            return []  # It is a rider or a list of holidays.
        attributes = attributes_for_rate(book, code=schedule.code, rules=rules, day=date.max)
        return AttributeSerializer(attributes, many=True).data


class Rates(Resource):
    """Published rates and riders. They are public, so every user sees those of every utility."""

    _published_versions = Version.objects.filter(status=Version.Status.PUBLISHED)
    queryset = (
        Schedule.objects.filter(pk__in=_published_versions.values("schedule"))
        .select_related("utility")
        .prefetch_related(Prefetch("versions", _published_versions))
    )
    serializer_class = RateSerializer
    filters: ClassVar = {"utility": "utility__code", "code": "code", "kind": "kind"}

    def get_queryset(self) -> QuerySet[Schedule]:
        return self.queryset.all()


class Quotes(views.APIView):
    permission_classes = (InScope,)
    write_scope = "read"

    @extend_schema(
        request=OpenApiTypes.OBJECT,
        responses=OpenApiTypes.OBJECT,
        examples=[
            OpenApiExample("A month", EXAMPLE_CASE, request_only=True),
            OpenApiExample("A quarter of sewer", EXAMPLE_SEWER_CASE, request_only=True),
            OpenApiExample("Gas, with a monthly factor", EXAMPLE_GAS_CASE, request_only=True),
        ],
    )
    def post(self, request: Any) -> Response:
        """Rate one case, in the form that the quote command takes, and store nothing."""
        case = validated(Case, request.data, "The case")
        if case.intervals or len(case.periods) > MAX_QUOTED_PERIODS:
            raise Refusal(f"A case sent here has no intervals, and up to {MAX_QUOTED_PERIODS} periods.")
        book = published_book(utility_coded(case.utility))
        return Response(quote(book, case))


class RunSerializer(serializers.ModelSerializer):
    utility = serializers.CharField(source="utility.code")
    cycle = serializers.IntegerField(min_value=1, max_value=31, required=False, allow_null=True)
    bill_date = Day(required=False)
    pending = serializers.IntegerField(read_only=True)
    draft = serializers.IntegerField(read_only=True)
    held = serializers.IntegerField(read_only=True)
    issued = serializers.IntegerField(read_only=True)
    not_due = serializers.IntegerField(read_only=True, help_text="Such as a quarterly account between its bills.")

    class Meta:
        model = Run
        fields = (
            "id",
            "utility",
            "month",
            "cycle",
            "issue",
            "accept_warnings",
            "bill_date",
            "finished_at",
            "pending",
            "draft",
            "held",
            "issued",
            "not_due",
        )
        read_only_fields = ("finished_at",)


class StartedRunSerializer(RunSerializer):
    warnings = Warnings()

    class Meta(RunSerializer.Meta):
        fields = (*RunSerializer.Meta.fields, "warnings")  # type: ignore[assignment]


def _item_count(state: str) -> Subquery:
    """Unlike a join, this counts the items only of the runs that a page shows."""
    items = RunItem.objects.filter(run=OuterRef("pk"), state=state)
    return Subquery(items.values(count=Func("pk", function="COUNT")))


class Runs(Resource):
    queryset = Run.objects.select_related("utility").annotate(
        **{state: _item_count(state) for state in RunItem.State.values}
    )
    serializer_class = RunSerializer
    permission = Permission.VIEW_BILLS
    write_scope = "runs"
    filters: ClassVar = {"utility": "utility__code", "month": "month"}

    @extend_schema(request=RunSerializer, responses={201: StartedRunSerializer})
    @idempotent
    def create(self, request: Any) -> Response:
        """Start a run. It goes on in the background until it has a finished_at."""
        values = self.typed(RunSerializer)
        values["utility"] = utility_coded(values["utility"]["code"])
        values["month"] = Month.parse(values["month"])
        warnings: list[str] = []
        run = start_run(actor=request.user, confirm=warnings.extend, **values)
        transaction.on_commit(lambda: send_undone(run), robust=True)
        run_with_counts = self.named(Runs, run.pk)
        serializer = StartedRunSerializer(run_with_counts, context={"warnings": warnings})
        return Response(serializer.data, status=201)


class Lines(serializers.JSONField):
    def to_representation(self, value: list[Line]) -> list[dict[str, Any]]:
        return [line.data() for line in value]


class PeriodSerializer(serializers.ModelSerializer):
    total = Dollars(source="total_cents")
    lines = Lines()

    class Meta:
        model = BilledPeriod
        fields = ("service", "start", "end", "rate", "total", "lines")


class AmountDue(Dollars):
    """The one amount of the statement that a bill is part of. It is zero once that statement is canceled."""

    def get_attribute(self, instance: Bill) -> int | None:
        return amount_due_cents(instance)


class BillSerializer(serializers.ModelSerializer):
    total = Dollars(source="total_cents", allow_null=True)
    due_date = serializers.DateField(source="kept_due_date", allow_null=True, read_only=True)
    amount_due = AmountDue(allow_null=True)
    periods = PeriodSerializer(many=True)

    class Meta:
        model = Bill
        fields = (
            "id",
            "account",
            "month",
            "status",
            "reason",
            "number",
            "final",
            "replaces",
            "bill_date",
            "due_date",
            "total",
            "amount_due",
            "periods",
        )


class Bills(Resource):
    queryset = Bill.objects.prefetch_related("periods", "enclosure__sent_with")
    serializer_class = BillSerializer
    permission = Permission.VIEW_BILLS
    filters: ClassVar = {"utility": "utility__code", "account": "account_id", "month": "month", "status": "status"}

    def customers_own(self, accounts: QuerySet[Any]) -> Q:
        return Q(account__in=accounts, number__isnull=False)

    @extend_schema(responses={(200, "application/pdf"): OpenApiTypes.BINARY})
    @action(detail=True)
    def pdf(self, request: Any, pk: str) -> HttpResponse:
        """The bill's statement."""
        bill = self.get_object()
        if not bill.number:
            raise Refusal("Only an issued bill has a statement.")
        return file_response(statement_pdf(bill), name=f"bill {bill.number}", suffix="pdf")

    def perform_content_negotiation(self, request: Any, force: bool = False) -> Any:
        # A client that accepts only a PDF would otherwise be refused, since the only renderer is for JSON.
        return super().perform_content_negotiation(request, force=force or self.action == "pdf")


class PaymentSerializer(serializers.ModelSerializer):
    amount = Dollars(source="amount_cents")
    reference = serializers.CharField(read_only=True)
    reversed = serializers.SerializerMethodField()

    class Meta:
        model = Entry
        fields = ("id", "account", "date", "amount", "reference", "reversed")

    def get_reversed(self, entry: Entry) -> bool:
        return hasattr(entry, "reversed_by")


class PostedPaymentSerializer(PaymentSerializer):
    warnings = Warnings()

    class Meta(PaymentSerializer.Meta):
        fields = (*PaymentSerializer.Meta.fields, "warnings")  # type: ignore[assignment]


class NewPaymentSerializer(serializers.Serializer):
    account = serializers.IntegerField()
    date = Day()
    amount = Figure()
    reference = serializers.CharField(max_length=LONGEST_REFERENCE)


class ReasonSerializer(serializers.Serializer):
    reason = serializers.CharField(max_length=200)


class Payments(Resource):
    queryset = Entry.objects.filter(kind=Entry.Kind.PAYMENT).select_related("reversed_by")
    serializer_class = PaymentSerializer
    permission = Permission.VIEW_BILLS
    account_path = "account"
    write_scope = "payments"
    filters: ClassVar = {"account": "account_id", "since": "date__gte", "until": "date__lte"}

    @extend_schema(request=NewPaymentSerializer, responses={201: PostedPaymentSerializer})
    @idempotent
    def create(self, request: Any) -> Response:
        values = self.typed(NewPaymentSerializer)
        account = self.named(Accounts, values["account"])
        reference = values["reference"]
        warnings: list[str] = []
        post_payment(
            account=account,
            amount=values["amount"],
            day=values["date"],
            reference=reference,
            actor=request.user,
            confirm=warnings.extend,
        )
        entry = account.entries.get(key=payment_key(source=Entry.Source.DIRECT, reference=reference))
        serializer = PostedPaymentSerializer(entry, context={"warnings": warnings})
        return Response(serializer.data, status=201)

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    @idempotent
    def reversal(self, request: Any, pk: str) -> Response:
        payment = self.get_object()
        reason = self.typed(ReasonSerializer)["reason"]
        reverse(entry=payment, reason=reason, actor=request.user)
        reversed_payment = self.get_object()
        return Response(PaymentSerializer(reversed_payment).data)
