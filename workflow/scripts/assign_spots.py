"""Give each spot to its cell."""

import sys
import warnings

from narrowcapture.batch.assignment import assigned
from narrowcapture.batch.store import write_tasks
from narrowcapture.files.rows import parse_where
from narrowcapture.files.traps import read_spots
from narrowcapture.files.walls.reading import read_cells
from narrowcapture.paper.study.job import recorded

with recorded(snakemake), warnings.catch_warnings(record=True, action="always") as caught:
    options = snakemake.params.options
    cells, where = read_cells(snakemake.input.outline), parse_where(options["where"])
    spots = read_spots(
        snakemake.input.spots, options["radius"], options["columns"], where, options["trap_scale"]
    )
    spots = spots.reacting(options["reactivity"])
    shares = assigned(cells, options["wall_scale"], spots.centres)
    write_tasks(snakemake.output.tasks, cells, options["wall_scale"], spots, shares)
    print("columns:", spots.columns)
    for stream in (sys.stderr, sys.__stderr__):  # the log, and the terminal
        stream.writelines(f"warning: {warning.message}\n" for warning in caught)
