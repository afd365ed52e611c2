"""Adds live traces: their URLs, their stored spans, and what ties them to their sessions."""

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import playground.models.fields


class Migration(migrations.Migration):
    dependencies = [
        ("toolstep", "0012_dumps_and_traces"),
    ]

    operations = [
        migrations.CreateModel(
            name="TracedSession",
            fields=[
                (
                    "session",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="traced",
                        serialize=False,
                        to="toolstep.session",
                    ),
                ),
                ("last_build", playground.models.fields.JsonText(default=dict)),
            ],
        ),
        migrations.CreateModel(
            name="TraceReceiver",
            fields=[
                (
                    "member",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="toolstep.membership",
                    ),
                ),
                ("secret_digest", models.CharField(max_length=64, unique=True)),
                ("sealed_secret", models.TextField()),
                ("troubles", playground.models.fields.JsonText(default=list)),
                ("span_count", models.BigIntegerField(default=0)),
                ("model_call_count", models.BigIntegerField(default=0)),
                ("last_arrival", models.DateTimeField(null=True)),
            ],
        ),
        migrations.CreateModel(
            name="Trace",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("trace_id", models.CharField(max_length=32)),
                (
                    "state",
                    models.CharField(
                        choices=[("waiting", "Waiting"), ("open", "Open"), ("closed", "Closed")],
                        default="waiting",
                        max_length=10,
                    ),
                ),
                ("former_session_id", models.CharField(db_index=True, default="", max_length=12)),
                ("has_model_call", models.BooleanField(default=False)),
                ("span_count", models.IntegerField(default=0)),
                ("keyed_span_count", models.IntegerField(default=0)),
                ("size", models.BigIntegerField(default=0)),
                ("last_arrival", models.DateTimeField(default=django.utils.timezone.now)),
                ("rebuild_at", models.DateTimeField(db_index=True, null=True)),
                ("build_seconds", models.FloatField(default=0)),
                (
                    "member",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="toolstep.membership",
                    ),
                ),
                (
                    "session",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="traces",
                        to="toolstep.session",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="StoredSpan",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(max_length=32)),
                ("is_log", models.BooleanField(default=False)),
                ("data", playground.models.fields.JsonText()),
                (
                    "trace",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="spans",
                        to="toolstep.trace",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="TraceKey",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(db_index=True, max_length=64)),
                (
                    "trace",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="keys", to="toolstep.trace"
                    ),
                ),
            ],
        ),
        migrations.AddIndex(
            model_name="trace",
            index=models.Index(fields=["state", "last_arrival"], name="trace_expiry"),
        ),
        migrations.AddConstraint(
            model_name="trace",
            constraint=models.UniqueConstraint(fields=("member", "trace_id"), name="one_trace"),
        ),
        migrations.AddConstraint(
            model_name="storedspan",
            constraint=models.UniqueConstraint(fields=("trace", "key"), name="one_span"),
        ),
    ]
