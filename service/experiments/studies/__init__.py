"""Studies: experiments that choose their own runs until every point is known to a precision.

A study goes in rounds. `planning.next_round` is a pure function from its own finished runs to the next that it wants,
so the same request gives the same runs, whoever computes them and in whatever order.
"""
