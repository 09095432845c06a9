from celery import shared_task

from accounts import mail


@shared_task(name="accounts.send_mail")
def send_mail(*, bulk: bool) -> None:
    if mail.send_due(bulk):
        mail.sweep(bulk)
