"""The paper's model, except that the poor leave first. The rule is that of wwaites/MoranPy.

export PROSPERITY_MODELS=$PWD/examples/poor_leave.py
prosperity simulate --model poor-leave --theta 0.4
"""

from prosperity.service import Measure, Model, Parameter


def is_poor(world, node):
    return node.payoff < (world.n - 1) * (world.theta * (world.b + world.c) - world.c)


def leaving(world, node):
    """The poor have equal weights. If nobody is poor, all weights are 0, and then anyone may leave."""
    return 1 if is_poor(world, node) else 0


def poor_nodes(world, newcomer, node):
    return is_poor(world, node)


POOR_LEAVE = Model(
    name="poor-leave",
    version=1,
    summary="The node that leaves is one of the poor, if there are any.",
    parameters={"theta": Parameter("The poverty line, from the lowest payoff (0) to the highest (1).", 0.4, high=1)},
    measures={"poor_nodes": Measure("Poor nodes", poor_nodes, "nodes")},
    leaving=leaving,
)
