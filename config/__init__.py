"""Settings, URLs, Celery, the entry point, and what spans the apps."""
