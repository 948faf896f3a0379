"""One self-contained HTML page about a stream."""

from cascadeparse.client.report.page import build_report

__all__ = ["build_report"]
