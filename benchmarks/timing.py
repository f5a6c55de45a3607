"""What the benchmarks share."""

import time


def fastest(call, repeats):
    """The least time of several calls, and the answer."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = call()
        seconds.append(time.perf_counter() - start)
    return min(seconds), answer


def duration(seconds):
    scale, unit = next(
        pair
        for pair in [(1, "s"), (1e3, "ms"), (1e6, "µs")]
        if seconds * pair[0] >= 1 or pair[0] == 1e6
    )
    return f"{seconds * scale:.3g} {unit}"


def print_table(rows):
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    for line in lines:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in line)
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def print_ratios(rows):
    """Each row has work, peer, ours_seconds, peer_seconds and agreement."""
    shown = []
    for row in rows:
        ratio = row["peer_seconds"] / row["ours_seconds"]
        shown.append(
            {
                "Work": row["work"],
                "Beside": row["peer"],
                "hpvsens": duration(row["ours_seconds"]),
                "Peer": duration(row["peer_seconds"]),
                "Ratio": f"{ratio:,.0f}" if ratio > 20 else f"{ratio:.2f}",
                "Answers": row["agreement"],
            }
        )
    print_table(shown)
