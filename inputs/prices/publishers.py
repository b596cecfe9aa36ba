"""How to recognise each publisher's export, and what its files leave unsaid.

Patterns are regular expressions for a whole column name, in lower case and with only its letters
and digits. To add a publisher, add a description.
"""

from dataclasses import dataclass, field

from chargemarket.inputs.table import Table
from chargemarket.inputs.time_columns import TimeHabits


@dataclass(frozen=True)
class Publisher:
    name: str
    signature: tuple[str, ...] = ()
    """Columns that, with a price column, tell this publisher's files from others."""
    prices: tuple[str, ...] = ()
    """The price columns, best first. Every column of the first pattern that matches is offered."""
    zones: tuple[str, ...] = ()
    """The column that names each row's zone, best first."""
    zone_ids: str | None = None
    """A column of numbers that `zone` may give instead of a name."""
    variants: str | None = None
    """Columns that tell apart several series of one zone."""
    synonyms: tuple[tuple[str, ...], ...] = ()
    """Groups of names for one zone, any of which `zone` may give."""
    keep: tuple[tuple[str, str], ...] = ()
    """Pairs of a column and the values for which a row counts."""
    unit: str | None = None
    time: TimeHabits = field(default_factory=TimeHabits)


PLAIN = Publisher("plain table", variants="market|(price)?type")
PUBLISHERS = (
    Publisher(
        "PJM",
        signature=("datetime(beginning|ending)(utc|ept)",),
        prices=("totallmp(da|rt)?",),
        zones=("pnodename", "pnodeid"),
        zone_ids="pnodeid",
        variants="voltage|equipment|type",
        keep=(("rowiscurrent", "(?!f|0$).*"),),
        unit="USD/MWh",
        time=TimeHabits("America/New_York", day_first=False),
    ),
    Publisher(
        "ENTSO-E",
        signature=("mtu.*",),
        prices=("dayaheadprice.*", "intradayprice.*"),
        zones=("area",),
        variants="sequence",
        time=TimeHabits(column="mtu.*", day_first=True),
    ),
    Publisher(
        "SMARD",
        signature=(
            "datum(von)?|startdate|date",
            ".*(auflösungen|resolutions)|(deutschland|germany)luxembo?urg(euro?)?mwh",
        ),
        prices=(".*mwh.*",),
        synonyms=(
            ("DE-LU", "DE", "Deutschland/Luxemburg", "Germany/Luxembourg"),
            ("AT", "Österreich", "Austria"),
            ("BE", "Belgien", "Belgium"),
            ("CH", "Schweiz", "Switzerland"),
            ("CZ", "Tschechien", "Czech Republic"),
            ("DK1", "Dänemark 1", "Denmark 1"),
            ("DK2", "Dänemark 2", "Denmark 2"),
            ("FR", "Frankreich", "France"),
            ("HU", "Ungarn", "Hungary"),
            ("IT-North", "Italien (Nord)", "Northern Italy"),
            ("NL", "Niederlande", "Netherlands"),
            ("NO2", "Norwegen 2", "Norway 2"),
            ("PL", "Polen", "Poland"),
            ("SE4", "Schweden 4", "Sweden 4"),
            ("SI", "Slowenien", "Slovenia"),
        ),
        unit="EUR/MWh",
        time=TimeHabits("Europe/Berlin"),
    ),
    Publisher(
        "CAISO",
        signature=("intervalstarttimegmt", "lmptype|xmldataitem"),
        prices=("mw|value|prc|lmpprc",),
        zones=("node", "nodeid", "nodeidxml"),
        variants="marketrunid",
        keep=(("lmptype", "lmp"), ("xmldataitem", "lmpprc")),
        unit="USD/MWh",
        time=TimeHabits("America/Los_Angeles", day_first=False),
    ),
    Publisher(
        "ERCOT",
        signature=("deliverydate", "hourending|deliveryhour"),
        prices=("settlementpointprice.*", "lmp"),
        zones=("settlementpoint(name)?", "busname"),
        variants="settlementpointtype",
        unit="USD/MWh",
        time=TimeHabits("America/Chicago", day_first=False),
    ),
    Publisher(
        "NYISO",
        signature=(".*timestamp|easterndatehour",),
        prices=("(dam|rtd|rtc)?(zonal|gen)?lbmp.*",),
        zones=("(zone|generator)?name", "(zone)?ptid"),
        zone_ids="(zone)?ptid",
        unit="USD/MWh",
        time=TimeHabits("America/New_York", day_first=False, ends="below an hour"),
    ),
    Publisher(
        "AEMO",
        signature=("settlementdate",),
        prices=("rrp(aud)?(mwh)?",),
        zones=("region(id)?",),
        keep=(("intervention", "0+"),),
        unit="AUD/MWh",
        time=TimeHabits("Australia/Brisbane", "settlementdate", day_first=True, ends="always"),
    ),
    Publisher(
        "Energinet",
        signature=("(hour|time)(utc|dk)",),
        prices=("(spot|dayahead)priceeur.*", "(spot|dayahead)pricedkk.*"),
        zones=("pricearea",),
        unit="/MWh",
        time=TimeHabits("Europe/Copenhagen", day_first=True),
    ),
)


def recognise(table: Table) -> Publisher:
    for publisher in PUBLISHERS:
        if all(map(table.find, publisher.signature)) and table.find(*publisher.prices):
            return publisher
    return PLAIN
