"""Billing's staff pages, under /admin/."""

from django.urls import path

from billing.pages import impact

urlpatterns = [
    path("versions/<int:pk>/impact/", impact.start, name="impact-start"),
    path("versions/<int:pk>/bills/", impact.backdated, name="version-bills"),
    path("impact/<int:pk>/", impact.study, name="impact"),
]
