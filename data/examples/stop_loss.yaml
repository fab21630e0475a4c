# yaml-language-server: $schema=study.schema.json
# A stop loss whose loss ratio moves with the cedant's assets, calibrated from files. All the data are made up.
name: stop loss
currency: EUR

stop_loss:
  model: multi_currency  # Or single_currency, in which every asset follows the home rate.
  valuation_date: 2026-10-30
  start: 2027-01-01
  end: 2027-12-31
  premium_income: 820e6
  attachment: {ratio: 0.84, minimum: 670e6}
  limit: 80e6
  loading: {deviation: 0.1}
  loss_ratio: {history: {file: inputs/loss_ratios.csv}}

  # A weight is what a fall of one point adds to the loss ratio. Indices start at their last price.
  indices:
    - {name: europe, weight: 0.00004, dividend_yield: 0.03}
    - {name: america, currency: USD, weight: 0.000015, dividend_yield: 0.013}
  bonds:
    - {name: euro 2034, coupon: 0.03, maturity: 2034-02-15, weight: 0.006}
    - {name: dollar 2031, currency: USD, coupon: 0.04, maturity: 2031-08-15, weight: 0.001}

  economies:  # Or give speed, level and start.
    EUR: {curve: {file: inputs/eur_bonds.csv, unit: percent}}
    USD: {curve: {file: inputs/usd_yields.csv, unit: percent, coupons_per_year: 2}}

  covariance:  # Or give factors and a matrix.
    from: 2023-01-01
    frequency: weekly
    series:
      europe: {file: inputs/markets.csv, column: europe}
      america: {file: inputs/markets.csv, column: america}
      EUR: {file: inputs/markets.csv, column: eur_rate, unit: percent}
      USD: {file: inputs/markets.csv, column: usd_rate, unit: percent}
      USD/EUR: {file: inputs/markets.csv, column: usd_per_eur, invert: true}  # The price of a dollar in euros.

  scenarios:
    - {volatility: europe, values: [0.14, 0.3]}
    - {correlation: [europe, america], values: 0.9}
