# conda env create --file environment.yml
# The versions are those of requirements.lock, the only list of pins.
name: narrowcapture
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.lock
      - --editable .
