"""Record what made this run."""

from pathlib import Path

from narrowcapture.files.atomic import as_json, write
from narrowcapture.study.job import logged
from narrowcapture.study.provenance import provenance

with logged(snakemake.log[0]):
    root = Path(snakemake.scriptdir).parents[1]
    record = provenance(str(root), snakemake.params.config, snakemake.input.artifacts)
    write(snakemake.output.json, as_json(record, indent=2))
