"""Published data, fetched into the cache and checked against pinned hashes."""

import datetime
import email.utils
import os
import re
import ssl
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from quaranta._errors import QuarantaError, suggestion
from quaranta.data.published.catalogue import DATA_SETS, Download, download_folder

Progress = Callable[[str, int, int], None]

_PAUSES = (0.5, 2.0)  # seconds before each further try
_TIMEOUT = 30
_LONGEST_WAIT = 60  # seconds that a server may ask for
_BUNDLE_VARIABLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")


def get_data(name: str, *, mirror: str | None = None, progress: Progress | None = None) -> Path:
    """Download a published data set. Sound files are not fetched again.

    Args:
        name: The data set, such as "italy".
        mirror: The address of a copy with the same layout, to use in place of the publishers.
        progress: A function that is called with `(file, done, total)` before each file, and once
            more at the end.

    Returns:
        The folder that holds it, where studies find it.

    Examples:
        >>> import quaranta
        >>> folder = quaranta.get_data("italy")
        >>> (folder / "CREDITS-italy.txt").is_file()
        True
    """
    if name not in DATA_SETS:
        raise QuarantaError(f'There is no data set "{name}". {suggestion(name, DATA_SETS)}')
    if mirror is not None and not mirror.startswith(("http://", "https://")):
        raise QuarantaError(
            f'The mirror "{mirror}" must begin with http:// or https://. To use files in a '
            "folder, name it with --data or QUARANTA_DATA."
        )
    data_set, folder = DATA_SETS[name], download_folder()
    try:
        for done, download in enumerate(data_set.downloads):
            if progress:
                progress(download.name, done, len(data_set.downloads))
            url = f"{mirror.rstrip('/')}/{download.name}" if mirror else download.url
            _fetch(download, url, folder)
            # At once, so that a later file which cannot be had does not hold these back.
            if download.name.endswith(".mat"):
                _write_commuting_tables((folder / download.name).parent)
        _write(folder / f"CREDITS-{name}.txt", "\n".join(data_set.credits) + "\n")
    except OSError as error:
        raise QuarantaError(
            f"Cannot write to {folder}: {error.strerror or error}. Set QUARANTA_CACHE to a folder "
            "that you can write to."
        ) from None
    if progress:
        progress("", len(data_set.downloads), len(data_set.downloads))
    return folder


def _fetch(download: Download, url: str, folder: Path) -> None:
    import pooch
    import requests

    path = folder / download.name
    path.parent.mkdir(parents=True, exist_ok=True)
    log = pooch.get_logger()
    for pause in (*_PAUSES, None):
        was_disabled, log.disabled = log.disabled, True
        try:
            downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
            known = f"sha256:{download.sha256}"
            pooch.retrieve(url, known, fname=path.name, path=path.parent, downloader=downloader)
            return
        except requests.HTTPError as error:
            status = error.response.status_code if error.response is not None else 500
            fault = f"the server answered {status}. Try again later"
            pause = pause if status >= 500 or status in (408, 429) else None
            wait = 0 if error.response is None else _wait(error.response.headers.get("Retry-After"))
            if wait > 0:
                fault = f"the server answered {status}. Try again in {wait:,.0f} seconds"
                pause = None if pause is None or wait > _LONGEST_WAIT else max(pause, wait)
        except requests.exceptions.SSLError as error:
            fault, pause = _bundle_fault() or _secure_fault(error), None
        except requests.RequestException:
            fault = "there was no answer. If you are offline, connect and try again"
        except OSError:
            # This is also how requests reports a bundle of certificates that is not there.
            if not (url.startswith("https") and (fault := _bundle_fault())):
                raise
            pause = None
        except ValueError:
            fault = "what arrived does not have the pinned hash, and was discarded. Try again"
        finally:
            log.disabled = was_disabled
        if pause is None:
            raise QuarantaError(
                f"Cannot download {download.name} from {url}: {fault}, or name a copy with "
                "--mirror URL. Files that have arrived are kept."
            )
        time.sleep(pause)


def _wait(retry_after: str | None) -> float:
    """The seconds that a Retry-After header asks for, as a number or as a date."""
    text = (retry_after or "").strip()
    if text.isdecimal():
        return float(text)
    try:
        moment = email.utils.parsedate_to_datetime(text)
    except ValueError:
        return 0
    return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp() - time.time()


def _bundle_fault() -> str:
    """What is wrong with the certificates that the environment says to trust, if anything."""
    name = next((name for name in _BUNDLE_VARIABLES if os.environ.get(name)), None)
    if name is None or Path(os.environ[name]).is_dir():
        return ""
    try:
        ssl.create_default_context(cafile=os.environ[name])
    except OSError as error:
        fault = "holds no certificates" if isinstance(error, ssl.SSLError) else "cannot be read"
        return f"{name} names {os.environ[name]}, which {fault}. Mend or unset that variable"
    return ""


def _secure_fault(error: Exception) -> str:
    found = re.search(
        r"certificate verify failed: ([^(]+)|hostname .{1,200} doesn't match", str(error)
    )
    if found is None:
        return "the server answered, but no secure connection could be made. Check the address"
    return (
        f"its certificate is not trusted ({(found[1] or 'it is for another host').strip(' .')}). "
        "Check this computer's clock. If your network inspects traffic, set REQUESTS_CA_BUNDLE to "
        "its certificate"
    )


def _write_commuting_tables(folder: Path) -> None:
    """Bertuzzo et al.'s MATLAB file as tables: flow = people × mobile fraction × row share."""
    from scipy.io import loadmat

    data = loadmat(folder / "Population_data.mat", simplify_cells=True)["Population_data"]
    codes = data["prov_IDprov"]
    provinces = {
        "province_code": codes,
        "province": data["prov_name"],
        "region_code": data["prov_IDreg"],
        "population": data["N"],
        "mobile_fraction": data["p"],
    }
    flow = (data["N"] * data["p"])[:, None] * data["q"].toarray()
    origin, destination = np.nonzero(flow)
    flows = {
        "origin": codes[origin],
        "destination": codes[destination],
        "commuters": flow[origin, destination].round(2),
    }
    for name, columns in {"provinces.csv": provinces, "flows.csv": flows}.items():
        _write(folder / name, pd.DataFrame(columns).to_csv(index=False, lineterminator="\n"))


def _write(path: Path, text: str) -> None:
    partial = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        partial.write_bytes(text.encode())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
