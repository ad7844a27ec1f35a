"""A fetch program whose radio follows a table of rates: mock_fetch.py FOLDER ID SECONDS MB.

FOLDER has `clock`, with the monotonic time of the flight's start, the speed-up, the connect time and the
step of the tables, and for each id in hex a table of MB a second, as doubles.
"""

import sys
import time

folder, name, seconds, most_mb = sys.argv[1], sys.argv[2], float(sys.argv[3]), float(sys.argv[4])
with open(f"{folder}/clock") as file:  # noqa: PTH123 (pathlib is slow to import)
    start, speedup, connect_s, step_s = map(float, file.read().split())
with open(f"{folder}/{name.encode().hex()}", "rb") as file:  # noqa: PTH123
    rates = memoryview(file.read()).cast("d")
began = time.monotonic()
first, mb, took_s = int((began - start) * speedup / step_s), 0.0, 0.0
for rate in rates[first:]:
    if not rate or took_s >= seconds or mb >= most_mb:
        break
    until_s = min(took_s + step_s, seconds)
    mb, took_s = min(mb + rate * max(until_s - max(took_s, connect_s), 0), most_mb), until_s
time.sleep(max((took_s if mb else max(connect_s, 1)) / speedup - (time.monotonic() - began), 0))
print(round(mb * 1e6))
sys.exit(not mb)
