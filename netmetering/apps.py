from django.apps import AppConfig


class NetMeteringConfig(AppConfig):
    name, verbose_name = "netmetering", "Solar"

    def ready(self) -> None:
        # These need the models.
        from accounts.imports.accounts import imported  # noqa: PLC0415
        from billing.uploads import KINDS, Kind  # noqa: PLC0415
        from netmetering import imports  # noqa: PLC0415

        imported.connect(imports.register_generators)
        KINDS["banks"] = Kind(
            "Generation credit, from an old system", "money.post", imports.import_banks, (imports.BANKS,)
        )
