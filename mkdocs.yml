site_name: vanhove
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
exclude_docs: "*.py"
hooks: [docs/hooks.py]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - pymdownx.snippets:
      check_paths: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [platform, estimators, tiling]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            filters: ["!^_"]
            preload_modules: [vanhove_estimators, vanhove_tiling]
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
nav:
  - index.md
  - Tutorials:
      - tutorials/imagery.md
      - tutorials/ct-volume.md
      - tutorials/tessellation.md
      - tutorials/window-study.md
  - Use:
      - inputs.md
      - results.md
      - clusters.md
      - sizing.md
      - own-statistics.md
  - Methods:
      - methods/masks.md
      - methods/errors.md
      - methods/boolean.md
      - methods/averaging.md
      - methods/studies.md
      - methods/laguerre.md
      - methods/point-patterns.md
      - methods/shapes.md
      - methods/mean-densities.md
      - methods/entropy.md
      - methods/time-series.md
  - Reference:
      - cli.md
      - api.md
      - formats.md
      - benchmarks.md
      - peers.md
      - architecture.md
