"""100 MB of synthetic counts for 3,000 regions."""

from datetime import date, timedelta


def write_large_file(path):
    """Returns the number of days."""
    with path.open("w") as stream:
        stream.write("date,region,confirmed,recovered,deaths\n")
        day = 0
        while stream.tell() < 100e6:
            when, day = date(2020, 1, 1) + timedelta(day), day + 1
            stream.writelines(
                f"{when},Region {k},{day * k},{day * k // 2},{day + k}\n" for k in range(3000)
            )
    return day
