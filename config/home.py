"""The folder that holds an installation's own files."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured
from platformdirs import user_data_path

ROOT = Path(__file__).resolve().parent.parent
IN_CHECKOUT = (ROOT / "manage.py").is_file() and (ROOT / "templates").is_dir()


def home_folder() -> Path:
    given = os.environ.get("METERBOOK_HOME")
    home = Path(given).expanduser().resolve() if given else ROOT / "var" if IN_CHECKOUT else user_data_path("meterbook")
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"METERBOOK_HOME ({home}) cannot be used: {error.strerror}.") from None
    return home


def kept_secret(path: Path, length: int = 48) -> str:
    """Return the secret in a file that only its owner can read, making it first if need be."""
    try:
        if not path.exists():
            # A link appears whole or not at all, so processes that start together agree on one secret.
            with tempfile.NamedTemporaryFile("w", dir=path.parent) as new, suppress(FileExistsError):
                new.write(secrets.token_urlsafe(length))
                new.flush()
                os.link(new.name, path)
        return path.read_text().strip()
    except OSError as error:
        raise ImproperlyConfigured(f"{path} cannot be used: {error.strerror}.") from None
