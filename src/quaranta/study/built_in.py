"""The studies that come with the package."""

from pathlib import Path

from quaranta.study.syntax.yaml_text import read_yaml

_FOLDER = Path(__file__).parent.parent / "studies"
STARTER = _FOLDER / "starter.yml"


def built_in_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"), key=lambda path: path.stem)}


def sample_files(name: str) -> list[Path]:
    """Made-up data for a built-in study that reads the user's own."""
    return sorted((_FOLDER / "samples" / name).glob("*.csv"))


def title_of(path: Path) -> str:
    return str(read_yaml(path.read_text(encoding="utf-8"), path.name)[0]["title"])
