"""Adds the cases of a suite."""

import django.db.models.deletion
from django.db import migrations, models

import playground.models.fields


class Migration(migrations.Migration):
    dependencies = [
        ("toolstep", "0013_live_traces"),
    ]

    operations = [
        migrations.CreateModel(
            name="StoredCase",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(max_length=40)),
                ("prompt", playground.models.fields.JsonText(default=str)),
                ("tool", playground.models.fields.JsonText(default=str)),
                ("arguments", playground.models.fields.JsonText(default=str)),
                ("name", playground.models.fields.JsonText(default=str)),
                ("expectations", playground.models.fields.JsonText(default=list)),
                ("history", playground.models.fields.JsonText(default=list)),
                ("drafted_by", playground.models.fields.JsonText(default=str)),
                ("edits", playground.models.fields.JsonText(default=dict)),
                ("names_met", playground.models.fields.JsonText(default=dict)),
                ("last_event", models.BigIntegerField(default=0)),
                ("deleted", models.DateTimeField(null=True)),
                (
                    "session",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="cases",
                        to="toolstep.session",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
                "constraints": [models.UniqueConstraint(fields=("session", "key"), name="one_case_key")],
            },
        ),
    ]
