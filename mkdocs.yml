site_name: Flashbook
site_description: Psychophysiology experiments, from one protocol file to a report
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false           # It would come from another site.
  navigation_depth: 2
extra_css: [site.css]
hooks: [docs/make_home_page.py]
exclude_docs: |
  /make_*.py
  __pycache__/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Flashbook: index.md
  - install.md
  - Design:
      - first-protocol.md
      - tasks.md
      - sound.md
      - spellers.md
      - studies.md
      - limits.md
      - reference.md
  - Record:
      - launcher.md
      - running.md
      - photodiode.md
      - devices.md
      - ethics.md
      - sharing.md
  - Analyse:
      - analysis.md
      - own-files.md
      - makers.md
      - erps.md
      - behaviour.md
      - body.md
      - body-rules.md
      - design.md
      - statistics.md
      - amendments.md
      - python.md
  - Inside:
      - plug-ins.md
      - formats.md
      - architecture.md
      - figures.md
  - CHANGELOG.md
