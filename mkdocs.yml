# The manual as a site: `make docs` builds it into site/. It needs no network and no server.
site_name: hpvsens
site_description: Sensitivity analysis for epidemic models
strict: true
use_directory_urls: false

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - glossary.md
  - What you write:
      - experiments.md
      - analyses.md
      - model-files.md
      - tables.md
      - r0.md
      - time.md
      - strata.md
      - comparators.md
      - fitting.md
      - sbml.md
      - other-models.md
  - What you get:
      - results.md
      - figures.md
      - findings.md
      - results/reference/README.md
  - How it is computed:
      - methods.md
      - thresholds.md
      - accuracy.md
      - references.md
  - Built-in models:
      - Rogers: models/rogers.md
      - Llamazares and Smith?: models/llamazares.md
      - Provincial: models/provincial.md
      - Brown and White: models/brown.md
      - Al-arydah and Smith?: models/alarydah.md
  - Python:
      - python.md
      - notebooks/index.md
      - api/index.md
      - api/plots.md
      - api/subclassing.md
  - Running it:
      - long-runs.md
      - platforms.md
      - performance.md
      - limits.md
      - upgrading.md
  - Development:
      - contributing.md
      - solver.md

exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]
  palette:
    primary: blue grey

extra_css: [site/assets/manual.css]
extra:
  generator: false
  # Without a script of this name, the offline plugin would fetch one from the web.
  polyfills: [site/assets/iframe-worker.js]

hooks:
  - docs/site/api.py
  - docs/site/outside.py
  - docs/site/github_markdown.py

markdown_extensions:
  - tables
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)|&[lg]t;'
      pipeline: [stopWordFilter, trimmer]
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/site/docstrings.py]
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
