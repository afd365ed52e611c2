"""What is wrong with a request, a reply or a tool, where, and how to put it right. By rule, with no model."""

from .examine import Verdict, acceptance, diagnose_reply, diagnose_request, diagnose_tools, lint_tool
from .refusals import Refusal, explain_refusal
from .repair import Fixed, fix_all, fix_request, fix_tool, fix_tools, make_strict

__all__ = [
    "Fixed",
    "Refusal",
    "Verdict",
    "acceptance",
    "diagnose_reply",
    "diagnose_request",
    "diagnose_tools",
    "explain_refusal",
    "fix_all",
    "fix_request",
    "fix_tool",
    "fix_tools",
    "lint_tool",
    "make_strict",
]
