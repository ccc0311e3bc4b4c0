site_name: sklearn-gini-jel
theme: readthedocs
nav:
  - User guide: index.md
  - Inputs: inputs.md
  - API reference: api.md
  - Method: method.md
  - Calibration and power: calibration.md
  - Accuracy after selection: selection.md
  - Performance: performance.md
  - The paper: paper.md
  - Architecture: architecture.md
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
