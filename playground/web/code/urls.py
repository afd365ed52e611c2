from django.urls import path

from playground.web.deferred import Deferred

views = Deferred(__package__, "views")


urlpatterns = [path("tools/export/", views.library_tools, name="library-export")]
branch_patterns = [path("code/", views.session_code, name="code-export")]
