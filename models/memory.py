"""Keeping what is slow to load or to draw, for the stages and chunks that ask for it next."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from cachetools import LRUCache, cached
from cachetools.keys import hashkey

F = TypeVar("F", bound=Callable[..., object])


def remembered(
    most: int, size: Callable[[Any], int] | None = None, key: Callable[..., Any] = hashkey
) -> Callable[[F], F]:
    """As `lru_cache`, but threads that ask for the same value wait for the first, and values may count by `size`."""

    def remembering(function: F) -> F:
        return cast(F, cached(LRUCache(most, size), key, condition=threading.Condition())(function))

    return remembering
