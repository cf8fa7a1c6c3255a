"""A model in which the parameter `culprit` picks a rule that gives `wrong / divisor` from step 50 on."""

import math

import numpy as np

from prosperity.service import Measure, Model, Parameter

ONES = np.ones(3)


def spoiled(world, number, usual):
    if world.culprit == number and world.place:
        return ONES[world.place]
    return world.wrong / world.divisor if world.culprit == number and world.step >= 50 else usual


def leaving(world, node):
    return spoiled(world, 1, 1.0)


def gift(world, node):
    return spoiled(world, 2, 1.0)


def payoff(world, node):
    return spoiled(world, 3, 1.0)


def fitness(world, node):
    return spoiled(world, 4, 1.0)


def link(world, newcomer, node):
    return spoiled(world, 5, 0.5)


def inherit(world, role_model, random):
    return spoiled(world, 6, role_model.generation + 1)


def lineage(world, newcomer, node):
    return spoiled(world, 7, node.generation / world.n)


FAULTY = Model(
    name="faulty",
    version=1,
    parameters={
        "culprit": Parameter("The rule that goes wrong.", 0, whole=True),
        "wrong": Parameter("What it gives, times the divisor.", 0, low=-math.inf),
        "place": Parameter("If not 0, it gives the 1 at this place instead.", 0, whole=True),
        "divisor": Parameter("With 0, it gives NaN or an infinity.", 1),
    },
    traits={"generation": 0},
    measures={"lineage": Measure("Mean number of ancestors", lineage)},
    forgetting_generations=0,
    leaving=leaving,
    gift=gift,
    payoff=payoff,
    fitness=fitness,
    link=link,
    inherit=inherit,
)
