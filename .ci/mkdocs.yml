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
nav:
  - Start:
      - index.md
      - app.md
      - worked-study.md
      - coming-from.md
  - Bring your records:
      - formulas.md
      - records.md
      - designs.md
      - performance.md
  - Compare:
      - compare-tests.md
      - compare-groups.md
      - compare-measures.md
  - Judge a marker, or plan a study:
      - roc.md
      - sample-size.md
  - Other kinds of study:
      - meta-analysis.md
      - no-gold-standard.md
      - readers.md
  - Write it up:
      - reports.md
      - methods.md
      - error-rates.md
  - Add a measure:
      - plugin-tutorial.md
      - plugins.md
  - Look something up:
      - measures.md
      - papers.md
      - api.md
      - architecture.md
