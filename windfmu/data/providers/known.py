"""All entries. The first that fits a file is taken."""

from . import energyplus, instruments, openfast, reanalyses, sam, wasp, weather_services
from .entry import Provider

PROVIDERS: tuple[Provider, ...] = (
    *wasp.ENTRIES,
    *sam.ENTRIES,
    *openfast.ENTRIES,
    *energyplus.ENTRIES,
    *weather_services.ENTRIES,
    *reanalyses.ENTRIES,
    *instruments.ENTRIES,
)
PLAIN = Provider("table")  # for a file that no entry fits
