"""A real S3 server on the loopback address, with made-up credentials."""

import os

from tests.postgres import free_port
from tests.processes.system import ROOT, find_program, is_listening, running, wait_until
from tests.releases.shown import BANK_KEY

ACCESS_KEY = "made-up-access-key"
SECRET_KEY = "made-up-secret-key"


class Bucket:
    def __init__(self, folder, cleanup):
        self.folder = folder
        self.cleanup = cleanup
        self.port = free_port()
        self.files = folder / "city" / "meterbook"  # The server keeps each object as a file.
        self.environment = {
            "METERBOOK_S3_BUCKET": "city/meterbook",
            "METERBOOK_S3_ENDPOINT": f"http://127.0.0.1:{self.port}",
            "METERBOOK_S3_ACCESS_KEY": ACCESS_KEY,
            "METERBOOK_S3_SECRET_KEY": SECRET_KEY,
            "METERBOOK_S3_REGION": "us-east-1",
            "METERBOOK_SECRET_KEY": "a made-up secret key that every machine of a test shares",
            "METERBOOK_BANK_KEY": BANK_KEY,
            # boto3 must look nowhere else for credentials or settings.
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        }
        (folder / "city").mkdir(parents=True)
        self.start()

    def start(self):
        rclone = find_program(str(ROOT / ".venv" / "tools" / "bin" / "rclone"), "rclone")
        options = [f"--addr=127.0.0.1:{self.port}", f"--auth-key={ACCESS_KEY},{SECRET_KEY}", "--config=", "--quiet"]
        self.server = self.cleanup.enter_context(running([rclone, "serve", "s3", *options, self.folder]))
        wait_until(lambda: is_listening(self.port))

    def stop(self):
        self.server.kill()
        self.server.wait()

    def names_in(self, folder):
        return sorted(path.name for path in (self.files / folder).rglob("*") if path.is_file())
