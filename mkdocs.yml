site_name: etiqueta
site_description: Parts of speech, lemmas, entities and noun phrases for Portuguese
site_dir: build/site
use_directory_urls: false # So that the built site also opens from disk.
strict: true
exclude_docs: |
  tools/
  *.py
hooks: [docs/tools/outside_pages.py]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true}}]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            allow_inspection: false
            heading_level: 3
            members_order: source
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - index.md
  - tutorial.md
  - Guides:
      - guides/tag.md
      - guides/annotate.md
      - guides/train.md
      - guides/adapt.md
      - guides/own-trainer.md
      - guides/search.md
      - guides/grammar.md
      - guides/explain.md
      - guides/choose.md
      - guides/robustness.md
      - guides/experiments.md
  - Reference:
      - reference/recipes.md
      - reference/commands.md
      - reference/api.md
      - reference/signatures.md
      - reference/formats.md
      - reference/grammars.md
      - reference/evaluation.md
      - reference/plots.md
      - project/checkpoints/pt.md
      - project/checkpoints/pt-large.md
      - project/data/README.md
      - project/data/everyday/README.md
  - Methods:
      - methods/crf.md
      - methods/encoders.md
      - methods/markov.md
      - methods/tbl.md
      - methods/entities.md
      - methods/morphology.md
      - methods/tokenizer.md
  - Results:
      - benchmarks.md
      - theses.md
  - The project:
      - architecture.md
      - project/CONTRIBUTING.md
