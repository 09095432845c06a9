"""Making sure that every machine of an installation has the same stored files and the same keys."""

import logging
import secrets
from contextlib import suppress

from django.conf import settings
from django.utils.crypto import salted_hmac
from pydantic import BaseModel

from common.errors import Refusal, StorageUnavailable
from common.files.storage.paths import StoredPath
from common.keys import WrongKey, seal, unseal
from common.workers import ask_workers

QUESTION = "meterbook_shared_setup"  # the name of our inspect command in Celery
logger = logging.getLogger(__name__)


class KeyProofs(BaseModel):
    """What the bucket keeps, from which a machine can tell whether it has the right keys. It holds neither key."""

    secret_key_digest: str
    sealed_text: str


def _proofs_path() -> StoredPath:
    return StoredPath("key-proofs.json")


def _digest(key: str) -> str:
    return salted_hmac("the machines' keys", "", secret=key, algorithm="sha256").hexdigest()


def record_keys() -> None:
    """Make this machine's keys the ones that every other must have."""
    proofs = KeyProofs(secret_key_digest=_digest(settings.SECRET_KEY), sealed_text=seal(b"Meterbook"))
    _proofs_path().write_bytes(proofs.model_dump_json().encode())


def key_disagreement() -> str:
    """Say how this machine's keys differ from those that the bucket records, or nothing if they do not."""
    try:
        proofs = KeyProofs.model_validate_json(_proofs_path().read_bytes())
    except FileNotFoundError:
        return ""
    if proofs.secret_key_digest != _digest(settings.SECRET_KEY):
        return "This machine's METERBOOK_SECRET_KEY differs from the other machines'."
    try:
        unseal(proofs.sealed_text)
    except WrongKey:
        return "This machine's METERBOOK_BANK_KEY lacks the key with which the other machines encrypt."
    return ""


def require_same_keys() -> None:
    """Keep a server or a worker with the wrong keys from starting. The first to start records its own."""
    if not settings.HAS_BUCKET:
        return
    try:
        if disagreement := key_disagreement():
            raise Refusal(f"{disagreement} Correct it or, if you changed it on purpose, run “meterbook accept_keys”.")
        record_keys()  # If a new bank key has been put first, the others now need it too.
    except StorageUnavailable:
        # Payments can be taken without the bucket, and /health checks the keys once it is back.
        logger.warning("The bucket cannot be used. Check its server and the METERBOOK_S3 settings.")


def _storage_mark_path() -> StoredPath:
    return StoredPath("pulse/storage-mark")


def shared_setup() -> dict[str, str]:
    """Return a value for each thing that must be the same on every machine."""
    storage_mark = ""
    with suppress(OSError):
        storage_mark = _storage_mark_path().read_bytes().decode()
    return {
        "stored files": storage_mark,
        "secret key": _digest(settings.SECRET_KEY),
        "METERBOOK_BANK_KEY": _digest(settings.BANK_KEY),
        "METERBOOK_URL": settings.SITE_URL if settings.HAS_SITE_URL else "",
    }


def differences_of_workers(*, worker_count: int) -> list[str]:
    """Return a sentence about each worker that is not set up as this machine is."""
    with suppress(OSError):  # The check of the storage reports that.
        if not _storage_mark_path().exists():
            _storage_mark_path().write_bytes(secrets.token_hex(12).encode())
    ours = shared_setup()
    answers = ask_workers(QUESTION, most=worker_count) or {}
    sentences = []
    for worker, theirs in sorted(answers.items()):
        different = [name for name in ours if theirs.get(name) != ours[name]]
        if different:
            sentences.append(f"{worker} does not share this server's {' or '.join(different)}.")
    return sentences
