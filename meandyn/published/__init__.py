"""The five published models in their printed form, under the papers' own symbols.

They share no code with the general flows, so that each can be held against the other.
"""

from meandyn.published import exchange, pool, readiness, routing, upgrade

__all__ = ["exchange", "pool", "readiness", "routing", "upgrade"]
