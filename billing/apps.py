from django.apps import AppConfig


class BillingConfig(AppConfig):
    name = "billing"

    def ready(self) -> None:
        from billing.bills.totals import following  # noqa: PLC0415 - it needs the models

        following.connect()
