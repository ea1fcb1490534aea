site_name: priorkit
site_description: Bayesian inverse problems with structured priors
theme: readthedocs
exclude_docs: |
  /examples/
  *.py
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Using priorkit: [models.md, parts.md, files.md, results.md, long-runs.md]
  - Guides:
      - regression.md
      - sparse.md
      - counts.md
      - change-points.md
      - smooth.md
      - mixtures.md
      - low-rank.md
      - antisparse.md
      - restoration.md
      - compressive.md
  - reference.md
  - Extending priorkit: [write-a-prior.md, plugins.md, testing.md, architecture.md]
  - figures.md
  - The papers:
      - papers/l1-ball.md
      - papers/l1-ball-structured.md
      - papers/antisparse.md
      - papers/mm-metric.md
      - papers/hierarchical-id.md
