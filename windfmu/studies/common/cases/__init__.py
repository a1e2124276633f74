"""Running many cases on workers, and keeping the finished ones."""

from .job import LOADING, Job, Json, label, unpacked
from .runner import CaseRunner, Progress

__all__ = ["LOADING", "CaseRunner", "Job", "Json", "Progress", "label", "unpacked"]
