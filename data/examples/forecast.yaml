# yaml-language-server: $schema=study.schema.json
# A step bond priced from a forecast, beside its GEV price. It needs the `deep` extra.
# The weather is made up, with a seven-year cycle planted in it, so there is something to find. Real records seldom
# have one. inputs/weather.csv has none: try it as the index's file, without `files`.
name: forecast
currency: EUR

rates:
  parameters: {speed: 0.8, level: 0.024, volatility: 0.007, start: 0.021}

parametric:
  - name: storms
    type: steps
    index:
      daily: {file: inputs/cycling_weather.csv, column: gust_ms, unit: m/s}
      unit: km/h
    principal: 100e6
    years: 3
    coupon: 0.12
    steps:
      - {above: 120, loss: 0.1}
      - {above: 145, loss: 0.3}
      - {above: 170, loss: 0.6}
    lstm:
      features: [pressure_hpa, air_c]  # Other columns of the index's file.
      files: [{file: inputs/cycling_sea.csv, features: [sea_c]}]
      cell: lstm  # Or gru.
      windows: [1, 2, 3, 5]  # In years.
      stride: 14  # The days between training windows,
      pooling: 28  # and in one step of a window. Lower either for more detail, at more time.
