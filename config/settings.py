"""Settings come from the environment, and are safe when it is empty. docs/commands.md lists them."""

import os
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext
import environ
from django.core.exceptions import ImproperlyConfigured

from common.keys import kept_secret
from config.home import IN_CHECKOUT, ROOT, home_folder, last_served_address
from config.services import (
    BUCKET_BACKEND,
    SMTP_BACKEND,
    mail_settings,
    redis_tls_options,
    require_shared_keys,
    storage_settings,
)
from config.theme import UNFOLD as UNFOLD

django_stubs_ext.monkeypatch()
env = environ.Env()

METERBOOK_HOME = home_folder()
STORAGES = storage_settings(env)
HAS_BUCKET = STORAGES["home"]["BACKEND"] == BUCKET_BACKEND
if HAS_BUCKET:
    require_shared_keys(METERBOOK_HOME)
SECRET_KEY = env.str("METERBOOK_SECRET_KEY", "") or kept_secret(METERBOOK_HOME / "secret-key")
DEBUG = env.bool("METERBOOK_DEBUG", False)
HAS_SITE_URL = bool(env.str("METERBOOK_URL", ""))
SITE_URL = env.str("METERBOOK_URL", "").rstrip("/") or last_served_address(METERBOOK_HOME)  # for the links in mail
LOOPBACK_HOSTS = ["localhost", "127.0.0.1", "[::1]"]
ALLOWED_HOSTS = [*env.list("METERBOOK_HOSTS", default=[]), *LOOPBACK_HOSTS]
site_address = urlsplit(SITE_URL)
if HAS_SITE_URL and site_address.hostname:
    ALLOWED_HOSTS.append(site_address.hostname)
    # A browser names the site by its public address, which a proxy may not pass on whole.
    CSRF_TRUSTED_ORIGINS = [f"{site_address.scheme}://{site_address.netloc}"]
WATCHED_ROOT = env.str("METERBOOK_WATCHED", "")  # If this is blank, it is the folder "watched" in the home folder.
REDIS_URL = env.str("REDIS_URL", "")
BANK_KEY = os.environ.get("METERBOOK_BANK_KEY", "")
if BANK_KEY and len(BANK_KEY.split(",")[0].strip()) < 32:
    raise ImproperlyConfigured("METERBOOK_BANK_KEY must have 32 characters or more.")
CARD_PROCESSOR = env.str("METERBOOK_CARD_PROCESSOR", "billing.cards.stripe_checkout.for_utility")
STRIPE_API = env.str("METERBOOK_STRIPE_API", "https://api.stripe.com")
STRIPE_KEYS = {
    name.removeprefix("METERBOOK_STRIPE_"): key
    for name, key in os.environ.items()
    if name.startswith("METERBOOK_STRIPE_")
}

INSTALLED_APPS = [
    "config",
    "api",
    "netmetering",
    "loadresponse",
    "portal",
    "billing",
    "accounts",
    "tariffs",
    "unfold.apps.BasicAppConfig",
    "config.apps.StaffConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "simple_history",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "allauth",
    "allauth.account",
    "allauth.mfa",
]
MIDDLEWARE = [
    "config.middleware.public_host",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "config.middleware.Watch",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "config.middleware.browser_policy",
    "config.middleware.api_without_slash",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "portal.sign_in.require_second_factor",
    "config.repeated_forms.HandleFormsOnce",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
ROOT_URLCONF = "config.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        # The wheel carries the templates inside this package.
        "DIRS": [ROOT / "templates" if IN_CHECKOUT else ROOT / "config" / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": ["common.web.filters", "billing.templatetags.billing", "django.templatetags.i18n"],
        },
    }
]

database: dict[str, Any] = {"ENGINE": "django.db.backends.sqlite3", "NAME": METERBOOK_HOME / "meterbook.sqlite3"}
if env.str("DATABASE_URL", ""):
    database = dict(env.db_url("DATABASE_URL"))
if database.get("ENGINE") == "django.db.backends.sqlite3":
    database["ENGINE"] = "common.db.sqlite"  # This is Django's own backend, with writers that take turns.
    database["TEST"] = {"NAME": ":memory:"}  # pytest-django assumes this only of a backend that has Django's name.
    # A new connection must read the whole schema and plan each query afresh, which is a fifth of a page's time.
    database["CONN_MAX_AGE"] = 600
    database["OPTIONS"] = {
        # Taking the write lock at once makes a second writer wait, where it would otherwise fail.
        "transaction_mode": "IMMEDIATE",
        "timeout": 120,
        # The size limit cuts the log back to 64 MB after a large import, though connections stay open.
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA recursive_triggers=ON; PRAGMA journal_size_limit=67108864",
    }
else:
    database["OPTIONS"] = {"connect_timeout": 10, **database.get("OPTIONS", {})}
DATABASES = {"default": database}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "accounts.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "account_login"
LOGIN_REDIRECT_URL = "home"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
ACCOUNT_ADAPTER = "portal.sign_in.Adapter"
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_EMAIL_VERIFICATION = "mandatory"
ACCOUNT_EMAIL_SUBJECT_PREFIX = ""
ACCOUNT_CHANGE_EMAIL = ACCOUNT_LOGIN_ON_EMAIL_CONFIRMATION = True
ACCOUNT_SESSION_REMEMBER = False
MFA_ADAPTER = "portal.two_factor.Adapter"
MFA_TOTP_ISSUER = "Meterbook"

