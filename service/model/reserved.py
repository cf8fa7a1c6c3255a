"""The names that a model cannot give to a parameter or a measure, since they become flags, columns and filters.

A released list cannot grow, or someone's model would stop loading. A later flag or column takes one of the beginnings.
"""

_TAKEN = frozenset(
    """
    along announcement archived arrow as_dict as_json at at_edge attempt b began blocked bound budget burn_in
    burn_in_transitions c caveat cleared close_up collapse_rate collapses colour component_every connectivity
    connectivity_before cooperator_lifetime cooperator_phase_steps cooperators copy count counted counted_steps
    created_at defector_lifetime delta description direction dry_run duration dx dy ended engine_version error
    estimated_rate evidence experiment failures few_transitions file file_within finished_at first first_step
    fixation_probability format frames height help high history host id imprecision independent_runs index
    initial_degree instability invader invaders is_papers json keep kept_beside kept_for key kind label
    largest_component last last_step lease_expires_at least_width leaving limit line link links located log lot low
    measure memory method model model_code model_inputs model_means model_measures n name newest next_x next_y
    no_archived no_log not_converged notes number offset open order other output owner p pace page panel parameters
    peak_within phase_steps phase_undersampled plot point points precision preset preview progress prosperity
    prosperity_before provisional q queue rate_run ratio reached recoveries recovery_rate replace replicate replicates
    resident_connectivity resident_prosperity right row run run_id runs runs_left_out save seconds seed selected self
    setting shade sigma sigma_weight since size snapshot software sort source splitting_runs stage start started_at
    state status step steps steps_done steps_per_second tag tags takeover_steps takeovers text top trajectory
    transition transition_log transition_rate transitions trials turn_of u until update upper_bound url usual value
    values view wait what where within worker
    """.split()  # noqa: SIM905
)
_BEGINNINGS = ("all_cooperators", "all_defectors", "run_", "show_", "with_")
_ENDINGS = ("_error", "_low", "_high", "_min", "_mean", "_max")

OF_EVERY_NODE = frozenset(
    """
    cooperates degree fitness gift is_leaving is_role_model knows_leaving knows_role_model payoff received role_model
    """.split()  # noqa: SIM905
)
"""What rules are shown of a node or a newcomer, so no trait can have these names."""


def is_reserved(name: str) -> bool:
    return name in _TAKEN or name.startswith(_BEGINNINGS) or name.endswith(_ENDINGS)
