# The manual as a site. ./dev docs builds it, and it opens from the disk, with no network.
site_name: windfmu
site_dir: build/site

# Each of these warnings fails the build.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the default fonts come from the network
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight

hooks:
  - tools/site_hooks/command_line.py
  - tools/site_hooks/offline_search.py
  - tools/site_hooks/repository_links.py
  - tools/site_hooks/table_pipes.py

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            extensions: [griffe_inherited_docstrings]  # an override shows its base's docstring
            filters: ["!^_", "!^model_config$"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true
            signature_crossrefs: true

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The anchors that GitHub makes, so that one link serves the repository and the site.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

# An index page leads to each of these.
not_in_nav: |
  /models/*
  /repository/

nav:
  - index.md
  - tutorial.md
  - Running a system:
      - scenarios.md
      - data-files.md
      - wind-diesel.md
      - results.md
      - reports.md
      - farms.md
  - From Python:
      - scripting.md
      - operating-points.md
      - tuning.md
      - pandas.md
      - notebooks.md
  - Models:
      - Built-in models: models/README.md
      - writing-a-model.md
      - arrays.md
      - tables.md
      - controllers.md
      - python-at-run-time.md
      - events.md
  - Studies:
      - studies.md
      - sizing.md
      - fitting.md
      - writing-a-study.md
  - Other tools:
      - exchange.md
      - partners.md
      - other-simulators.md
  - Reference:
      - Overview: reference/README.md
      - reference/commands.md
      - reference/windfmu.md
      - reference/component.md
      - reference/maths.md
      - reference/report.md
      - reference/site.md
      - reference/studies.md
      - glossary.md
  - The project:
      - validation.md
      - performance.md
      - architecture.md
      - contributing.md
