"""From a study to a plan and compiled equations."""
