# Snakemake finds this through the link `profiles` beside the Snakefile.
scheduler: greedy # an integer program for every finished job takes longer than the jobs
rerun-incomplete: true # carry on after a kill ...
nolock: true # ... with a lock that dies with its process: see study/safeguards.py
