"""The tables and the chart of docs/performance.md."""

from statistics import geometric_mean

from benchmarks.targets import ms
from benchmarks.timing import cold

# Each query that misses this aim is listed.
_MOST_TIMES_THE_PEER = 3

TITLES = {
    "owlql": "rdflib-owlql",
    "owlql with rules": "rdflib-owlql with rules",
    "paths": 'rdflib-owlql, `"paths"`',
    "oxrdflib": "reasonable, oxrdflib",
    "rdflib": "reasonable, rdflib",
    "owlrl": "owlrl, rdflib",
}


def table(head, rows):
    return "\n".join("| " + " | ".join(row) + " |" for row in (head, ["---"] * len(head), *rows))


def warm_mean(timings):
    return geometric_mean(timing.warm for timing in timings.values())


def summary(results):
    rows = []
    for workload, systems in results.items():
        ours = next(iter(systems.values()))[1]
        for system, (setup, timings, _) in systems.items():
            stopped = [name for name, timing in timings.items() if timing.answer is None]
            other = [
                n
                for n, timing in timings.items()
                if n not in stopped and timing.answer != ours[n].answer
            ]
            bound = "over " * bool(stopped)
            notes = [
                f"{label} {', '.join(names)}"
                for label, names in (("differs on", other), ("stopped on", stopped))
                if names
            ]
            ratio = f"{bound}{warm_mean(timings) / warm_mean(ours):,.2f}"
            rows.append(
                [
                    workload,
                    TITLES[system],
                    f"{bound}{cold(setup, timings):.1f} s",
                    bound + ms(warm_mean(timings)),
                    ratio,
                    "; ".join(notes),
                ]
            )
    return table(
        ["Workload", "System", "Cold, all queries", "Warm mean", "Times ours", "Answers"], rows
    )


def comparisons(results):
    for workload, systems in results.items():
        ours, peer = next(iter(systems.values()))[1], systems["oxrdflib"][1]
        ratios = {name: ours[name].warm / peer[name].warm for name in ours}
        ranked = sorted(ratios, key=ratios.get, reverse=True)
        worst = ranked[:2] + [name for name in ranked[2:] if ratios[name] > _MOST_TIMES_THE_PEER]
        yield (
            f"Worst queries of {workload}, over oxrdflib",
            ", ".join(f"{n} {ratios[n]:.1f}" for n in worst),
        )
    if "Application" in results:
        ours, peer = (results["Application"][name][1] for name in ("owlql", "rdflib"))
        worst = max(ours, key=lambda name: ours[name].warm / peer[name].warm)
        yield (
            "Worst query of Application, over rdflib",
            f"{worst} {ours[worst].warm / peer[worst].warm:.1f}",
        )
    if {"LUBM(1)", "LUBM(1) with rules"} <= results.keys():
        sizes = results["LUBM(1) with rules"]["owlql with rules"][2], results["LUBM(1)"]["owlql"][2]
        yield "Memory of the process with rules, and without", "{:.0f} MB, {:.0f} MB".format(*sizes)


def draw(results, path):
    import matplotlib.pyplot as plt

    plt.rcParams["svg.fonttype"] = "none"
    figure, axes = plt.subplots(figsize=(7.5, 3.2), layout="constrained")
    for row, systems in enumerate(results.values()):
        ours, peer = next(iter(systems.values()))[1], systems["oxrdflib"][1]
        ratios = [ours[name].warm / peer[name].warm for name in ours]
        axes.scatter(ratios, [row] * len(ratios), color="#1f6fb2", alpha=0.6)
        axes.scatter(geometric_mean(ratios), row, color="black", marker="|", s=300)
    axes.axvline(1, color="grey", linewidth=1)
    axes.set(xscale="log", yticks=range(len(results)), yticklabels=list(results))
    axes.set_xlabel("Our warm time over oxrdflib's on the closure; left of the line is faster")
    axes.invert_yaxis()
    figure.savefig(path, metadata={"Date": None, "Creator": None})