REST_FRAMEWORK = {
    "DEFAULT_PERMISSION_CLASSES": ["common.web.api.DenyAll"],
    "DEFAULT_AUTHENTICATION_CLASSES": ["api.tokens.Bearer", "rest_framework.authentication.SessionAuthentication"],
    "DEFAULT_PARSER_CLASSES": ["api.protocol.ExactJson"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PAGINATION_CLASS": "api.protocol.Pages",
    "DEFAULT_THROTTLE_CLASSES": ["rest_framework.throttling.UserRateThrottle"],
    "DEFAULT_THROTTLE_RATES": {"user": env.str("METERBOOK_API_RATE", "600/minute")},
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "DEFAULT_METADATA_CLASS": None,
    "EXCEPTION_HANDLER": "api.protocol.handle_error",
    "NUM_PROXIES": int(env.bool("METERBOOK_HTTPS", False)),
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Meterbook",
    "VERSION": "1",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "SCHEMA_PATH_PREFIX": "/api/v1/",
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "POSTPROCESSING_HOOKS": ["api.protocol.describe_errors"],
}

if env.bool("METERBOOK_HTTPS", False):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    ALLAUTH_TRUSTED_PROXY_COUNT = 1
    SECURE_HSTS_SECONDS = 365 * 86400
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    SECURE_REDIRECT_EXEMPT = [r"^health/?$"]  # which a monitor asks for from inside

LANGUAGE_CODE = "en"
LANGUAGES = [("en", "English"), ("es", "Español")]
LOCALE_PATHS = [ROOT / "config" / "locale"]
FORMAT_MODULE_PATH = "config.formats"
TIME_ZONE = env.str("METERBOOK_TIME_ZONE", "America/Chicago")
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True  # so that there is no collectstatic step
MEDIA_ROOT = METERBOOK_HOME / "uploads"
FILE_UPLOAD_PERMISSIONS = 0o600
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000  # a rate with many time periods is one form

DEFAULT_FROM_EMAIL = env.str("METERBOOK_MAIL_FROM", "billing@localhost")
EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
EMAIL_FILE_PATH = METERBOOK_HOME / "mail"
EMAIL_TIMEOUT = 30
if env.str("EMAIL_URL", ""):
    globals().update(mail_settings(env.str("EMAIL_URL")))
HAS_MAIL_SERVER = EMAIL_BACKEND == SMTP_BACKEND  # a file or the console is not one
LOCAL_WEBHOOKS = env.bool("METERBOOK_LOCAL_WEBHOOKS", False)
WIRING_MODULE = "config.wiring"
MAIL_ATTACHMENTS = {
    "statement": "billing.statements.store.attachment",
    "solar": "netmetering.letters.attachment",
    "report": "billing.reports.sending.attachment",
}

cache: dict[str, Any] = {  # shared by every process, since it also counts attempts to sign in
    "BACKEND": "django.core.cache.backends.filebased.FileBasedCache",
    "LOCATION": METERBOOK_HOME / "cache",
    "OPTIONS": {"MAX_ENTRIES": 5000},
}
if REDIS_URL:
    cache = {
        "BACKEND": "config.redis_cache.RedisCache",
        "LOCATION": REDIS_URL,
        "KEY_PREFIX": "meterbook-cache",
        "OPTIONS": {"socket_connect_timeout": 5, "socket_timeout": 10, **redis_tls_options(REDIS_URL)},
    }
CACHES = {"default": cache}
CELERY_BROKER_URL = REDIS_URL or "memory://"
CELERY_BROKER_USE_SSL = redis_tls_options(REDIS_URL)
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_connect_timeout": 5, "max_retries": 1}
CELERY_TASK_ACKS_LATE = CELERY_TASK_REJECT_ON_WORKER_LOST = CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_BEAT_SCHEDULE_FILENAME = str(METERBOOK_HOME / "beat-schedule")
# A worker that is not given --queues takes from all three in turn. Deliveries and bulk mail name their own queue.
CELERY_TASK_QUEUES = {name: {"routing_key": name} for name in ("celery", "statements", "mail")}
CELERY_TASK_ROUTES = {"billing.render_statements": {"queue": "statements"}, "accounts.send_mail": {"queue": "mail"}}
CELERY_BEAT_SCHEDULE = {
    "sweep": {"task": "billing.sweep", "schedule": 30, "options": {"expires": 30}},
    "daily": {"task": "config.run_daily", "schedule": 3600, "options": {"expires": 3600}},
}

LOG_LEVEL = env.str("METERBOOK_LOG_LEVEL", "WARNING").upper()
if LOG_LEVEL not in ("INFO", "WARNING", "ERROR"):
    raise ImproperlyConfigured("METERBOOK_LOG_LEVEL must be info, warning or error.")
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"safe": {} if DEBUG else {"()": "config.logs.Formatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "safe"}},
    "root": {"handlers": ["stderr"], "level": "ERROR" if LOG_LEVEL == "ERROR" else "WARNING"},
    "loggers": {
        "config": {"level": LOG_LEVEL},
        "billing": {"level": LOG_LEVEL},
        "django": {"handlers": [], "level": "ERROR"},
        "fontTools": {"handlers": [], "level": "ERROR"},
        "pypdf": {"handlers": [], "level": "ERROR"},
        "weasyprint": {"handlers": [], "level": "ERROR"},
        "gunicorn.access": {"handlers": [], "level": "ERROR"},
        "gunicorn.error": {"handlers": [], "level": "WARNING", "propagate": True},
    },
}
