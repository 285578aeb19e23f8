from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from quaranta._errors import QuarantaError, suggestion
from quaranta.cli.output import print_table


def new(
    file: Annotated[
        Path | None,
        Argument(
            metavar="[FILE]", help="The study to write. Left out, the built-in ones are listed."
        ),
    ] = None,
    source: Annotated[
        str | None,
        Option("--from", metavar="NAME", help="Start from this built-in study, or SBML file."),
    ] = None,
    listing: Annotated[bool, Option("--list", help="List the built-in studies.")] = False,
) -> None:
    """Write a commented study to start from, or list the built-in ones."""
    from quaranta.study.built_in import STARTER, built_in_studies, sample_files, title_of

    built_in = built_in_studies()
    model = Path(source) if source is not None and source not in built_in else None
    if model and not model.is_file() and model.suffix.lower() not in (".xml", ".sbml"):
        raise QuarantaError(
            f'There is no built-in study "{source}". {suggestion(str(source), built_in)}'
        )
    if listing or (file is None and source is None):
        print_table(
            [["Built-in study", "Title"], *([x, title_of(p)] for x, p in built_in.items())], 2
        )
        print(
            '\nRun one with "quaranta run NAME", or copy it with "quaranta new FILE --from NAME".'
        )
        print('"quaranta new my-study.yaml" writes a commented starter study.')
        return
    file = file or Path(f"{model.stem if model else source}.yaml")
    if file.is_dir():
        raise QuarantaError(f"{file} is a folder. Name a file, such as {file / 'my-study.yaml'}.")
    file = file if file.suffix else file.with_suffix(".yaml")
    if model:
        from quaranta.sbml import from_sbml

        from_sbml(model, file)
        print(f"Wrote {file}. Set time.days, then try: quaranta check {file}; quaranta run {file}")
        return
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        with file.open("xb") as written:
            written.write((built_in[source] if source else STARTER).read_bytes())
    except FileExistsError:
        raise QuarantaError(
            f"{file} already exists, and is left as it is. Choose another name."
        ) from None
    if samples := sample_files(source or ""):
        print(f"Wrote {file}. {_write_samples(samples, file.parent)}")
        print(f"Then try: quaranta forecast {file}")
    else:
        print(f"Wrote {file}. Edit it, then try: quaranta check {file}; quaranta run {file}")


def _write_samples(samples: list[Path], folder: Path) -> str:
    """Made-up files never join the user's own, so all are written or none."""
    names = " and ".join(sample.name for sample in samples)
    if any(any(folder.glob(f"{sample.name}*")) for sample in samples):
        return f"It reads {names}. No samples were written, as the folder has such files already."
    for sample in samples:
        with (folder / sample.name).open("xb") as written:
            written.write(sample.read_bytes())
    return f"Beside it, {names} are made-up samples: put your own in their place."
