"""Adds what a dump or a trace tells: its label, its exchanges without bytes, and its tool runs.

It also adds the digests by which a second upload of the same thing is recognised.
"""

import django.db.models.deletion
from django.db import migrations, models

import playground.models.fields


class Migration(migrations.Migration):
    dependencies = [
        ("toolstep", "0011_live_replays"),
    ]

    operations = [
        migrations.AddField(
            model_name="branch",
            name="read_as_data",
            field=playground.models.fields.JsonText(default=dict),
        ),
        migrations.AddField(
            model_name="exchange",
            name="is_start_known",
            field=models.BooleanField(default=True),
        ),
        migrations.AddField(
            model_name="exchange",
            name="reported",
            field=playground.models.fields.JsonText(null=True),
        ),
        migrations.CreateModel(
            name="StoredToolRun",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("call_id", models.CharField(max_length=64)),
                ("started", models.DateTimeField(null=True)),
                ("duration_ms", models.FloatField(null=True)),
                ("exception", playground.models.fields.JsonText(default=str)),
                ("output", playground.models.fields.JsonText(null=True)),
                (
                    "message",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="toolstep.storedmessage",
                    ),
                ),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="tool_runs",
                        to="toolstep.session",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="ImportDigest",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("digest", models.CharField(db_index=True, max_length=32)),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="import_digests",
                        to="toolstep.session",
                    ),
                ),
            ],
        ),
    ]
