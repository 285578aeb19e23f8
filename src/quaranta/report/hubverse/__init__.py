"""Results as hubverse model output, the format that forecast and scenario hubs take."""

from quaranta.report.hubverse.export import check_hub, export

__all__ = ["check_hub", "export"]
