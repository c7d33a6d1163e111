"""Ask both questions of one case."""

from narrowcapture.paper.experiments.decay import decay_table, reactivity_table
from narrowcapture.paper.study.casefile import read_cases
from narrowcapture.paper.study.job import recorded
from narrowcapture.paper.tables.store import write_table

with recorded(snakemake):
    (solved,), params = read_cases([snakemake.input.case]), snakemake.params
    write_table(snakemake.output.decay, decay_table(solved))
    write_table(
        snakemake.output.reactivity, reactivity_table(solved, params.strengths, params.seed)
    )
