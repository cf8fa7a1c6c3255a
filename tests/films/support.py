import numpy as np
import pandas as pd

EXACT_IN_BUCKETS = [
    f"{name}_{part}" for name in ("cooperators", "connectivity", "prosperity") for part in ("min", "max")
]


def assert_replays(lab, run):
    """Against all that the run stored: its last buckets, and its last transition, close-up and networks."""
    buckets, n = lab.trajectory(run).tail(4), lab.run(run)["n"]
    for bucket in buckets.to_dict("records"):
        _, whole = lab.replay(run, first=bucket["first_step"] - 1, last=bucket["last_step"], frames=2).trajectory.iloc
        for name in (*EXACT_IN_BUCKETS, "cooperators_mean", "connectivity_mean", "prosperity_mean"):
            assert whole[name] == bucket[name], name

    transitions = lab.transitions(run, sort="number")
    for row in transitions.tail(1).to_dict("records"):
        states = lab.replay(run, transition=row["number"]).states.set_index("step")
        old = n * (row["direction"] == "collapse")
        assert states.loc[[row["began"], row["ended"]], "cooperators"].tolist() == [old, n - old]
        assert states.loc[row["began"] + 1 : row["ended"] - 1, "cooperators"].between(1, n - 1).all()
        before = states.loc[row["began"], ["prosperity", "connectivity"]].tolist()
        assert before == [row["prosperity_before"], row["connectivity_before"]]

    for number in transitions.query("close_up")["number"].tail(1):
        kept = lab.close_up(run, number)
        kept = kept[kept["step"] < kept["step"].iloc[0] + 2_000]
        states = lab.replay(run, first=kept["step"].iloc[0], last=kept["step"].iloc[-1], frames=2_000).states
        found = states[states["step"].isin(kept["step"])].astype(kept.dtypes).reset_index(drop=True)
        pd.testing.assert_frame_equal(found, kept, check_exact=True)

    with_networks = lab._recordings.transitions_with_networks([run])["transition"].tail(1)
    snapshots = [each for number in (0, *with_networks) for each in lab._recordings.snapshots(run, number)]
    for snapshot in snapshots:
        graph = lab.replay(run, first=snapshot.step, last=snapshot.step).graph()
        assert sorted(map(sorted, graph.edges)) == sorted(snapshot.links.tolist())
        assert np.array_equal([graph.nodes[node]["cooperates"] for node in range(n)], snapshot.cooperates)
    return len(buckets), len(transitions), len(snapshots)
