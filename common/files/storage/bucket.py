"""Storage in an S3 bucket. boto3 is slow to import, so only Django imports this module, when it first needs a file."""

import errno
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property
from typing import Any

from boto3.exceptions import Boto3Error
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from s3transfer.exceptions import RetriesExceededError
from storages.backends.s3 import S3Storage

from common.errors import StorageUnavailable

MOST_BYTES_IN_MEMORY = 8 * 1024 * 1024  # A larger download goes through a temporary file.


class BucketStorage(S3Storage):  # type: ignore[misc]
    """It fails as a folder does, with an OSError. S3 itself shows an object only once all of it has arrived."""

    def __init__(self, **options: Any) -> None:
        client_config = Config(
            connect_timeout=3,
            read_timeout=30,
            retries={"mode": "standard", "total_max_attempts": 2},
            signature_version="s3v4",
            # Servers other than Amazon's seldom have a host name for each bucket, or know its newer checksums.
            s3={"addressing_style": "path" if options.get("endpoint_url") else "auto"},
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
        )
        super().__init__(client_config=client_config, max_memory_size=MOST_BYTES_IN_MEMORY, **options)
        os.register_at_fork(after_in_child=self._forget_connection)

    @cached_property
    def connection(self) -> Any:
        """Threads share one client, which is safe, because making one for each takes a tenth of a second."""
        return super().connection

    def _forget_connection(self) -> None:
        """gunicorn and Celery fork their processes, which must not talk over one another's sockets."""
        self.__dict__.pop("connection", None)
        self._connections = threading.local()
        self._bucket = None

    @contextmanager
    def _naming_faults(self, name: str) -> Iterator[None]:
        try:
            yield
        except ClientError as error:
            code = error.response.get("Error", {}).get("Code", "")
            if code in ("404", "NoSuchKey"):
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), name) from error
            raise self._unavailable(f"it answered {code}") from error
        except (BotoCoreError, Boto3Error, RetriesExceededError) as error:
            raise self._unavailable(type(error).__name__) from error

    def _unavailable(self, cause: str) -> StorageUnavailable:
        message = f"Files cannot be read or stored there ({cause}). Check its server and the METERBOOK_S3 settings."
        return StorageUnavailable(errno.EIO, message, f"The bucket {self.bucket_name}")

    def _open(self, name: str, mode: str = "rb") -> Any:
        with self._naming_faults(name):
            return super()._open(name, mode).open()  # The second call downloads it, so that it fails here if at all.

    def _save(self, name: str, content: Any) -> str:
        with self._naming_faults(name):
            return str(super()._save(name, content))

    def delete(self, name: str) -> None:
        with self._naming_faults(name):
            super().delete(name)

    def exists(self, name: str) -> bool:
        with self._naming_faults(name):
            return bool(super().exists(name))

    def listdir(self, name: str) -> Any:
        with self._naming_faults(name):
            return super().listdir(name)

    def size(self, name: str) -> int:
        with self._naming_faults(name):
            return int(super().size(name))

    def get_modified_time(self, name: str) -> datetime:
        with self._naming_faults(name):
            modified_at: datetime = super().get_modified_time(name)
            return modified_at
