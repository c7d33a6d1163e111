# snakemake --profile workflow/profiles/slurm; see docs/cluster.md.
executor: slurm
jobs: 100
cores: 2 # for each submission: a group runs this many cases at a time
local-cores: 2
latency-wait: 30
group-components:
  short: 26 # cases in one submission
default-resources:
  mem_mb: 2000
  runtime: 30
