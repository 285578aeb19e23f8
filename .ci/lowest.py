"""Print pip constraints that hold each dependency at the lowest version that we declare."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for line in [*project["dependencies"], *(line for group in extras.values() for line in group)]:
    if bound := re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", line):
        print("==".join(bound.groups()))
