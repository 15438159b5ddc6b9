format: jb-book
root: index.md
parts:
  - caption: Foundations
    chapters:
      - file: repairable_systems.ipynb
      - file: looking_at_data.ipynb
      - file: fitting_a_model.ipynb
      - file: uncertainty.ipynb
      - file: checking_and_forecasting.ipynb
  - caption: Maintenance
    chapters:
      - file: aperiodic_pm.ipynb
      - file: choosing_a_model.ipynb
      - file: deciding_a_policy.ipynb
  - caption: Bathtubs, fleets and tests
    chapters:
      - file: bathtub.ipynb
      - file: bathtub_policy.ipynb
      - file: mixed_effects.ipynb
      - file: accelerated_tests.ipynb
  - caption: In practice
    chapters:
      - file: your_own_data.ipynb
      - file: exercises.md
      - file: lecturers_guide.md
  - caption: Reference
    chapters:
      - file: gallery.ipynb
      - file: ledger.ipynb
      - file: calibration.md
      - file: glossary.md
      - file: bibliography.md
      - file: api.md
