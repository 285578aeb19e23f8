"""MkDocs hooks that let the same Markdown be read in the repository and as a site."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent
# The files outside docs/ that the site holds, with their names there.
OUTSIDE = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "CONTRIBUTING.md",
    "LICENSE": "LICENSE.txt",
    "CITATION.cff": "CITATION.cff",
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for source, name in OUTSIDE.items():
        text = (ROOT / source).read_text(encoding="utf-8").replace("](docs/", "](")
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Point links at the site's copies, and turn the tests' marks on code blocks into titles."""
    for source, name in OUTSIDE.items():
        markdown = re.sub(rf"\]\((\.\./)?{re.escape(source)}", f"]({name}", markdown)
    return re.sub(r"^( *```\w+) +(.+)$", _titled, markdown, flags=re.MULTILINE)


def _titled(fence: re.Match[str]) -> str:
    marks = dict(mark.partition("=")[::2] for mark in fence[2].split())
    if "extends" in marks:
        return f'{fence[1]} title="Add to {marks["extends"]}"'
    return f'{fence[1]} title="{marks["file"]}"' if "file" in marks else fence[1]
