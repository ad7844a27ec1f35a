"""However a table was saved, it gives the same flight, or a refusal with the true cause."""

import gzip
import io
import zipfile

import pandas as pd
import pytest
from synthetic_logs import FLIGHT, assert_is_the_flight

import geoump
from geoump.read.logs import plain

LOG = FLIGHT
HEADER, *ROWS = LOG.to_csv(index=False, lineterminator="\n").splitlines()
IN_UNITS = LOG.assign(time=LOG["time"] * 1000, height=LOG["height"] / 0.3048, current=LOG["current"] * 1000)


@pytest.fixture(params=["utf-8", "utf-16"])
def saved(request, tmp_path, monkeypatch):
    """A file of these lines. UTF-8 takes the quick way, in small parts, and UTF-16 the general one."""
    monkeypatch.setattr(plain, "BLOCK_BYTES", 3000)

    def save(*lines):
        (tmp_path / "log.csv").write_text("\n".join(lines) + "\n", request.param)
        return tmp_path / "log.csv"

    return save


def every(count, change):
    return [change(row) if at % count == count - 1 else row for at, row in enumerate(ROWS)]


@pytest.mark.parametrize(
    "lines",
    [
        ["Flight 7: time, lat, lon and height", "", HEADER, *ROWS],
        [line.replace(",", ";").replace(".", ",") for line in (HEADER, *ROWS)],
        [HEADER, *(row + ",," for row in ROWS)],
        [HEADER, *ROWS[:300], HEADER, *ROWS[300:]],
        [HEADER + ",message", *every(9, lambda row: row + ",Low, and slow")],
        [HEADER + ",message", *every(9, lambda row: row + ',"Low, and\nslow"')],
        [HEADER, *(f"{row.rsplit(',', 2)[0]},{row.split(',')[4]} V,{row.split(',')[5]}A" for row in ROWS)],
        [f'{line},"a,""b"""' + ",c" * 20 for line in (HEADER, *ROWS)],
        [
            "x," * 20 + HEADER + ",note\r",
            *("1," * 20 + row + "\r" for row in every(9, lambda row: row + ",a,b")),
        ],
    ],
    ids=[
        "title",
        "decimal commas",
        "empty cells",
        "two joined",
        "long rows",
        "two lines",
        "units in cells",
        "wide",
        "wide and uneven",
    ],
)
def test_layouts(lines, saved, review):
    assert_is_the_flight(review(saved(*lines)))


@pytest.mark.filterwarnings("ignore:.*left out as comments, units")
def test_a_row_of_units_is_heeded(saved):
    rows = IN_UNITS.to_csv(index=False, header=False).splitlines()
    assert_is_the_flight(geoump.review(saved(HEADER, "ms,deg,deg,ft,V,mA", *rows)))


@pytest.mark.parametrize("other", ["{},16.1,20.2", "{},0.1,0.2,9.8,0.3,0.4,0.5,0.6"], ids=["short", "long"])
def test_records_of_another_kind_are_left_out_and_counted(other, saved, review):
    rows = every(2, lambda row: f"{row}\n{other.format(float(row.partition(',')[0]) + 0.1)}")
    assert_is_the_flight(review(saved(HEADER, *rows), warns=f"{len(ROWS) // 2} of the rows .* left out"))


@pytest.mark.parametrize("fitting", [0, 2])
def test_values_under_the_wrong_names_are_refused(fitting, saved):
    rows = LOG[["time", "height", "voltage", "current", "lat", "lon"]].to_csv(index=False, header=False)
    first = LOG[["time", "height", "lat", "lon"]][:fitting].to_csv(index=False, header=False)
    with pytest.raises(geoump.InputError, match=r"6 values .*under a header of 4"):
        geoump.review(saved("time,height,lat,lon", *first.split(), *rows.split()[fitting:]))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([HEADER], "a header but no rows"),
        ([HEADER, *ROWS[:99], '"' + ROWS[99], *ROWS[100:]], r'line 101: a quote \("\)'),
        ([HEADER, *ROWS[:99], "time,lat,lon,height,current,voltage", *ROWS[99:]], "a second table starts"),
        ([HEADER, *("7," + row.partition(",")[2] for row in ROWS)], "none runs in 'time'"),
        ([HEADER, *every(2, lambda row: row.partition(",")[0] + ",16,20,80,0,0")], "one kind of record"),
        (["", " "], "is empty"),
        (["<html><body>Sign in</body></html>"], "is a web page"),
        (LOG.assign(lat=5.2e6 + LOG["time"], lon=4e5).to_csv().split(), "not degrees"),
    ],
)
def test_a_refusal_names_the_true_cause(lines, cause, saved):
    with pytest.raises(geoump.InputError, match=cause):
        geoump.review(saved(*lines))


def test_rows_may_come_in_any_order(review):
    assert_is_the_flight(review(LOG[::-1]))
    assert_is_the_flight(review(LOG.sample(frac=1, random_state=0)))


def test_a_second_aircraft_in_the_table_is_named(review):
    both = pd.concat([LOG, LOG.assign(lat=LOG["lat"] + 0.01)]).sort_values("time", kind="stable")
    assert_is_the_flight(review(both, warns="several aircraft"))


def test_a_gzip_that_is_cut_off_is_read_as_far_as_it_goes_but_only_as_a_log(tmp_path, review):
    packed = gzip.compress(LOG.to_csv(index=False).encode())
    (path := tmp_path / "log.csv.gz").write_bytes(packed[: len(packed) // 2])
    assert 40 < review(path, warns="log.csv.gz is cut off").flights["duration_s"][0] < 110
    with pytest.raises(geoump.InputError, match="Cannot unpack"):
        geoump.plan(path)


def test_a_zip_without_a_log_says_so(tmp_path):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name in ("a.jpg", "b.jpg"):
            archive.writestr(name, "picture")
    (tmp_path / "logs.zip").write_bytes(content.getvalue())
    with pytest.raises(geoump.InputError, match="holds no file that ends in"):
        geoump.review(tmp_path / "logs.zip")
