"""Studies from models in SBML, the format of BioModels."""

import importlib.util
import os
from pathlib import Path

from quaranta._errors import QuarantaError
from quaranta.analysis.assembly import issue_warnings
from quaranta.study.load import load
from quaranta.study.study import Study


def from_sbml(model: str | os.PathLike[str], file: str | os.PathLike[str] | None = None) -> Study:
    """Make a study of a model in SBML, with time in days.

    Each thing that is assumed or left out gets a warning. A model whose course a study cannot
    follow is refused. This needs the extra `quaranta[sbml]`.

    Args:
        model: The SBML file.
        file: A study file to write as well. One that exists is never overwritten.

    Returns:
        The checked study.

    Examples:
        >>> import pathlib, quaranta
        >>> _ = pathlib.Path("recovery.xml").write_text('''
        ... <sbml xmlns="http://www.sbml.org/sbml/level2" level="2" version="1"><model>
        ... <listOfParameters><parameter id="ill" value="9" constant="false"/></listOfParameters>
        ... <listOfRules><rateRule variable="ill"><math xmlns="http://www.w3.org/1998/Math/MathML">
        ... <apply><minus/><ci>ill</ci></apply></math></rateRule></listOfRules></model></sbml>''')
        >>> quaranta.from_sbml("recovery.xml", "recovery.yaml").to_dict()["model"]["variables"]
        {'ill': {'change': '-ill', 'initial': 'initial_ill'}}
    """
    if importlib.util.find_spec("libsbml") is None:
        raise QuarantaError('Reading SBML needs python-libsbml: pip install "quaranta[sbml]".')
    from quaranta.sbml.conversion import convert

    text, notes = convert(Path(model))
    if file is not None:
        _write_new(Path(file), text)
    for note in notes:
        issue_warnings([note])  # one by one, as no report will list them
    return load(text if file is None else Path(file))


def _write_new(file: Path, text: str) -> None:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("x", encoding="utf-8") as written:
            written.write(text)
    except OSError as error:
        reason = "already exists, and is left as it is"
        reason = reason if os.path.lexists(file) else f"cannot be written ({error.strerror})"
        raise QuarantaError(f"{file} {reason}. Choose another name.") from None
