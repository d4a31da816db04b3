site_name: gaingym
site_description: Tune a controller's gains in simulation, and learn whether to trust them
site_dir: build/site
dev_addr: 127.0.0.1:8000
use_directory_urls: false  # so that it opens from a folder
strict: true
theme:
  name: material
  font: false  # nothing is fetched
  features: [navigation.sections, content.code.copy]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [!ENV [GAINGYM_SOURCE, ..]]  # where the package lies under its own name
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            merge_init_into_class: true
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
nav:
  - index.md
  - tutorial.md
  - Jobs:
      - jobs/tuning.md
      - jobs/your-aircraft.md
      - jobs/verify.md
      - jobs/pid.md
      - jobs/your-plant.md
      - jobs/robots.md
      - jobs/your-controller.md
      - jobs/rl.md
      - jobs/export.md
  - Environments:
      - envs/index.md
      - envs/two-link-arm.md
      - envs/puma560.md
      - envs/ship.md
      - envs/rov.md
      - envs/quadrotor.md
      - envs/rover.md
      - envs/arduplane-faults.md
      - envs/arduplane.md
      - envs/fixed-wing.md
      - envs/fixed-wing-paper.md
      - envs/quadrotor-position.md
  - Reference:
      - reference/tasks.md
      - reference/cost.md
      - reference/margins.md
      - reference/gains.md
      - reference/search.md
      - Training: reference/training.md
      - reference/plants.md
      - reference/robot-files.md
      - reference/arduplane.md
      - reference/aircraft-files.md
      - reference/logs.md
      - reference/files.md
      - reference/glossary.md
      - reference/api.md
  - Evidence:
      - results.md
      - paper.md
      - performance.md
  - architecture.md
