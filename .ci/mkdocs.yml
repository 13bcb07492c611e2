site_name: diagmeasures
docs_dir: ../docs
site_dir: ../site
strict: true
theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [..]
          options:
            docstring_style: numpy
            heading_level: 3
            members_order: source
            filters: ["!^_"]
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            show_source: false
nav:
  - index.md
  - formulas.md
  - records.md
  - reports.md
  - Questions:
      - compare-tests.md
      - compare-groups.md
      - roc.md
      - sample-size.md
      - designs.md
      - meta-analysis.md
      - no-gold-standard.md
      - readers.md
      - compare-measures.md
  - Plugins:
      - plugin-tutorial.md
      - plugins.md
  - Reference:
      - measures.md
      - methods.md
      - error-rates.md
      - papers.md
      - performance.md
      - api.md
      - architecture.md
