site_name: pitsim
site_description: Corrosion pits growing under load, and the probability of failure that follows

# The manual opens from the disk, with no server and no network.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
extra_css:
  - manual.css

exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Starting:
      - install.md
      - tutorial.md
      - comsol-and-matlab.md
      - which-model.md
  - Growing pits:
      - model.md
      - loads.md
      - plasticity.md
      - pipes.md
      - strength.md
      - electrochemistry.md
      - merging.md
      - results.md
      - failed-runs.md
  - Your own data:
      - meshes.md
      - scans.md
      - curves.md
      - tables.md
  - Studies:
      - studies.md
      - inspections.md
      - reliability-methods.md
      - evidence.md
      - density-evolution.md
  - Models of failure:
      - pit-life.md
      - lists.md
      - pit-to-crack.md
      - fatigue.md
      - damage.md
      - corroded-beam.md
      - depth-map-studies.md
  - Large jobs:
      - sweeps.md
      - parallel.md
      - clusters.md
      - containers.md
  - Reference:
      - scenario-keys.md
      - study-keys.md
      - python.md
      - limits.md
      - verification.md
      - validation.md
      - code-map.md
      - developing.md
  - Performance:
      - performance/index.md
      - performance/growth.md
      - performance/plasticity.md
      - performance/strength.md
      - performance/parallel.md
      - performance/electrochemistry.md
      - performance/sweeps.md
      - performance/studies.md
      - performance/evidence.md
      - performance/density-evolution.md
      - performance/depth-map.md
