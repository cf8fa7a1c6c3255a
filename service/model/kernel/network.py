"""What a step asks of a network. `small` and `large` each answer in their own way, chosen when compiling."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import overload

from prosperity.service.model.kernel import large, small
from prosperity.service.model.kernel.compiling import OPTIONS


def _by_size(for_small: Callable[..., Any], for_large: Callable[..., Any]) -> Callable[..., Any]:
    def either_size(network: Any, *arguments: Any) -> Any:
        raise NotImplementedError("Only compiled code can call this.")

    def choose(network: Any, *arguments: Any) -> Callable[..., Any]:
        return for_small if isinstance(network, types.Record) else for_large

    options: Any = OPTIONS | {"forceinline": True}
    overload(either_size, jit_options=options, strict=False)(choose)
    return either_size


strategy = _by_size(small.strategy, large.strategy)
"""1 for a cooperator, 0 for a defector."""
draw_role_model = _by_size(small.draw_role_model, large.draw_role_model)
"""Any node but the barred one, in proportion to fitness."""
first_link = _by_size(small.first_link, large.first_link)
"""The set of a newcomer's links, begun with one to this node if it is wanted."""
with_neighbours = _by_size(small.with_neighbours, large.with_neighbours)
"""The links, and each neighbour of a node independently with a chance."""
replace = _by_size(small.replace, large.replace)
"""Put the newcomer in the place of a node, with its links but for one to that node, and bring the totals up to date."""
largest_component = _by_size(small.largest_component, large.largest_component)
