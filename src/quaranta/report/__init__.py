"""Charts, the HTML report and the result files, all made from a result's dataset alone."""

from quaranta.report.files.save import check_folder, save
from quaranta.report.kinds import chart_spec, summary_table

__all__ = ["chart_spec", "check_folder", "save", "summary_table"]
