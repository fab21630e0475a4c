"""Reaching a server on this machine directly, whatever proxy the environment or the system names."""

import ipaddress
import os
import threading
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

import httpx

_lock = threading.Lock()
_users: list[str] = []
_before: dict[str, str | None] = {}


def is_local(url: str) -> bool:
    try:
        host = urlsplit(url).hostname or ""
        return host == "localhost" or (address := ipaddress.ip_address(host)).is_loopback or address.is_unspecified
    except ValueError:
        return False


@contextmanager
def direct_to(url: str) -> Iterator[None]:
    """Prefect makes its clients and websockets out of our reach, so only the environment can tell them all.

    It is put back as it was when the last run in this process ends.
    """
    with _lock:
        _users.append(url)
        for name, value in _exceptions(url).items():
            _before.setdefault(name, os.environ.get(name))
            os.environ[name] = value
    try:
        yield
    finally:
        with _lock:
            _users.remove(url)
            while _before and not _users:
                name, was = _before.popitem()
                if was is None:
                    os.environ.pop(name, None)
                else:
                    os.environ[name] = was


def _exceptions(url: str) -> dict[str, str]:
    proxies = urllib.request.getproxies()
    excepted = proxies.pop("no", "")
    if not proxies or excepted == "*" or not is_local(url):
        return {}
    # httpx makes no client at all beside a proxy that it cannot speak to. It alone reads an exception like 'all://'.
    unusable = [f"{kind}://" for kind in ("http", "https", "all") if kind in proxies and not _usable(proxies[kind])]
    changes = {"no_proxy": ",".join(filter(None, [excepted, urlsplit(url).hostname, *unusable]))}
    if not urllib.request.getproxies_environment():  # Any variable hides the proxies that Windows or macOS names.
        changes |= {f"{kind}_proxy": address for kind, address in proxies.items()}
    return changes


def _usable(proxy: str) -> bool:
    try:
        httpx.HTTPTransport(proxy=proxy if "://" in proxy else f"http://{proxy}", verify=False).close()
    except (ImportError, ValueError, httpx.InvalidURL):
        return False
    return True
