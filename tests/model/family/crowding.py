"""A model whose gifts all change whenever the number of cooperators does."""

from prosperity.service import Model


def share_of_defectors(world):
    return 1 - world.cooperators / world.n


def gift(world, node):
    return share_of_defectors(world) if node.cooperates else 0.0


CROWDING = Model(name="crowding", version=1, summary="Cooperators give less where they are many.", gift=gift)
