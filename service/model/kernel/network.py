"""What a step asks of a network. `small` and `large` each answer in their own way, chosen when compiling."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

from numba.extending import overload

from prosperity.service.model.kernel import large, small
from prosperity.service.model.kernel.compiling import OPTIONS
from prosperity.service.model.kernel.vectors import LANES


def layout_for(n: int) -> ModuleType:
    return small if n <= LANES else large


def _by_size(for_small: Callable[..., Any], for_large: Callable[..., Any]) -> Callable[..., Any]:
    def either_size(network: Any, *arguments: Any) -> Any:
        raise NotImplementedError("Only compiled code can call this.")

    def choose(network: Any, *arguments: Any) -> Callable[..., Any]:
        return for_small if network.instance_class is small.Network else for_large

    overload(either_size, jit_options={"forceinline": True, **OPTIONS}, strict=False)(choose)
    return either_size


strategy = _by_size(small.strategy, large.strategy)
"""1 for a cooperator, 0 for a defector."""
draw_role_model = _by_size(small.draw_role_model, large.draw_role_model)
"""Any node but the barred one, in proportion to fitness."""
no_links = _by_size(small.no_links, large.no_links)
"""The empty set of nodes, from which a newcomer's links are built."""
with_neighbours = _by_size(small.with_neighbours, large.with_neighbours)
"""The links, and each neighbour of a node independently with a chance."""
with_node = _by_size(small.with_node, large.with_node)
"""The links, and one more if it is wanted."""
replace = _by_size(small.replace, large.replace)
"""Put the newcomer in the place of a node, with its links but for one to that node, and bring the totals up to date."""
largest_component = _by_size(small.largest_component, large.largest_component)
