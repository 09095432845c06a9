from typing import Any

from django.conf import settings

from common import commands
from common.errors import Refusal
from config.status.machines import record_keys


class Command(commands.Command):
    help = "After changing a key on purpose, record this machine's keys as the ones that every machine must have."
    needs_database = False

    def run(self, **options: Any) -> None:
        if not settings.HAS_BUCKET:
            raise Refusal("Keys are recorded only in a bucket, and METERBOOK_S3_BUCKET is not set.")
        record_keys()
        self.stdout.write("Recorded. A server or a worker with other keys will not start.")
