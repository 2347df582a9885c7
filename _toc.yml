format: jb-book
root: book/index
parts:
  - caption: Tables
    numbered: 1
    chapters:
      - file: book/scores_and_ridits
      - file: book/odds_ratios
      - file: book/measures
      - file: book/trend_tests
      - file: book/stratified_tables
  - caption: Models
    numbered: 1
    chapters:
      - file: book/likelihood
      - file: book/proportional_odds
      - file: book/testing_and_comparing
      - file: book/effect_sizes
      - file: book/checking_and_relaxing
      - file: book/your_own_data
      - file: book/adjacent_and_continuation
      - file: book/stereotype
      - file: book/association_models
  - caption: Pairs and clusters
    numbered: 1
    chapters:
      - file: book/matched_pairs
      - file: book/marginal_models
      - file: book/clustered_responses
  - caption: Adjusting for covariates
    numbered: 1
    chapters:
      - file: book/conditional_tests
      - file: book/size_and_power
      - file: book/partial_association
      - file: book/two_surveys
  - caption: Going further
    numbered: 1
    chapters:
      - file: book/ordered_alternatives
      - file: book/bayesian
      - file: book/planning_a_study
  - caption: Worked examples
    chapters:
      - file: book/agresti_map
      - file: book/source_index
      - file: book/examples/scores_and_odds
      - file: book/examples/cumulative_logit_tables
      - file: book/examples/cumulative_logit_effects
      - file: book/examples/cumulative_logit_trials
      - file: book/examples/cumulative_logit_checking
      - file: book/examples/other_logits
      - file: book/examples/other_links
      - file: book/examples/mean_responses
      - file: book/examples/loglinear_association
      - file: book/examples/tests_without_models
      - file: book/examples/order_restrictions
      - file: book/examples/square_tables
      - file: book/examples/rater_agreement
      - file: book/examples/matched_sets
      - file: book/examples/paired_comparisons
      - file: book/examples/repeated_responses
      - file: book/examples/random_effects
      - file: book/examples/bayesian_estimates
      - file: book/examples/trend_lecture
      - file: book/examples/liu_simulations
      - file: book/examples/big_five
  - caption: Look it up
    chapters:
      - file: book/choosing
      - file: book/trust
      - file: book/glossary
      - file: book/equivalents
      - file: book/datasets
      - file: book/reference
      - file: book/benchmarks
      - file: book/instructors
  - caption: The published numbers
    chapters:
      - file: book/scoreboard
      - file: book/discrepancies
      - file: book/ledger
      - file: book/bibliography  # last, since in print the list of works follows it
