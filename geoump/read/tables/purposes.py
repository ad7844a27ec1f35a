"""What a table is for. That settles how its rows are told from its titles, and what messages advise."""

from collections.abc import Collection, Container, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Purpose:
    rows: str
    """What messages call its rows."""
    options: Collection[str] = ()
    """The options that apply to it. No message advises another."""
    has_places: bool = True
    """Whether a row is known by its position, or else by its amount."""
    chosen: Mapping[str, str] = field(default_factory=dict)
    """For any role, the column that the user has named."""
    ids: Container[str] = ()
    """A row that starts with one of these is data, even if that is "Total" or "# 3"."""
    limited: bool = False
    """Whether more rows than there may be sensors can be refused before they are read."""

    def cure(self, option: str, by_option: str, in_file: str) -> str:
        return by_option if option in self.options else in_file


SENSORS = Purpose("sensors", ("--column", "--crs", "--layer", "--skip-invalid", "--where"))
PLACES = Purpose("places")
OBSTACLES = Purpose("obstacles")
DEPOTS = Purpose("depots", ("--crs",))
STOPS = Purpose("stops", ("--crs",))
AMOUNTS = Purpose("sensors", has_places=False)
"""A number for each sensor: what was collected, or its range in a world."""
TRIES = Purpose("tries", ("--column",), has_places=False)
