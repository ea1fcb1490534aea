site_name: priorkit
site_description: Bayesian inverse problems with structured priors
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, search.highlight]
markdown_extensions: [def_list, tables, pymdownx.superfences, {toc: {permalink: true}}]
exclude_docs: |
  /examples/
  *.py
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - first-steps.md
  - gallery.md
  - coming-from.md
  - Guides:
      - regression.md
      - sparse.md
      - counts.md
      - change-points.md
      - smooth.md
      - restoration.md
      - compressive.md
      - complex.md
      - antisparse.md
      - mixtures.md
      - low-rank.md
  - Your own model: [models.md, parts.md, files.md, results.md, long-runs.md]
  - Reference: [python.md, reference.md, figures.md]
  - Extending priorkit: [write-a-prior.md, plugins.md, testing.md, architecture.md]
  - contributing.md
  - The papers:
      - papers/l1-ball.md
      - papers/l1-ball-structured.md
      - papers/antisparse.md
      - papers/mm-metric.md
      - papers/hierarchical-id.md
