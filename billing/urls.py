"""Billing's staff pages, under /admin/."""

from django.urls import path

from billing.pages import account, checks, files, impact, moves, rebill, reports, runs

urlpatterns = [
    path("account/<int:pk>/", account.overview, name="account"),
    path("account/<int:pk>/payment/", account.payment, name="account-payment"),
    path("account/<int:pk>/adjustment/", account.adjustment, name="account-adjustment"),
    path("account/<int:pk>/move-out/", moves.moving_out, name="move-out"),
    path("account/<int:pk>/final-bill/", moves.final_bill, name="final-bill"),
    path("account/<int:pk>/rebill/", rebill.one_account, name="rebill"),
    path("adjustments/<int:pk>/", account.decision, name="adjustment"),
    path("entries/<int:pk>/reverse/", account.reversal, name="reversal"),
    path("move-in/", moves.vacancies, name="vacancies"),
    path("move-in/<int:pk>/", moves.moving_in, name="move-in"),
    path("imports/", files.upload, name="upload"),
    path("imports/<int:pk>/", files.uploaded, name="import"),
    path("checks/", checks.queue, name="checks"),
    path("checks/<int:pk>/", checks.check, name="check"),
    path("runs/<int:pk>/issue/", runs.issue, name="run-issue"),
    path("utilities/<int:pk>/deliver/", runs.deliver, name="deliver"),
    path("deliveries/<int:pk>/", runs.delivery, name="delivery"),
    path("corrections/", rebill.corrections, name="corrections"),
    path("corrections/<int:pk>/", rebill.rebilling, name="rebilling"),
    path("reports/", reports.index, name="reports"),
    path("reports/<slug:name>/", reports.one, name="report"),
    path("versions/<int:pk>/impact/", impact.start, name="impact-start"),
    path("versions/<int:pk>/bills/", impact.backdated, name="version-bills"),
    path("impact/<int:pk>/", impact.study, name="impact"),
]
