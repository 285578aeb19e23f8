"""Charts, the HTML report and the result files."""
