"""Lets the cells of a trial have cases."""

import django.db.models.deletion
from django.db import migrations, models

import playground.models.fields


class Migration(migrations.Migration):
    dependencies = [
        ("toolstep", "0014_cases"),
    ]

    operations = [
        migrations.AddField(
            model_name="run",
            name="may_retry",
            field=models.BooleanField(default=True),
        ),
        migrations.AddField(
            model_name="trial",
            name="kind",
            field=models.CharField(
                choices=[("plain", "Plain"), ("suite", "Suite"), ("rewrite", "Rewrite")],
                default="plain",
                max_length=10,
            ),
        ),
        migrations.AddField(
            model_name="trialcell",
            name="expectations",
            field=playground.models.fields.JsonText(null=True),
        ),
        migrations.AddField(
            model_name="trialvariant",
            name="names_in_cases",
            field=playground.models.fields.JsonText(default=dict),
        ),
        migrations.AddField(
            model_name="trial",
            name="lineup",
            field=playground.models.fields.JsonText(default=dict),
        ),
        migrations.AddIndex(
            model_name="branch",
            index=models.Index(
                condition=models.Q(("hidden", False)), fields=["session"], name="branch_visible"
            ),
        ),
        migrations.CreateModel(
            name="TrialCase",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("data", playground.models.fields.JsonText()),
                (
                    "trial",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="cases", to="toolstep.trial"
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.AddField(
            model_name="trialcell",
            name="case",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="cells",
                to="toolstep.trialcase",
            ),
        ),
        migrations.AddIndex(
            model_name="trialcell",
            index=models.Index(
                condition=models.Q(("run", None), ("verdict__isnull", True)),
                fields=["trial", "id"],
                name="cell_waiting",
            ),
        ),
        migrations.AddIndex(
            model_name="trialcell",
            index=models.Index(
                condition=models.Q(("run__isnull", False), ("verdict__isnull", True)),
                fields=["trial", "id"],
                name="cell_started",
            ),
        ),
    ]
