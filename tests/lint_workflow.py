"""`snakemake --lint`, less its wish for a conda environment in every rule.

The Snakefile itself imports the package, so the environment that runs Snakemake is already the one
that every job needs.
"""

import re
import subprocess
import sys

WAIVED = "Specify a conda environment or container for each rule."

if __name__ == "__main__":
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", "--lint"], capture_output=True, text=True
    )
    lints = re.findall(r"^    \* (.*):$", done.stderr, re.M)
    if done.returncode and set(lints) != {WAIVED}:
        sys.exit(re.sub(rf"    \* {WAIVED}:\n(      .*\n)*", "", done.stderr))
