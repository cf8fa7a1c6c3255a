"""Declares the kind `simulate`."""

from dataclasses import dataclass

from prosperity.service.errors import InputError
from prosperity.service.model.inputs import declare
from prosperity.service.model.measures import AVERAGES, NETWORK_AVERAGES, PURE_STATES, TRANSITION_RATE, Measure
from prosperity.service.model.parameters import FULL_BURN_IN, INITIAL_DEGREE, STARTS, Parameters
from prosperity.service.runs.kind import MAX_STEPS, Details, Kind
from prosperity.service.runs.settling import slow_traits_text, trait_generations
from prosperity.service.statistics.roles import Role


@dataclass(frozen=True)
class SimulateInputs:
    steps: int = declare("Length of a run, burn-in included.", int, 10**7, low=1, high=MAX_STEPS)
    burn_in: int = declare("Steps left out of the averages: a tenth of the run, up to a million.", int, high=MAX_STEPS)
    start: str = declare("The strategy that every node has at first.", str, STARTS[0], choices=STARTS)
    initial_degree: float = declare("Mean degree of the random network at the start.", float, INITIAL_DEGREE)
    component_every: int = declare(
        "Steps between samples of the largest component and of a model's own measures, by default n. 1 is exact.",
        int,
        low=1,
        high=MAX_STEPS,
    )


class SimulateDetails(Details):
    batch_means: dict[str, list[float | None]]


def _complete(parameters: Parameters, given: SimulateInputs) -> SimulateInputs:
    burn_in = min(FULL_BURN_IN, given.steps // 10) if given.burn_in is None else given.burn_in
    if burn_in >= given.steps:
        raise InputError(
            f"burn_in: {burn_in:,} leaves none of the {given.steps:,} steps to count. Lower it or raise steps.",
            "burn_in",
        )
    return SimulateInputs(
        given.steps, burn_in, given.start, given.initial_degree, given.component_every or parameters.n
    )


def _cost(parameters: Parameters, inputs: SimulateInputs) -> float:
    # A sample of the largest component costs about a tenth of n steps.
    return inputs.steps * (0.9 + 0.1 * parameters.n / inputs.component_every)


def _caveats(parameters: Parameters, inputs: SimulateInputs) -> list[str]:
    notes = []
    if trait_generations(parameters) * parameters.n > inputs.steps - inputs.burn_in:
        notes.append(
            f"The run may be too short to forget where its traits began: {slow_traits_text(parameters)}, of n steps "
            "each. Compare it with runs whose traits begin elsewhere."
        )
    if parameters.b == parameters.c and parameters.description.has_own_payoff:
        notes.append("With b = c a network of cooperators earns nothing, so prosperity may have no scale and read 0.")
    return notes


def _of_pure_state(state: str) -> list[Measure]:
    words = state.replace("_", " ")
    averages = [AVERAGES[name] for name in NETWORK_AVERAGES]
    return [
        Measure(f"{state}_steps", f"Time with {words}", "steps", int),
        *(each.in_pure_state(state) for each in averages),
    ]


_SIGMA = Measure("sigma", "Structure coefficient σ")

SIMULATE = Kind[SimulateInputs, SimulateDetails](
    name="simulate",
    noun="a plain run",
    summary="Do one plain run and print its long-term averages.",
    inputs_type=SimulateInputs,
    complete=_complete,
    crossed=("start",),
    seeded_by=("start",),
    measures=(
        *(measure for each in AVERAGES.values() for measure in (each, each.error)),
        Measure("transitions", "Transitions", type=int),
        Measure("collapses", "Collapses", type=int),
        Measure("recoveries", "Recoveries", type=int),
        Measure("burn_in_transitions", "Transitions during the burn-in", type=int),
        Measure("cooperator_phase_steps", "Time in the cooperators' phase", "steps", int),
        *(TRANSITION_RATE, TRANSITION_RATE.error, *TRANSITION_RATE.ends),
        *(measure for state in PURE_STATES for measure in _of_pure_state(state)),
        # Only at δ = 0. The weight is the mean of Eq. 44's denominator, by which runs pool.
        *(_SIGMA, _SIGMA.error, Measure("sigma_weight", "Weight of σ", auxiliary=True)),
    ),
    model_measures=lambda model: (*model.with_errors, *model.in_pure_states),
    caveats=_caveats,
    headline=tuple(dict.fromkeys(["prosperity", "transition_rate", *AVERAGES])),
    cost=_cost,
    role=Role.COUNTING,
    keeps_records=True,
    computation="prosperity.service.runs.simulate.simulation:Simulation",
)
