"""The plans of a season, kept on disk so that memory does not grow with them."""

import pickle
import tempfile
import weakref
from collections.abc import Sequence
from typing import Any

from geoump.errors import GeoumpError
from geoump.result import Plan


class Spool(Sequence[Plan]):
    """Its file has no name, and goes with it."""

    def __init__(self) -> None:
        self._file, self._ends = tempfile.TemporaryFile(), [0]  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, plan: Plan) -> None:
        try:
            self._file.seek(self._ends[-1])
            pickle.dump(plan, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise GeoumpError(
                f"Cannot keep the season's plans in {tempfile.gettempdir()}: {error.strerror}. "
                "Make room there, or set TMPDIR to another folder."
            ) from error
        self._ends.append(self._file.tell())

    def cut(self, count: int) -> None:
        """Keep only the first so many."""
        del self._ends[count + 1 :]

    def __len__(self) -> int:
        return len(self._ends) - 1

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return [self[each] for each in range(len(self))[at]]
        self._file.seek(self._ends[range(len(self))[at]])
        return pickle.load(self._file)
