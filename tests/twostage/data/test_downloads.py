"""Files as data services write them. The demand in hour h is h, so a misread hour shows."""

import datetime
import shlex
import sys
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from planner.cli.app import build_app
from saaplan import InputError, InputWarning, load_model, solve
from twostage.data.copies import repeated_block
from twostage.data.fields import Fields

pytestmark = pytest.mark.filterwarnings("ignore::twostage.InputWarning")

HOURS = list(range(24))
TIMES = pd.date_range("2024-01-10", periods=72, freq="h")
DAYS = ("2024-01-10", "2024-01-11", "2024-01-12")
COST = " + ".join(f"{hour + 1} buy_{hour}" for hour in HOURS)
ROWS = "".join(f" demand_{hour}: cap + buy_{hour} >= 1\n" for hour in HOURS)
DAY = f"min\n cost: 1000 cap + {COST}\nst\n{ROWS}end\n"
RIVER = "min\n cost: 2 cap + 3 buy\nst\n demand: cap + buy >= 1\n inflow: buy <= 9\nend\n"


@pytest.fixture
def load(tmp_path):
    def with_data(data, block=24, **options):
        (tmp_path / "m.lp").write_text(DAY if block == 24 else RIVER)
        text = data if isinstance(data, str) else data.to_csv(index=False)
        (tmp_path / "d.csv").write_text(text, encoding="utf-8")
        files = {"source": tmp_path / "m.lp", "data": tmp_path / "d.csv"}
        return load_model(**files, first_stage="cap", block=block, **options)

    return with_data


def table(times=TIMES, **labels):
    columns = {k: times.strftime(v) if isinstance(v, str) else v for k, v in labels.items()}
    return pd.DataFrame({**columns, "demand": times.hour})


def whole_days(model):
    assert (model.distribution.rows == HOURS).all()
    return model.distribution.names


