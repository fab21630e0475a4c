# yaml-language-server: $schema=study.schema.json
# A wind bond priced from a table of annual maxima. The gusts are made up.
name: parametric
currency: EUR

rates:
  parameters: {speed: 0.8, level: 0.024, volatility: 0.007, start: 0.021}

parametric:
  - name: gusts
    type: steps
    index:
      annual_maxima: {file: inputs/gusts.csv, column: gust_kmh}
      unit: km/h
    principal: 100e6
    years: 3
    coupon: 0.055
    steps:  # Each year, the highest step passed removes its share of the original principal.
      - {above: 160, loss: 0.3}
      - {above: 175, loss: 0.6}
      - {above: 190, loss: 1}
