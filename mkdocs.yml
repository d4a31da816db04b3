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
  - Tutorial: tutorial.md
  - Jobs:
      - Tune the paper's law: jobs/tuning.md
      - Tune your aircraft: jobs/your-aircraft.md
      - Verify on the firmware: jobs/verify.md
      - Tune a PID: jobs/pid.md
      - Tune your plant: jobs/your-plant.md
      - Tune your robot: jobs/robots.md
      - Compare your controller: jobs/your-controller.md
      - Train an agent: jobs/rl.md
      - Export as C: jobs/export.md
  - Reference:
      - Tasks and scenarios: reference/tasks.md
      - Today's ArduPlane: reference/arduplane.md
      - The cost: reference/cost.md
      - The search: reference/search.md
      - Requirements and margins: reference/margins.md
      - The law and its gains: reference/gains.md
      - Environments: envs/index.md
      - Observations: envs/observations.md
      - Flight logs: reference/logs.md
      - Reference files: reference/references.md
      - Files: reference/files.md
      - Glossary: reference/glossary.md
      - API: reference/api.md
  - Evidence:
      - Results: results.md
      - The paper: paper.md
      - Its theory: theory.md
      - Performance: performance.md
  - Architecture: architecture.md
