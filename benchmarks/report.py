"""The tables and the chart of docs/performance.md."""

from statistics import geometric_mean

from benchmarks.targets import ms

# Each query that misses this aim is listed.
_MOST_TIMES_THE_PEER = 3

TITLES = {
    "owlql": "rdflib-owlql",
    "owlql with rules": "rdflib-owlql with rules",
    "sparq": "sparq",
    "oxrdflib": "reasonable, oxrdflib",
    "rdflib": "reasonable, rdflib",
    "owlrl": "owlrl, rdflib",
}


def table(head, rows):
    return "\n".join("| " + " | ".join(row) + " |" for row in (head, ["---"] * len(head), *rows))


def warm_mean(timings):
    return geometric_mean(timing.warm for timing in timings.values())


def summary(results):
    rows = [
        [workload, TITLES[system], *_cells(run, _ours(runs))]
        for workload, runs in results.items()
        for system, run in runs.items()
    ]
    return table(
        ["Workload", "System", "Cold, all queries", "Warm mean", "Times ours", "Answers"], rows
    )


def _ours(runs):
    return next(iter(runs.values())).timings


def _cells(run, ours):
    if run.failure:
        return [f"over {run.cold:.1f} s" if run.cold else "", "", "", run.failure]
    timings = run.timings
    stopped = [name for name, timing in timings.items() if timing.answer is None]
    other = [n for n in timings if n not in stopped and timings[n].answer != ours[n].answer]
    bound = "over " * bool(stopped)
    notes = (("differs on", other), ("stopped on", stopped))
    return [
        f"{bound}{run.cold:.1f} s",
        bound + ms(warm_mean(timings)),
        f"{bound}{warm_mean(timings) / warm_mean(ours):,.2f}",
        "; ".join(f"{label} {', '.join(names)}" for label, names in notes if names),
    ]


def _over(peer, results):
    """Our warm time over the peer's, for each query of each workload that both have finished."""
    return {
        workload: {n: mine.warm / runs[peer].timings[n].warm for n, mine in _ours(runs).items()}
        for workload, runs in results.items()
        if peer in runs and not runs[peer].failure
    }


def comparisons(results):
    for peer in ("oxrdflib", "sparq"):
        for workload, ratios in _over(peer, results).items():
            ranked = sorted(ratios, key=ratios.get, reverse=True)
            worst = ranked[:2] + [n for n in ranked[2:] if ratios[n] > _MOST_TIMES_THE_PEER]
            yield (
                f"Worst queries of {workload}, over {peer}",
                ", ".join(f"{n} {ratios[n]:.1f}" for n in worst),
            )
    if ratios := _over("rdflib", results).get("Application"):
        worst = max(ratios, key=ratios.get)
        yield "Worst query of Application, over rdflib", f"{worst} {ratios[worst]:.1f}"
    finished = _over("oxrdflib", results)
    if "OWL2Bench" in finished:
        ours, peer = (results["OWL2Bench"][name].timings["q01"] for name in ("owlql", "oxrdflib"))
        yield (
            "OWL2Bench q01, for each row, over the peer",
            f"{finished['OWL2Bench']['q01'] * peer.rows / ours.rows:.2f}",
        )
    if {"LUBM(1)", "LUBM(1) with rules"} <= finished.keys():
        runs = results["LUBM(1) with rules"]["owlql with rules"], results["LUBM(1)"]["owlql"]
        yield (
            "Memory of the process with rules, and without",
            ", ".join(f"{run.megabytes:.0f} MB" for run in runs),
        )


def draw(results, path):
    import matplotlib.pyplot as plt

    plt.rcParams["svg.fonttype"] = "none"
    figure, axes = plt.subplots(figsize=(7.5, 3.2), layout="constrained")
    finished = _over("oxrdflib", results)
    for row, by_query in enumerate(finished.values()):
        ratios = list(by_query.values())
        axes.scatter(ratios, [row] * len(ratios), color="#1f6fb2", alpha=0.6)
        axes.scatter(geometric_mean(ratios), row, color="black", marker="|", s=300)
    axes.axvline(1, color="grey", linewidth=1)
    axes.set(xscale="log", yticks=range(len(finished)), yticklabels=list(finished))
    axes.set_xlabel("Our warm time over oxrdflib's on the closure; left of the line is faster")
    axes.invert_yaxis()
    figure.savefig(path, metadata={"Date": None, "Creator": None})
