"""Join the chunks as text, so that no id is taken for a number."""

from pathlib import Path

from narrowcapture.files.atomic import write
from narrowcapture.paper.study.job import recorded

with recorded(snakemake):
    write(snakemake.output.csv, b"".join(Path(path).read_bytes() for path in snakemake.input))
