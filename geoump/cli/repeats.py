"""Mend the command line before it is parsed: repeated options, and positions that the shell has split."""

import re
from collections import Counter
from typing import Any

from typer.core import TyperCommand

from geoump.errors import InputError, warn

_CURES = {
    "depots": "Put all the places into one file.",
    "depots_where": "Join the conditions with OR or AND.",
    "no_fly_where": "Join the conditions with OR or AND.",
}
"""For the others the last value has always won, and scripts may rely on it."""
_FLAG = r"--(?:depot|at)"
_DEGREES = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_SPLIT = re.compile(rf"({_FLAG})[\0=]({_DEGREES})(?:,?\0|\0,\0?)({_DEGREES})")
_MOST_PARTS = 4


class RepeatsNamed(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        args = with_positions_joined(args)
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(given).items():
            if times == 1 or option.multiple or getattr(option, "is_flag", False):
                continue
            cause = f"{option.opts[0]} is given {times} times, and takes one value."
            if option.name in _CURES:
                raise InputError(f"{cause} {_CURES[option.name]}")
            warn(f"{cause} Only the last counts: {values[str(option.name)]}")
        return super().parse_args(ctx, args)


def with_positions_joined(args: list[str]) -> list[str]:
    joined, at = [], 0
    while at < len(args):
        ends = range(at + 2, at + _MOST_PARTS + 1)
        found = [(end, match) for end in ends if (match := _SPLIT.fullmatch("\0".join(args[at:end])))]
        if found:
            at, match = found[0]
            joined += [match[1], f"{match[2]},{match[3]}"]
        else:
            joined.append(args[at])
            at += 1
    return joined
