"""The proxies and certificate authorities that the environment names."""

import os
import ssl
from functools import lru_cache
from ipaddress import ip_address, ip_network
from urllib.request import getproxies_environment

import certifi
import httpx

from .failures import Failure, OutboundError

_CA_VARIABLES = ("SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")


def proxy_for(url: httpx.URL) -> httpx.URL | None:
    """By HTTPS_PROXY, HTTP_PROXY, ALL_PROXY and NO_PROXY, in either case."""
    proxies = getproxies_environment()
    setting = proxies.get(url.scheme) or proxies.get("all")
    exceptions = proxies.get("no", "").lower().replace(",", " ").split()
    if not setting or any(_is_excepted(url, entry) for entry in exceptions):
        return None
    try:
        proxy = httpx.URL(setting if "://" in setting else f"http://{setting}")
    except httpx.InvalidURL:
        proxy = httpx.URL()
    if proxy.scheme not in ("http", "https") or not proxy.host:
        hint = f"Set {url.scheme.upper()}_PROXY to an http:// or https:// URL, or add {url.host} to NO_PROXY."
        raise OutboundError(Failure("The environment names a proxy that is not an HTTP proxy.", hint=hint))
    return proxy


def _is_excepted(url: httpx.URL, entry: str) -> bool:
    try:
        return ip_address(url.host) in ip_network(entry.strip("[]"), strict=False)
    except ValueError:
        port = url.port or (443 if url.scheme == "https" else 80)
        name = entry.removesuffix(f":{port}").lstrip("*.").strip("[]")
        return entry == "*" or url.host == name or url.host.endswith(f".{name}")


def tls_context() -> ssl.SSLContext:
    """Trusts the bundles that the environment names; with none, the system's and certifi's."""
    return _context_for(tuple((name, os.environ[name]) for name in _CA_VARIABLES if os.environ.get(name)))


@lru_cache(maxsize=4)
def _context_for(bundles: tuple[tuple[str, str], ...]) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if not bundles:
        context.load_default_certs()
        context.load_verify_locations(certifi.where())
    for path, variable in {path: variable for variable, path in bundles}.items():
        try:
            if variable == "SSL_CERT_DIR" or os.path.isdir(path):
                context.load_verify_locations(capath=path)
            else:
                context.load_verify_locations(cafile=path)
        except OSError as error:
            cause = f"The CA bundle in {variable} could not be read."
            raise OutboundError(Failure(cause, str(error), "Point it at a PEM file, or unset it.")) from error
    return context
