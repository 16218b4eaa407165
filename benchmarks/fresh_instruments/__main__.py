from threadpoolctl import threadpool_limits

from benchmarks import fresh_instruments
from benchmarks.fresh_scenes import main

with threadpool_limits(1):
    main(fresh_instruments.__doc__, fresh_instruments.FAMILIES, fresh_instruments.draw, count=20)
