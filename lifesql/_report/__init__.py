"""The report and its charts. Altair is optional and slow to import, so only `charts` imports it, on first use."""

from lifesql._report.extra import require_report_extra
from lifesql._report.page import write_report
from lifesql._report.plotting import plot

__all__ = ["plot", "require_report_extra", "write_report"]
