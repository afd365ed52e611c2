from django.urls import path

from playground.web.deferred import Deferred

views = Deferred(__package__, "views")


branch_patterns = [
    path("tree/", views.tree, name="branch-tree"),
    path("rename/", views.rename, name="branch-rename"),
    path("compare/", views.compare, name="compare"),
]
