"""The next number of a stream: numpy's SFC64 generator, then the distribution's quantile."""

import math

from numpy import uint64

from meandyn.compiling import compiled
from sim.fast import records
from sim.fast.memory import call_special, number_at, stream_at
from sim.fast.records import Record


@compiled
def _uniform(stream: Record) -> float:
    bits = stream.s0 + stream.s1 + stream.s3
    stream.s3 += uint64(1)
    stream.s0 = stream.s1 ^ (stream.s1 >> uint64(11))
    stream.s1 = stream.s2 + (stream.s2 << uint64(3))
    stream.s2 = ((stream.s2 << uint64(24)) | (stream.s2 >> uint64(40))) + bits
    return int(bits >> uint64(11)) * 2.0**-53


@compiled
def draw(w: Record, row: int) -> float:
    stream = stream_at(w, row)
    u, kind = _uniform(stream), stream.kind
    time: float
    if kind == records.EXPONENTIAL:
        time = -stream.a * math.log(1.0 - u)
    elif kind == records.TRIANGULAR:
        width, rise, fall = stream.c - stream.a, stream.b - stream.a, stream.c - stream.b
        rising = stream.a + math.sqrt(u * width * rise)
        falling = stream.c - math.sqrt((1.0 - u) * width * fall)
        time = rising if u * width < rise else falling
    elif kind == records.UNIFORM:
        time = stream.a + (stream.b - stream.a) * u
    elif kind == records.FIXED:
        time = stream.a
    elif kind == records.LOGNORMAL:
        time = stream.a * math.exp(stream.b * call_special(w.ndtri, (u,)))
    elif kind == records.GAMMA:
        time = stream.a * call_special(w.gammaincinv, (stream.b, u))
    elif kind == records.WEIBULL:
        time = stream.a * math.pow(-math.log(1.0 - u), stream.b)
    elif kind == records.EMPIRICAL:
        time = number_at(w, stream.first + int(u * stream.count)).value
    else:
        position = u * (stream.count - 1)
        below = number_at(w, stream.first + int(position)).value
        time = below + (number_at(w, stream.first + int(position) + 1).value - below) * (position - int(position))
    return float(time + stream.delay)
