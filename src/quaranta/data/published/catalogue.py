"""The published files that can be downloaded, each pinned by commit and hash."""

from pathlib import Path
from typing import NamedTuple

from quaranta._cache import cache_folder

_GITHUB = "https://raw.githubusercontent.com"
_DPC = f"{_GITHUB}/pcm-dpc/COVID-19"
_DPC_MARCH_2020 = f"{_DPC}/ca9c39ad53b840374c02352ea798871b7b4e4171"
_DPC_JULY_2020 = f"{_DPC}/f5b91ca761b8a1b1a7a094a621fcc00e59e55d1b"
_DPC_2021 = f"{_DPC}/4b60e53f60c13c484324de49d988b073a38fb8f5"
# Later versions of the population file lack 430,516 people in Lombardia.
_DPC_POPULATION = f"{_DPC}/5035c385242bc0f409c0fb4742fbff219fd2acbd"
_COMMUTING = f"{_GITHUB}/COVID-19-routes/geography-paper/feb5af8405eca8b9d6ecd4168e1b391364446779"
_CONTACTS = f"{_GITHUB}/epistorm/epydemix-data/333273bad1fe3f666363ad7aeedaf17a412f4b1c/data/Italy"


class Download(NamedTuple):
    name: str
    url: str
    sha256: str


class DataSet(NamedTuple):
    downloads: tuple[Download, ...]
    derived: tuple[str, ...]
    credits: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(download.name for download in self.downloads) + self.derived


_ITALY = DataSet(
    downloads=(
        Download(
            "italy/dpc/dpc-covid19-ita-andamento-nazionale.csv",
            f"{_DPC_JULY_2020}/dati-andamento-nazionale/dpc-covid19-ita-andamento-nazionale.csv",
            "1a0b4d56775114906fe0cee90483b1f2e6e48b2da6bcd3dcbd1a28bc1749c734",
        ),
        Download(
            "italy/dpc/dpc-covid19-ita-regioni.csv",
            f"{_DPC_JULY_2020}/dati-regioni/dpc-covid19-ita-regioni.csv",
            "bd40bb1ae17d27e8fc632fd0720bdd0a6e8caa5c3a518cf1c69962ac0c12d541",
        ),
        Download(
            "italy/dpc/dpc-covid19-ita-province.csv",
            f"{_DPC_JULY_2020}/dati-province/dpc-covid19-ita-province.csv",
            "e7a2fe537a8e42cb861769c94015424f681e473cb20edda9795255c5335ebe15",
        ),
        Download(
            "italy/dpc-march-2020/dpc-covid19-ita-andamento-nazionale.csv",
            f"{_DPC_MARCH_2020}/dati-andamento-nazionale/dpc-covid19-ita-andamento-nazionale.csv",
            "6a18c384b543b36a3eb2e8d7b3ee5bd49c844fa90292071b8a79d19a3695e8a1",
        ),
        Download(
            "italy/dpc-march-2020/dpc-covid19-ita-regioni.csv",
            f"{_DPC_MARCH_2020}/dati-regioni/dpc-covid19-ita-regioni.csv",
            "01b6e9328a0744811423e898d9a743ebbfc2a315b914ddedcc7114a602c77dec",
        ),
        Download(
            "italy/dpc-march-2020/dpc-covid19-ita-province.csv",
            f"{_DPC_MARCH_2020}/dati-province/dpc-covid19-ita-province.csv",
            "e923f6a77f32a5884eb2838ae8679add763b8cb7b517470b9806f73991e481d8",
        ),
        Download(
            "italy/dpc-2021/dpc-covid19-ita-andamento-nazionale.csv",
            f"{_DPC_2021}/dati-andamento-nazionale/dpc-covid19-ita-andamento-nazionale.csv",
            "a6ac7206bf44bd04dbec827c677aa703d0a74d18604c468b38c5d6eafba95a7f",
        ),
        Download(
            "italy/dpc-2021/dpc-covid19-ita-regioni.csv",
            f"{_DPC_2021}/dati-regioni/dpc-covid19-ita-regioni.csv",
            "1db02ed1ad74229ac3ccb554de1d88b7bd6ea7c1a821a6f0e74e302a04643cb8",
        ),
        Download(
            "italy/dpc/popolazione-istat-regione-range.csv",
            f"{_DPC_POPULATION}/dati-statistici-riferimento/popolazione-istat-regione-range.csv",
            "06ca897a066a91aa78aab277f3313b50dc6dd5b21aa86253b4175d3ee9315076",
        ),
        Download(
            "italy/commuting/Population_data.mat",
            f"{_COMMUTING}/input_data/Population_data.mat",
            "e2954f0f11a9f67473f4db4a3934422ee8056c0cddeb26ef46def89740ee95f2",
        ),
        Download(
            "contacts/italy-prem-2021/age_distribution.csv",
            f"{_CONTACTS}/demographic/age_distribution.csv",
            "1a6c78770e0eafdd0c37613a34a9c54048a66a92327c0858680ea7c7b10e73fd",
        ),
        Download(
            "contacts/italy-prem-2021/contacts_matrix_all.csv",
            f"{_CONTACTS}/contact_matrices/prem_2021/contacts_matrix_all.csv",
            "df2f38ef4c5e424acd970c767d8e864743c5e09c2e4724826f320c0bd86957a6",
        ),
        Download(
            "contacts/italy-prem-2021/contacts_matrix_home.csv",
            f"{_CONTACTS}/contact_matrices/prem_2021/contacts_matrix_home.csv",
            "d3b8e8c5827346e39261ca461447c3a1e54ddaa952dd6afc50d6f5b35a93638b",
        ),
        Download(
            "contacts/italy-prem-2021/contacts_matrix_school.csv",
            f"{_CONTACTS}/contact_matrices/prem_2021/contacts_matrix_school.csv",
            "ed92dedea6fd36b367a04563068f91ecfe550c351044a10cba1dbaf838181d0d",
        ),
        Download(
            "contacts/italy-prem-2021/contacts_matrix_work.csv",
            f"{_CONTACTS}/contact_matrices/prem_2021/contacts_matrix_work.csv",
            "a2f99a18001ef42bdbc13dccaef296828efbd4886550792d4c7c7712f68c9662",
        ),
        Download(
            "contacts/italy-prem-2021/contacts_matrix_community.csv",
            f"{_CONTACTS}/contact_matrices/prem_2021/contacts_matrix_community.csv",
            "00a72f3c912cb769ef7db611a4eaaec8683b374d98861251223dd5fc097fff19",
        ),
    ),
    derived=("italy/commuting/provinces.csv", "italy/commuting/flows.csv"),
    credits=(
        "italy/dpc*: Dipartimento della Protezione Civile, CC BY 4.0",
        "italy/commuting: Bertuzzo et al. (2020), from ISTAT data, MIT licence",
        "contacts/italy-prem-2021: Prem et al. (2021), through epydemix-data, GPL-3.0",
    ),
)

DATA_SETS = {"italy": _ITALY}


def download_folder() -> Path:
    return cache_folder() / "data"