DATE, ENDS = "%Y-%m-%d", TIMES + pd.Timedelta("1h")
FORMS = [
    *("%Y-%m-%dT%H", "%Y%m%dT%H%M%SZ", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d:%H%M", "%Y-%m-%d %H"),
    *("%Y-%m-%dT%H:%M:%S.000+01:00", "%Y-%m-%dT%H:%MZ", "%Y/%m/%d %H:%M UTC+1", "%y-%m-%d %H:%M"),
    *("%a, %d %b %Y %H:%M:%S GMT", "%a %b %d %H:%M:%S %Y", "%B %d, %Y %I %p", "%d%b%Y:%H:%M:%S"),
    *(
        "%d.%m.%Y %H:%M (CET)",
        "%Y-%j %H:%M",
        "%Y年%m月%d日 %H:%M",
        "%d/%m/%Y %Hh%M",
        "%m/%d/%y %I%p",
    ),
]
LAYOUTS = {
    **{form: table(when=form) for form in FORMS},
    "HE": table(Date=DATE, HE=TIMES.hour + 1),
    "HE01": table(Date=DATE, label=[f"HE{hour + 1:02}" for hour in TIMES.hour]),
    "any header": table(Date="%m/%d/%Y", Uur=TIMES.hour + 1),
    "hhmm": table(Date="%Y%m%d", Time=100 * TIMES.hour + 100),
    "interval": table(Date=DATE, slot=[f"{h:02}:00-{h + 1:02}:00" for h in TIMES.hour]),
    "to 24:00": table(Date=DATE, Time=[f"{hour + 1:02}:00" for hour in TIMES.hour]),
    "24:00 in one cell": table(when=[f"{each:%F} {each.hour + 1:02}:00" for each in TIMES]),
    "00:00 under one date": table(Date=DATE, Time=ENDS.strftime("%H:%M")),
    "said to end": table(**{"Hour Ending": ENDS.strftime("%F %T")}),
    "parts": table(YEAR=2024, MO=1, DY=TIMES.day, HR=TIMES.hour),
    "day of the year": table(Year=2024, DOY="%j", Hour=TIMES.hour),
    "a constant date first": table(issued=["2024-02-01"] * 72, valid="%F %T"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_times_are_understood_and_newest_first_is_put_in_order(load, layout):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert whole_days(load(LAYOUTS[layout])) == DAYS
    assert len(caught) == ("issued" in LAYOUTS[layout])
    assert whole_days(load(LAYOUTS[layout][::-1])) == DAYS


def test_newest_first_costs_4600_even_if_a_pattern_skips_the_hours(load):
    model = load(LAYOUTS["HE"][::-1], columns="demand=demand", skip_columns="*")
    assert solve(model, exact=True).objective == pytest.approx(sum(h * (h + 1) for h in HOURS))


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (LAYOUTS["HE"], {"skip_columns": "HE"}, "'Date' runs backward"),
        (table(label=[f"HE{hour + 1:02}" for hour in TIMES.hour]), {}, "out of step"),
        (table(clock="%H:%M"), {}, "out of step"),
        (table(t=range(72)), {}, "runs backward"),
        (table(when="%d janv. %Y %H:%M"), {}, "looks like a time, but was not understood"),
        (table(when="%m/%d %H:%M"), {}, "looks like a time, but was not understood"),
    ],
)
def test_the_order_is_never_left_to_chance(load, frame, options, message):
    with pytest.raises(InputError, match=message):
        load(frame[::-1], **options)


@pytest.mark.parametrize(
    "frame",
    [table(time="%F %R"), LAYOUTS["HE"], table(date=DATE), table(hour=TIMES.hour)],
)
@pytest.mark.parametrize("row", [0, 30])
def test_an_absent_row_costs_its_own_day_and_shifts_no_other(load, frame, row):
    with pytest.raises(InputError, match="1 of 3 scenarios incomplete"):
        load(frame.drop(row))
    model = load(frame.drop(row), incomplete="skip")
    whole_days(model)
    assert (len(model.distribution.rows), model.distribution.preparation.left_out) == (2, 1)


@pytest.mark.parametrize("cell", ["-999", "", "M", "n/a"])
def test_a_code_or_a_word_is_no_demand(load, cell):
    frame = table(time="%F %R").astype(str)
    frame.loc[30, "demand"] = cell
    with pytest.raises(InputError, match=f"line 32: .*{cell}.* in column 'demand'"):
        load(frame)
    assert whole_days(load(frame, incomplete="skip")) == DAYS[::2]


def test_periods_that_are_numbered_through_a_clock_change(load):
    zoned = pd.date_range("2024-03-30", "2024-10-29", freq="h", tz="Europe/London")[:-1]
    frame = table(zoned, date=DATE)
    frame["period"] = frame.groupby("date").cumcount() + 1
    with pytest.raises(InputError, match="2024-03-31 is a daylight-saving day of 23 hours"):
        load(frame)
    days = {*frame["date"]} - {"2024-03-31", "2024-10-27"}
    assert whole_days(load(frame, incomplete="skip")) == tuple(sorted(days))


def test_times_that_a_spreadsheet_made_by_adding_a_24th(load, tmp_path):
    load(table())
    book, serial = openpyxl.Workbook(), 45301.0
    book.active.append(["time", "demand"])
    for hour in HOURS * 40:
        moment = datetime.datetime(1899, 12, 30) + datetime.timedelta(serial)
        book.active.append([moment, hour])
        serial += 1 / 24 - 2e-11  # Three times what is lost in rounding, for a third of the rows.
    book.save(tmp_path / "d.xlsx")
    model = load_model(tmp_path / "m.lp", first_stage="cap", data=tmp_path / "d.xlsx", block=24)
    assert len(whole_days(model)) == 40


@pytest.mark.parametrize(
    ("form", "first", "frequency"),
    [
        *((form, "2015-01-01", "MS") for form in ("%m/%d/%Y", "%d/%m/%Y", "%b %Y", "%YM%m")),
        ("%d/%m/%y", "1961-01-01", "QS"),
        ("%d-%b-%y", "1961-01-01", "QS"),
        ("%m/%d/%y", "1999-12-20", "D"),
    ],
)
def test_a_column_decides_the_order_of_day_and_month_and_the_century(load, form, first, frequency):
    times = pd.date_range(first, periods=72, freq=frequency)
    assert (load(table(times, date=form), None).distribution.times == times).all()


def test_seasons_and_serial_numbers_are_no_dates(load):
    seasons = [f"{year}/{year % 100 + 1:02}" for year in range(2001, 2020)]
    for labels in (seasons, [f"case {k}" for k in range(19)], range(20240001, 20240020)):
        frame = pd.DataFrame({"id": labels, "demand": np.arange(19) ** 2})
        assert load(frame, None).distribution.times is None


STATION = pd.DataFrame(
    {"STATION": "USW1", "DATE": DAYS, "AWND": [3, 4, 5], "outflow": 2.5, "TMIN": [41, 37, 44]}
).assign(WT01=[1, None, 1], WT02=None)


def test_with_a_named_column_the_rest_are_left_out_with_one_note(load):
    with pytest.warns(InputWarning, match="5 unused columns") as caught:
        law = load(STATION, None, columns="TMIN=demand").distribution
    assert len(caught) == 1 and "DATE" not in str(caught[0].message)
    assert (law.rows.ravel().tolist(), law.names) == ([41, 37, 44], DAYS)


def test_without_one_they_are_refused_together_and_patterns_skip_them(load):
    frame = STATION.rename(columns={"TMIN": "demand"}).assign(bus=[7, 8, 9])
    with pytest.raises(InputError, match=r"`skip_columns=\['AWND', 'outflow', 'WT01', 'bus'\]`"):
        load(frame, None)
    for column in ("AWND", "outflow", "bus"):
        with pytest.raises(InputError) as caught:
            load(frame[["demand", column]], None)
        assert "Did you mean" not in str(caught.value) and "buy" not in str(caught.value)
    assert load(frame, None, skip_columns=["wt*", "*w*", "b?s"]).components == ("demand",)


def test_one_command_mends_every_obstacle(load, tmp_path, monkeypatch):
    zoned = pd.date_range("2024-03-08", "2024-03-15", freq="h", tz="America/New_York")[:-1]
    frame = table(zoned, time="%F %R").assign(**{"Price ($)": 30.5, "it's": 1.5}).astype(str)
    frame.loc[[5, 100], "demand"] = "", "-9999"
    with pytest.raises(InputError):
        load(frame.drop(130))
    monkeypatch.chdir(tmp_path)
    words = ["info", "m.lp", "--first-stage", "cap", "--data", "d.csv"]
    monkeypatch.setattr(sys, "argv", ["saaplan", *words])
    refused = CliRunner().invoke(build_app(["info"]), words)
    for obstacle in ("24 entries", "'Price ($)'", "daylight-saving", "a gap", "empty", "-9999"):
        assert obstacle in refused.stderr
    command = shlex.split(refused.stderr.splitlines()[-1])
    mended = CliRunner().invoke(build_app(["info"]), command[1:])
    assert mended.exit_code == 0 and "3 rows of data" in mended.stdout


def test_growth_knows_a_column_by_its_header_and_by_the_models_name(load):
    frame = table(TIMES.append(TIMES + pd.DateOffset(years=1)), time="%F %R")
    for name in ("Load (MW)", "demand", "Load*"):
        model = load(
            frame.rename(columns={"demand": "Load (MW)"}),
            columns="Load (MW)=demand",
            growth={name: "10%"},
            growth_to=2026,
        )
        assert model.distribution.rows[:, 10] == pytest.approx([12.1] * 3 + [11] * 3)
        assert model.distribution.preparation.sources == ("Load (MW)",) * 24


def test_a_long_table_may_lack_or_repeat_a_row(load):
    frame = pd.DataFrame({"demand": range(20), "inflow": 5}).rename_axis("day")
    long = frame.melt(ignore_index=False).reset_index()
    model = load(long.iloc[[*range(1, 40), 27]], None, incomplete="skip")
    assert model.distribution.rows[:, 0].tolist() == [*range(1, 7), *range(8, 20)]


def test_numbers_read_from_bytes_are_those_of_float():
    rng = np.random.default_rng(0)
    sizes = rng.normal(size=5000) * 10.0 ** rng.integers(-3, 7, 5000)
    texts = [*(f"{x:.{rng.integers(9)}f}" for x in sizes), ".5", "-5.", "007", ""]

    def decimals(cells):
        ends = np.cumsum([len(cell) + 1 for cell in cells]) - 1
        return Fields(",".join(cells).encode(), ends - [*map(len, cells)], ends).decimals(".")

    assert np.array_equal(decimals(texts).values, [float(x or "nan") for x in texts], True)
    for odd in ("-", ".", "1.2.3", "1-2", "--1", "1e5", " 1", "1234567890123456"):
        assert decimals(["1", odd]) is None


def test_coarse_readings_of_a_slow_series_are_no_copies():
    rng = np.random.default_rng(0)
    level = 3 * np.sin(np.arange(20_000) / 58) + 0.1 * rng.normal(size=20_000)
    rows = np.exp(level).round(1).clip(max=15)[:, None]
    assert repeated_block(rows) is None
    assert repeated_block(np.vstack([rows, rows[:400]])) == (0, 20_000)


@pytest.mark.parametrize(
    ("file", "column"), [("folsom_inflow_daily", "inflow"), ("uk_demand_wind_hourly", "wind_cf")]
)
def test_real_series_have_no_copies(shared, file, column):
    rows = pd.read_csv(shared / "series" / f"{file}.csv")[[column]].to_numpy()
    assert repeated_block(rows) is None


def test_long_descriptions_above_and_below_the_table(load):
    frame = table(period=[f"{a:%FT%T}.0/{b:%FT%T}.0" for a, b in zip(TIMES, ENDS, strict=True)])
    above, below = "# About the data\n" * 70, "\nG(h): Irradiance (W/m2)\nAgency (c) Union, 2021\n"
    assert whole_days(load(f"{above}# {frame.to_csv(index=False)}{below}")) == DAYS
