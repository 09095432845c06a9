from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("accounts", "0026_readings_newest_first")]

    operations = [
        migrations.RemoveIndex(model_name="mail", name="mail_refused"),
        migrations.AddIndex(
            model_name="mail",
            index=models.Index(
                condition=models.Q(("state", "refused")), fields=["utility", "bulk"], name="mail_refused"
            ),
        ),
        migrations.RemoveIndex(model_name="mail", name="mail_unsent"),
        migrations.AddIndex(
            model_name="mail",
            index=models.Index(condition=models.Q(("state", "unsent")), fields=["utility", "bulk"], name="mail_unsent"),
        ),
    ]
