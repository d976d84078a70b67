"""Keeping what is worked out from a model alone, since a model is simulated in many batches and under many plans."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from meandyn.model.model import Model

T = TypeVar("T")


def once_per_model(function: Callable[[Model], T]) -> Callable[[Model], T]:
    """Cache a function's result for as long as its model lives. A result that held the model would keep it alive."""
    results = WeakKeyDictionary[Model, T]()

    @wraps(function)
    def cached(model: Model) -> T:
        if model not in results:
            results[model] = function(model)
        return results[model]

    return cached
