"""A model whose gifts all change whenever the number of cooperators does, and whose links tell strangers apart."""

from prosperity.service import Model


def share_of_defectors(world):
    return 1 - world.cooperators / world.n


def gift(world, node):
    return share_of_defectors(world) if node.cooperates else 0.0


def link(world, newcomer, node):
    return world.q * (1 + node.cooperates)


CROWDING = Model(
    name="crowding",
    version=1,
    summary="Cooperators give less where they are many.",
    defaults={"q": 0.1},
    gift=gift,
    link=link,
)
