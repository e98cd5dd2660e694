"""The flags that say how rows of history may be used."""

from typing import Annotated

from typer import Option

Every = Annotated[
    int | None, Option(metavar="K", help="Keep one row of history in K, so that memory fades.")
]
Cycle = Annotated[
    int | None, Option(metavar="P", help="The rows' law repeats every P rows, as 7 for days.")
]
AssumeIndependent = Annotated[
    bool, Option("--assume-independent", help="Go on even if the rows test as dependent.")
]
Period = Annotated[
    str | None,
    Option(
        metavar="year|quarter|month|week|K",
        help="These periods, and not the rows, are independent.",
    ),
]
Dispersion = Annotated[
    str | None,
    Option(
        metavar="D|none",
        help="Variance over mean of the failures in a period. [default: read from the data]",
    ),
]
YearStarts = Annotated[
    str | None,
    Option(metavar="MONTH", help="Where a year is cut. [default: where little is at stake]"),
]
