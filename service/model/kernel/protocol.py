"""The two compiled functions that a kernel offers, and how other compiled code calls them.

They are called by their addresses. So a caller is compiled once, and quickly, whichever kernel it is to drive.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from prosperity.service.model.kernel.compiling import intrinsic
from prosperity.service.model.kernel.tally import UNMEASURED

_WORDS = types.uint64[::1]
_LIMITS = types.Tuple((types.int64, types.int64, types.int64, types.boolean))

ADVANCE = types.int64(_WORDS, _WORDS, numba.typeof(UNMEASURED), _LIMITS)
"""Takes a population's memory, the rules, accumulators and the limits of `Population.advance`. Gives the steps."""
RESEED = types.void(_WORDS, _WORDS, types.UniTuple(types.uint64, 4))
"""Takes a population's memory, the rules and the four words that name a stream of random numbers."""


class Kernel(NamedTuple):
    """The addresses of the two functions in this process, and the rules to hand them."""

    advance: int
    reseed: int
    rules: NDArray[np.uint64]


def _caller(signature: Any) -> Any:
    """An intrinsic that takes an address, and a tuple of the arguments for the compiled function that is there."""

    def declare(typing_context: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            convention, result = context.call_conv, signature.return_type
            function = builder.inttoptr(values[0], convention.get_function_type(result, signature.args).as_pointer())
            given = [
                context.cast(builder, builder.extract_value(values[1], place), arguments[place], wanted)
                for place, wanted in enumerate(signature.args)
            ]
            status, value = convention.call_function(builder, function, result, signature.args, given)
            with builder.if_then(status.is_error, likely=False):  # a model's rule has failed
                convention.return_status_propagate(builder, status)
            return value

        return signature.return_type(types.int64, arguments), generate

    return intrinsic(declare)


advance_at = _caller(ADVANCE)
reseed_at = _caller(RESEED)
