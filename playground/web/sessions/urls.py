"""The routes of the home page, of a session's menu, and of the workbench."""

from django.urls import path

from playground.web.debugger import import_views

from . import views
from .branches import views as branch_views
from .workbench import setup_views
from .workbench import views as workbench_views

urlpatterns = [
    path("", views.home, name="home"),
    path("healthz", views.health, name="health"),
    path("new/", views.new_session, name="session-new"),
    path("paste/", import_views.paste, name="paste"),
    path("examples/<name>/", views.start_example, name="example"),
]

session_patterns = [
    # The workbench
    path("", workbench_views.page, name="session"),
    # The session's menu
    path("rename/", views.rename, name="session-rename"),
    path("duplicate/", views.duplicate, name="session-duplicate"),
    path("delete/", views.delete, name="session-delete"),
    path("restore/", views.restore, name="session-restore"),
    # Its tags
    path("tags/", views.edit_tags, name="tags"),
]

branch_patterns = [
    # The workbench
    path("send/", workbench_views.send, name="send"),
    path("retry/", workbench_views.retry, name="retry"),
    path("step/", workbench_views.advance, {"mode": "step"}, name="step"),
    path("continue/", workbench_views.advance, {"mode": "continue"}, name="continue"),
    path("stop/", workbench_views.stop, name="stop"),
    path("exchanges/<int:number>/keep/", workbench_views.keep_partial, name="keep-partial"),
    path("draft/", workbench_views.save_draft, name="draft"),
    path("setting/", setup_views.save_setting, name="setting"),
    path("setting/replaced/", setup_views.resolve_replaced_text, name="setting-replaced"),
    path("choices/", setup_views.choices, name="choices"),
    path("preview/", setup_views.preview, name="preview"),
    path("tools/switch/", setup_views.switch_tools, name="tools-switch"),
    path("tools/draft/", setup_views.draft_tools, name="tools-draft"),
    path("tools/builtin/<int:index>/", setup_views.add_builtin_tool, name="tool-builtin"),
    path("tools/<int:use_id>/remove/", setup_views.remove_tool, name="tool-remove"),
    # The branch menu
    path("tree/", branch_views.tree, name="branch-tree"),
    path("rename/", branch_views.rename, name="branch-rename"),
    path("compare/", branch_views.compare, name="compare"),
]
