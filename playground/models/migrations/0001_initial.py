import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import playground.models.fields
import playground.models.sessions


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="McpServer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("url", models.TextField(default="")),
                ("program", models.CharField(default="", max_length=200)),
                ("sealed", models.TextField()),
                ("allow_private", models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            name="PasswordGuess",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name_digest", models.CharField(max_length=64)),
                ("network", models.CharField(max_length=64)),
                ("created", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
            ],
        ),
        migrations.CreateModel(
            name="Session",
            fields=[
                (
                    "id",
                    models.CharField(
                        default=playground.models.sessions.new_session_id,
                        max_length=12,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("title", models.CharField(default="", max_length=200)),
                ("tags", playground.models.fields.JsonText(default=list)),
                ("last_event", models.BigIntegerField(default=0)),
                ("author", models.CharField(default="", max_length=150)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                ("updated", models.DateTimeField(default=django.utils.timezone.now)),
                ("deleted", models.DateTimeField(null=True)),
            ],
        ),
        migrations.CreateModel(
            name="ToolSet",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
            ],
        ),
        migrations.CreateModel(
            name="LibraryTool",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("listed", models.BooleanField(default=True)),
                ("latest_number", models.IntegerField(default=1)),
                ("mocks", playground.models.fields.JsonText(default=list)),
                ("mocks_revision", models.IntegerField(default=0)),
                ("live", playground.models.fields.JsonText(null=True)),
                ("bound", playground.models.fields.JsonText(default=dict)),
                ("live_revision", models.IntegerField(default=0)),
                ("sealed_secrets", models.TextField(default="")),
                ("allow_private", models.BooleanField(default=False)),
                ("updated", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "mcp_server",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="toolstep.mcpserver",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Membership",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "role",
                    models.CharField(
                        choices=[("admin", "Admin"), ("member", "Member"), ("viewer", "Viewer")],
                        max_length=10,
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="memberships",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="PasswordReset",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("token_digest", models.CharField(max_length=64, unique=True)),
                ("expires", models.DateTimeField()),
                (
                    "issuer",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "user",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Provider",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("preset", models.CharField(max_length=40)),
                ("dialect", models.CharField(max_length=40)),
                ("base_url", models.TextField(default="")),
                ("sealed_key", models.TextField(default="")),
                ("key_variable", models.CharField(default="", max_length=200)),
                ("sealed_headers", models.TextField(default="")),
                ("options", playground.models.fields.JsonText(default=dict)),
                ("model_names", playground.models.fields.JsonText(default=list)),
                ("prices", playground.models.fields.JsonText(default=dict)),
                ("timeout_seconds", models.PositiveIntegerField(null=True)),
                ("allow_private", models.BooleanField(default=False)),
                ("created", models.DateTimeField(auto_now_add=True)),
                (
                    "owner",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Branch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(default="main", max_length=200)),
                ("fork_depth", models.IntegerField(default=0)),
                ("beginning", playground.models.fields.JsonText(default=dict)),
                ("hidden", models.BooleanField(default=False)),
                ("preset", models.CharField(default="", max_length=40)),
                ("dialect", models.CharField(default="chat-completions", max_length=40)),
                ("settings_data", playground.models.fields.JsonText(default=dict)),
                ("unparsed", playground.models.fields.JsonText(default=dict)),
                ("controls_data", playground.models.fields.JsonText(default=dict)),
                ("expectations", playground.models.fields.JsonText(default=list)),
                ("trial_plan", playground.models.fields.JsonText(default=dict)),
                ("findings", playground.models.fields.JsonText(default=list)),
                ("change_count", models.IntegerField(default=0)),
                ("tick", models.IntegerField(default=0)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "parent",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="toolstep.branch",
                    ),
                ),
                (
                    "provider",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="toolstep.provider",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Recorder",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("secret_digest", models.CharField(max_length=64, unique=True)),
                ("sealed_secret", models.TextField()),
                (
                    "hold_requests",
                    models.CharField(
                        choices=[
                            ("", "Never"),
                            ("errors", "When the doctor finds an error"),
                            ("all", "Always"),
                        ],
                        default="",
                        max_length=10,
                    ),
                ),
                (
                    "hold_replies",
                    models.CharField(
                        choices=[("", "Never"), ("calls", "When the model calls a tool"), ("all", "Always")],
                        default="",
                        max_length=10,
                    ),
                ),
                ("hold_tool", models.CharField(default="", max_length=200)),
                ("replays", models.CharField(default="", max_length=12)),
                ("troubles", playground.models.fields.JsonText(default=list)),
                (
                    "member",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="recorders",
                        to="toolstep.membership",
                    ),
                ),
                (
                    "provider",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="recorders",
                        to="toolstep.provider",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Hold",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("side", models.CharField(max_length=10)),
                ("summary", models.CharField(max_length=200)),
                ("text", playground.models.fields.JsonText()),
                ("edited", playground.models.fields.JsonText(null=True)),
                (
                    "state",
                    models.CharField(
                        choices=[("held", "Held"), ("released", "Released"), ("refused", "Refused")],
                        default="held",
                        max_length=10,
                    ),
                ),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                ("lease_until", models.DateTimeField()),
                (
                    "recorder",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="holds",
                        to="toolstep.recorder",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Recording",
            fields=[
                (
                    "session",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="recording",
                        serialize=False,
                        to="toolstep.session",
                    ),
                ),
                ("name_key", models.CharField(max_length=32, null=True, unique=True)),
            ],
        ),
        migrations.AddField(
            model_name="session",
            name="current_branch",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="toolstep.branch",
            ),
        ),
        migrations.CreateModel(
            name="Presence",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("page", models.CharField(max_length=32, unique=True)),
                ("name", models.CharField(max_length=150)),
                ("seen", models.DateTimeField()),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="toolstep.session"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Exchange",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.IntegerField()),
                ("depth", models.IntegerField()),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("open", "Open"),
                            ("answered", "Answered"),
                            ("failed", "Failed"),
                            ("stopped", "Stopped"),
                            ("interrupted", "Interrupted"),
                        ],
                        default="open",
                        max_length=12,
                    ),
                ),
                ("url", playground.models.fields.JsonText()),
                ("request_headers", playground.models.fields.JsonText(default=dict)),
                ("request_delta", models.BinaryField()),
                ("request_size", models.IntegerField()),
                ("changes", playground.models.fields.JsonText(default=list)),
                ("status", models.IntegerField(null=True)),
                ("reply_headers", playground.models.fields.JsonText(default=dict)),
                ("reply_packed", models.BinaryField(default=b"")),
                ("ending", models.CharField(default="", max_length=12)),
                ("usage", playground.models.fields.JsonText(default=dict)),
                ("failure", playground.models.fields.JsonText(default=dict)),
                ("started", models.DateTimeField(default=django.utils.timezone.now)),
                ("first_byte_ms", models.FloatField(null=True)),
                ("duration_ms", models.FloatField(null=True)),
                (
                    "branch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="exchanges",
                        to="toolstep.branch",
                    ),
                ),
                (
                    "request_base",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="toolstep.exchange",
                    ),
                ),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="exchanges",
                        to="toolstep.session",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.BigIntegerField()),
                ("kind", models.CharField(max_length=20)),
                ("text", playground.models.fields.JsonText(default=str)),
                ("data", playground.models.fields.JsonText(default=dict)),
                ("author", models.CharField(default="", max_length=150)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "branch",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="toolstep.branch",
                    ),
                ),
                (
                    "session",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="events",
                        to="toolstep.session",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="branch",
            name="session",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="branches", to="toolstep.session"
            ),
        ),
        migrations.CreateModel(
            name="ReplyBatch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("packed", models.BinaryField()),
                (
                    "exchange",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="batches",
                        to="toolstep.exchange",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Run",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("paused", "Paused"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                            ("cancelled", "Cancelled"),
                            ("interrupted", "Interrupted"),
                        ],
                        default="queued",
                        max_length=12,
                    ),
                ),
                (
                    "mode",
                    models.CharField(choices=[("step", "Step"), ("continue", "Continue")], max_length=10),
                ),
                ("unattended", models.BooleanField(default=False)),
                ("as_is", models.BooleanField(default=False)),
                ("turns", models.IntegerField(default=0)),
                ("passed", playground.models.fields.JsonText(default=list)),
                ("pause", playground.models.fields.JsonText(default=dict)),
                ("failure", playground.models.fields.JsonText(default=dict)),
                ("stop_requested", models.BooleanField(default=False)),
                ("owner", models.CharField(default="", max_length=300)),
                ("lease_until", models.DateTimeField(null=True)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "branch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="runs", to="toolstep.branch"
                    ),
                ),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="runs",
                        to="toolstep.session",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="LiveCall",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("call_id", models.CharField(max_length=64)),
                ("digest", models.CharField(max_length=32)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("approved", "Approved"),
                            ("open", "Open"),
                            ("answered", "Answered"),
                            ("stopped", "Stopped"),
                            ("interrupted", "Interrupted"),
                        ],
                        max_length=12,
                    ),
                ),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "tool",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="toolstep.librarytool",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="live_calls",
                        to="toolstep.run",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="exchange",
            name="run",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="exchanges",
                to="toolstep.run",
            ),
        ),
        migrations.CreateModel(
            name="SearchTerm",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("term", models.CharField(max_length=100)),
                (
                    "session",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="terms",
                        to="toolstep.session",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="SentSetup",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("digest", models.CharField(max_length=64)),
                ("provider_name", models.CharField(max_length=200)),
                ("preset", models.CharField(max_length=40)),
                ("dialect", models.CharField(max_length=40)),
                ("issuer", models.CharField(max_length=300)),
                ("settings_data", playground.models.fields.JsonText()),
                ("version_ids", playground.models.fields.JsonText()),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="setups",
                        to="toolstep.session",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="exchange",
            name="setup",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.DO_NOTHING, related_name="+", to="toolstep.sentsetup"
            ),
        ),
        migrations.CreateModel(
            name="Share",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("token_digest", models.CharField(max_length=64, unique=True)),
                ("sealed_token", models.TextField()),
                ("live", models.BooleanField(default=False)),
                ("can_comment", models.BooleanField(default=False)),
                ("sealed_redactions", models.TextField(default="")),
                ("snapshot", models.BinaryField(default=b"")),
                ("message_ids", playground.models.fields.JsonText(default=list)),
                ("author", models.CharField(default="", max_length=150)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                ("expires", models.DateTimeField(null=True)),
                ("revoked", models.DateTimeField(null=True)),
                (
                    "branch",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="toolstep.branch",
                    ),
                ),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="shares",
                        to="toolstep.session",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="StoredMessage",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("data", playground.models.fields.JsonText()),
                ("depth", models.IntegerField()),
                ("turn_depth", models.IntegerField()),
                ("steps_before", models.IntegerField()),
                ("author", models.CharField(default="", max_length=150)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "parent",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="toolstep.storedmessage",
                    ),
                ),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="messages",
                        to="toolstep.session",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="exchange",
            name="reply_message",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="toolstep.storedmessage",
            ),
        ),
        migrations.CreateModel(
            name="Echo",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("changes", playground.models.fields.JsonText()),
                (
                    "exchange",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="toolstep.exchange",
                    ),
                ),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="echoes",
                        to="toolstep.session",
                    ),
                ),
                (
                    "message",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="toolstep.storedmessage",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Comment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("call_id", models.CharField(default="", max_length=64)),
                ("text", playground.models.fields.JsonText()),
                ("author", models.CharField(default="", max_length=150)),
                ("guest", models.BooleanField(default=False)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                ("resolved", models.DateTimeField(null=True)),
                ("resolved_by", models.CharField(default="", max_length=150)),
                (
                    "user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="comments",
                        to="toolstep.session",
                    ),
                ),
                (
                    "share",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="comments",
                        to="toolstep.share",
                    ),
                ),
                (
                    "message",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="toolstep.storedmessage",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="branch",
            name="head",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="toolstep.storedmessage",
            ),
        ),
        migrations.CreateModel(
            name="ToolSetEntry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "tool",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="set_entries",
                        to="toolstep.librarytool",
                    ),
                ),
                (
                    "tool_set",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="entries",
                        to="toolstep.toolset",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="ToolVersion",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.IntegerField()),
                ("name", models.CharField(max_length=200)),
                ("data", playground.models.fields.JsonText()),
                ("author", models.CharField(default="", max_length=150)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "tool",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="versions",
                        to="toolstep.librarytool",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="BranchTool",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("position", models.IntegerField()),
                ("enabled", models.BooleanField(default=True)),
                ("draft", playground.models.fields.JsonText(null=True)),
                ("draft_name", models.CharField(default="", max_length=200)),
                ("draft_error", playground.models.fields.JsonText(default=str)),
                ("revision", models.IntegerField(default=0)),
                ("editor", models.CharField(default="", max_length=150)),
                (
                    "branch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="tools",
                        to="toolstep.branch",
                    ),
                ),
                (
                    "version",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.RESTRICT,
                        related_name="uses",
                        to="toolstep.toolversion",
                    ),
                ),
            ],
            options={
                "ordering": ["position", "id"],
            },
        ),
        migrations.CreateModel(
            name="Trial",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.IntegerField()),
                ("ticket", models.CharField(max_length=40)),
                ("scope", models.CharField(choices=[("turn", "Turn"), ("loop", "Loop")], max_length=10)),
                ("expectations", playground.models.fields.JsonText()),
                ("concurrency", models.IntegerField()),
                ("cancelled", models.BooleanField(default=False)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                ("ended", models.DateTimeField(db_index=True, null=True)),
                (
                    "branch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.DO_NOTHING, related_name="+", to="toolstep.branch"
                    ),
                ),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="trials",
                        to="toolstep.session",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="TrialVariant",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("provider_name", models.CharField(max_length=200)),
                (
                    "pattern",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.DO_NOTHING, related_name="+", to="toolstep.branch"
                    ),
                ),
                (
                    "trial",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="variants",
                        to="toolstep.trial",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="TrialCell",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.IntegerField()),
                ("verdict", playground.models.fields.JsonText(null=True)),
                (
                    "run",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="cell",
                        to="toolstep.run",
                    ),
                ),
                (
                    "trial",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="cells", to="toolstep.trial"
                    ),
                ),
                (
                    "variant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="cells",
                        to="toolstep.trialvariant",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Workspace",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("created", models.DateTimeField(auto_now_add=True)),
                (
                    "owner",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="toolset",
            name="workspace",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="tool_sets", to="toolstep.workspace"
            ),
        ),
        migrations.AddField(
            model_name="session",
            name="workspace",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="sessions", to="toolstep.workspace"
            ),
        ),
        migrations.CreateModel(
            name="Retention",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("days", models.PositiveIntegerField()),
                (
                    "workspace",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="retention",
                        to="toolstep.workspace",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="provider",
            name="workspace",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="providers", to="toolstep.workspace"
            ),
        ),
        migrations.AddField(
            model_name="membership",
            name="workspace",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="memberships",
                to="toolstep.workspace",
            ),
        ),
        migrations.AddField(
            model_name="mcpserver",
            name="workspace",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="mcp_servers",
                to="toolstep.workspace",
            ),
        ),
        migrations.AddField(
            model_name="librarytool",
            name="workspace",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="tools", to="toolstep.workspace"
            ),
        ),
        migrations.CreateModel(
            name="Invitation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "role",
                    models.CharField(
                        choices=[("admin", "Admin"), ("member", "Member"), ("viewer", "Viewer")],
                        max_length=10,
                    ),
                ),
                ("note", models.CharField(default="", max_length=200)),
                ("token_digest", models.CharField(max_length=64, unique=True)),
                ("expires", models.DateTimeField()),
                (
                    "issuer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "workspace",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="invitations",
                        to="toolstep.workspace",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Draft",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(max_length=80)),
                ("text", playground.models.fields.JsonText()),
                (
                    "branch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="drafts",
                        to="toolstep.branch",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("branch", "user", "key"), name="one_draft")],
            },
        ),
        migrations.CreateModel(
            name="RecordedRequest",
            fields=[
                (
                    "exchange",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="recorded",
                        serialize=False,
                        to="toolstep.exchange",
                    ),
                ),
                ("asked", models.CharField(max_length=32)),
                ("answered", models.CharField(default="", max_length=32)),
                ("reply_key", models.CharField(default="", max_length=32)),
                ("response_key", models.CharField(default="", max_length=32)),
                ("thread_key", models.CharField(default="", max_length=32)),
                ("setup_key", models.CharField(max_length=32)),
                ("is_last", models.BooleanField(default=True)),
                ("owner", models.CharField(default="", max_length=300)),
                ("lease_until", models.DateTimeField(db_index=True, null=True)),
            ],
            options={
                "indexes": [
                    models.Index(fields=["asked", "is_last", "exchange"], name="recorded_asked"),
                    models.Index(fields=["answered", "is_last", "exchange"], name="recorded_answered"),
                    models.Index(fields=["reply_key", "is_last", "exchange"], name="recorded_reply_key"),
                    models.Index(
                        fields=["response_key", "is_last", "exchange"], name="recorded_response_key"
                    ),
                    models.Index(fields=["thread_key", "is_last", "exchange"], name="recorded_thread_key"),
                ],
            },
        ),
        migrations.CreateModel(
            name="LivePermission",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "tool",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="permissions",
                        to="toolstep.librarytool",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("tool", "user"), name="one_live_permission")],
            },
        ),
        migrations.AddConstraint(
            model_name="recorder",
            constraint=models.UniqueConstraint(fields=("member", "provider"), name="one_recorder"),
        ),
        migrations.AddConstraint(
            model_name="event",
            constraint=models.UniqueConstraint(fields=("session", "number"), name="one_event_number"),
        ),
        migrations.AddIndex(
            model_name="run",
            index=models.Index(fields=["state"], name="run_state"),
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state__in", ["queued", "running", "paused"])),
                fields=("branch",),
                name="one_active_run",
            ),
        ),
        migrations.AddIndex(
            model_name="searchterm",
            index=models.Index(fields=["term", "session"], name="term_lookup"),
        ),
        migrations.AddConstraint(
            model_name="searchterm",
            constraint=models.UniqueConstraint(fields=("session", "term"), name="one_term"),
        ),
        migrations.AddConstraint(
            model_name="sentsetup",
            constraint=models.UniqueConstraint(fields=("session", "digest"), name="one_setup"),
        ),
        migrations.AddIndex(
            model_name="exchange",
            index=models.Index(fields=["branch", "depth"], name="exchange_place"),
        ),
        migrations.AddConstraint(
            model_name="exchange",
            constraint=models.UniqueConstraint(fields=("session", "number"), name="one_exchange_number"),
        ),
        migrations.AddConstraint(
            model_name="toolsetentry",
            constraint=models.UniqueConstraint(fields=("tool_set", "tool"), name="one_tool_set_entry"),
        ),
        migrations.AddConstraint(
            model_name="toolversion",
            constraint=models.UniqueConstraint(fields=("tool", "number"), name="one_tool_version"),
        ),
        migrations.AddConstraint(
            model_name="trial",
            constraint=models.UniqueConstraint(fields=("session", "number"), name="one_trial_number"),
        ),
        migrations.AddConstraint(
            model_name="toolset",
            constraint=models.UniqueConstraint(fields=("workspace", "name"), name="one_tool_set"),
        ),
        migrations.AddIndex(
            model_name="session",
            index=models.Index(fields=["workspace", "deleted", "-updated", "id"], name="session_listing"),
        ),
        migrations.AddConstraint(
            model_name="membership",
            constraint=models.UniqueConstraint(fields=("workspace", "user"), name="one_membership"),
        ),
        migrations.AddConstraint(
            model_name="mcpserver",
            constraint=models.UniqueConstraint(fields=("workspace", "name"), name="one_mcp_server"),
        ),
    ]
