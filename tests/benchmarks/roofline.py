"""How near the train's two passes come to this processor's limits, with AVX-512 and with AVX2.

An operation is one on a whole vector of 64 bytes, which AVX2 does in two halves. The limits are
measured by loops that do nothing else, in turns with the passes, since a shared machine drifts.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from unittest.mock import patch

import numba
import numpy as np

from combdash.search.common.options import EngineOptions
from combdash.search.train.evidence import layer
from combdash.search.train.likelihood.records import TABLE_COLUMNS
from combdash.search.vector.lanes import SINGLES, load_singles, store
from combdash.search.vector.shorts import (
    SHORTS,
    ComplexShorts,
    constant,
    half_product,
    load_shorts,
    summed,
)
from tests.benchmarks.common import gw150914

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2"}
TURNS, LOOPS = 12, 3_000_000
PACKED_BYTES = 1 << 19  # about what a layer reads of its packed table
# Operations for each arrival: in a step of four with its turns, and in reading it as a score.
STEP, SCORE, TOOTH = 9, 8, 7
# For sixteen arrivals in the second pass: each tooth's, each phase's with its exp, and the rest.
HORNER, PHASE, NORM_AND_PRIOR = 4, 45, 90
loop = numba.njit(fastmath={"contract"})


@loop
def multiply_adds(room, count):
    """Six chains, so that none waits for its last result."""
    x = load_singles(room, 0)
    a, b, c, d, e, f = x + 1.0, x + 2.0, x + 3.0, x + 4.0, x + 5.0, x + 6.0
    for _ in range(count):
        a, b, c, d, e, f = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x, f * x + x
    store(room, 0, a + b + c + d + e + f)
    return 6 * count


@loop
def short_products(room, count):
    """Two chains with a step's share of products: four in ten operations."""
    x = ComplexShorts(load_shorts(room, 0), load_shorts(room, SHORTS))
    a, b = x, summed(x, x)
    for _ in range(count):
        a, b = summed(half_product(a, x), summed(a, b)), summed(half_product(b, x), summed(b, x))
    store(room, 0, a.real)
    store(room, SHORTS, b.imag)
    return 20 * count


@loop
def scattered_loads(table, places, count):
    total = constant(0, 0)
    for _ in range(count // len(places)):
        for place in places:
            words = load_shorts(table, place)
            total = summed(total, ComplexShorts(words, words))
    store(table, 0, total.real)
    return count


@loop
def scattered_rows(table, rows):
    total = 0.0
    for row in rows:
        total += table[row, 0] + table[row, TABLE_COLUMNS - 1]
    table[0, 0] = total
    return len(rows)


def first_pass_work(table, packed, profiles, cell_sum, rows, *_):
    vectors = np.diff(rows.starts) / SINGLES
    teeth = np.ptp(profiles.bands[0]) / rows.spacings
    doublings = np.log2(rows.arrivals)
    steps = (doublings - 1) // 2  # of four, after the first step
    each = 2 * (doublings - 2 * steps) + STEP * steps + SCORE
    return vectors @ (TOOTH * teeth + each * rows.arrivals), vectors @ teeth


def second_pass_work(table, profiles, cell_sum, spacings, *_):
    teeth = np.ptp(profiles.bands[: 1 + cell_sum.both_combs], axis=1).sum() / spacings
    vectors = 2 * np.rint(cell_sum.arrivals_per_second / spacings / SINGLES / 2).clip(1)
    return vectors @ (HORNER * teeth + PHASE * len(cell_sum.phases) + NORM_AND_PRIOR), teeth.sum()


def measure():
    seen, rng = gw150914(13.2, preset="train"), np.random.default_rng(0)
    seconds, operations, reads = Counter(), Counter(), Counter()

    def counted(name, kernel, work):
        def run(*arguments):
            started = time.process_time()
            result = kernel(*arguments)
            seconds[name] += time.process_time() - started
            done = work(*arguments) if work else (result, result)
            operations[name] += done[0]
            reads[name] += done[1]
            return result

        return run

    shorts = np.ones(PACKED_BYTES // 2, np.int16)
    places = 2 * rng.integers(len(shorts) // 2 - SHORTS, size=6000)
    rows = np.ones((250_000, TABLE_COLUMNS), np.float32)  # as many as this stretch's table has
    first = counted("first pass", layer.score_cells, first_pass_work)
    second = counted("sum in step", layer.add_in_step, second_pass_work)
    with patch.object(layer, "score_cells", first), patch.object(layer, "add_in_step", second):
        for turn in range(TURNS + 1):
            options = EngineOptions(seed=turn, tolerance=0.05, posterior_samples=1)
            seen.method.search(seen.spectrum, seen.priors, options)
            counted("singles", multiply_adds, None)(np.full(SINGLES, 0.5, np.float32), LOOPS)
            counted("shorts", short_products, None)(shorts, LOOPS)
            counted("packed", scattered_loads, None)(shorts, places, LOOPS)
            counted("rows", scattered_rows, None)(rows, rng.integers(len(rows), size=LOOPS // 4))
            if not turn:  # which compiled them
                for counter in (seconds, operations, reads):
                    counter.clear()

    for name, arithmetic, memory in (
        ("first pass", "shorts", "packed"),
        ("sum in step", "singles", "rows"),
    ):
        rate, limit = (operations[one] / seconds[one] / 1e9 for one in (name, arithmetic))
        reading = reads[name] / seconds[name] / (reads[memory] / seconds[memory])
        print(
            f"  {name}: {1000 * seconds[name] / TURNS:.0f} ms, {operations[name] / reads[name]:.0f}"
            f" operations a read; {rate:.2f} of {limit:.2f} operations a ns ({rate / limit:.0%}),"
            f" and {reading:.0%} of the rate of reading",
            flush=True,
        )


def main():
    for name, target in (("As this processor is", {}), ("With AVX2 alone", AVX2)):
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | target | {"NUMBA_CACHE_DIR": cache}
            command = [sys.executable, "-m", "tests.benchmarks.roofline", "measure"]
            subprocess.run(command, env=environment, check=True)


if __name__ == "__main__":
    measure() if sys.argv[1:] else main()
