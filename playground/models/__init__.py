"""The one Django app. Rows hold data and derive values; `services` does every write."""

from .accounts import Invitation, PasswordGuess, PasswordReset, Presence
from .events import Event
from .exchanges import Exchange, ReplyBatch, SentSetup
from .live import LiveCall, LivePermission, McpServer
from .providers import Provider
from .runs import Run
from .search import SearchTerm
from .sessions import Branch, Draft, Session, StoredMessage
from .sharing import Comment, Share
from .tools import BranchTool, LibraryTool, ToolSet, ToolSetEntry, ToolVersion
from .workspaces import Membership, Workspace

__all__ = [
    "Branch",
    "BranchTool",
    "Comment",
    "Draft",
    "Event",
    "Exchange",
    "Invitation",
    "LibraryTool",
    "LiveCall",
    "LivePermission",
    "McpServer",
    "Membership",
    "PasswordGuess",
    "PasswordReset",
    "Presence",
    "Provider",
    "ReplyBatch",
    "Run",
    "SearchTerm",
    "SentSetup",
    "Session",
    "Share",
    "StoredMessage",
    "ToolSet",
    "ToolSetEntry",
    "ToolVersion",
    "Workspace",
]
