"""What a model's name tells: its maker, its family, and whether it is flash."""

import re
from functools import lru_cache

# The first that fits. Sellers' own part numbers hide the maker, and count as makers themselves.
_MAKERS = {
    "Samsung": r"SAMSUNG|^MZ[-\dA-Z]{4}",
    "Intel": r"INTEL|SOLIDIGM|^SSD[SP][A-Z\d]{4}",
    "Crucial": r"CRUCIAL|\bCT\d+[A-Z]",
    "Micron": r"MICRON|MTFD",
    "Kingston": r"KINGSTON",
    "Seagate": r"SEAGATE|^ST\d|^X[AFP]\d{3}",
    "Toshiba": r"TOSHIBA|KIOXIA|^THNS|^M[GNQ]\d\d[A-Z]|^K[CX][DGM]\d",
    "HGST": r"HGST|HITACHI|^H(U[AHS]|D[NST]|MS|T[SE])\w{5}",
    "WDC": r"^WDC|^WD[ _S\d]|WESTERN DIGITAL|^W[US][HS]\d",
    "SanDisk": r"SANDISK|^SD[A-Z\d]{5}",
    "HPE": r"^HPE? |^[MV][BKMO]\d{4,6}[A-Z]{5}$",
    "Dell": r"^DELL",
}
_FLASH = re.compile(
    r"SSD|NVME|SOLID STATE|SATADOM|MTFD|MICRON|DELLBOSS|\bWDS\d|\bSA5\d\d|\bMZ[-\dA-Z]{4}"
    r"|KINGSTON|SANDISK|CRUCIAL|INTEL|HYNIX|ADATA|PATRIOT|KIOXIA|\bTHNS|\bK(HK|[CX][DGM])\d"
    r"|\bWUS[2-5]|\bSD[A-Z\d]{5}|^X[AFP]\d{3}|^[MV][KO]\d{4,6}[A-Z]{5}$|\bHFS\d"
    r"|FLASH|APACER|\bTEAM |CORSAIR|GIGABYTE|LITEON|PLEXTOR|\bOCZ|\bXPG|SABRENT"
    r"|\bFORCE MP|\bSHG[SP]\d|\bHUSM|\bSN[5-8]\d0\b|\bZA\d{3,4}[A-Z]M|^TS\d+[GT]|\bM\.2\b"
)
_BRANDS = re.compile(r"^(SAMSUNG|INTEL|CRUCIAL|MICRON|KINGSTON|SEAGATE|TOSHIBA|WDC|SANDISK) ")


@lru_cache(maxsize=1024)
def maker_of(model: str) -> str:
    """Empty if the name does not tell."""
    return next((maker for maker, form in _MAKERS.items() if re.search(form, model.upper())), "")


def is_flash_name(model: str) -> bool:
    return _FLASH.search(model.upper()) is not None


def family_of(model: str) -> str:
    """smartctl's `WDC WD30EFRX-68EUZN0` and Backblaze's `WDC WD30EFRX` are both WD30EFRX."""
    codes = [word for word in re.split(r"[\s_]+", model.upper()) if re.search(r"\d", word)]
    return codes[0].split("-")[0] if codes else model.upper()


def flash_model_of(model: str) -> str:
    """A flash drive's name may take several words, as in `SSD 860 EVO 1TB`."""
    words = _BRANDS.sub("", " ".join(model.upper().replace("_", " ").split()))
    return re.sub(r"(?<=\w{8})-\w+", "", words)
