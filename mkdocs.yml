site_name: Sinodal
site_dir: target/manual
# Highlighting would load a script from another site.
theme: { name: readthedocs, highlightjs: false }
markdown_extensions:
  - tables
  # Anchors as GitHub makes them, so that one link serves both.
  - toc:
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Begin: [index.md, tutorial.md, python.md, glossary.md]
  - Recipes:
      - recipes/subjects.md
      - recipes/counts.md
      - recipes/doses.md
      - recipes/measured-input.md
      - recipes/forecast.md
      - recipes/stochastic.md
      - recipes/slurm.md
  - Write a study: [study.md, data.md, conditions.md, events.md, derived.md, error-models.md, evaluator.md, limits.md]
  - Other kinds of model: [programs.md, petab.md, groundwater.md, dengue.md]
  - Analyse a model: [uncertainty.md, compare.md, posterior.md, sensitivity.md, robustness.md]
  - Methods:
      - methods.md
      - methods/descent.md
      - methods/shortcuts.md
      - methods/evolution.md
      - methods/annealing.md
      - methods/constrained.md
      - methods/sampler.md
  - Run and read: [commands.md, report.md, outputs.md, warnings.md]
  - Many machines: [cluster.md, long-runs.md, monitoring.md, security.md, protocol.md]
  - Figures and sources: [performance.md, references.md]
  - Contribute:
      - contributing/architecture.md
      - contributing/testing.md
      - contributing/studies.md
      - contributing/methods.md
      - contributing/running.md
