"""Prefect flows: wiring, and no arithmetic. Importing this does not import Prefect."""

from ..data.runs import Run, open_run
from .environment import keep_private
from .launch import renewal

keep_private()

__all__ = ["Run", "open_run", "renewal"]
