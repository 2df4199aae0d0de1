site_name: pysupereasy
site_description: Massive neutrinos and other hot relics in Gadget-4
strict: true
use_directory_urls: false  # so that the site opens from a folder
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]
extra_css: [site.css]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - attr_list
  - tables
  - mkdocs-click
  - pymdownx.arithmatex: {generic: true}  # which docs/site_hooks.py turns into MathML
  - pymdownx.highlight:  # tests tell the slow blocks by `console`; to a reader they are commands too
      extend_pygments_lang: [{name: console, lang: sh}]
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/typed]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            members_order: source
            filters: ["!^_"]

nav:
  - Home: index.md
  - Getting started:
      - first-run.md
      - tutorial.md
  - How to:
      - boosts.md
      - emulators.md
      - importing.md
      - gadget4.md
      - cluster.md
      - zoom.md
      - relics.md
      - markers.md
      - hybrid.md
      - spectra.md
      - fields.md
      - analysis.md
  - How it works:
      - overview.md
      - theory.md
      - box.md
      - lattice.md
      - validation.md
      - performance.md
      - glossary.md
  - Reference:
      - model-file.md
      - Commands: reference/commands.md
      - Python: reference/python.md
      - api.md
      - formats.md
      - upgrading.md
      - contributing.md
