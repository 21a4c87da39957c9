site_name: skrf-bicone
strict: true
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.integrate]
extra_css: [site.css]
hooks: [docs/mathml.py]
exclude_docs: |
  mathml.py
  plain_types.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
  - toc:
      permalink: true
      toc_depth: 3
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., plugins/fem, plugins/nec]
          options:
            show_source: false
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            extensions: [docs/plain_types.py]
            filters: ["!^_"]
            heading_level: 3
nav:
  - Start here: index.md
  - Tutorial: tutorial.md
  - sweeping.md
  - app.md
  - Recipes:
      - recipes/soil-moisture.md
      - recipes/tdr.md
      - recipes/moisture-profile.md
      - recipes/match-a-sweep.md
      - recipes/remove-the-feed.md
      - recipes/disagreement.md
      - recipes/gateway.md
      - recipes/upright-or-level.md
      - recipes/into-the-ground.md
      - recipes/buried-node.md
      - recipes/borehole.md
      - recipes/insulated-wire.md
      - recipes/radials.md
      - recipes/ground-screen.md
      - recipes/radar-bow-tie.md
      - recipes/radar-gather.md
      - recipes/radar-depth.md
      - recipes/cross-hole.md
      - recipes/small-array.md
      - recipes/antenna-factor.md
      - recipes/test-site.md
      - recipes/nec-model.md
      - recipes/matching-network.md
      - recipes/spice.md
  - Reference:
      - antennas.md
      - plates.md
      - arrays.md
      - scenes.md
      - decks.md
      - materials.md
      - solvers.md
      - The fem plugin: fem.md
      - The nec2 plugin: nec.md
      - reading.md
      - measurements.md
      - traces.md
      - fields.md
      - pulses.md
      - studies.md
      - commands.md
      - formats.md
      - api.md
  - Background:
      - theory.md
      - moments.md
      - thesis.md
      - validation.md
      - performance.md
      - changelog.md
  - Extending it:
      - plugins.md
      - contributing.md
