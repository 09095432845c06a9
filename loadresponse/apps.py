from django.apps import AppConfig


class LoadResponseConfig(AppConfig):
    name, verbose_name = "loadresponse", "Load response"

    def ready(self) -> None:
        # These need the models.
        from billing import background, programmes, uploads  # noqa: PLC0415
        from loadresponse import imports, interruptions, webhooks  # noqa: PLC0415

        programmes.COMPLETERS.append(interruptions.complete_usage)
        programmes.FLAGGERS.append(interruptions.flagged_bills)
        background.SWEEPS.append(webhooks.send_due)
        uploads.KINDS |= {
            "elections": uploads.Kind(
                "Load-response elections", "events.approve", imports.import_elections, (imports.ELECTIONS,)
            ),
            "events": uploads.Kind(
                "Past load-response events", "events.call", imports.import_events, (imports.EVENTS,)
            ),
        }
