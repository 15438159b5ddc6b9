format: jb-book
root: index.ipynb
parts:
  - caption: Foundations
    chapters:
      - file: lifetimes.ipynb
      - file: repairable_systems.ipynb
      - file: looking_at_data.ipynb
      - file: fitting_a_model.ipynb
      - file: uncertainty.ipynb
      - file: checking_and_forecasting.ipynb
  - caption: Maintenance
    chapters:
      - file: aperiodic_pm.ipynb
      - file: slowing_wear.ipynb
      - file: choosing_a_model.ipynb
      - file: weighing_models.ipynb
      - file: deciding_a_policy.ipynb
  - caption: Bathtubs, fleets and tests
    chapters:
      - file: bathtub.ipynb
      - file: bathtub_fits.ipynb
      - file: bathtub_policy.ipynb
      - file: mixed_effects.ipynb
      - file: mixed_fleet.ipynb
      - file: mixed_plans.ipynb
      - file: accelerated_tests.ipynb
      - file: planning_a_test.ipynb
  - caption: In practice
    chapters:
      - file: your_own_data.ipynb
      - file: raw_export.ipynb
      - file: modes_and_costs.ipynb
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
