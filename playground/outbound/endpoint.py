"""Where a provider is and how to sign a request to it, free of any storage."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from playground import dialects, presets
from playground.dialects.base import Target
from playground.presets.preset import Preset

from .limits import DEFAULT_LIMITS, Limits
from .redaction import REDACTED, header_secrets, redact_headers, url_secrets

SIMULATED_URL = "simulated://model"
PLAIN_HEADER = re.compile(r".*-(?:beta|version)|accept.*|content-type|user-agent|http-referer|x-title", re.I)


@dataclass(frozen=True)
class Endpoint:
    preset: Preset
    dialect: str
    base_url: str
    key: str = field(default="", repr=False)
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    options: Mapping[str, str] = field(default_factory=dict)
    allow_private: bool = True
    limits: Limits = DEFAULT_LIMITS

    @property
    def simulated(self) -> bool:
        return self.preset.name == "simulated"

    @property
    def target(self) -> Target:
        return Target(self.preset, presets.issuer_of(self.base_url), self.options)

    @property
    def secrets(self) -> tuple[str, ...]:
        found = (self.key, *header_secrets(self.headers), *url_secrets(self.base_url))
        return tuple(secret for secret in found if secret)

    def url(self, path: str) -> str:
        return dialects.join_url(SIMULATED_URL if self.simulated else self.base_url, path)

    def request_headers(self) -> dict[str, str]:
        return self._headers_with(self.key)

    def shown_headers(self) -> dict[str, str]:
        """Any extra header may be a gateway's credential, so only well-known ones show their value."""
        hidden = {name: REDACTED for name in self.headers if not PLAIN_HEADER.fullmatch(name)}
        return redact_headers(self._headers_with(self.key and REDACTED) | hidden, self.secrets)

    def _headers_with(self, key: str) -> dict[str, str]:
        ours = {"Content-Type": "application/json", **dialects.get(self.dialect).headers(key, self.target)}
        replaced = {name.lower() for name in self.headers}
        return {name: value for name, value in ours.items() if name.lower() not in replaced} | {
            **self.headers
        }
