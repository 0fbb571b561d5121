# The manual. `mkdocs build --strict` writes it to build/site, where it can be read with no server and no network.
site_name: AIR
site_description: Reduce Feynman integrals to master integrals, exactly and fast
site_dir: build/site

nav:
  - Home: index.md
  - The first hour: first-hour.md
  - The paper's way: tutorial.md
  - Guides:
      - Using the commands: commands.md
      - Python: python.md
      - What can be trusted: trust.md
      - Masters: masters.md
      - Canonical bases: canonical.md
      - Amplitudes: amplitudes.md
      - Families that find themselves: families.md
      - Tensor integrals: tensors.md
      - Many scales, in stages: stages.md
      - Numerical points: evaluate.md
      - Numerical values: values.md
      - Building on finished work: second-day.md
      - Long runs and clusters: cluster.md
      - On a GPU: gpu.md
  - From other programs:
      - Kira or FIRE: coming-from-kira-or-fire.md
      - air-kira: air-kira.md
      - air-fire: air-fire.md
      - AMFlow, FeynCalc and others: other-programs.md
      - The original AIR: coming-from-air.md
  - Reference:
      - Commands: command-line.md
      - Python API: api.md
      - The topology file: topology.md
      - Formats: formats.md
      - The reduction directory: directory.md
      - Glossary: glossary.md
  - Inside AIR:
      - How it works: how-it-works.md
      - Performance: performance.md
      - Map of the code: code-map.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}

hooks: [docs/site/hooks.py]
exclude_docs: |
  site/hooks.py
  __pycache__/
extra_css: [site/style.css]
extra:
  generator: false
  polyfills: [site/iframe-worker.js]  # the plugin `offline` would fetch one

markdown_extensions:
  - def_list
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            filters: ["!^_", "^__(call|getitem)__$"]
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_source: false
            show_bases: false
