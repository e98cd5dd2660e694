import numpy as np
import pandas as pd
import pytest

from twostage.base.errors import InputError
from twostage.scenarios.series.preparation import prepare
from twostage.scenarios.series.treatment import Treatment


def blocks_of(values, size, times=None, columns=("load",), like=None, **treatment):
    return prepare(
        values,
        Treatment.of(**treatment),
        columns=columns,
        place="history",
        times=times,
        block=size,
        like=like,
    )


def cut(times, size=24, **options):
    """The values are the local hours, so a block that is out of step shows."""
    return blocks_of(times.hour, size, times, **options)


def hours(start, stop, **options):
    return pd.date_range(start, stop, freq=options.pop("freq", "h"), inclusive="left", **options)


def test_blocks_are_the_days_that_pandas_groups():
    times = hours("2024-02-27", "2024-03-02")
    frame = pd.DataFrame(np.random.default_rng(0).random((len(times), 2)), index=times)
    for shuffled in (frame, frame[::-1], frame.sample(frac=1, random_state=0)):
        blocks = blocks_of(shuffled, 24, shuffled.index, "ab")
        days = {str(day): rows.to_numpy() for day, rows in frame.groupby(times.date)}
        assert blocks.names == tuple(days)
        assert np.array_equal(blocks.values, list(days.values()))


@pytest.mark.parametrize("row", [1, 23, 24, 25, 70])
def test_a_missing_hour_is_refused_wherever_it_falls(row):
    times = hours("2024-01-01", "2024-01-04")
    with pytest.raises(InputError, match=f"gap between {times[row - 1]:%Y-%m-%d %H:%M} and"):
        cut(times.delete(row))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney"])
@pytest.mark.parametrize("aware", [True, False])
@pytest.mark.parametrize("per_hour", [1, 4])
def test_daylight_saving_days_are_explained_and_both_ways_out_work(zone, aware, per_hour):
    zoned = hours("2023-03-01", "2023-11-20", tz=zone, freq=f"{60 // per_hour}min")
    times, size = zoned if aware else zoned.tz_localize(None), 24 * per_hour
    days = np.asarray(zoned.tz_localize(None)).astype("datetime64[D]")
    lengths = pd.Series(days).value_counts().sort_index()
    odd = lengths[lengths != size]
    message = f"{odd.index[0]:%F} is .* of {odd.iloc[0] // per_hour} hours .the first of 2.*UTC"
    with pytest.raises(InputError, match=message):
        cut(times, size)
    kept = cut(times, size, incomplete="skip")
    assert kept.names == tuple(lengths.index[lengths == size].strftime("%F"))
    assert kept.preparation.left_out == 2
    assert (kept.values[:, :, 0] == np.repeat(np.arange(24), per_hour)).all()
    assert len(cut(zoned.tz_convert("UTC")[: 200 * size], size).values) == 200


def test_plain_datetimes_with_a_zone_are_judged_alike():
    times = hours("2024-03-30", "2024-04-02", tz="Europe/Berlin").to_pydatetime().tolist()
    with pytest.raises(InputError, match="2024-03-31 is a daylight-saving day of 23 hours"):
        blocks_of(np.ones(71), 24, times)


def test_opening_hours_working_days_and_months_are_no_gaps():
    times = hours("2024-01-01", "2024-01-15")
    assert len(cut(times[(times.hour >= 8) & (times.hour < 18)], 10).values) == 14
    assert len(cut(pd.bdate_range("2024-01-01", periods=20), 5).values) == 4
    for frequency in ("MS", "ME"):
        months = pd.date_range("2020-01-01", periods=36, freq=frequency)
        assert [name[:4] for name in cut(months, 12).names] == ["2020", "2021", "2022"]
        with pytest.raises(InputError, match="gap"):
            cut(months.delete(14), 12)


