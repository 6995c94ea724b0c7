site_name: ruinlab
site_dir: build/site
use_directory_urls: false  # so that the site opens from disk
strict: true
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
exclude_docs: tools/
hooks: [docs/tools/pages.py]  # adds index.md, contributing.md and reference/

nav:
  - Start here:
      - Overview: index.md
      - Gallery: gallery.md
      - From SimDesign or rsimsum: from-r.md
      - Platforms: platforms.md
      - Upgrading: upgrading.md
  - How to:
      - Compare methods: compare.md
      - Tune a bandwidth: tune.md
      - Find a sample size: solve.md
      - Use R: r.md
      - Go to a cluster: clusters.md
      - Write a plugin: tutorial.md
      - Find a capital from a claims file: capital.md
  - The models:
      - solvency: models/solvency.md
      - threshold: models/threshold.md
      - adjustment: models/adjustment.md
      - absorption: models/absorption.md
      - mmpp: models/mmpp.md
      - decompounding: models/decompounding.md
      - endpoint: models/endpoint.md
      - frontier: models/frontier.md
      - basics: models/basics.md
      - Coverage of their intervals: coverage.md
  - Reference:
      - Study files: studies.md
      - Running: running.md
      - Summaries: summaries.md
      - The report: report.md
      - Export, import and archives: exchange.md
      - Your own data: own-data.md
      - The interface for authors: interface.md
      - The store: store.md
      - Performance: performance.md
      - Commands: reference/commands.md
      - Python names: reference/python.md
      - Built-in components: reference/components.md
      - Shipped studies: reference/studies.md
  - Working on ruinlab:
      - Contributing: contributing.md
      - Architecture: architecture.md

theme:
  name: material
  font: false  # the theme's fonts would come from the network
  palette: {primary: blue grey}
  features: [navigation.sections, navigation.footer, content.code.copy]

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [app, core]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_if_no_docstring: true
            show_signature_annotations: true
            separate_signature: true
            line_length: 100
            merge_init_into_class: true
            members_order: source
            filters: ["!^_", "^__getitem__$"]
