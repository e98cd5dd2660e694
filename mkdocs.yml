site_name: saaplan
use_directory_urls: false
exclude_docs: /theme/hooks.py
hooks: [docs/theme/hooks.py]
extra_css: [theme/manual.css]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - autorefs: {link_titles: false}
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {warn_unknown_params: false}
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - index.md
  - Tutorial:
      - tutorial/first-certificate.md
  - Guides:
      - guides/choosing.md
      - guides/years.md
      - guides/unmet.md
      - guides/adapters.md
      - guides/pypsa.md
      - guides/inputs.md
      - guides/laws.md
      - guides/data.md
      - guides/series.md
      - guides/history.md
      - guides/solving.md
      - guides/certify.md
      - guides/frontier.md
      - guides/gap.md
      - guides/check.md
      - guides/reliability.md
      - guides/report.md
      - guides/studies.md
  - Reference:
      - reference/glossary.md
      - reference/bounds.md
      - reference/size.md
      - reference/studies.md
      - reference/command.md
      - reference/solving.md
      - reference/check.md
      - reference/report.md
      - reference/python.md
      - reference/models.md
      - reference/data.md
      - reference/laws.md
      - reference/formats.md
      - reference/limits.md
      - reference/code.md
      - reference/units.md
      - reference/recourse.md
      - reference/padding.md
      - reference/adapters.md
      - reference/api.md
  - Theory:
      - theory/procedures.md
      - theory/paths.md
      - theory/clustered.md
      - theory/periods.md
      - theory/independence.md
      - theory/gap.md
      - theory/cells.md
      - theory/proofs.md
      - theory/known.md
      - theory/misprints.md
  - Benchmarks:
      - benchmarks/years.md
      - benchmarks/certificates.md
      - benchmarks/paths.md
      - benchmarks/intervals.md
      - benchmarks/speed.md
      - benchmarks/check.md
      - benchmarks/adapters.md
      - benchmarks/sizes.md
      - benchmarks/reading.md
      - benchmarks/reproduction.md
