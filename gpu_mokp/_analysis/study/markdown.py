"""A study's figures as one page of Markdown."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import permutations
from pathlib import Path
from statistics import fmean

from gpu_mokp._analysis.study.measures import Sample, contests, coverages, grouped, rank_tests
from gpu_mokp._analysis.study.plan import Experiment, Study
from gpu_mokp._io.files import atomic_write
from gpu_mokp._io.wording import counted
from gpu_mokp._model.version import VERSION

Rows = list[list[str]]  # the header first
_SIGNIFICANT = 0.05  # the customary level
_MARKUP = re.compile(r"[\\`*_\[\]<>|&$~]")


def write_markdown(
    study: Study, samples: Sequence[Sample], figures: Mapping[Experiment, list[Path]], path: Path
) -> None:
    blocks = list(_overview(study, samples))
    for experiment, own in grouped(samples, lambda cell: cell.experiment).items():
        blocks.append(f"## Experiment {_escaped(experiment.name)}")
        if len(experiment.methods) > 1:
            blocks += _comparisons(own)
        for figure in figures[experiment]:
            blocks.append(f"![{figure.stem}]({figure.relative_to(path.parent).as_posix()})")
    with atomic_write(path) as stream:
        stream.write(("\n\n".join(blocks) + "\n").encode())


def overview_rows(samples: Sequence[Sample], describe: Callable[[Sample], str]) -> Rows:
    """A row for each method of each experiment, and a column for each instance."""
    methods = grouped(samples, lambda cell: (cell.experiment, cell.method))
    rows = [["Experiment", "Method", *(case.label for case in grouped(samples, lambda c: c.case))]]
    for (experiment, method), own in methods.items():
        rows.append([experiment.name, method.label, *map(describe, own)])
    return rows


def mean_hypervolume(sample: Sample) -> str:
    mean, published = sample.values("hypervolume").mean(), sample.cell.published
    text = "about " * bool(sample.values("hypervolume_is_estimate").any()) + _scientific(mean, 4)
    if published is None:
        return text
    target = published.hypervolume
    return f"{text} ({mean / target - 1:+z.1%} on {_scientific(target, 3)})"


def _overview(study: Study, samples: Sequence[Sample]) -> Iterator[str]:
    def table(describe: Callable[[Sample], str]) -> str:
        return _table(overview_rows(samples, describe))

    backends = sorted({record.backend for sample in samples for record in sample.records})
    compared = any(sample.cell.published for sample in samples)
    yield "# Study"
    yield (
        f"Means over {counted(len(study.seeds), 'seed')}, by gpu-mokp {VERSION} "
        f"on {' and '.join(backends)}."
    )
    yield from (f"**{caveat}**" for caveat in study.caveats)
    yield "## S, the hypervolume"
    if compared:
        yield "In brackets, the difference from the paper's Table 3 or 6."
    yield table(mean_hypervolume)
    if any(case.best_hypervolume for case in study.cases):
        yield "## Against the reference front"
        yield "The share of its S; in brackets, the share of its points found, if it is given."
        yield table(_shares)
    yield "## Seconds"
    if compared:
        yield "In brackets, the paper's Table 2 or 5, from a 1 GHz Pentium III."
    yield table(_seconds)
    if len(study.seeds) > 1:
        yield "## Spread over seeds"
        yield "The standard deviation of S; in brackets, its least and greatest value."
        yield table(_spread)


def _comparisons(samples: Sequence[Sample]) -> list[str]:
    header = ["A", "B", *(case.label for case in grouped(samples, lambda cell: cell.case))]
    covered: dict[tuple[str, str], list[str]] = {}
    ranked: dict[tuple[str, str], list[str]] = {}
    for contest in contests(samples):
        for a, b in permutations(contest, 2):
            covered.setdefault(_labels(a, b), []).append(_percent(fmean(coverages(a, b)), 1))
        for test in rank_tests(contest):
            winner = "neither" if test.p_holm >= _SIGNIFICANT else "A" if test.a_wins > 0.5 else "B"
            ranked.setdefault(_labels(test.a, test.b), []).append(
                f"{winner} (p = {test.p_holm:.2g})"
            )
    return [
        "C(A, B): the share of B's points that A weakly dominates.",
        _table([header, *([*pair, *cells] for pair, cells in covered.items())]),
        f"Which has the larger S, by a Mann-Whitney test at {_SIGNIFICANT} with Holm's correction.",
        _table([header, *([*pair, *cells] for pair, cells in ranked.items())]),
    ]


def _labels(a: Sample, b: Sample) -> tuple[str, str]:
    return a.cell.method.label, b.cell.method.label


def _shares(sample: Sample) -> str:
    volume, found = sample.mean("hypervolume_share"), sample.mean("share_found")
    if volume is None:
        return "-"
    return _percent(volume, 3) + ("" if found is None else f" ({_percent(found, 1)})")


def _seconds(sample: Sample) -> str:
    published = sample.cell.published
    return f"{sample.mean('seconds'):.2f}" + (f" ({published.seconds:g})" if published else "")


def _spread(sample: Sample) -> str:
    volumes = sample.values("hypervolume")
    ends = " to ".join(_scientific(end, 4) for end in (volumes.min(), volumes.max()))
    return f"{_scientific(sample.deviation('hypervolume') or 0, 2)} ({ends})"


def _percent(share: float, places: int) -> str:
    """Only a whole reads as 100%."""
    return f"{min(share, 1 - 10 ** -(places + 2)) if share < 1 else share:.{places}%}"


def _scientific(value: float, digits: int) -> str:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}" if value else "0"


def _table(rows: Rows) -> str:
    """Two columns of names, then figures."""
    header, *body = (f"| {' | '.join(map(_escaped, row))} |" for row in rows)
    return "\n".join([header, "|---|---|" + "--:|" * (len(rows[0]) - 2), *body])


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text)
