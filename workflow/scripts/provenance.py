"""Record what made this run."""

from pathlib import Path

from narrowcapture.files.atomic import as_json, write
from narrowcapture.paper.study.job import recorded
from narrowcapture.paper.study.provenance import provenance

with recorded(snakemake):
    root = Path(__file__).parents[2]
    record = provenance(root, snakemake.params.config, snakemake.input.artifacts)
    write(snakemake.output.json, as_json(record, indent=2))
