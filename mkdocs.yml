site_name: sklearn-gini-jel
theme:
  name: readthedocs
  highlightjs: false
extra_css: [extra.css]
nav:
  - Using it:
      - Start: index.md
      - Outcomes: outcomes.md
      - Study designs: designs.md
      - Choosing columns: choosing.md
      - Reading results: results.md
      - Pitfalls: pitfalls.md
      - Inputs and outputs: inputs.md
      - Limits: limits.md
      - API reference: api.md
      - Changelog: changelog.md
  - Evidence:
      - Calibration: calibration.md
      - Power: power.md
      - Accuracy after selection: selection.md
      - Performance: performance.md
      - The paper: paper.md
  - Internals:
      - The statistic: method.md
      - P-values: null.md
      - The saddlepoint test: saddlepoint.md
      - Other targets: targets.md
      - Covariates: covariates.md
      - Time: time.md
      - Pairs and repeats: pairs.md
      - Architecture: architecture.md
      - Glossary: glossary.md
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            merge_init_into_class: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            filters: ["!^_"]
