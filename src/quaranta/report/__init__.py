"""Charts, the HTML report and the result files, all made from a result's dataset alone."""

from quaranta.report.charts import chart
from quaranta.report.files.save import check_folder, save
from quaranta.report.kinds import summary_table

__all__ = ["chart", "check_folder", "save", "summary_table"]
