site_name: quaranta
site_description: Forecast an epidemic and compare policies against it, from one study file.
strict: true
use_directory_urls: false
hooks: [scripts/site_hooks.py]
watch: [README.md, CONTRIBUTING.md, src]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # it would come from the network
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            separate_signature: true
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - own-data.md
      - glossary.md
  - Write a study:
      - study-file.md
      - population.md
      - model.md
      - strata.md
      - vaccines.md
      - parameters.md
      - interventions.md
      - scenarios.md
      - expressions.md
      - sbml.md
  - Bring your data:
      - data.md
      - reports.md
      - observations.md
  - Fit and forecast:
      - fitting.md
      - drift.md
      - forecasts.md
      - backtests.md
      - export.md
  - Compare policies:
      - explorer.md
      - sweeps.md
      - optimizing.md
      - analyses.md
  - Use the results:
      - results.md
      - python.md
  - Run large jobs:
      - clusters.md
      - limits.md
  - Check the numbers:
      - methods.md
      - reproduction.md
      - chance.md
      - benchmarks.md
      - papers.md
  - Change quaranta:
      - CONTRIBUTING.md
      - architecture.md
