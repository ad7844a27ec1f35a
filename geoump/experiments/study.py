"""The paper's experiments, run again."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import stdtrit

from geoump import __version__
from geoump.errors import InputError
from geoump.experiments.charts import save_study_chart
from geoump.experiments.output_folder import output_folder, write_csv, write_errors_explained
from geoump.experiments.random_fields import DEFAULT_DATA, data_bounds_mb
from geoump.experiments.setups import DEFAULT_FIELDS, EXPERIMENTS, Score, Setup, Trial
from geoump.experiments.trial import run_trial, warm_up
from geoump.options import parsers
from geoump.options.definitions import File, Quantity
from geoump.options.parsers import parsed_option
from geoump.progress import Report, progress

MAX_FIELDS = 10_000
JOURNAL = "trials.jsonl"


def study(
    figure: int | str | Iterable[int | str] | None = None,
    *,
    fields: int = DEFAULT_FIELDS,
    data: Quantity | Sequence[Quantity] = DEFAULT_DATA,
    seed: int = 0,
    output: File | None = None,
) -> pd.DataFrame:
    """Run the experiments of Chen, Liang and Das (2021) on random fields, on all cores.

    Parameters
    ----------
    figure
        7, 8, 9 or 10, or several of them. All four by default.
    fields
        How many random fields each point is the mean of.
    data
        The data on each sensor, uniform between two bounds, such as (5, 50) or "500kB,2MB".
        The paper does not give it, and it decides the result.
    seed
        The same seed gives the same fields.
    output
        A folder for figure-7.png, figure-7.csv and so on. An interrupted study resumes from it.

    Returns
    -------
    DataFrame
        One row for each figure, point and method: its conditions, the mean `utility` and `running_s` with
        their 95% confidence intervals, and `share_of_bound`.

    Examples
    --------
    >>> table = geoump.study(8, fields=5)
    >>> table.pivot(index="sensors", columns="method", values="utility")
    """
    figures = parsed_option("--figure", _figures, figure)
    count = parsed_option("--fields", _field_count, fields)
    least_mb, most_mb = parsed_option("--data", _data_mb, data)
    seed = parsed_option("--seed", parsers.whole_number, seed)
    trials = {
        number: [
            Trial(number, setup, least_mb, most_mb, seed, field)
            for field in range(count)
            for setup in EXPERIMENTS[number].setups
        ]
        for number in figures
    }
    names = [f"figure-{number}.{suffix}" for number in figures for suffix in ("csv", "png")]
    folder = None if output is None else output_folder(output, [*names, JOURNAL])
    with progress("Running the study") as report:
        return pd.concat(_run(trials, folder, report), ignore_index=True)


def _run(trials: Mapping[int, list[Trial]], folder: Path | None, report: Report) -> Iterator[pd.DataFrame]:
    """Each figure's table. Its files are written as soon as it is done."""
    journal = Journal(folder)
    pending = {number: [each for each in own if each not in journal.scores] for number, own in trials.items()}
    total = sum(map(len, trials.values()))
    done = total - sum(map(len, pending.values()))
    if done < total:
        warm_up()  # What is compiled here, the workers need only load.
    for number, own in trials.items():
        for result in _in_parallel(pending[number]):
            journal.add(*result)
            done += 1
            report(done / total, f"figure {number}, {done:,} of {total:,} fields")
        table = _summary({trial: journal.scores[trial] for trial in own})
        if folder:
            write_csv(table, folder / f"figure-{number}.csv")
            save_study_chart(table, folder / f"figure-{number}.png")
        yield table


def _in_parallel(trials: list[Trial]) -> Iterable[tuple[Trial, dict[str, Score]]]:
    parallel = Parallel(n_jobs=-1, return_as="generator_unordered", batch_size=1)
    return parallel(map(delayed(run_trial), trials)) if trials else ()


def _summary(results: Mapping[Trial, Mapping[str, Score]]) -> pd.DataFrame:
    rows = pd.DataFrame(
        trial._asdict() | trial.setup._asdict() | {"method": method} | score._asdict()
        for trial, scores in results.items()
        for method, score in scores.items()
    )
    point = ["figure", *Setup._fields, "least_data_mb", "most_data_mb", "seed"]
    groups = rows.groupby([*point, "method"], sort=False)
    table = groups.size().to_frame("fields")
    for name, low, high in (
        ("utility", "utility_low", "utility_high"),
        ("running_s", "running_low_s", "running_high_s"),
    ):
        mean, half_width = groups[name].mean(), groups[name].sem() * stdtrit(table["fields"] - 1, 0.975)
        table[[name, low, high]] = np.column_stack([mean, (mean - half_width).clip(0), mean + half_width])
    bound = (
        table["utility"].groupby(point).transform(lambda utility: utility.xs("bound", level="method").item())
    )
    return table.assign(share_of_bound=table["utility"] / bound).reset_index()


def _figures(value: Any) -> list[int]:
    if value is None:
        return list(EXPERIMENTS)
    given = [value] if isinstance(value, str) or not hasattr(value, "__iter__") else value
    return sorted(map(int, parsers.some_of(list(map(str, EXPERIMENTS)))(list(given)))) or list(EXPERIMENTS)


def _field_count(value: object) -> int:
    if not 1 <= (count := parsers.whole_number(value)) <= MAX_FIELDS:
        raise InputError(f"{count:,} is out of range. Give from 1 to {MAX_FIELDS:,}.")
    return count


def _data_mb(value: object) -> tuple[float, float]:
    least_mb, most_mb = data_bounds_mb(value)
    if most_mb == 0:
        raise InputError("Sensors that store nothing leave nothing to compare. Give a size above zero.")
    return least_mb, most_mb


class Journal:
    """Each line names all that decided its results, so no run can take up those of other options."""

    def __init__(self, folder: Path | None) -> None:
        self.scores: dict[Trial, dict[str, Score]] = {}
        self._path = folder and folder / JOURNAL
        if self._path and self._path.exists():
            with write_errors_explained(self._path):
                text = self._path.read_text("utf-8", errors="replace")
            if not text.endswith("\n"):  # A run was killed in the middle of a line.
                self._write("")
            for line in text.splitlines():
                with suppress(ValueError, TypeError, LookupError, AttributeError):
                    self._take_up(line)

    def add(self, trial: Trial, scores: dict[str, Score]) -> None:
        self.scores[trial] = scores
        named = trial._asdict() | {"setup": trial.setup._asdict()}
        results = {method: score._asdict() for method, score in scores.items()}
        self._write(json.dumps({"version": __version__, **named, "scores": results}))

    def _take_up(self, line: str) -> None:
        entry = json.loads(line)
        if entry.pop("version") == __version__:
            scores = {method: Score(**score) for method, score in entry.pop("scores").items()}
            self.scores[Trial(**entry | {"setup": Setup(**entry["setup"])})] = scores

    def _write(self, line: str) -> None:
        if self._path:
            with write_errors_explained(self._path), self._path.open("a", encoding="utf-8") as file:
                file.write(line + "\n")
