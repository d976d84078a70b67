"""How kernel functions reach the tables.

Every function takes one pointer, the world record, which holds the address of each table.
Passing the arrays themselves would copy over a hundred words, and count references, at each call.
With NUMBA_BOUNDSCHECK=1 every row number is checked.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from sim.fast.records import TABLES, WORLD, Record


def _world_field(builder: Any, world: Any, name: str) -> Any:
    return builder.load(cgutils.get_record_member(builder, world, WORLD.fields[name][1], ir.IntType(64)))  # type: ignore[index]


def _row_getter(table: str) -> Callable[[Record, int], Record]:
    record = numba.from_dtype(TABLES[table])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        world, row = arguments[0], context.cast(builder, arguments[1], signature.args[1], numba.int64)
        if numba.config.BOUNDSCHECK:
            cgutils.do_boundscheck(context, builder, row, _world_field(builder, world, f"{table}_rows"))
        address = builder.add(_world_field(builder, world, f"{table}_table"), builder.mul(row, row.type(record.size)))
        return builder.inttoptr(address, context.get_value_type(record))

    def row_of(_context: Any, world: Any, row: Any) -> Any:
        return record(world, numba.types.unliteral(row)), generate

    return cast(Callable[[Record, int], Record], intrinsic(row_of))


def _call_special(_context: Any, address: Any, arguments: Any) -> Any:
    """Call a function of `scipy.special.cython_special` by its address, on a tuple of floats."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        floats = cgutils.unpack_tuple(builder, values[1])
        shape = ir.FunctionType(ir.DoubleType(), [*(x.type for x in floats), ir.IntType(32)])
        return builder.call(builder.inttoptr(values[0], shape.as_pointer()), [*floats, ir.IntType(32)(1)])

    return numba.float64(address, arguments), generate


def _prefetch(_context: Any, record: Any) -> Any:
    """Ask the processor to start loading a record that will soon be needed."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> None:
        address, word = builder.bitcast(values[0], cgutils.voidptr_t), ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(hint, [address, word(1), word(3), word(1)])

    return numba.void(record), generate


prefetch = cast(Callable[[Record], None], intrinsic(_prefetch))
call_special = cast(Callable[[int, tuple[float, ...]], float], intrinsic(_call_special))

account_at, number_at, snapshot_at = map(_row_getter, ("account", "number", "snapshot"))
stream_at, clock_at, piece_at = map(_row_getter, ("stream", "clock", "piece"))
group_at, unit_at, slot_at, part_at, version_at = map(_row_getter, ("group", "unit", "slot", "part", "version"))
route_at, task_at, job_at, crew_at = map(_row_getter, ("route", "task", "job", "crew"))
stock_at, gate_at, bucket_at, timer_at = map(_row_getter, ("stock", "gate", "bucket", "timer"))
monitor_at, band_at, empty_wait_at, entry_at = map(_row_getter, ("monitor", "band", "empty_wait", "entry"))
roster_at = _row_getter("roster")