def test_an_unfinished_last_block_is_left_out_only_where_the_start_is_clear():
    blocks = cut(hours("2024-01-01", "2024-01-03 01:00"))
    assert len(blocks.values) == 2
    assert "block of 1 row, from 2024-01-03 00:00" in blocks.notes[0]
    with pytest.raises(InputError, match="at that hour or at midnight"):
        cut(hours("2024-01-01 13:00", "2024-01-04"))
    with pytest.raises(InputError, match="2 left over, and there are no timestamps"):
        blocks_of(np.ones(50), 24)


def test_repeats_odd_steps_and_missing_values_are_named():
    times = hours("2024-01-01", "2024-01-03")
    with pytest.raises(InputError, match="2024-01-01 05:00 occurs twice"):
        cut(times.insert(5, times[5]))
    with pytest.raises(InputError, match="05:30 comes 30 minutes after"):
        cut(times.insert(6, pd.Timestamp("2024-01-01 05:30")))
    with pytest.raises(InputError, match="2024-01-02 06:00: 'nan' in column 'load'"):
        values = np.where(np.arange(48) == 30, np.nan, 1)
        blocks_of(values, 24, times)


@pytest.mark.parametrize("seed", range(20))
def test_skipping_keeps_exactly_the_days_that_pandas_finds_whole(seed):
    rng = np.random.default_rng(seed)
    series = pd.Series(rng.uniform(50, 80, 480), hours("2024-02-20", "2024-03-11"))
    inner = np.arange(24, 456)
    series.iloc[rng.choice(inner, 2)] = np.nan
    series.iloc[rng.choice(inner, 1)] = -999
    rows = np.append(np.delete(np.arange(480), rng.choice(inner, 4)), rng.choice(inner, 2))
    given = series.iloc[rng.permutation(rows)]
    days = [day.sort_index() for _, day in given.groupby(given.index.date)]
    whole = [day for day in days if list(day.index.hour) == list(range(24)) and (day > 0).all()]
    kept = blocks_of(given, 24, given.index, incomplete="skip")
    assert np.array_equal(kept.values[:, :, 0], whole)
    assert kept.preparation.left_out == 20 - len(whole)


@pytest.mark.parametrize("leap_day", [True, False])
@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "naive"])
def test_a_year_is_one_block_with_or_without_29_february(leap_day, zone):
    standard = hours("2019-01-01", "2022-01-01")
    ordinary = (standard.month != 2) | (standard.day != 29)
    times = standard
    if zone:
        times = standard.tz_localize("Etc/GMT-1").tz_convert("Europe/Berlin")
        times = times.tz_localize(None) if zone == "naive" else times
    given = ordinary | leap_day
    values = np.arange(len(standard)) + 0.5
    years = blocks_of(values[given], 8760, times[given])
    assert years.names == ("2019-01-01", "2020-01-01", "2021-01-01")
    assert np.array_equal(years.values.ravel(), values[ordinary])
    assert np.array_equal(years.history().step_times.ravel(), standard[ordinary])


def test_years_start_in_january_unless_the_record_or_the_model_has_its_own():
    def starts(first, last, **options):
        return cut(pd.date_range(first, last), 365, **options).names

    assert starts("2015-07-02", "2017-12-31") == ("2016-01-01", "2017-01-01")
    assert starts("2015-10-01", "2017-09-30") == ("2015-10-01", "2016-10-01")
    july = np.datetime64("2030-07-01")
    assert starts("2015-01-01", "2017-12-31", like=july) == ("2015-07-01", "2016-07-01")
    with pytest.raises(InputError, match="Give the model 365 steps"):
        cut(pd.date_range("2015-01-01", "2017-12-31"), 366)


def test_an_absent_block_may_hold_29_february_and_a_source_may_pass_over_that_day():
    days = pd.date_range("2024-02-24", periods=9)
    assert cut(days.delete([3, 4, 5]), 3).names == ("2024-02-24", "2024-03-01")
    assert cut(days.delete(5), 4).names == ("2024-02-24", "2024-02-28")
