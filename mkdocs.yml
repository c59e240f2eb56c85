site_name: Slotwright
site_description: Plans operating rooms and clinics under uncertain durations, with a stated risk and a proof.
site_dir: build/site
use_directory_urls: false # so that the pages open from the disk
strict: true
exclude_docs: |
  site/*.py
  __pycache__/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the site fetches nothing
  features: [navigation.sections, content.code.copy]
  palette: { primary: teal, accent: teal }
extra_css: [site/extra.css]

hooks: [docs/site/home.py, docs/site/formulas.py, docs/site/gallery.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: google
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            heading_level: 3
            members_order: source
            inherited_members: true
            merge_init_into_class: true
            filters: ["!^_", "!^FILES$", "!^inputs$"]
markdown_extensions:
  - tables
  - md_in_html
  - toc: { permalink: true }
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }

nav:
  - index.md
  - For planners and analysts:
      - Tutorial: tutorial.md
      - Tutorial, a waiting list: waiting-list.md
      - The planner's page: page.md
      - Choosing a model: models.md
      - Examples: gallery.md
      - Problem files: files.md
      - Histories: history.md
      - Forecasts: forecasts.md
      - Pinning and replanning: replanning.md
      - Commands: commands.md
      - Python: python.md
      - Python reference: reference.md
      - Clusters: clusters.md
  - For researchers:
      - Rooms: rooms.md
      - Rooms, from means and spreads: moments.md
      - Rooms, by convolution: convolution.md
      - Rooms, by columns: columns.md
      - Rooms, by the papers' methods: rooms-papers.md
      - Rooms, ordering and timing: separation.md
      - Timing: timing.md
      - Sequence: sequence.md
      - Robust: robust.md
      - Lists: lists.md
      - Scaling: scaling.md
      - The papers, reproduced: papers.md
      - Benchmarks: benchmarks.md
  - For contributors:
      - Contributing: contributing.md
