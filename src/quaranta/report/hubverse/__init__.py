"""Results as hubverse model output, the format that forecast and scenario hubs take."""

from quaranta.report.hubverse.export import export

__all__ = ["export"]
