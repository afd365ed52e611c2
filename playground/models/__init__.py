"""The one Django app. Models hold data and derive values from it, and `services` makes every write."""

from .accounts import Invitation, PasswordGuess, PasswordReset, Presence
from .cases import StoredCase
from .contexts import StoredContext
from .exchanges import Exchange, ReplyBatch, SentSetup
from .imports import ImportDigest
from .live_calls import LiveCall, LivePermission, McpServer
from .providers import Provider
from .recording import (
    Echo,
    Hold,
    QueueProgress,
    RecordedItem,
    RecordedRequest,
    Recorder,
    Recording,
    Retention,
)
from .runs import Run
from .sessions import Branch, Draft, Event, SearchTerm, Session, StoredMessage
from .sharing import Comment, Share
from .shrinks import Shrink
from .sub_agents import SubAgent
from .suite_jobs import SuiteJob
from .tool_runs import StoredToolRun
from .tools import BranchTool, KeptEdit, LibraryTool, ToolSet, ToolSetEntry, ToolVersion
from .tracing import StoredSpan, Trace, TracedSession, TraceKey, TraceReceiver
from .trials import Trial, TrialCase, TrialCell, TrialVariant
from .workspaces import Membership, Workspace

__all__ = [
    "Branch",
    "BranchTool",
    "Comment",
    "Draft",
    "Echo",
    "Event",
    "Exchange",
    "Hold",
    "ImportDigest",
    "Invitation",
    "KeptEdit",
    "LibraryTool",
    "LiveCall",
    "LivePermission",
    "McpServer",
    "Membership",
    "PasswordGuess",
    "PasswordReset",
    "Presence",
    "Provider",
    "QueueProgress",
    "RecordedItem",
    "RecordedRequest",
    "Recorder",
    "Recording",
    "ReplyBatch",
    "Retention",
    "Run",
    "SearchTerm",
    "SentSetup",
    "Session",
    "Share",
    "Shrink",
    "StoredCase",
    "StoredContext",
    "StoredMessage",
    "StoredSpan",
    "StoredToolRun",
    "SubAgent",
    "SuiteJob",
    "ToolSet",
    "ToolSetEntry",
    "ToolVersion",
    "Trace",
    "TraceKey",
    "TraceReceiver",
    "TracedSession",
    "Trial",
    "TrialCase",
    "TrialCell",
    "TrialVariant",
    "Workspace",
]
