site_name: statevortex
site_description: Low-order unsteady aerodynamics with leading-edge vortices, in JAX
theme: readthedocs
exclude_docs: |
  figures/
  *.py
  __pycache__/
hooks:
  - docs/generated.py
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/signatures.py]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options: { warnings: false }
validation:
  anchors: warn
nav:
  - index.md
  - Tutorials:
      - first-limit-cycle.md
      - first-flutter-map.md
      - first-calibration.md
  - How to:
      - models.md
      - python.md
      - aeroelasticity.md
      - branches.md
      - gradients.md
      - sweeps.md
      - viscous.md
      - stall.md
      - gusts.md
      - flaps.md
      - bodies.md
      - wings.md
      - particles.md
      - flexible.md
      - coupling.md
      - stepping.md
      - pressure.md
  - gallery.md
  - Notebooks:
      - notebooks/1-first-simulation.md
      - notebooks/2-limit-cycle.md
      - notebooks/3-flutter-sweep.md
      - notebooks/4-calibration.md
      - notebooks/5-gust.md
      - notebooks/6-finite-wing.md
      - notebooks/7-stall-flutter.md
      - notebooks/8-harvester.md
      - notebooks/9-flexible-wing.md
  - Reference:
      - cases.md
      - cli.md
      - reference.md
      - files.md
      - results.md
      - equations.md
      - architecture.md
  - Evidence:
      - validation.md
      - performance.md
      - limits.md
